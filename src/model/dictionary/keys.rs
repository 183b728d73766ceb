//! The 88 built-in keys: the table's spectra, moved to any tuning, rate and window.

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, s};

use super::model::{Component, Model};
use super::role::{Part, Role};
use super::rows::Templates;
use super::table::{AGES, KEY_STEP, MEASURED_KEYS, ONSET_AGE, POINTS, STEP_DB, WINDOW_SECONDS, point_hz};
use super::units::EXPONENT;
use crate::airls::Threads;
use crate::dsp::kernels::{add_scaled, raise, row, row_mut};
use crate::dsp::pitch::KEYS;
use crate::dsp::{Bands, Framing};
use crate::label::Label;
use crate::model::scales::TINY_SHARE;

static TABLE: &[u8; MEASURED_KEYS * AGES.len() * POINTS] = include_bytes!("keys.bin");
/// The ages, from 93 to 325 ms, that stand for a key as it rings.
const RINGING_AGES: [usize; 3] = [5, 6, 7];
/// The standard deviation of a sine's power about its frequency, under a Hann window.
const LOBE_BINS: f32 = 0.58;

/// Each of `keys`' spectrum at each of `ages`, as power raised to [`EXPONENT`], for a piano that is
/// `tuning` semitones sharp. It is the mean of the two nearest measured keys.
pub fn aged(keys: &[u8], ages: &[usize], bands: &Bands, tuning: f32, threads: Threads) -> Vec<Array2<f32>> {
    let powers: [f32; 256] = std::array::from_fn(|byte| 10_f32.powf(0.1 * STEP_DB * (byte as f32 - 255.0)));
    let keys = Vec::from_iter(
        keys.iter().map(|&key| usize::from(key.clamp(*KEYS.start(), *KEYS.end()) - KEYS.start())),
    );
    // Each key is within `reach` semitones of its two measured keys. All the spectra that move by one distance are
    // transposed together.
    let reach = KEY_STEP - 1;
    let moved = threads.map(2 * reach + 1, |distance| {
        let measured =
            keys.iter().map(|key| (key + reach).wrapping_sub(distance)).filter(|key| key % KEY_STEP == 0);
        let measured = Vec::from_iter(measured.map(|key| key / KEY_STEP).filter(|&key| key < MEASURED_KEYS));
        let mut points = Array2::zeros((POINTS, measured.len() * ages.len()));
        let rows = measured.iter().flat_map(|key| ages.iter().map(move |age| key * AGES.len() + age));
        for (row, mut spectrum) in rows.zip(points.columns_mut()) {
            spectrum.zip_mut_with(&aview1(&TABLE[row * POINTS..][..POINTS]), |power, &byte| {
                *power = powers[usize::from(byte)]
            });
        }
        (measured, transposed(&points, bands, distance as f32 - reach as f32 + tuning))
    });
    threads.map(keys.len(), |index| {
        let (key, mut spectra) = (keys[index], Array2::zeros((ages.len(), bands.len())));
        for measured in [key / KEY_STEP, key.div_ceil(KEY_STEP)] {
            let (listed, all) = &moved[key + reach - measured * KEY_STEP];
            let first = ages.len() * listed.iter().position(|&other| other == measured).unwrap_or(0);
            spectra += &all.slice(s![.., first..first + ages.len()]).t();
        }
        spectra
    })
}

/// Two templates for each of `keys`, each summing to one: its sustain just after the onset, and its attack. They are
/// taken from a `learnt` model where it has them, which must be on these bands.
pub fn piano(keys: &[u8], bands: &Bands, tuning: f32, learnt: Option<&Model>, threads: Threads) -> Templates {
    let spectra = aged(keys, &[&[ONSET_AGE][..], &RINGING_AGES].concat(), bands, tuning, threads);
    let template = |key: u8, part: Part, built_in: ArrayView2<f32>| {
        let template = learnt.and_then(|model| model.template(Label::Note(key), part));
        let sum = template.unwrap_or_else(|| built_in.sum_axis(Axis(0)));
        (Role::new(Label::Note(key), part), &sum / sum.sum().max(f32::MIN_POSITIVE))
    };
    let both = |(index, &key): (usize, &u8)| {
        let (attack, sustain) = spectra[index].view().split_at(Axis(0), 1);
        [template(key, Part::Sustain, sustain), template(key, Part::Attack, attack)]
    };
    keys.iter().enumerate().flat_map(both).collect()
}

/// For each of `keys` and `bands`, the ratio of the `model`'s sustain template to the built-in one. It is 1 for a key
/// that the model lacks.
pub fn spectral_gains(model: &Model, keys: &[u8], bands: &Bands) -> Array2<f32> {
    // The model's second band is a single bin, which tells the window that it was learnt with.
    let (rate, bin_hz) =
        (bands.framing().rate, model.edges_hz.get(2).map_or(f32::MAX, |hz| hz - model.edges_hz[1]));
    let learnt_on = Bands::fine(Framing::of_duration(rate, 1e3 / bin_hz));
    let (model, mut gains) = (model.on(&learnt_on, EXPONENT), Array2::ones((keys.len(), learnt_on.len())));
    let built_in = aged(keys, &RINGING_AGES, &learnt_on, model.tuning, Threads::Pool);
    for ((&key, mut gains), built_in) in keys.iter().zip(gains.rows_mut()).zip(built_in) {
        if let Some(learnt) = model.template(Label::Note(key), Part::Sustain) {
            let built_in = built_in.sum_axis(Axis(0)) + f32::MIN_POSITIVE;
            gains.assign(&(&learnt / &built_in * (built_in.sum() / learnt.sum().max(f32::MIN_POSITIVE))));
        }
    }
    let band_at = |&hz: &f32| model.edges_hz.partition_point(|&edge| edge <= hz).min(learnt_on.len()) - 1;
    gains.select(Axis(1), &Vec::from_iter(bands.centres_hz().iter().map(band_at)))
}

impl Model {
    /// A copy that has exactly these `keys`. Any that it lacked get their built-in templates.
    pub fn with_keys(&self, keys: &[u8], bands: &Bands) -> Self {
        let model =
            self.only(|role| role.label.midi().is_none_or(|key| keys.contains(&key))).on(bands, EXPONENT);
        let lacking =
            Vec::from_iter(keys.iter().copied().filter(|&key| model.stem(Label::Note(key)).is_empty()));
        let built_in = piano(&lacking, bands, self.tuning, None, Threads::Caller).into_iter();
        let sustains = built_in.filter(|(role, _)| role.part == Part::Sustain);
        let added = sustains.map(|(role, template)| Component::new(role, template, 0.0));
        model.with_components(model.components.iter().cloned().chain(added).collect())
    }

    /// A copy for a piano that is `tuning` semitones sharp. If that is not its tuning, its keys are replaced by
    /// built-in ones.
    pub fn tuned_to(&self, tuning: f32, bands: &Bands) -> Self {
        if self.is_tuned_to(tuning) {
            return self.clone();
        }
        let mut model = self.with_keys(&[], bands);
        model.tuning = tuning;
        model.with_keys(&Vec::from_iter(self.keys()), bands)
    }

    /// The sum of a stem's templates for one part, if it has any.
    fn template(&self, label: Label, part: Part) -> Option<Array1<f32>> {
        let parts = self.stem(label).iter().filter(|component| component.role.part == part);
        parts.map(|component| component.template.clone()).reduce(|sum, template| sum + template)
    }
}

/// Some spectra moved up by `semitones` and put on `bands`, as power raised to [`EXPONENT`]. Each is a column, in
/// `points` and in the result. A window shorter than the table's widens every peak, so each bin takes a bell of points.
fn transposed(points: &Array2<f32>, bands: &Bands, semitones: f32) -> Array2<f32> {
    let (mut moved, mut weights) = (Array2::zeros((bands.len(), points.ncols())), Vec::new());
    if moved.is_empty() {
        return moved;
    }
    let points_hz: Vec<f32> = (0..POINTS).map(|point| point_hz(point) * (semitones / 12.0).exp2()).collect();
    let bin_hz = bands.framing().bin_hz();
    let widening_hz = LOBE_BINS * (bin_hz.powi(2) - WINDOW_SECONDS.powi(-2)).max(0.0).sqrt();
    let reach = (-2.0 * TINY_SHARE.ln()).sqrt();
    // Beyond the table, every bin is like its last point.
    let bin_at = |bin: usize| (bin as f32 * bin_hz).min(points_hz[POINTS - 1]);
    // The index of the first point at or above `hz`. Successive calls are close together, so it searches from the last
    // answer.
    let mut place = 0;
    let mut point_at = |hz: f32| {
        place -= points_hz[..place].iter().rev().take_while(|&&point| point >= hz).count();
        place += points_hz[place..].iter().take_while(|&&point| point < hz).count();
        place
    };
    for (band, bins) in bands.bins().enumerate() {
        let next = point_at(bin_at(bins.end)).clamp(1, POINTS - 1);
        let spread_hz = widening_hz.max(0.4 * (points_hz[next] - points_hz[next - 1]));
        let [first, end] =
            [bin_at(bins.start) - 3.0 * spread_hz, bin_at(bins.end - 1) + 3.0 * spread_hz].map(&mut point_at);
        let bell = |hz: f32, bin: usize| {
            let distance = ((hz - bin_at(bin)) / spread_hz).abs();
            if distance < reach { (-0.5 * distance * distance).exp() } else { 0.0 }
        };
        weights.clear();
        weights.extend(
            points_hz[first..end].iter().map(|&hz| bins.clone().map(|bin| bell(hz, bin)).sum::<f32>()),
        );
        let (scale, sum) = (bins.len() as f32 / weights.iter().sum::<f32>(), row_mut(&mut moved, band));
        (first..)
            .zip(&weights)
            .for_each(|(point, weight)| add_scaled(sum, weight * scale, row(points, point)));
    }
    raise(moved.as_slice_mut().unwrap_or_default(), EXPONENT);
    moved
}

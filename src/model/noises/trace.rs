//! What the note-event fit says of the noise in each frame: a few dozen numbers, which are kept for the whole recording.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use rayon::prelude::*;

use super::bass::Bass;
use super::expected::{expected_noise, rises};
use super::floor::quiet_level;
use crate::dsp::Bands;
use crate::dsp::envelope::quantile;
use crate::dsp::kernels::{add_scaled, multiply, raise};
use crate::model::fit::{Explanation, Spectrogram};
use crate::model::observe::RUMBLE_HZ;

/// A band's weight in its knot's noise is its level raised to this, so that the valleys between the partials count
/// most.
const VALLEY_EXPONENT: f32 = -1.5;
/// The keys take some of any noise, with their attacks. This much of their level between the partials is counted as noise.
const KEYS_NOISE_SHARE: f32 = 0.3;
/// Noise this far under the music is added to both the observed and the expected level at each knot. In a recording
/// with no room tone, the faint splatter of each note's end would otherwise stand out.
const INAUDIBLE_DB: f32 = -67.0;

/// Whose sound a mask holds, as far as the search for noises cares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Keys,
    Pedal,
    Rest,
}

/// The noise in each frame. Levels are power raised to the note-event fit's exponent.
#[derive(Default)]
pub struct NoiseTrace {
    /// For each frame and knot of the field: the noise between the partials, and how much of it the notes and the room explain.
    pub(super) observed: Array2<f32>,
    pub(super) expected: Array2<f32>,
    /// The power of each whole frame.
    pub(super) power: Array1<f32>,
    /// In each frame, the share of the keys' level that has just been struck, up to 1.
    pub(super) attack: Array1<f32>,
    /// The thump's level in each frame, and the power of it that is clear of the music and the room.
    pub(super) thump: Array1<f32>,
    pub(super) exposed_thump: Array1<f32>,
    pub(super) passages: Vec<Spectra>,
}

/// The spectra that are measured once for a passage.
#[derive(Clone)]
pub(super) struct Spectra {
    pub frames: Range<usize>,
    /// The thump's spectrum at a level of 1, and each band's quiet level.
    pub thump: Array1<f32>,
    pub quiet: Array1<f32>,
}

/// One frame of the fit, by owner.
struct Frame {
    keys_sum: f32,
    /// At each knot, between the partials.
    keys: Vec<f32>,
    noise: Vec<f32>,
    /// In the bands of the thump: what the keys explain, what the pedal does, and what everything does.
    bass: [Vec<f32>; 3],
}

impl NoiseTrace {
    /// The trace of a fitted passage that has this `power`. `owners` has an entry for each mask.
    pub(in crate::model) fn of(
        explanation: &Explanation,
        owners: &[Owner],
        (power, observed): (&Array2<f32>, &Spectrogram),
        bands: &Bands,
    ) -> Self {
        let [first, end] =
            [RUMBLE_HZ.start, RUMBLE_HZ.end].map(|edge| bands.centres_hz().partition_point(|&hz| hz < edge));
        let white = Vec::from_iter(bands.bins().map(|bins| (bins.len() as f32).powf(observed.exponent)));
        let measure = |frame| Frame::of(explanation, owners, frame, &white, first..end, observed.tiny);
        let (frames, quiet): (Vec<Frame>, _) = rayon::join(
            || (0..observed.frames()).into_par_iter().map(measure).collect(),
            || quiet_level(observed),
        );
        let table = |part: &dyn Fn(&Frame) -> &[f32]| {
            let columns = frames.first().map_or(0, |frame| part(frame).len());
            Array2::from_shape_fn((frames.len(), columns), |(frame, column)| part(&frames[frame])[column])
        };
        let (keys, noise) = (table(&|frame| &frame.keys), table(&|frame| &frame.noise) + observed.tiny);
        let noise = noise + &keys * KEYS_NOISE_SHARE;
        let is_open = explanation.field.levels.map_axis(Axis(1), |levels| levels.sum() > 0.0);
        let keys_sums = Array1::from_iter(frames.iter().map(|frame| frame.keys_sum));

        let mut spectrum = Array1::zeros(bands.len());
        for (index, _) in
            explanation.masks.iter().enumerate().filter(|(_, mask)| owners[**mask] == Owner::Pedal)
        {
            spectrum
                .scaled_add(explanation.activations.column(index).sum(), &explanation.templates.row(index));
        }
        // The sum is zero if the window is so short that no band lies in the rumble's range.
        let sum = spectrum.slice(s![first..end]).sum();
        spectrum.mapv_inplace(|level| if sum > 0.0 { level / sum } else { 0.0 });
        let bass = Bass {
            observed: observed.values.slice(s![.., first..end]),
            keys: table(&|frame| &frame.bass[0]),
            pedal: table(&|frame| &frame.bass[1]),
            all: table(&|frame| &frame.bass[2]),
            spectrum: spectrum.slice(s![first..end]),
            quiet: quiet.slice(s![first..end]),
            frame_seconds: observed.frame_seconds,
        };
        let thump = bass.levels();
        let power = power.sum_axis(Axis(1));
        let least = power.mean().unwrap_or(0.0) * 10.0_f32.powf(0.1 * INAUDIBLE_DB);
        let hats = explanation.field.knots.hats().iter();
        let inaudible = Array1::from_iter(hats.map(|hat| (least / hat.bins).powf(observed.exponent)));
        let (expected, exposed_thump) = rayon::join(
            || expected_noise(&noise, &keys, &keys_sums, &is_open),
            || bass.exposed_power(&thump),
        );
        Self {
            expected: expected + &inaudible,
            observed: noise + inaudible,
            power,
            attack: (rises(&keys_sums) / (&keys_sums + observed.tiny)).mapv(|share| share.min(1.0)),
            exposed_thump,
            thump,
            passages: vec![Spectra { frames: 0..frames.len(), thump: spectrum, quiet }],
        }
    }

    /// Some frames of each of several passages, one after another.
    pub fn joined(parts: &[(&Self, Range<usize>)]) -> Self {
        let (mut end, mut passages) = (0, Vec::new());
        for (part, frames) in parts {
            end += frames.len();
            passages.extend(
                part.passages
                    .iter()
                    .map(|spectra| Spectra { frames: end - frames.len()..end, ..spectra.clone() }),
            );
        }
        let series = |of: fn(&Self) -> ArrayView1<f32>| {
            parts.iter().flat_map(|(part, frames)| of(part).slice_move(s![frames.clone()])).copied().collect()
        };
        let table = |of: fn(&Self) -> &Array2<f32>| {
            let views =
                Vec::from_iter(parts.iter().map(|(part, frames)| of(part).slice(s![frames.clone(), ..])));
            ndarray::concatenate(Axis(0), &views).unwrap_or_default().as_standard_layout().into_owned()
        };
        Self {
            observed: table(|part| &part.observed),
            expected: table(|part| &part.expected),
            power: series(|part| part.power.view()),
            attack: series(|part| part.attack.view()),
            thump: series(|part| part.thump.view()),
            exposed_thump: series(|part| part.exposed_thump.view()),
            passages,
        }
    }

    /// In each band, the median of the passages' quiet levels, so that a piece has one floor from end to end.
    pub(super) fn quiet(&self) -> Array1<f32> {
        let median = |band: usize| quantile(self.passages.iter().map(|spectra| &spectra.quiet[band]), 0.5);
        Array1::from_shape_fn(self.passages.first().map_or(0, |spectra| spectra.quiet.len()), median)
    }

    pub(super) fn frames(&self) -> usize {
        self.power.len()
    }
}

impl Frame {
    /// `white` is the level that each band has where each of its bins has 1.
    fn of(
        explanation: &Explanation,
        owners: &[Owner],
        frame: usize,
        white: &[f32],
        bass: Range<usize>,
        tiny: f32,
    ) -> Self {
        let [mut keys, mut pedal, mut noise] = [(); 3].map(|()| vec![0.0; white.len()]);
        for (mask, level, template) in explanation.sounding(frame) {
            let sum = match owners[mask] {
                Owner::Keys => &mut keys,
                Owner::Pedal => &mut pedal,
                Owner::Rest => &mut noise,
            };
            add_scaled(sum, level, template);
        }
        add_scaled(&mut noise, 1.0, &pedal);
        let all = Vec::from_iter(bass.clone().map(|band| keys[band] + noise[band] + tiny));
        let (keys_sum, bass) = (keys.iter().sum(), [keys[bass.clone()].to_vec(), pedal[bass].to_vec(), all]);
        explanation.add_field(frame, &mut noise);

        let mut weights = vec![0.0; white.len()];
        for (((weight, keys), noise), white) in weights.iter_mut().zip(&mut keys).zip(&mut noise).zip(white) {
            (*keys, *noise) = (*keys / white, *noise / white);
            // In units of the least value, so that no weight overflows.
            *weight = 1.0 + (*keys + *noise) / tiny;
        }
        raise(&mut weights, VALLEY_EXPONENT);
        let [keys, noise] = [keys, noise].map(|mut levels| {
            multiply(&mut levels, &weights);
            let (knots, mut means) = (&explanation.field.knots, Vec::new());
            means.reserve_exact(knots.hats().len());
            knots.gather([&levels, &weights], |_, [sum, weight]| {
                means.push(sum / (weight + f32::MIN_POSITIVE))
            });
            means
        });
        Self { keys_sum, keys, noise, bass }
    }
}

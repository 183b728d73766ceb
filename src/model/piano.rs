//! A model for pitched music: a comb for each note, a hammer, and a pedal.

use std::f32::consts::FRAC_PI_2;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::fit::{Fit, Observed};
use super::notes::{prominence, propose};
use super::templates::Role;
use super::{Bands, Lesson, floor};
use crate::airls::Factors;
use crate::dsp::envelope::{at, highest_near, without_spikes};
use crate::dsp::pitch::partial_hz;
use crate::error::Result;
use crate::label::Label;

/// Half the width of a comb's tooth: a Hann window's main lobe, and a little more.
const TOOTH_BINS: f32 = 2.2;
/// A tooth is also this much wider, as a share of its frequency: a tenth of a semitone.
const MISTUNING: f32 = 0.006;
const MOST_PARTIALS: usize = 50;
/// The hammer starts as broad noise that falls away above this.
const HAMMER_CORNER_HZ: f32 = 1000.0;
/// The pedal starts as a thump and a rumble, which fall away steeply above these.
const PEDAL_CORNERS_HZ: [f32; 2] = [120.0, 50.0];
/// Each round's iterations, and the prominence that a pitch needs to outlast it. The first round
/// is lenient, since false pitches still take from the true ones.
const ROUNDS: [(usize, f32); 2] = [(10, 0.3), (6, PLAYED)];
/// Played notes reach 0.9 and more, and partials stay under 0.6.
pub const PLAYED: f32 = 0.7;
const FINAL_ITERATIONS: usize = 10;
/// The notes' least share of the power, the pedal and steady noise apart, in pitched music.
const PITCHED_SHARE: f32 = 0.85;
/// A key's own knock has died away after this long.
const KNOCK_SECONDS: f32 = 0.25;
/// Low noise away from the knocks is a pedal if it has this share of the power.
const PEDAL_SHARE: f32 = 4e-4;

/// The notes of a passage, with their noises.
pub struct Piano {
    pub fit: Fit,
    /// Pitches that sounded, but only as another note's partial might.
    pub doubted: Vec<u8>,
}

impl Lesson<'_> {
    /// Sharpens the pitches that `factors` propose, unless the passage is not pitched music.
    pub(super) fn piano(
        &self,
        power: ArrayView2<f32>,
        observed: &Observed,
        factors: &Factors,
        tuning: f32,
    ) -> Result<Option<Piano>> {
        let pitches = propose(factors, self.bands.centres_hz(), tuning);
        let combs = pitches
            .iter()
            .map(|&midi| (Label::Note(midi).into(), comb(self.bands, f32::from(midi) + tuning)));
        let steady = floor::find(power, self.frame_seconds, observed.exponent);
        let (roles, templates): (Vec<Role>, Vec<Array1<f32>>) =
            combs.chain(noises(self.bands)).chain(steady).unzip();
        let templates =
            Array2::from_shape_fn((roles.len(), self.bands.len()), |(row, band)| templates[row][band]);
        let mut fit = Fit::new(roles, templates, observed);
        fit.activate(observed, 3);

        let mut doubted = Vec::new();
        for (iterations, least) in ROUNDS {
            (self.progress)(0.0)?;
            fit.adapt(observed, iterations);
            let pitches = pitches_of(&fit);
            let prominence =
                prominence(&pitches, fit.amplitudes(observed.exponent).view(), self.frame_seconds);
            let stays = |index: &usize| prominence.get(*index).is_none_or(|&prominence| prominence >= least);
            doubted.extend((0..pitches.len()).filter(|index| !stays(index)).map(|index| pitches[index]));
            fit = fit.select(&(0..fit.roles.len()).filter(stays).collect::<Vec<_>>());
        }
        fit.adapt(observed, FINAL_ITERATIONS);

        let amplitudes = fit.amplitudes(observed.exponent);
        if !is_pitched(&fit, amplitudes.view()) {
            return Ok(None);
        }
        if !has_pedal(&fit, amplitudes.view(), self.frame_seconds) {
            fit.roles
                .iter_mut()
                .filter(|role| role.label == Label::Pedal)
                .for_each(|role| role.label = Label::Hammer);
        }
        Ok(Some(Piano { fit, doubted }))
    }
}

fn pitches_of(fit: &Fit) -> Vec<u8> {
    fit.roles.iter().map_while(|role| role.label.midi()).collect()
}

/// A tooth wherever a partial may lie, falling by the partial's number, and zero between.
fn comb(bands: &Bands, pitch: f32) -> Array1<f32> {
    let (edges_hz, bin_hz) = (bands.edges_hz(), bands.framing().bin_hz());
    let mut comb = Array1::<f32>::zeros(bands.len());
    for number in 1..=MOST_PARTIALS {
        let (low, high) = partial_hz(pitch, number).into_inner();
        let (low, high) = (low * (1.0 - MISTUNING), high * (1.0 + MISTUNING));
        let first = edges_hz.partition_point(|&edge| edge < low - TOOTH_BINS * bin_hz).saturating_sub(1);
        for (value, &[start, end]) in comb.iter_mut().zip(edges_hz.array_windows()).skip(first) {
            if start > high + TOOTH_BINS * bin_hz {
                break;
            }
            let bins_away = ((low - end).max(start - high) / bin_hz + 0.5).max(0.0);
            if bins_away < TOOTH_BINS {
                *value =
                    value.max((FRAC_PI_2 * bins_away / TOOTH_BINS).cos().powi(2) / (number as f32).powf(1.0));
            }
        }
    }
    comb
}

fn noises(bands: &Bands) -> [(Role, Array1<f32>); 3] {
    let low_pass = |corner_hz: f32, order: i32| {
        bands.centres_hz().iter().map(|hz| 1.0 / (1.0 + (hz / corner_hz).powi(order))).collect()
    };
    let [thump, rumble] = PEDAL_CORNERS_HZ.map(|corner_hz| (Label::Pedal.into(), low_pass(corner_hz, 4)));
    [(Label::Hammer.into(), low_pass(HAMMER_CORNER_HZ, 1)), thump, rumble]
}

/// The power in each frame of the components whose label is `wanted`.
fn power_of(fit: &Fit, amplitudes: ArrayView2<f32>, wanted: impl Fn(Label) -> bool) -> Array1<f32> {
    let weights: Array1<f32> = fit.roles.iter().map(|role| f32::from(wanted(role.label))).collect();
    amplitudes.mapv(|amplitude| amplitude * amplitude).dot(&weights)
}

fn is_pitched(fit: &Fit, amplitudes: ArrayView2<f32>) -> bool {
    let notes = power_of(fit, amplitudes, |label| label.midi().is_some()).sum();
    let [hammer, pedal] =
        [Label::Hammer, Label::Pedal].map(|noise| power_of(fit, amplitudes, |label| label == noise).sum());
    notes > PITCHED_SHARE * (notes + hammer) && notes > pedal
}

/// Keys knock as low as a pedal does, but only as they are struck.
fn has_pedal(fit: &Fit, amplitudes: ArrayView2<f32>, frame_seconds: f32) -> bool {
    let notes = power_of(fit, amplitudes, |label| label.midi().is_some());
    let low = power_of(fit, amplitudes, |label| label == Label::Pedal);
    let reach = (0.5 * KNOCK_SECONDS / frame_seconds).ceil() as usize;
    let nearby = highest_near(notes.view(), reach);
    let lasting = without_spikes(low.view(), 1);
    let unexplained: f32 =
        (0..low.len()).map(|frame| (lasting[frame] - 0.01 * at(nearby.view(), frame, 0)).max(0.0)).sum();
    unexplained > PEDAL_SHARE * notes.sum()
}

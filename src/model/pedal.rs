//! The low noise under a piano: keeping the bass notes out of it, and judging what makes it.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

use super::fit::Fit;
use crate::dsp::envelope::{at, highest, local_maxima, without_spikes};
use crate::dsp::pitch::pitch_hz;
use crate::label::Label;

/// A bass note's partials up to this one may be as low as the pedal.
const LOW_PARTIALS: usize = 4;
/// Half the width of a partial, in bands; these are single bins in the bass.
const PARTIAL_REACH: usize = 2;
/// A band is under a partial if it is within this many bins of it.
const UNDER_PARTIAL_BINS: f32 = 1.2;
/// A key's knock begins this long before its note's steepest rise, and has died away after this long.
const KNOCK_SECONDS: [f32; 2] = [0.07, 0.25];
/// A pedal's power between the knocks, as a share of the notes' power, times the same as a share of
/// the low power during the knocks, is above this (−37 dB): it is audible, and not the knocks' tail.
const LEAST_PRESENCE: f32 = 2e-4;
/// Low noise is a hum or a fan if no stretch of so many seconds falls below this share of its mean.
const STEADY: (f32, f32) = (0.4, 0.35);
/// In fewer stretches than this, a pedal that is held down would pass for steady.
const LEAST_STRETCHES: usize = 12;

/// The bands under the low partials of the notes.
pub fn under_partials(pitches: &[u8], tuning: f32, centres_hz: &[f32]) -> Vec<bool> {
    let reach_hz = UNDER_PARTIAL_BINS * (centres_hz[1] - centres_hz[0]);
    let partials = pitches.iter().flat_map(|&midi| {
        (1..=LOW_PARTIALS).map(move |number| number as f32 * pitch_hz(f32::from(midi) + tuning))
    });
    centres_hz
        .iter()
        .map(|hz| partials.clone().any(|partial_hz| (hz - partial_hz).abs() < reach_hz))
        .collect()
}

/// Cuts off any peak that the pedal's templates have grown `under_partials`. A fundamental that
/// dies faster than the rest of its note would otherwise be left to the pedal.
pub fn keep_off_notes(fit: &mut Fit, under_partials: &[bool]) {
    for (mut template, role) in fit.templates.rows_mut().into_iter().zip(&fit.roles) {
        if role.label == Label::Pedal {
            let smooth = without_spikes(template.view(), PARTIAL_REACH);
            (0..template.len())
                .filter(|&band| under_partials[band])
                .for_each(|band| template[band] = smooth[band]);
            template /= template.sum().max(f32::MIN_POSITIVE);
        }
    }
}

/// What makes the noise whose power is `low`: the pedal, the keys, or something steady. `notes` has
/// a column of amplitudes for each note.
pub fn source_of(low: ArrayView1<f32>, notes: ArrayView2<f32>, frame_seconds: f32) -> Label {
    let notes_power = notes.mapv(|amplitude| amplitude * amplitude).sum() / low.len() as f32;
    let knocking = knocking(notes, frame_seconds);
    let [between, during] = [false, true].map(|wanted| {
        let power: Array1<f32> = low
            .iter()
            .zip(&knocking)
            .filter(|(_, knocking)| **knocking == wanted)
            .map(|(&power, _)| power)
            .collect();
        power.mean().unwrap_or(0.0)
    });
    if (between / notes_power) * (between / during) < LEAST_PRESENCE || between == 0.0 {
        Label::Hammer
    } else if is_steady(low, frame_seconds) {
        Label::Noise
    } else {
        Label::Pedal
    }
}

/// Whether a key has just been struck, for each frame.
fn knocking(notes: ArrayView2<f32>, frame_seconds: f32) -> Vec<bool> {
    /// A strike is a rise of at least this share of the largest.
    const LEAST_RISE_SHARE: f32 = 0.1;
    let rise = |frame: usize| {
        notes.axis_iter(Axis(1)).map(|note| at(note, frame, 1) - at(note, frame, -1)).fold(0.0, f32::max)
    };
    let rises = Array1::from_shape_fn(notes.nrows(), rise);
    let [before, after] = KNOCK_SECONDS.map(|seconds| (seconds / frame_seconds).ceil() as usize);
    let mut knocking = vec![false; rises.len()];
    for strike in local_maxima(rises.view(), before, LEAST_RISE_SHARE * highest(&rises)) {
        knocking[strike.saturating_sub(before)..rises.len().min(strike + after)].fill(true);
    }
    knocking
}

/// Whether `power` never pauses.
pub fn is_steady(power: ArrayView1<f32>, frame_seconds: f32) -> bool {
    let frames = (STEADY.0 / frame_seconds).ceil() as usize;
    let least = STEADY.1 * power.sum() * frames as f32 / power.len() as f32;
    power.len() >= LEAST_STRETCHES * frames
        && power.exact_chunks(frames).into_iter().all(|stretch| stretch.sum() > least)
}

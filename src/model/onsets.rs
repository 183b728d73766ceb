//! Which of the proposed pitches were played: only a struck note has an onset of its own.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::dsp::envelope::{at, highest, highest_near};
use crate::dsp::pitch::is_partial;

/// A note stays up for this long after its onset, which a hammer strike does not.
const HOLD_SECONDS: f32 = 0.14;
/// How much a parent counts against an onset.
const PARENT_WEIGHT: f32 = 1.2;
/// It counts this much more for each unit of [`shadowing`].
const SHADOW_WEIGHT: f32 = 2.2;
/// How much any other note counts against an onset.
const STRANGER_WEIGHT: f32 = 0.4;
/// An onset is measured against at least this share of the loudest amplitude within so many seconds.
const NEARBY: (f32, f32) = (0.25, 2.0);
/// And against at least this share of the loudest amplitude of all: −30 dB.
const QUIETEST_SHARE: f32 = 0.03;

/// For each of the rising `pitches`, whether its best onset has the `least` prominence.
///
/// Prominence is how far a note jumps up and stays up, against whatever else could have caused
/// that: above all a *parent*, a played note that has it as a partial. Played notes reach more than
/// 1, and partials about a half. `amplitudes` has a column for each pitch, and then for the noises.
pub fn played(pitches: &[u8], amplitudes: ArrayView2<f32>, frame_seconds: f32, least: f32) -> Vec<bool> {
    let step = ((HOLD_SECONDS / 3.0 / frame_seconds).round() as isize).max(1);
    let held = Array2::from_shape_fn(amplitudes.t().dim(), |(component, frame)| {
        (1..=3).map(|steps| at(amplitudes.column(component), frame, steps * step)).fold(f32::MAX, f32::min)
    });
    let background = background(held.view(), frame_seconds);
    let power_near =
        |levels: ArrayView1<f32>| highest_near(levels, 3 * step as usize).mapv(|level| level * level);
    // A parent is judged by its peak, since its partials may outlast it.
    let as_parent: Vec<Array1<f32>> =
        (0..pitches.len()).map(|index| power_near(amplitudes.column(index))).collect();
    let as_stranger: Vec<Array1<f32>> = (0..pitches.len()).map(|index| power_near(held.row(index))).collect();

    let mut played = Vec::with_capacity(pitches.len());
    for (index, &midi) in pitches.iter().enumerate() {
        let (note, mut rivals) = (amplitudes.column(index), Array1::zeros(background.len()));
        for (rival, &other) in pitches.iter().enumerate().filter(|&(rival, _)| rival != index) {
            if is_partial(midi, other) && played[rival] {
                let weight = PARENT_WEIGHT + SHADOW_WEIGHT * shadowing(note, amplitudes.column(rival));
                rivals.scaled_add(weight * weight, &as_parent[rival]);
            } else {
                rivals.scaled_add(STRANGER_WEIGHT * STRANGER_WEIGHT, &as_stranger[rival]);
            }
        }
        let rise = |frame: usize| held[[index, frame]] - at(note, frame, -step - 1);
        played.push(
            (0..note.len()).any(|frame| rise(frame) > least * rivals[frame].sqrt().max(background[frame])),
        );
    }
    played
}

/// The least amplitude that an onset is measured against, in each frame.
fn background(held: ArrayView2<f32>, frame_seconds: f32) -> Array1<f32> {
    let total = held.mapv(|amplitude| amplitude * amplitude).sum_axis(Axis(0)).mapv(f32::sqrt);
    let quietest = QUIETEST_SHARE * highest(&total);
    highest_near(total.view(), (NEARBY.1 / frame_seconds) as usize)
        .mapv(|near| (NEARBY.0 * near).max(quietest))
}

/// How loud `note` is beside `parent`, at the least, while the parent is loud. It is near zero
/// unless the parent never sounds alone, as it never does without its own partials.
fn shadowing(note: ArrayView1<f32>, parent: ArrayView1<f32>) -> f32 {
    let loud = 0.5 * highest(parent);
    let mut ratios: Vec<f32> = note
        .iter()
        .zip(parent)
        .filter(|(_, parent)| **parent > loud)
        .map(|(note, parent)| note / parent)
        .collect();
    ratios.sort_by(f32::total_cmp);
    ratios.get(ratios.len() / 4).copied().unwrap_or(0.0)
}

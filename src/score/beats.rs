//! The beats of the bars that were played, in the recording's time.

use std::ops::Range;

use super::written::Bar;

/// The length of a bar's last beat is rounded to this share of a quarter note.
const LEAST_QUARTERS: f32 = 1.0 / 16.0;
/// A bar with more beats, such as a cadenza, has longer ones.
const MOST_BEATS: f32 = 64.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Beat {
    pub seconds: Range<f32>,
    /// Its length in quarter notes. That is what its unit says, except at the end of an irregular bar.
    pub quarters: f32,
    /// The lower number of the time signature.
    pub unit: u8,
    /// Which of the bars that were played it is in.
    pub bar: usize,
}

/// Those of a `bar` that is played as the one with this `index`. `time` tells when any written second of it comes.
pub fn beats(bar: &Bar, index: usize, time: impl Fn(f32) -> f32) -> impl Iterator<Item = Beat> {
    let (all, unit) = ((bar.quarters / LEAST_QUARTERS).round() * LEAST_QUARTERS, bar.metre.unit);
    let each = 4.0 / f32::from(unit);
    let (each, seconds) = (each * (all / each / MOST_BEATS).ceil().max(1.0), bar.seconds);
    (0..(all / each).ceil() as usize).map(move |beat| {
        let [start, end] = [beat, beat + 1].map(|beat| all.min(beat as f32 * each));
        Beat {
            seconds: time(seconds * start / all)..time(seconds * end / all),
            quarters: end - start,
            unit,
            bar: index,
        }
    })
}

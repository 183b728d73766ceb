//! The beats of the bars that were played, in the recording's time.

use std::ops::Range;

use super::written::Bar;

/// The length of a bar's last beat is rounded to this share of a quarter note.
const LEAST_QUARTERS: f32 = 1.0 / 16.0;
/// The most beats in a bar. A longer bar, such as a cadenza, gets longer beats.
const MOST_BEATS: f32 = 64.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Beat {
    pub seconds: Range<f32>,
    /// Its length in quarter notes. That is 4 / `unit`, except at the end of an irregular bar and in a very long one.
    pub quarters: f32,
    /// The lower number of the time signature.
    pub unit: u8,
    /// The index of its bar among the bars that were played.
    pub bar: usize,
}

/// The beats of a `bar`, which is at `index` among the bars played. `time` maps written seconds from the bar's start to
/// the recording's.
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

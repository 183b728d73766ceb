//! A noise as it is listed to the user, and as the user marks one.

use std::fmt;
use std::ops::Range;

use ndarray::ArrayView1;

use crate::dsp::Framing;
use crate::dsp::envelope::highest;
use crate::label::Label;
use crate::model::scales::NOTE_SECONDS;
use crate::time::format_time;

/// One press or release of the pedal, or one other noise among the notes, such as a cough.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseEvent {
    /// The stem that has it.
    pub label: Label,
    /// From the start of the recording.
    pub onset_seconds: f64,
    /// When it has died away, or the next in its stem begins.
    pub end_seconds: f64,
    /// Its RMS where it is loudest, in dB below full scale.
    pub level_db: f32,
    /// The stretch of its stem that belongs to this event, which is what an edit of it changes.
    pub(crate) reach: Range<f64>,
}

/// Where a user has heard a noise.
#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    /// It is the pedal, or else another noise.
    pub is_pedal: bool,
    /// It is empty if the user gave a single time.
    pub seconds: Range<f64>,
}

impl NoiseEvent {
    /// The event in some `frames` of a stem, given the stem's mean square in each frame.
    pub(super) fn of(label: Label, frames: Range<usize>, power: ArrayView1<f32>, framing: Framing) -> Self {
        let amplitude = |frame: usize| power.get(frame).map_or(0.0, |power| power.sqrt());
        let peak = highest(power.slice(ndarray::s![frames.clone()]));
        let onset =
            frames.clone().find(|&frame| amplitude(frame) >= 0.5 * peak.sqrt()).unwrap_or(frames.start);
        let before = |frame: usize| f64::from(framing.centre_seconds(frame) - 0.5 * framing.hop_seconds());
        // Where no other event adjoins it, its sound reaches as far as its frames' windows do.
        let is_first = amplitude(frames.start.wrapping_sub(1)) == 0.0;
        let start = if is_first { framing.seconds(frames.start).start } else { before(frames.start) };
        let end = if amplitude(frames.end) == 0.0 {
            framing.seconds(frames.end - 1).end
        } else {
            before(frames.end)
        };
        Self {
            label,
            onset_seconds: before(onset).max(0.0),
            end_seconds: before(frames.end).max(0.0),
            level_db: 10.0 * peak.max(1e-20).log10(),
            reach: start..end,
        }
    }

    /// An event that was not detected, but is taken to fill some `seconds`.
    pub(crate) fn assumed(label: Label, seconds: Range<f64>) -> Self {
        Self { label, onset_seconds: seconds.start, end_seconds: seconds.end, level_db: 0.0, reach: seconds }
    }

    /// The same, later by `seconds`.
    pub(crate) fn delayed(&self, seconds: f64) -> Self {
        let (onset_seconds, end_seconds) = (self.onset_seconds + seconds, self.end_seconds + seconds);
        Self {
            onset_seconds,
            end_seconds,
            reach: self.reach.start + seconds..self.reach.end + seconds,
            ..*self
        }
    }

    /// The one among some `events` that a time names: that which begins then, or else is sounding.
    pub(crate) fn at<'a>(events: impl Iterator<Item = &'a Self> + Clone, seconds: f64) -> Option<&'a Self> {
        let distance = |event: &Self| (event.onset_seconds - seconds).abs();
        let nearest = events.clone().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let sounding = |seconds: f64| events.clone().find(|event| event.reach.contains(&seconds));
        let named = nearest.filter(|event| distance(event) < NOTE_SECONDS.into());
        named.or_else(|| sounding(seconds + f64::from(NOTE_SECONDS))).or_else(|| sounding(seconds))
    }
}

/// As an [`Edit`](crate::Edit) names it: `Pedal@0:04.45`.
impl fmt::Display for NoiseEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.label, format_time(self.onset_seconds))
    }
}

impl Mark {
    /// The frames in which the noise is looked for, among so many `frames`. A single time marks an onset, so the search
    /// is a moment later, where the noise is loudest.
    pub(super) fn frames(&self, frames: usize, framing: Framing) -> Range<usize> {
        let frame = |seconds: f64| {
            ((seconds as f32 - framing.centre_seconds(0)) / framing.hop_seconds()).round() as usize
        };
        let delay = if self.seconds.is_empty() { NOTE_SECONDS.into() } else { 0.0 };
        frame(self.seconds.start + delay).min(frames)
            ..frame(self.seconds.end + delay).saturating_add(1).min(frames)
    }
}

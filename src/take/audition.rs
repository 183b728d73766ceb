//! Auditions: what the engine plays of the take while the transport is stopped.

use std::ops::Range;

use super::cells::Excerpt;
use crate::analysis::Analysis;
use crate::edit::Edit;
use crate::error::Result;
use crate::live::Audition;
use crate::recording::Recording;
use crate::time::hull;

/// The longest stretch that is auditioned.
const MOST_SECONDS: f64 = 60.0;
/// A stretch fades in and out over this long.
const FADE_SECONDS: f64 = 0.005;

/// What the editor asks to hear.
#[derive(Clone, Debug, PartialEq)]
pub enum AuditionRequest {
    /// One note or event by itself: the take `with` some edits, less the take `without` it.
    Alone { with: Vec<Edit>, without: Vec<Edit> },
    /// A stretch of the take, played through the edits and faders as the transport would play it.
    Stretch(Range<f64>),
    /// Stops the current audition.
    Silence,
}

impl AuditionRequest {
    /// A stretch's `seconds`, cut to the longest that is auditioned.
    pub(super) fn limited(seconds: &Range<f64>) -> Range<f64> {
        seconds.start..seconds.end.min(seconds.start + MOST_SECONDS)
    }
}

/// The difference between the `excerpt` with the first of two lists of `edits`, and with the second.
pub fn alone(edits: [&[Edit]; 2], excerpt: &Excerpt, analysis: &Analysis) -> Result<Audition> {
    let edits =
        edits.map(|list| Vec::from_iter(list.iter().filter_map(|edit| edit.within(excerpt.seconds()))));
    let plans = edits.iter().filter_map(|list| analysis.marked(list).plan(list).ok());
    let heard = plans.flat_map(|plan| Vec::from_iter(plan.heard()));
    let mut sounds = [Vec::new(), Vec::new()];
    if let Some(Range { start, end }) = heard.reduce(hull) {
        let seconds = (start - 2.0 * FADE_SECONDS).max(0.0)..end + 2.0 * FADE_SECONDS;
        for (edits, sound) in edits.iter().zip(&mut sounds) {
            Recording::new(excerpt.clone())?.render_edits(analysis, edits, seconds.clone(), sound)?;
        }
    }
    let [with, without] = sounds;
    let interleaved = with.iter().zip(&without).map(|(with, without)| with - without).collect();
    Ok(Audition { interleaved, seconds: None })
}

/// The whole `excerpt`, with short fades at its ends.
pub fn stretch(excerpt: &Excerpt) -> Result<Audition> {
    let (mut interleaved, length) = (excerpt.samples(0..excerpt.spec.length as i64)?, excerpt.spec.length);
    let fade = FADE_SECONDS as f32 * excerpt.spec.rate as f32;
    for (at, frame) in interleaved.chunks_mut(excerpt.spec.channels).enumerate() {
        let gain = (at.min(length - 1 - at) as f32 / fade).min(1.0);
        frame.iter_mut().for_each(|sample| *sample *= gain);
    }
    Ok(Audition { interleaved, seconds: Some(excerpt.seconds().start) })
}

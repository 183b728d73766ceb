//! What the engine plays of the take while the transport is stopped.

use std::ops::Range;

use super::cells::Excerpt;
use crate::analysis::Analysis;
use crate::edit::Edit;
use crate::error::Result;
use crate::live::Audition;
use crate::recording::Recording;

/// No more than this is played at once.
const MOST_SECONDS: f64 = 60.0;
/// A stretch fades in and out over this long.
const FADE_SECONDS: f64 = 0.005;

#[derive(Clone)]
pub enum Wanted {
    /// What a `keep` of one note or event would leave.
    Alone(Edit),
    Stretch {
        seconds: Range<f64>,
        with_edits: bool,
    },
    Silence,
}

impl Wanted {
    /// The seconds of the take that a stretch is played from.
    pub(super) fn limited(seconds: &Range<f64>) -> Range<f64> {
        seconds.start..seconds.end.min(seconds.start + MOST_SECONDS)
    }
}

/// The note or the event that an `edit` keeps, as it was played.
pub fn alone(edit: &Edit, excerpt: &Excerpt, analysis: &Analysis) -> Result<Audition> {
    let (edits, mut interleaved) = (Vec::from_iter(edit.within(excerpt.seconds())), Vec::new());
    let heard = analysis
        .marked(&edits)
        .plan(&edits)
        .ok()
        .and_then(|plan| plan.heard().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)));
    if let Some(Range { start, end }) = heard {
        let seconds = (start - 2.0 * FADE_SECONDS).max(0.0)..end + 2.0 * FADE_SECONDS;
        Recording::new(excerpt.clone())?.render_edits(analysis, &edits, seconds, &mut interleaved)?;
    }
    Ok(Audition { interleaved, seconds: None })
}

/// All of an `excerpt`.
pub fn stretch(excerpt: &Excerpt, with_edits: bool) -> Result<Audition> {
    let (mut interleaved, length) = (excerpt.samples(0..excerpt.spec.length as i64)?, excerpt.spec.length);
    let fade = FADE_SECONDS as f32 * excerpt.spec.rate as f32;
    for (at, frame) in interleaved.chunks_mut(excerpt.spec.channels).enumerate() {
        let gain = (at.min(length - 1 - at) as f32 / fade).min(1.0);
        frame.iter_mut().for_each(|sample| *sample *= gain);
    }
    Ok(Audition { interleaved, seconds: with_edits.then(|| excerpt.seconds().start) })
}

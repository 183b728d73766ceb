//! Following a file that has the recording's notes: a MIDI file of the performance, or a score.
//!
//! The recording's notes are first found without the file, and the file is aligned with them. With a score, a second
//! pass then looks for each written note where it is due. If one track is a soloist's, a last pass searches for the
//! soloist's line along that track's notes. The file may have the soloist's track alone, or every track but that one.

use std::path::{Path, PathBuf};

use super::survey::Survey;
use crate::edit::Performance;
use crate::error::{Error, Result};
use crate::model::{Learner, NoteEvent, Sought};
use crate::score::{AlignedScore, Review, Score};

/// How far the progress has come when a score's second pass begins, and when the pass for a soloist's part begins.
const LOOK_SHARES: [f32; 2] = [0.55, 0.85];

pub struct Guide {
    pub notes: Supplied,
    /// The file's name, and the function that warns the user if it fits the recording only in part.
    pub path: PathBuf,
    pub warn: fn(&Path, &str),
}

pub enum Supplied {
    /// A MIDI file of this performance, whose times are right but for a delay and a clock's drift.
    Played(Performance),
    /// A score, whose tempo may be anything.
    Written(Score),
}

impl Guide {
    /// Surveys the recording, and returns its performance and how that compares with any score.
    pub(super) fn follow(
        &self,
        survey: &mut Survey,
        learner: Learner,
        sought: &[Sought],
    ) -> Result<(Performance, Option<Review>)> {
        let shares = [[0.0, LOOK_SHARES[0]], LOOK_SHARES, [LOOK_SHARES[1], 1.0]];
        let progress =
            shares.map(|[start, end]| move |done: f32| (learner.progress)(start + (end - start) * done));
        let [first, second, last] = progress.each_ref().map(|progress| Learner { progress, ..learner });
        let (is_one_line, keeps_fit) = match &self.notes {
            Supplied::Played(played) => (played.is_one_line(), false),
            Supplied::Written(score) => (score.is_one_line(), true),
        };
        let expects_soloist = learner.expects_soloist || is_one_line;
        survey.look(Learner { expects_soloist, keeps_fit, ..first }, sought)?;
        let (found, seconds) = (survey.notes(), survey.seconds());
        let look_along = |survey: &mut Survey, part: &[NoteEvent]| {
            survey
                .look(Learner { expects_soloist: true, part, ..last }, sought)
                .map(|()| survey.performance())
        };
        let refusal = |cause: String| Error::file(&self.path, cause);
        let sung = by_performer(&found).0;
        let (performance, review, lacks_soloist) = match &self.notes {
            Supplied::Played(played) => {
                if let Some(part) = played.as_soloists_part(&found, seconds) {
                    return Ok((look_along(survey, &part.notes)?.with_soloist_named(&part.tracks[0]), None));
                }
                let (aligned, lacks_soloist) =
                    align(&found, &played.tracks, |notes| played.aligned_with(notes, seconds));
                let (performance, warning) = aligned.map_err(refusal)?;
                self.warn_of(warning);
                (performance, None, lacks_soloist)
            }
            Supplied::Written(score) => {
                let alone = (is_one_line && !sung.is_empty()).then(|| AlignedScore::of(score, &sung));
                if let Some(Ok(aligned)) = alone {
                    self.warn_of(aligned.warning());
                    let performance = look_along(survey, &aligned.notes())?;
                    let sung = by_performer(&performance.notes).0;
                    let review = AlignedScore::of(score, &sung).unwrap_or(aligned).compare(&sung).1;
                    return Ok((performance.with_soloist_named(&score.tracks[0]), Some(review)));
                }
                let (aligned, lacks_soloist) =
                    align(&found, &score.tracks, |notes| AlignedScore::of(score, notes));
                let aligned =
                    aligned.map_err(|cause| refusal(alone.and_then(|alone| alone.err()).unwrap_or(cause)))?;
                self.warn_of(aligned.warning());
                let sought = [&aligned.sought(), sought].concat();
                survey.look_again(Learner { named: &Sought::keys(&sought), ..second }, &sought)?;
                let mut notes = survey.notes();
                notes.retain(|note| !(lacks_soloist && note.is_solo));
                let (tracks, review) = aligned.compare(&notes);
                (Performance::supplied(&tracks), Some(review), lacks_soloist)
            }
        };
        if lacks_soloist {
            return Ok((performance.with_soloist_added(survey.performance()), review));
        }
        let Some(track) = performance.soloists_track(&found, learner.settings.names_soloist()) else {
            return Ok((performance, review));
        };
        let part = Vec::from_iter(performance.notes.iter().copied().filter(|note| note.track == track));
        Ok((performance.with_soloist(track, look_along(survey, &part)?), review))
    }

    fn warn_of(&self, warning: Option<String>) {
        warning.inspect(|warning| (self.warn)(&self.path, warning));
    }
}

/// Aligns a file that has these `tracks` with the notes that were `found`, by a function that may `fit` it to them. A file of
/// keyboard parts is tried first without the soloist's notes. The flag says that it fitted so, and therefore lacks the soloist.
fn align<T>(
    found: &[NoteEvent],
    tracks: &[String],
    fit: impl Fn(&[NoteEvent]) -> std::result::Result<T, String>,
) -> (std::result::Result<T, String>, bool) {
    let (sung, struck) = by_performer(found);
    match (!sung.is_empty() && Performance::is_keyboards(tracks)).then(|| fit(&struck)) {
        Some(Ok(aligned)) => (Ok(aligned), true),
        _ => (fit(found), false),
    }
}

/// The soloist's notes, and the others.
fn by_performer(notes: &[NoteEvent]) -> (Vec<NoteEvent>, Vec<NoteEvent>) {
    notes.iter().partition(|note| note.is_solo)
}

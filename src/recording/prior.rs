//! What a user may already know of a recording, and the analysis that starts from it.

use std::path::{Path, PathBuf};

use super::analysis::Analysis;
use crate::audio::{OnProgress, Source};
use crate::edit::Performance;
use crate::error::{Error, Result};
use crate::model::{Model, Sought};
use crate::offline::{self, Known};
use crate::score::{Score, Timeline};
use crate::settings::Settings;

pub struct Prior {
    /// A saved model, whose stems are to be the recording's.
    pub model: Option<Model>,
    pub guide: Option<Guide>,
}

/// A file with the recording's notes.
pub struct Guide {
    pub notes: Supplied,
    /// The file's name, and where to say that it fits only in part.
    pub path: PathBuf,
    pub warn: fn(&Path, &str),
}

pub enum Supplied {
    /// As they were played, give or take a delay and a drift.
    Played(Performance),
    /// As they are written.
    Written(Score),
}

impl Prior {
    pub const NONE: Self = Self { model: None, guide: None };

    /// Finds the rest. The `sought` notes are said to be played, even if too softly to be found.
    ///
    /// Notes are found even if they are supplied, to align those with. A score's are then looked for again, each where it
    /// is due.
    pub(super) fn analyse(
        &self,
        source: &mut dyn Source,
        sought: Vec<Sought>,
        settings: &Settings,
        progress: OnProgress,
    ) -> Result<Analysis> {
        let has_score = matches!(self.guide, Some(Guide { notes: Supplied::Written(_), .. }));
        let (spec, passes) = (source.spec(), if has_score { 2.0 } else { 1.0 });
        let known = Known { model: self.model.as_ref(), notes: &sought };
        let mut found = offline::analyse(source, known, settings, &|done| progress(done / passes))?;
        let (mut performance, review) = match &self.guide {
            None => (found.notes.clone().into(), None),
            Some(Guide { notes: Supplied::Played(played), path, warn }) => {
                let aligned = played.aligned_with(&found.notes, spec.seconds() as f32);
                let (performance, warning) = aligned.map_err(|cause| Error::file(path, cause))?;
                warning.inspect(|warning| warn(path, warning));
                (performance, None)
            }
            Some(Guide { notes: Supplied::Written(score), path, warn }) => {
                let timeline = Timeline::of(score, &found.notes).map_err(|cause| Error::file(path, cause))?;
                timeline.warning().inspect(|warning| warn(path, warning));
                let known = Known { notes: &[timeline.sought(), sought.clone()].concat(), ..known };
                found = offline::analyse(source, known, settings, &|done| progress((1.0 + done) / passes))?;
                let (tracks, review) = timeline.compare(&found.notes);
                (Performance::supplied(&tracks), Some(review))
            }
        };
        sought.iter().for_each(|own| performance.confirm(own, &found.notes));
        if self.guide.is_some() {
            found = found.with_keys(&performance.keys(), spec.rate, settings);
        }
        Ok(Analysis { found, performance, review, spec, settings: *settings })
    }
}

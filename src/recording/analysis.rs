//! What was found in a recording.

use std::fmt;

use crate::audio::Spec;
use crate::edit::Performance;
use crate::label::Label;
use crate::model::NoteEvent;
use crate::offline::{Decomposition, Plan};
use crate::score::Review;
use crate::settings::Settings;
use crate::time::format_time;

/// A recording's notes and stems. It holds no audio, and renders with the settings that it was made with.
pub struct Analysis {
    pub(crate) found: Decomposition,
    /// The notes that are rendered: those that were found, or those that were supplied.
    pub(crate) performance: Performance,
    /// If there is a score.
    pub(crate) review: Option<Review>,
    pub(super) spec: Spec,
    pub(super) settings: Settings,
}

/// One playing of one key.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// Its MIDI number. Middle C is 60.
    pub key: u8,
    /// From the start of the recording.
    pub onset_seconds: f64,
    /// When it has died away, or its key is played again.
    pub end_seconds: f64,
    /// Its peak, against that of the recording's loudest note.
    pub level_db: f32,
}

impl Analysis {
    /// The notes, in the order of their onsets.
    pub fn notes(&self) -> Vec<Note> {
        let clear = self.performance.notes.iter().filter(|note| note.is_clear());
        let loudest = clear.clone().map(|note| note.velocity).fold(f32::MIN_POSITIVE, f32::max);
        let note = |event: &NoteEvent| Note {
            key: event.key,
            onset_seconds: f64::from(event.onset_seconds).max(0.0),
            end_seconds: f64::from(event.end_seconds).min(self.spec.seconds()),
            level_db: 20.0 * (event.velocity / loudest).log10(),
        };
        clear.map(note).collect()
    }

    /// The stems that pruning kept: the keys from low to high, then the other sounds, and last the residual.
    pub fn stems(&self) -> Vec<Label> {
        [self.found.model.labels(), &[Label::Residual]].concat()
    }

    pub(super) fn plan(&self) -> Plan<'_> {
        let Decomposition { model, sections, .. } = &self.found;
        Plan { model, sections, notes: &self.performance.notes, settings: &self.settings }
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis").field("stems", &self.stems()).field("notes", &self.notes()).finish()
    }
}

/// As an [`Edit`](crate::Edit) names it: `F#4@1:23.50`.
impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", Label::Note(self.key), format_time(self.onset_seconds))
    }
}

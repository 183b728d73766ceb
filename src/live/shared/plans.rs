//! What the audio thread plays of the edits: the patches, and a plan for the live mask.

use std::sync::Arc;

use super::notes::{Notes, ticks};
use super::patch::{Patches, StemSet};
use crate::edit::{Cue, EditsFile, NEAR_SECONDS, Plan, Refusal, When, live_plan};
use crate::label::Label;
use crate::model::NoteEvent;

/// The edits file, with the patches that have been rendered for it from the take.
#[derive(Default)]
pub struct Script {
    pub file: Arc<EditsFile>,
    pub patches: Arc<Patches>,
    /// The indices of the edits that the patches make, in order.
    pub patched: Vec<usize>,
    /// The edits for which no patch could be rendered, each with the reason.
    pub refusals: Vec<Refusal>,
}

/// What the audio thread needs to play the edits.
#[derive(Default)]
pub struct Plans {
    /// The live mask's plan for every edit. It is used for a stem whose patch does not match the input.
    pub whole: Plan,
    /// The live mask's plan for the edits that have no patch, or `None` if no edit has one.
    unpatched: Option<Plan>,
    pub patches: Arc<Patches>,
}

impl Script {
    /// The times by which the edits name notes, sorted.
    pub(super) fn named_times(&self) -> Vec<f64> {
        let named = self
            .file
            .edits()
            .iter()
            .filter_map(|edit| if let When::At(time) = edit.when { Some(time) } else { None });
        let mut times = Vec::from_iter(named);
        times.sort_by(f64::total_cmp);
        times
    }

    /// The `notes` that an edit could mean, sorted. The plans depend on no others.
    pub(super) fn notes_about(&self, notes: &Notes) -> Vec<NoteEvent> {
        let mut near = Vec::new();
        for edit in self.file.edits() {
            let When::At(time) = edit.when else { continue };
            let about = notes.beginning_in(ticks(time - 3.0 * NEAR_SECONDS)..ticks(time + NEAR_SECONDS));
            near.extend(about.filter(|&(id, note)| {
                note.seconds(id).end > time - NEAR_SECONDS && edit.name.matches(Label::Note(id.key))
            }));
        }
        near.sort_unstable_by_key(|&(id, _)| id);
        near.dedup_by_key(|&mut (id, _)| id);
        near.into_iter().map(|(id, note)| note.event(id)).collect()
    }

    pub(super) fn plans(&self, notes: &[NoteEvent]) -> Plans {
        let (edits, is_patched) =
            (self.file.edits(), |index: usize| self.patched.binary_search(&index).is_ok());
        let mut whole = live_plan(edits, notes, |_| false);
        whole.refusals.retain(|refusal| !is_patched(refusal.0));
        for refusal in &mut whole.refusals {
            if let Some(better) = self.refusals.iter().find(|better| better.0 == refusal.0) {
                refusal.clone_from(better);
            }
        }
        let unpatched = (!self.patched.is_empty()).then(|| live_plan(edits, notes, is_patched));
        Plans { whole, unpatched, patches: Arc::clone(&self.patches) }
    }
}

impl Plans {
    /// What the live mask does to a stem: the edits that have no patch, or every edit if the stem is among
    /// the `unpatched`, whose patches do not match the input.
    pub fn cue(&self, label: Label, unpatched: StemSet) -> Option<&Cue> {
        self.unpatched
            .as_ref()
            .filter(|_| !unpatched.meets(StemSet::of(label)))
            .unwrap_or(&self.whole)
            .cue(label)
    }
}

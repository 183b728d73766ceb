//! Writes the notes that the audio thread detects into the timeline, in place of those from an earlier
//! playing.

use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::edit::Plan;
use crate::live::shared::notes::{DetectedNote, NoteId, Notes, ticks};
use crate::live::shared::report::{Note, Report};

/// Onsets of one key that are this close are the same note, whichever frames it fell on.
const SAME_NOTE_TICKS: u32 = 6;
/// A ringing note seems to begin within this long after the transport starts, and to end within this long of
/// a stop.
const SETTLING_TICKS: u32 = 12;
/// A key may ring for this long after its note has ended.
const RINGING_TICKS: u32 = 200;

/// Applies the audio thread's reports for one run of the transport.
pub struct NoteRecorder {
    /// In ticks: where the run began, and how far the notes of earlier runs have been removed.
    start: u32,
    cleared: u32,
    /// The notes detected in this run whose onsets are not yet behind `cleared`.
    confirmed: Vec<NoteId>,
    /// Each key's note, while it sounds.
    open: [Option<NoteId>; KEY_COUNT],
    /// The notes that have just ended, each with its end. That end is dropped if the transport stops straight
    /// after.
    ending: Vec<(NoteId, u32)>,
    /// Whether the last report was skipped.
    is_paused: bool,
}

impl Default for NoteRecorder {
    fn default() -> Self {
        Self {
            start: 0,
            cleared: 0,
            confirmed: Vec::new(),
            open: [None; KEY_COUNT],
            ending: Vec::new(),
            is_paused: false,
        }
    }
}

impl NoteRecorder {
    /// Skips a report. The next one is treated as the first of a run.
    pub fn pause(&mut self) {
        self.is_paused = true;
    }

    /// Applies one report to the `notes`. A note that the `plan` names is never removed or cut short, since
    /// that would change what its edit means.
    pub fn write(&mut self, report: Report, notes: &mut Notes, plan: &Plan) {
        let now = ticks(report.seconds);
        if report.is_first || self.is_paused {
            *self = Self { start: now, cleared: now, ..Self::default() };
        }
        // A note that is cut short by a stop keeps the length that it was known to have.
        for &id in self.open.iter().flatten() {
            notes
                .get_mut(id)
                .into_iter()
                .for_each(|note| note.length = note.length.max(now.saturating_sub(id.onset)));
        }
        for (id, end) in self.ending.extract_if(.., |(_, end)| now.saturating_sub(*end) > SETTLING_TICKS) {
            if let Some(note) = notes.get_mut(id) {
                note.length =
                    end.saturating_sub(id.onset).max(if is_named(id, plan) { note.length } else { 1 });
            }
        }
        if let Some((note, is_clear)) = report.note {
            self.hear(note, is_clear, now, notes, plan);
        }
        let until = self.cleared.max(now.saturating_sub(SAME_NOTE_TICKS + 1));
        let old = notes.beginning_in(self.cleared..until).map(|(id, _)| id);
        for id in Vec::from_iter(old.filter(|id| !self.confirmed.contains(id) && !is_named(*id, plan))) {
            notes.remove(id);
        }
        self.confirmed.retain(|id| id.onset >= until);
        self.cleared = until;
    }

    fn hear(
        &mut self,
        Note { midi, velocity }: Note,
        is_clear: bool,
        now: u32,
        notes: &mut Notes,
        plan: &Plan,
    ) {
        let Some(open) = key_index(midi).map(|key| &mut self.open[key]) else { return };
        self.ending.extend(open.take().map(|id| (id, now)));
        if velocity == 0.0 {
            return;
        }
        let latest = |from: u32, until: u32| notes.beginning_in(from..until).rfind(|(id, _)| id.key == midi);
        let same = latest(now.saturating_sub(SAME_NOTE_TICKS), now.saturating_add(SAME_NOTE_TICKS + 1));
        // Two kinds of onset are not new notes: a key that was ringing when the transport started, and a doubtful
        // onset within a note that an edit names.
        let is_ringing =
            |(id, note): (NoteId, DetectedNote)| (now - id.onset).saturating_sub(note.length) < RINGING_TICKS;
        let is_held_over = |(id, note): (NoteId, DetectedNote)| {
            !is_clear && now - id.onset < note.length && is_named(id, plan)
        };
        let is_settling = now.saturating_sub(self.start) < SETTLING_TICKS;
        if same.is_none()
            && latest(0, now).is_some_and(|last| is_settling && is_ringing(last) || is_held_over(last))
        {
            return;
        }
        let (id, length) = same
            .map_or((NoteId { onset: now, key: midi, is_solo: false }, 1), |(id, note)| (id, note.length));
        notes.insert(id, DetectedNote { length, velocity: 2 * (63.0 * velocity).round() as u8, is_clear });
        self.ending.retain(|ending| ending.0 != id);
        self.confirmed.push(id);
        *open = Some(id);
    }
}

fn is_named(id: NoteId, plan: &Plan) -> bool {
    plan.notes(id.key).iter().any(|note| ticks(note.seconds.start) == id.onset)
}

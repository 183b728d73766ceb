//! How the notes that the audio thread hears replace those that were remembered from an earlier playing.

use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::edit::Plan;
use crate::live::shared::notes::{DetectedNote, NoteId, Notes, ticks};
use crate::live::shared::report::{Note, Report};

/// In ticks. Onsets of one key that are this close are one note, whichever frames it has fallen on.
const SAME_NOTE_TICKS: u32 = 6;
/// Whatever is ringing seems to begin within this long of a start, and to end within this long of a stop.
const SETTLING_TICKS: u32 = 12;
/// A key may ring for this long after its note has ended.
const RINGING_TICKS: u32 = 200;

/// Takes the audio thread's reports of one playing.
pub struct Scribe {
    /// In ticks: where it began, and how far the old notes have been cleared away.
    start: u32,
    cleared: u32,
    /// The notes that it has heard past there.
    confirmed: Vec<NoteId>,
    /// Each key's note, while it sounds.
    open: [Option<NoteId>; KEY_COUNT],
    /// The notes that have just ended, and when. A stop may yet prove to be the cause.
    ending: Vec<(NoteId, u32)>,
    /// Whether it has passed over the last report.
    is_paused: bool,
}

impl Default for Scribe {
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

impl Scribe {
    /// Passes over a report. The next is then as the first of a playing.
    pub fn pause(&mut self) {
        self.is_paused = true;
    }

    /// A note that the `plan` names is never cleared away or cut short, or its edit would no longer mean what it did.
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
        let is_ringing =
            |(id, note): (NoteId, DetectedNote)| (now - id.onset).saturating_sub(note.length) < RINGING_TICKS;
        let holds_it = |(id, note): (NoteId, DetectedNote)| {
            !is_clear && now - id.onset < note.length && is_named(id, plan)
        };
        let is_settling = now.saturating_sub(self.start) < SETTLING_TICKS;
        if same.is_none()
            && latest(0, now).is_some_and(|last| is_settling && is_ringing(last) || holds_it(last))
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

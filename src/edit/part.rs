//! Which of the supplied tracks is a soloist's part.

use super::performance::{FITTING, FITTING_WELL, Performance, UNISON_SECONDS, distinct_names};
use crate::model::{Alignment, NoteEvent, Player};

/// The names of the tracks that are added for notes that the supplied file lacks.
const ACCOMPANIMENT: &str = "Piano";
const SOLOIST: &str = "Soloist";

impl Performance {
    /// Whether the supplied notes could be a soloist's part alone.
    pub fn is_one_line(&self) -> bool {
        self.tracks.len() == 1 && self.could_be_soloist(0)
    }

    /// These notes aligned with a recording that is `seconds` long, if they are a soloist's part alone. That is so if
    /// the detected soloist plays them, or if they are among the `found` notes but leave many of those unexplained.
    pub fn as_soloists_part(&self, found: &[NoteEvent], seconds: f32) -> Option<Self> {
        let alignment = self.is_one_line().then(|| Alignment::of(&self.notes, found, seconds))?;
        let notes = Vec::from_iter(self.notes.iter().map(|note| alignment.place(note)));
        let heard = notes.iter().filter(|note| (0.0..seconds).contains(&note.onset_seconds));
        let sung = share_sung(heard, found);
        let least = if Player::named(&self.tracks[0]) == Player::Other { FITTING_WELL } else { FITTING };
        let is_among_more = alignment.supplied_found >= FITTING.supplied_found
            && alignment.found_supplied < least.found_supplied;
        (sung >= FITTING.supplied_found || is_among_more).then(|| Self { notes, ..self.clone() })
    }

    /// Whether some `tracks` are all named for a keyboard.
    pub fn is_keyboards(tracks: &[String]) -> bool {
        tracks.iter().all(|name| matches!(Player::named(name), Player::Piano | Player::Hand))
    }

    /// The soloist's track: the only one with held notes, if it plays one note at a time. Unless the user named a
    /// soloist (`is_named`), a soloist among the `found` notes must also play it.
    pub fn soloists_track(&self, found: &[NoteEvent], is_named: bool) -> Option<usize> {
        let notes = |track: usize| self.notes.iter().filter(move |note| note.track == track);
        let held = (0..self.tracks.len()).filter(|&track| notes(track).any(NoteEvent::may_be_held));
        let [track] = Vec::from_iter(held)[..] else { return None };
        let is_sung = is_named || share_sung(notes(track), found) >= FITTING.supplied_found;
        (is_sung && self.could_be_soloist(track)).then_some(track)
    }

    /// Replaces the notes of one `track` by those of the soloist that was `found`. The track's notes are kept where no
    /// soloist's pitch was detected.
    pub fn with_soloist(mut self, track: usize, found: Self) -> Self {
        let Self { notes, line, .. } = found;
        self.notes.retain(|note| {
            note.track != track || line.during(note.onset_seconds..note.end_seconds).is_empty()
        });
        self.notes.extend(notes.iter().filter(|note| note.is_solo).map(|&note| NoteEvent { track, ..note }));
        self.notes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        Self { line, ..self }
    }

    /// Adds a track for the soloist that was `found`.
    pub fn with_soloist_added(self, found: Self) -> Self {
        let names = Vec::from_iter(self.tracks.iter().map(String::as_str).chain([SOLOIST]));
        let (track, tracks) = (self.tracks.len(), distinct_names(&names));
        Self { tracks, ..self }.with_soloist(track, found)
    }

    /// Puts the soloist's notes in a track of this `name`, and all other notes in a second track.
    pub fn with_soloist_named(mut self, name: &str) -> Self {
        self.notes.iter_mut().for_each(|note| note.track = usize::from(!note.is_solo));
        Self { tracks: distinct_names(&[name, ACCOMPANIMENT]), ..self }
    }

    fn could_be_soloist(&self, track: usize) -> bool {
        let onsets = Vec::from_iter(
            self.notes.iter().filter(|note| note.track == track).map(|note| note.onset_seconds),
        );
        let in_chords =
            onsets.array_windows().filter(|[before, onset]| onset - before < UNISON_SECONDS).count();
        Player::named(&self.tracks[track]).could_be_soloist(in_chords, onsets.len())
    }
}

/// The share of some `notes` during which one of the soloist's `found` notes sounds on the same key.
fn share_sung<'a>(notes: impl Iterator<Item = &'a NoteEvent> + Clone, found: &[NoteEvent]) -> f32 {
    let is_sung = |note: &&NoteEvent| {
        let mut begun = NoteEvent::sounding(found, note.onset_seconds..note.end_seconds).iter();
        begun.any(|sung| sung.is_solo && sung.key == note.key && sung.end_seconds > note.onset_seconds)
    };
    notes.clone().filter(is_sung).count() as f32 / notes.count().max(1) as f32
}

//! Which of the supplied tracks is a soloist's part.

use super::performance::{FITTING, FITTING_WELL, Performance, UNISON_SECONDS, distinct_names};
use crate::model::{Alignment, NoteEvent, Player};

/// What the track is called that has all but a soloist's part.
const ACCOMPANIMENT: &str = "Piano";

impl Performance {
    /// Whether it could be a soloist's part alone.
    pub fn is_one_line(&self) -> bool {
        self.tracks.len() == 1 && self.could_be_soloist(0)
    }

    /// The same in the time of a recording of so many `seconds`, if it is a soloist's part alone. It is if its notes are among those
    /// that were `found` there, and either the soloist plays them or they leave much of the music over.
    pub fn as_soloists_part(&self, found: &[NoteEvent], seconds: f32) -> Option<Self> {
        let alignment = self.is_one_line().then(|| Alignment::of(&self.notes, found, seconds))?;
        let notes = Vec::from_iter(self.notes.iter().map(|note| alignment.place(note)));
        let is_sung = |note: &&NoteEvent| {
            let begun = NoteEvent::sounding(found, note.onset_seconds..note.end_seconds).iter();
            begun
                .filter(|own| own.is_solo && own.key == note.key)
                .any(|own| own.end_seconds > note.onset_seconds)
        };
        let heard = notes.iter().filter(|note| (0.0..seconds).contains(&note.onset_seconds));
        let sung = heard.clone().filter(is_sung).count() as f32 / heard.count().max(1) as f32;
        let least = if Player::named(&self.tracks[0]) == Player::Other { FITTING_WELL } else { FITTING };
        let is_among_more = alignment.supplied_found >= FITTING.supplied_found
            && alignment.found_supplied < least.found_supplied;
        (sung >= FITTING.supplied_found || is_among_more).then(|| Self { notes, ..self.clone() })
    }

    /// The one track that holds its notes and plays them one at a time, if all the others are struck.
    pub fn soloists_track(&self) -> Option<usize> {
        let is_held =
            |&track: &usize| self.notes.iter().any(|note| note.track == track && note.may_be_held());
        match Vec::from_iter((0..self.tracks.len()).filter(is_held))[..] {
            [track] => self.could_be_soloist(track).then_some(track),
            _ => None,
        }
    }

    /// The same with the soloist that has been `found` in place of one `track`'s notes.
    pub fn with_soloist(mut self, track: usize, found: Self) -> Self {
        self.notes.retain(|note| note.track != track);
        self.notes
            .extend(found.notes.iter().filter(|note| note.is_solo).map(|&note| NoteEvent { track, ..note }));
        self.notes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        Self { line: found.line, ..self }
    }

    /// The same with a track of this `name` for the soloist, and one for all other notes.
    pub fn with_soloist_named(mut self, name: &str) -> Self {
        self.notes.iter_mut().for_each(|note| note.track = usize::from(!note.is_solo));
        Self { tracks: distinct_names(&[name, ACCOMPANIMENT]), ..self }
    }

    fn could_be_soloist(&self, track: usize) -> bool {
        let onsets = Vec::from_iter(
            self.notes.iter().filter(|note| note.track == track).map(|note| note.onset_seconds),
        );
        let in_chords = onsets.array_windows().filter(|[before, own]| own - before < UNISON_SECONDS).count();
        Player::named(&self.tracks[track]).could_be_soloist(in_chords, onsets.len())
    }
}

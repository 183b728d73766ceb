//! Aligning notes that are supplied, as by a MIDI file, with those that were found.
//!
//! The model is `t = offset + (1 + drift) · t_supplied`. The offset starts as the commonest lag between notes of one
//! key, as in a Hough transform, and both are then fitted by least squares to the nearest pairs, as in the iterative
//! closest point method (Besl and McKay, 1992).

use super::event::NoteEvent;
use crate::model::scales::{ONSET_SECONDS, STEP_SECONDS};

/// Each fit of the drift brings more notes within reach of the next.
const FITS: usize = 5;
/// The drift is fitted only if the matched notes are spread over at least about this long.
const STEADYING_SECONDS: f64 = 30.0;

/// From the time of the supplied notes to the recording's, and how well they then agree.
#[derive(Clone, Copy, Debug, Default)]
pub struct Alignment {
    pub offset_seconds: f32,
    /// The seconds that the recording's clock gains in a second.
    drift: f32,
    /// Of the supplied notes that fall within the recording, the share that were found.
    pub supplied_found: f32,
    /// Of the clear notes that were found, the share that were supplied.
    pub found_supplied: f32,
}

impl Alignment {
    /// The best alignment for a recording of so many `seconds`. Both lists are in order of onset.
    pub fn of(supplied: &[NoteEvent], found: &[NoteEvent], seconds: f32) -> Self {
        let clear: Vec<NoteEvent> = found.iter().copied().filter(NoteEvent::is_clear).collect();
        let mut alignment =
            Self { offset_seconds: commonest_offset(supplied, &clear, seconds), ..Self::default() };
        (0..FITS).for_each(|_| alignment.fit(supplied, &clear));
        let mut placed: Vec<NoteEvent> = supplied.iter().map(|note| alignment.place(note)).collect();
        placed.retain(|note| (-ONSET_SECONDS..seconds).contains(&note.onset_seconds));
        let share = |notes: &[NoteEvent], among: &[NoteEvent]| {
            notes.iter().filter_map(|note| lateness(note, among)).count() as f32 / notes.len().max(1) as f32
        };
        Self { supplied_found: share(&placed, found), found_supplied: share(&clear, &placed), ..alignment }
    }

    /// A supplied note in the recording's time.
    pub fn place(&self, note: &NoteEvent) -> NoteEvent {
        note.delayed(self.offset_seconds + self.drift * note.onset_seconds)
    }

    /// Fits a line to how late the notes that match are found.
    fn fit(&mut self, supplied: &[NoteEvent], found: &[NoteEvent]) {
        let point =
            |note: &NoteEvent| Some([note.onset_seconds, lateness(&self.place(note), found)?].map(f64::from));
        let points: Vec<[f64; 2]> = supplied.iter().filter_map(point).collect();
        let mean =
            |of: &dyn Fn(&[f64; 2]) -> f64| points.iter().map(of).sum::<f64>() / points.len().max(1) as f64;
        let (middle, late) = (mean(&|point| point[0]), mean(&|point| point[1]));
        let spread = mean(&|point| (point[0] - middle).powi(2));
        let slope = if spread > STEADYING_SECONDS.powi(2) / 12.0 {
            mean(&|point| (point[0] - middle) * point[1]) / spread
        } else {
            0.0
        };
        self.offset_seconds += (late - slope * middle) as f32;
        self.drift += slope as f32;
    }
}

/// How much later than `note` its match is `among` others, if it has one.
fn lateness(note: &NoteEvent, among: &[NoteEvent]) -> Option<f32> {
    note.match_among(among).map(|other| other.onset_seconds - note.onset_seconds)
}

/// Every pair of notes of a key votes for the offset between them. Of offsets with as many votes, the smallest.
fn commonest_offset(supplied: &[NoteEvent], found: &[NoteEvent], seconds: f32) -> f32 {
    let earliest = -supplied.last().map_or(0.0, |last| last.onset_seconds) - 1.0;
    let mut votes = vec![0_u32; ((seconds + 1.0 - earliest) / STEP_SECONDS) as usize];
    let mut onsets = vec![Vec::new(); 256];
    found.iter().for_each(|note| onsets[usize::from(note.key)].push(note.onset_seconds));
    for note in supplied {
        for onset in &onsets[usize::from(note.key)] {
            let bin = ((onset - note.onset_seconds - earliest) / STEP_SECONDS) as usize;
            votes.get_mut(bin).into_iter().for_each(|count| *count += 1);
        }
    }
    let candidates = votes.array_windows().zip(0..).map(|([before, middle, after], first)| {
        (before + middle + after, earliest + (first as f32 + 1.5) * STEP_SECONDS)
    });
    candidates.max_by(|a, b| a.0.cmp(&b.0).then(b.1.abs().total_cmp(&a.1.abs()))).map_or(0.0, |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten notes a second, among the keys of one scale.
    fn piece(seed: u64, seconds: usize) -> Vec<NoteEvent> {
        let mut random = fastrand::Rng::with_seed(seed);
        let note = |index: usize| {
            let (key, onset_seconds) =
                (48 + (12 * random.u8(..21) + 5) / 7, 0.1 * (index as f32 + 0.5 * random.f32()));
            NoteEvent {
                key,
                onset_seconds,
                end_seconds: onset_seconds + 0.3,
                velocity: 1.0,
                salience: 1.0,
                ..Default::default()
            }
        };
        (0..10 * seconds).map(note).collect()
    }

    #[test]
    fn an_excerpt_is_placed_in_its_piece_though_its_clock_drifts_and_notes_are_missed() {
        let supplied = piece(1, 1500);
        let recorded = |note: &NoteEvent| note.delayed(2e-4 * note.onset_seconds - 200.0);
        let mut found: Vec<NoteEvent> = supplied.iter().step_by(2).map(recorded).collect();
        found.retain(|note| (0.0..1200.0).contains(&note.onset_seconds));
        let alignment = Alignment::of(&supplied, &found, 1200.0);
        assert!(
            alignment.found_supplied > 0.99 && (alignment.supplied_found - 0.5).abs() < 0.02,
            "{alignment:?}"
        );
        for note in [&supplied[2000], &supplied[13_000]] {
            assert!((alignment.place(note).onset_seconds - recorded(note).onset_seconds).abs() < 0.002);
        }
    }

    #[test]
    fn another_piece_in_the_same_key_agrees_nowhere() {
        let alignment = Alignment::of(&piece(1, 300), &piece(2, 40), 40.0);
        assert!(alignment.supplied_found < 0.15 && alignment.found_supplied < 0.15, "{alignment:?}");
    }
}

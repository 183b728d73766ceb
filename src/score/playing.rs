//! Which tracks are being played, as that changes along a take: one hand alone, or an accompaniment without its singer.
//!
//! For each track, Viterbi's algorithm runs over its written notes with two states, played and left out. A detected
//! note is evidence for the first, and an undetected one for the second. A change of state costs as much as five
//! undetected notes, so a few missing notes are still listed as mistakes.

/// The chance that a written note is heard, where its track is played and where it is not.
const HEARD_IF_PLAYED: f32 = 0.75;
const HEARD_IF_LEFT_OUT: f32 = 0.08;
/// The cost, in nats, for a track to stop or start. It is halved at a cut or a restart.
const CHANGE: f32 = 6.0;

/// What is known of one written note of a track.
pub struct NoteEvidence {
    /// The probability that it was played, from the detected notes.
    pub heard: f32,
    /// How much the note counts, from 0 to 1. It is lower where another track could account for what is heard.
    pub weight: f32,
    /// Whether the player has stopped since the track's last note.
    pub is_after_break: bool,
}

/// Whether the track is played at each of its notes.
pub fn is_played(notes: &[NoteEvidence]) -> Vec<bool> {
    // `lead` is the log odds of the best path that ends in "played" against the best that ends in "left out".
    let (mut lead, mut leads) = (0.5 * CHANGE, Vec::new());
    let change = |note: &NoteEvidence| if note.is_after_break { 0.5 * CHANGE } else { CHANGE };
    for note in notes {
        let likelihood = |heard: f32| note.heard * heard + (1.0 - note.heard) * (1.0 - heard);
        leads.push(lead);
        lead = lead.clamp(-change(note), change(note))
            + note.weight * (likelihood(HEARD_IF_PLAYED) / likelihood(HEARD_IF_LEFT_OUT)).ln();
    }
    let (mut played, mut state) = (vec![true; notes.len()], lead >= 0.0);
    for (index, (note, before)) in notes.iter().zip(leads).enumerate().rev() {
        played[index] = state;
        state = if before.abs() > change(note) { before > 0.0 } else { state };
    }
    played
}

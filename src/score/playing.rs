//! Which tracks are being played, as that changes along a take: one hand alone, or an accompaniment without its singer.
//!
//! For each track, Viterbi's algorithm runs over its written notes with two states, played and left out. A note that is heard
//! speaks for the first, and one that is not for the second. A change of state costs as much as five notes that are not heard,
//! so a slip stays a slip.

/// The chance that a written note is heard, where its track is played and where it is not.
const HEARD_IF_PLAYED: f32 = 0.75;
const HEARD_IF_LEFT_OUT: f32 = 0.08;
/// What it costs, in nats, for a track to stop or start. Where the player has stopped anyway, it costs half of that.
const CHANGE: f32 = 6.0;

/// What is known of one written note of a track.
pub struct Sign {
    /// The chance that it was played, by what was found.
    pub heard: f32,
    /// From 0 to 1: less where another track could hide it, or account for what is heard.
    pub weight: f32,
    /// Whether the player has stopped since the track's last note.
    pub is_after_break: bool,
}

/// Whether the track is played at each of its notes.
pub fn is_played(signs: &[Sign]) -> Vec<bool> {
    // The best path that ends in "played" is worth `lead` more than the best that ends in "left out".
    let (mut lead, mut leads) = (0.5 * CHANGE, Vec::new());
    let change = |sign: &Sign| if sign.is_after_break { 0.5 * CHANGE } else { CHANGE };
    for sign in signs {
        let likelihood = |heard: f32| sign.heard * heard + (1.0 - sign.heard) * (1.0 - heard);
        leads.push(lead);
        lead = lead.clamp(-change(sign), change(sign))
            + sign.weight * (likelihood(HEARD_IF_PLAYED) / likelihood(HEARD_IF_LEFT_OUT)).ln();
    }
    let (mut played, mut state) = (vec![true; signs.len()], lead >= 0.0);
    for (index, (sign, before)) in signs.iter().zip(leads).enumerate().rev() {
        played[index] = state;
        state = if before.abs() > change(sign) { before > 0.0 } else { state };
    }
    played
}

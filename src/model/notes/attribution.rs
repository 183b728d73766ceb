//! Whether a note is struck or held, which is a matter of the source that plays it.
//!
//! Pruning gives a share `s` of each note to the combs: about 0.1 on a real piano, even a worn one, and over 0.5 on strings
//! and winds. A held note also keeps its level, where a struck one has fallen to a share `k` of about 0.8 or less. One note's
//! evidence is noisy, so it is weighed against how much of the passage a held source plays, `π`:
//!
//! ```text
//! P(held) = π L / (π L + 1 − π)        L = (s (k / 0.8)³ / 0.3)⁴
//! ```
//!
//! `π` is the mean of those chances, by expectation-maximisation (Dempster, Laird and Rubin, 1977). So a piano alone has no held
//! notes, a quartet has no others, and in a duo each note goes by its own sound. A supplied track is known to be one source,
//! and its name says something of which.

use super::event::NoteEvent;
use crate::model::odds::{chance_from, odds_against};
use crate::model::scales::QUIET_SHARE;

/// A note is as likely held as struck where the combs have this share of it.
const EVEN_COMBS: f32 = 0.3;
/// A note that keeps the first share of its level is as likely held as struck. Keeping more than the second is no
/// further evidence.
const EVEN_SUSTAIN: f32 = 0.8;
pub(super) const MOST_SUSTAIN: f32 = 1.2;
const ITERATIONS: usize = 20;
/// Words in the names of a piano's tracks, and of the hands at any keyboard.
const PIANO_WORDS: &str = "piano pianoforte klavier";
const HAND_WORDS: &str = "hand right left righthand lefthand rh lh upper lower staff";

/// What a track's name says of its source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Player {
    Piano,
    /// At a keyboard, which may be an organ's.
    Hand,
    /// It has no name, or one such as `Track 2`.
    Unknown,
    Other,
}

impl Player {
    pub fn named(name: &str) -> Self {
        let name = name.to_lowercase();
        let words = Vec::from_iter(name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()));
        let has_any = |list: &str| list.split(' ').any(|word| words.contains(&word));
        match words[..] {
            [] | ["track" | "channel"] => Self::Unknown,
            _ if has_any(PIANO_WORDS) => Self::Piano,
            _ if has_any(HAND_WORDS) => Self::Hand,
            _ => Self::Other,
        }
    }

    /// Whether a track could be a soloist's, if so many of `all` its notes begin `in_chords` with an earlier one. A few
    /// such notes are allowed, as double stops.
    pub fn could_be_soloist(self, in_chords: usize, all: usize) -> bool {
        matches!(self, Self::Unknown | Self::Other) && (in_chords as f32) < QUIET_SHARE * all as f32
    }

    /// How likely the track is to be a held instrument, given those of its notes that were `found`. With no telling
    /// name it follows their majority.
    pub fn chance_of_holding<'a>(self, found: impl Iterator<Item = &'a NoteEvent>) -> f32 {
        let chance = chance_from(mean(found.map(|note| note.held)), 0.5);
        match self {
            // A piano's notes look held wherever they double another player, so its name decides.
            Self::Piano => 0.0,
            Self::Hand | Self::Unknown => chance,
            // A horn is dull enough to pass for a piano, so the note-event fit is left to tell.
            Self::Other => chance.max(2.0 * QUIET_SHARE),
        }
    }
}

/// How likely a sound is to be held, by the `share` of it that the combs have.
pub fn chance_of_held(share: f32) -> f32 {
    chance_from(share, EVEN_COMBS)
}

/// The `combs`' share of a note, weighted by the share of its level that it `keeps`.
pub(super) fn evidence_of_holding(combs: f32, keeps: f32) -> f32 {
    combs * (keeps.min(MOST_SUSTAIN) / EVEN_SUSTAIN).powi(3)
}

/// Sets each of a passage's `notes`' chance of being held, from its [`evidence_of_holding`] and from that of all the clear notes.
pub(super) fn attribute(notes: &mut [NoteEvent], evidence: &[f32]) {
    let odds = evidence.iter().map(|&evidence| odds_against(evidence, EVEN_COMBS));
    let clear = notes.iter().zip(odds.clone()).filter(|(note, _)| note.is_clear());
    let prior = share_held(&Vec::from_iter(clear.map(|(_, odds)| [odds, 1.0])), 0.0);
    notes.iter_mut().zip(odds).for_each(|(note, odds)| note.held = posterior(odds, prior));
}

/// `π`, from each note's odds against being held, `1 / L`, and its weight. A weight of `struck` notes is taken to be there too.
pub(super) fn share_held(notes: &[[f32; 2]], struck: f32) -> f32 {
    let all = notes.iter().map(|[_, weight]| weight).sum::<f32>() + struck + f32::MIN_POSITIVE;
    let expected =
        |prior: f32| notes.iter().map(|&[odds, weight]| weight * posterior(odds, prior)).sum::<f32>() / all;
    (0..ITERATIONS).fold(0.5, |prior, _| expected(prior))
}

pub(super) fn posterior(odds: f32, prior: f32) -> f32 {
    prior / (prior + (1.0 - prior) * odds + f32::MIN_POSITIVE)
}

fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0_f32), |(sum, count), value| (sum + value, count + 1.0));
    sum / count.max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyboard_is_known_by_a_whole_word_of_its_name() {
        let are = |player, names: &[&str]| {
            names.iter().for_each(|name| assert_eq!(Player::named(name), player, "{name}"))
        };
        are(Player::Piano, &["Piano (track 2)", "Acoustic Grand Piano"]);
        are(Player::Hand, &["Left hand", "RH"]);
        are(Player::Unknown, &["", "Track 3", "Channel 10"]);
        are(Player::Other, &["Upright Bass", "Handbells", "Guitar (track 2)"]);
    }
}

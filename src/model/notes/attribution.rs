//! Whether a note is struck or held, which is a matter of the source that plays it.
//!
//! Pruning gives a share `s` of each note to the combs: about 0.1 on a real piano, even a worn one, and over 0.5 on strings
//! and winds. One note's share is noisy, so it is weighed against how much of the passage a held source plays, `π`:
//!
//! ```text
//! P(held) = π L / (π L + 1 − π)        L = (s / 0.3)⁴
//! ```
//!
//! `π` is the mean of those chances, by expectation-maximisation (Dempster, Laird and Rubin, 1977). So a piano alone has no held
//! notes, a quartet has no others, and in a duo each note goes by its own sound. A supplied track is known to be one source.

use super::event::NoteEvent;
use crate::model::odds::chance_from;

/// A note is as likely held as struck where the combs have this share of it.
const EVEN_COMBS: f32 = 0.3;
const ITERATIONS: usize = 20;

/// How likely a sound is to be held, by the `share` of it that the combs have.
pub fn chance_of_held(share: f32) -> f32 {
    chance_from(share, EVEN_COMBS)
}

/// Replaces the `held` of each of a passage's `notes`, which comes as the combs' share of it, by its chance of being held.
/// Returns for each the share that the combs have of its source.
pub(super) fn attribute(notes: &mut [NoteEvent]) -> Vec<f32> {
    let shares = Vec::from_iter(notes.iter().filter(|note| note.is_clear()).map(|note| note.held));
    let posterior = |share: f32, prior: f32| {
        let alone = chance_of_held(share);
        prior * alone / (prior * alone + (1.0 - prior) * (1.0 - alone))
    };
    let prior = (0..ITERATIONS)
        .fold(0.5, |prior, _| mean(shares.iter().map(|&share| (posterior(share, prior), 1.0))));
    let held = mean(shares.iter().map(|&share| (share, posterior(share, prior))));
    let struck = mean(shares.iter().map(|&share| (share, 1.0 - posterior(share, prior))));
    notes.iter_mut().for_each(|note| note.held = posterior(note.held, prior));
    notes.iter().map(|note| struck + note.held * (held - struck)).collect()
}

/// How likely one source is to hold its notes, from those of them that were `found`. It goes with their majority.
pub fn chance_that_source_holds<'a>(found: impl Iterator<Item = &'a NoteEvent>) -> f32 {
    chance_from(mean(found.map(|note| (note.held, 1.0))), 0.5)
}

/// Of some values, each with its weight.
fn mean(values: impl Iterator<Item = (f32, f32)>) -> f32 {
    let (sum, weights) = values
        .fold((0.0, f32::MIN_POSITIVE), |sums, (value, weight)| (sums.0 + weight * value, sums.1 + weight));
    sum / weights
}

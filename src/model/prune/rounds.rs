//! The course of pruning, as a table of rounds. Between rounds the cost gains terms, and what has been pruned is dropped.
//!
//! The penalty is not convex, so where it starts matters. From an equal split it would prune keys before the
//! divergence had fitted them, and templates that adapted from the start would learn each other's notes.

use Frames::{Coarse, Every, Thinned};

use crate::model::fit::Spectrogram;
use crate::model::scales::ONSET_SECONDS;
use crate::model::sources::Terms::{self, Evidence, Families, Sounds};

pub const COUNT: usize = 8;
/// The solver's iterations in each round.
pub const ITERATIONS: usize = 5;

/// Which of a passage's frames are fitted.
#[derive(Clone, Copy, PartialEq)]
pub enum Frames {
    /// Frames a window apart. They show which keys sound, but not exactly when.
    Coarse,
    /// Half a window apart.
    Thinned,
    Every,
}

impl Frames {
    /// One in so many of a `spectrogram`'s frames is taken.
    pub fn step(self, spectrogram: &Spectrogram) -> usize {
        match self {
            Coarse => 2 * Thinned.step(spectrogram),
            Thinned => spectrogram.frames_in(ONSET_SECONDS),
            Every => 1,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Round {
    pub terms: Terms,
    pub frames: Frames,
    /// Whether the templates move.
    pub adapts: bool,
}

/// Each round as a passage takes it in full, and as a lean course does.
///
/// The lean course is for a long passage of lasting notes. It also sums the treble's bands, and zeroes a key wherever
/// it is faint. Its templates stay still in every other late round: they have nearly converged, and moving them takes a
/// second pass over a gradient that is no longer in the cache.
#[rustfmt::skip]
const ROUNDS: [(Terms, [(Frames, bool); 2]); COUNT] = [
    // terms     in full: frames, adapts    lean: frames, adapts
    (Families, [(Thinned, false),          (Coarse,  false)]),
    (Sounds,   [(Thinned, false),          (Coarse,  false)]),
    (Sounds,   [(Thinned, true),           (Coarse,  true)]),
    (Sounds,   [(Thinned, true),           (Thinned, true)]),
    (Evidence, [(Every,   true),           (Every,   true)]),
    (Evidence, [(Every,   true),           (Every,   false)]),
    (Evidence, [(Every,   true),           (Every,   true)]),
    (Evidence, [(Every,   true),           (Every,   false)]),
];
/// A second pass, such as a score asks for, continues the first one's fit from this round on.
pub const SECOND_LOOK: usize = 4;

pub fn round(number: usize, is_lean: bool) -> Round {
    let (terms, courses) = ROUNDS[number];
    let (frames, adapts) = courses[usize::from(is_lean)];
    Round { terms, frames, adapts }
}

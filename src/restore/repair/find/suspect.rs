//! A stretch of samples that is, or may be, missing.

use std::ops::Range;

use crate::restore::repair::damage::Damage;

#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub gap: Range<usize>,
    pub damage: Damage,
    /// If there is doubt: the range in which the correlation must lie between the sound on each side and what
    /// the other side predicts.
    pub continuity: Option<Range<f32>>,
}

impl Suspect {
    pub fn certain(gap: Range<usize>, damage: Damage) -> Self {
        Self { gap, damage, continuity: None }
    }
}

//! A stretch of samples that is, or may be, missing.

use std::ops::Range;

use crate::restore::repair::damage::Damage;

#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub gap: Range<usize>,
    pub damage: Damage,
    /// If there is doubt: how well the sound on each side must match, in phase, what the other side
    /// foretells. It is a correlation.
    pub least_continuity: Option<f32>,
}

impl Suspect {
    pub fn certain(gap: Range<usize>, damage: Damage) -> Self {
        Self { gap, damage, least_continuity: None }
    }
}

//! A stretch of samples that is, or may be, missing.

use std::ops::Range;

use crate::restore::repair::damage::Damage;

#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub gap: Range<usize>,
    pub damage: Damage,
    /// The range that the gap's [continuity](crate::restore::repair::continuity) must lie in for it to be filled.
    /// None if the damage is certain.
    pub continuity: Option<Range<f32>>,
}

impl Suspect {
    pub fn certain(gap: Range<usize>, damage: Damage) -> Self {
        Self { gap, damage, continuity: None }
    }
}

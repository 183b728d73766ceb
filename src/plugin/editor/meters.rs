//! How loud each stem has just been.

use std::collections::BTreeMap;

use super::theme;
use crate::label::Label;
use crate::live::Column;

/// A meter falls by this share of its scale in a second.
const FALL: f32 = 0.9;

/// The meters' levels from 0 to 1. They rise at once and fall slowly.
#[derive(Default)]
pub struct Meters {
    stems: BTreeMap<Label, f32>,
    /// The hammer strikes within the notes.
    pub attacks: f32,
}

impl Meters {
    pub fn level(&self, label: Label) -> f32 {
        self.stems.get(&label).copied().unwrap_or(0.0)
    }

    /// The level of the loudest stem that `counts` accepts.
    pub fn loudest(&self, counts: impl Fn(Label) -> bool) -> f32 {
        self.stems.iter().filter(|(label, _)| counts(**label)).map(|(_, level)| *level).fold(0.0, f32::max)
    }

    pub fn fall(&mut self, seconds: f32) {
        self.stems
            .values_mut()
            .chain([&mut self.attacks])
            .for_each(|level| *level = (*level - FALL * seconds).max(0.0));
    }

    pub fn push(&mut self, column: &Column) {
        let raise = |level: &mut f32, power: f32| *level = level.max(theme::loudness(power).powi(2));
        column
            .stems
            .iter()
            .flatten()
            .for_each(|&(label, power)| raise(self.stems.entry(label).or_default(), power));
        raise(&mut self.attacks, column.attacks);
    }
}

//! A set of the 88 keys.

use crate::dsp::pitch::KEY_COUNT;

/// One bit for each key, counted from A0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeySet(u128);

impl KeySet {
    /// The keys that `is_in` accepts.
    pub fn of(is_in: impl Fn(usize) -> bool) -> Self {
        Self((0..KEY_COUNT).fold(0, |bits, key| bits | u128::from(is_in(key)) << key))
    }

    pub fn contains(self, key: usize) -> bool {
        self.0 >> key & 1 == 1
    }

    pub fn set(&mut self, key: usize, is_in: bool) {
        self.0 = self.0 & !(1 << key) | u128::from(is_in) << key;
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The keys in the set, from the lowest.
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        (0..KEY_COUNT).filter(move |&key| self.contains(key))
    }
}

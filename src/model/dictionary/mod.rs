//! Templates: the measured and computed spectra that sources start from, and a model that has been learnt.

pub mod combs;
mod format;
pub mod keys;
mod model;
pub mod noises;
pub mod partials;
mod role;
mod rows;
pub mod soloist;
pub mod table;
mod units;

pub use model::{Component, Model};
pub use role::{Family, Part, Role};
pub use rows::{Dictionary, Templates};
pub use units::{ADDITIVE_EXPONENT, EXPONENT, SAME_TUNING_SEMITONES};

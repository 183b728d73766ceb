//! From pruned passages to a model: what each holds, the drums and free columns, and one model from many.

mod columns;
mod free;
mod grouping;
mod merge;
mod refit;
mod remainder;
mod section;
#[cfg(test)]
mod tests;

pub use refit::{LIVE_WINDOW_SECONDS, refit};
pub use remainder::{Remainder, no_remainder, undivided, unexplained};
pub use section::SectionFit;

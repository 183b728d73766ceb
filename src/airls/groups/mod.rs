//! AIRLS-NMF on groups of templates in a sliding window, under the Kullback-Leibler divergence.
//! [`GroupNmf`] states the cost.
//!
//! An update has three parts, which the crate's other fits share:
//!
//! - [`gradient`]: the divergence's gradient, split into a numerator and a denominator;
//! - [`penalty`]: the paper's reweighting, which majorises the penalty by a quadratic;
//! - [`update`]: the multiplicative step that lowers the sum of the two.

pub mod gradient;
mod iteration;
pub mod penalty;
mod problem;
mod solver;
pub mod update;

pub use penalty::Group;
pub use solver::{GroupFactors, GroupNmf};

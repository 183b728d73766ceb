//! What a solve tells its caller.

use ndarray::Array2;

/// The result of a solve: `Y ≈ U Vᵀ`, in the units of `Y`, with ‖uᵢ‖ = ‖vᵢ‖.
///
/// If nothing in `Y` outlives pruning, as when it is all zero, the factors have no columns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Factors {
    /// A row for each row of `Y`, and a column for each component. Pruning keeps their order.
    pub u: Array2<f32>,
    /// A row for each column of `Y`, and a column for each component.
    pub v: Array2<f32>,
    /// The λ that was used, for `Y` scaled to unit norm.
    pub lambda: f32,
    /// The number of components at the start, and after each iteration.
    pub rank_history: Vec<usize>,
    /// Whether the stopping rule was met before the limit on iterations.
    pub converged: bool,
}

impl Factors {
    /// The number of components that pruning kept.
    pub fn rank(&self) -> usize {
        self.u.ncols()
    }

    /// `U Vᵀ`.
    pub fn reconstruct(&self) -> Array2<f32> {
        self.u.dot(&self.v.t())
    }
}

/// The state of a solve after an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Counted from 1.
    pub iteration: usize,
    /// The components that are left.
    pub rank: usize,
    /// The cost for `Y` scaled to unit norm.
    pub cost: f64,
}

/// Why a solve gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// `Y` has no rows or no columns.
    #[error("the matrix is empty")]
    Empty,
    /// The named input holds a NaN or an infinity. Missing entries may.
    #[error("{0} holds a value that is not finite")]
    NotFinite(&'static str),
    /// The named input does not fit `Y`.
    #[error("the shape of {0} does not match the matrix")]
    Shape(&'static str),
    /// The named option is negative or not finite, or the starting rank is zero.
    #[error("{0} is out of range")]
    OutOfRange(&'static str),
    /// The progress callback asked to stop.
    #[error("the solve was cancelled")]
    Cancelled,
}

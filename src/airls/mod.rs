//! Low-rank factorisation that finds its own rank: the AIRLS solvers of Giampouras, Rontogiannis
//! and Koutroumbas.
//!
//! Each of their three, in [`Airls`], looks for `U` (m×d) and `V` (n×d) that lower
//!
//! ```text
//! ½ ‖Y − U Vᵀ‖² + λ Σᵢ √(‖uᵢ‖² + ‖vᵢ‖² + η²)
//! ```
//!
//! The second term drives whole column pairs to zero, and these are pruned as they go.
//!
//! [`GroupNmf`] puts that penalty on groups of templates in a sliding window, under the Kullback-Leibler
//! divergence. It is the solver that decides what is in a recording.
//!
//! ```
//! use ndarray::Array2;
//! use unbraid::airls::Airls;
//!
//! // Two blocks on a diagonal: rank two.
//! let y = Array2::from_shape_fn((60, 40), |(i, j)| f32::from((i < 20) == (j < 25)));
//! let fit = Airls::new(10).lambda(0.002).nmf(y.view())?;
//! assert_eq!(fit.rank(), 2);
//! # Ok::<(), unbraid::airls::Error>(())
//! ```

mod algorithm1;
mod algorithm2;
mod algorithm3;
mod alternation;
mod coordinate_descent;
mod data;
mod eigen;
mod factor;
pub(crate) mod groups;
mod lambda;
pub(crate) mod lane;
pub(crate) mod matrix;
mod outcome;
mod panels;
mod solver;
mod square;
mod start;
mod svd;
mod threads;

pub use groups::{Group, GroupFactors, GroupNmf};
/// The version of the crate that the matrices here are of.
pub use ndarray;
pub use outcome::{Error, Factors, Progress};
pub use solver::{Airls, NmfStep};
pub(crate) use threads::Threads;

//! The AIRLS solvers.

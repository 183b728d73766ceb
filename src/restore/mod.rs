//! Denoising and repair.

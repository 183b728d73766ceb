//! Helpers for sharing state between threads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Takes a lock, even one whose holder has panicked.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An optional time in an atomic, so that the audio thread may read and write it. `None` is stored as NaN.
pub struct AtomicSeconds(AtomicU64);

impl Default for AtomicSeconds {
    fn default() -> Self {
        Self(AtomicU64::new(f64::NAN.to_bits()))
    }
}

impl AtomicSeconds {
    pub fn get(&self) -> Option<f64> {
        Some(f64::from_bits(self.0.load(Relaxed))).filter(|seconds| !seconds.is_nan())
    }

    pub fn set(&self, seconds: Option<f64>) {
        self.0.store(seconds.unwrap_or(f64::NAN).to_bits(), Relaxed);
    }

    /// Returns the value, and leaves `None`.
    pub fn take(&self) -> Option<f64> {
        Some(f64::from_bits(self.0.swap(f64::NAN.to_bits(), Relaxed))).filter(|seconds| !seconds.is_nan())
    }
}

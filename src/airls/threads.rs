//! Where the work runs. Each sum is taken in one order wherever that is, so the result is the same.

use rayon::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    /// Rayon's current pool.
    Pool,
    /// The calling thread; no pool is started or touched.
    Caller,
}

impl Threads {
    /// Runs a whole solve. From inside the pool, handing out work neither allocates nor sleeps.
    pub fn enter<T: Send>(self, solve: impl FnOnce() -> T + Send) -> T {
        match self {
            Self::Pool => rayon::scope(|_| solve()),
            Self::Caller => solve(),
        }
    }

    pub fn count(self) -> usize {
        match self {
            Self::Pool => rayon::current_num_threads(),
            Self::Caller => 1,
        }
    }

    /// The results of two jobs, which may run at once.
    pub fn join<A: Send, B: Send>(
        self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self {
            Self::Pool => rayon::join(a, b),
            Self::Caller => (a(), b()),
        }
    }

    /// What `make` gives for each number below `count`.
    pub fn map<T: Send>(self, count: usize, make: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        match self {
            Self::Pool => (0..count).into_par_iter().map(make).collect(),
            Self::Caller => (0..count).map(make).collect(),
        }
    }

    /// Gives `work` each run of `length` items, with its number.
    pub fn for_chunks<T: Send>(self, items: &mut [T], length: usize, work: impl Fn(usize, &mut [T]) + Sync) {
        let (length, work) = (length.max(1), |(index, chunk): (usize, &mut [T])| work(index, chunk));
        match self {
            Self::Pool => items.par_chunks_mut(length).enumerate().for_each(work),
            Self::Caller => items.chunks_mut(length).enumerate().for_each(work),
        }
    }
}

//! The solvers allocate before they iterate, and never after. This is a process of its own, since
//! it needs its own allocator and an unstarted pool.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ndarray::Array2;
use unbraid::airls::{Airls, NmfStep, Progress};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The test harness has a thread too, which allocates when it likes.
    static COUNTED: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(usize::from(COUNTED.get()), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn iterations_do_not_allocate_and_the_calling_thread_starts_no_pool() {
    let mut random = fastrand::Rng::with_seed(1);
    let y = Array2::from_shape_simple_fn((100, 80), || random.f32().powi(3));
    let observed = y.map(|_| random.f32() < 0.9);
    let (first, last) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let note = |state: Progress| {
        if state.iteration == 1 { &first } else { &last }.store(ALLOCATIONS.load(Relaxed), Relaxed);
        ControlFlow::Continue(())
    };
    let check = |solver: Airls| {
        for method in 0..4 {
            let fit = match method {
                0 => solver.denoise(y.view()),
                1 => solver.complete(y.view(), observed.view()),
                2 => solver.nmf(y.view()),
                _ => solver.nmf_step(NmfStep::ProjectedNewton).masked_nmf(y.view(), observed.view()),
            };
            let ranks = fit.unwrap().rank_history;
            assert!(ranks.last() < ranks.get(1), "pruning should be part of what is counted");
            assert!(first.load(Relaxed) > 0, "setting up should be counted");
            assert_eq!(first.load(Relaxed), last.load(Relaxed), "method {method}");
        }
    };
    let solver = Airls::new(40).lambda(0.02).max_iterations(40).debias(5).on_progress(&note);
    COUNTED.set(true);
    check(solver.on_calling_thread());

    rayon::ThreadPoolBuilder::new().num_threads(2).build_global().expect("no pool has been started yet");
    // A worker sets itself up the first time that it looks for work.
    rayon::broadcast(|_| rayon::yield_now());
    rayon::broadcast(|_| COUNTED.set(true));
    check(solver);
}

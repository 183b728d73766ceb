//! The solvers, through their public face.

use std::ops::ControlFlow;
use std::sync::Mutex;

use ndarray::{Array2, Axis, s};
use unbraid::airls::{Airls, Error, Factors, NmfStep, Progress};

const RANK: usize = 4;

#[derive(Clone, Copy, Debug)]
enum Method {
    Denoise,
    Complete,
    Nmf(NmfStep),
    MaskedNmf(NmfStep),
}

const METHODS: [Method; 6] = [
    Method::Denoise,
    Method::Complete,
    Method::Nmf(NmfStep::CoordinateDescent),
    Method::Nmf(NmfStep::ProjectedNewton),
    Method::MaskedNmf(NmfStep::CoordinateDescent),
    Method::MaskedNmf(NmfStep::ProjectedNewton),
];

impl Method {
    fn observed(self, y: &Array2<f32>) -> Array2<bool> {
        let (masked, mut random) =
            (matches!(self, Self::Complete | Self::MaskedNmf(_)), fastrand::Rng::with_seed(2));
        y.map(|_| !masked || random.f32() < 0.8)
    }

    fn run(self, solver: Airls, y: &Array2<f32>) -> Result<Factors, Error> {
        match self {
            Self::Denoise => solver.denoise(y.view()),
            Self::Complete => solver.complete(y.view(), self.observed(y).view()),
            Self::Nmf(step) => solver.nmf_step(step).nmf(y.view()),
            Self::MaskedNmf(step) => solver.nmf_step(step).masked_nmf(y.view(), self.observed(y).view()),
        }
    }

    /// The cost and the norm of its projected gradient, from the definition, in f64.
    fn cost_and_slope(self, y: &Array2<f32>, fit: &Factors) -> (f64, f64) {
        let scale = f64::from(norm(&(y * self.observed(y).mapv(f32::from))));
        let [u, v] = [&fit.u, &fit.v].map(|factor| factor.mapv(f64::from) / scale.sqrt());
        let residual = (u.dot(&v.t()) - y.mapv(f64::from) / scale) * self.observed(y).mapv(f64::from);
        let pair_norms = (u.pow2().sum_axis(Axis(0)) + v.pow2().sum_axis(Axis(0))).sqrt();
        let (lambda, bounded) = (f64::from(fit.lambda), matches!(self, Self::Nmf(_) | Self::MaskedNmf(_)));
        let squares = [(&u, residual.dot(&v)), (&v, residual.t().dot(&u))].map(|(factor, fit_slope)| {
            let slope = fit_slope + factor / &pair_norms * lambda;
            let projected = |(slope, value): (&f64, &f64)| if bounded { slope.min(*value) } else { *slope };
            slope.iter().zip(factor).map(projected).map(|slope| slope * slope).sum::<f64>()
        });
        (0.5 * residual.pow2().sum() + lambda * pair_norms.sum(), (squares[0] + squares[1]).sqrt())
    }
}

fn norm(matrix: &Array2<f32>) -> f32 {
    matrix.mapv(f64::from).pow2().sum().sqrt() as f32
}

/// A non-negative matrix of rank [`RANK`], and the same with noise.
fn clean_and_noisy() -> (Array2<f32>, Array2<f32>) {
    let mut random = fastrand::Rng::with_seed(1);
    let [u, v] = [90, 70].map(|rows| Array2::from_shape_simple_fn((rows, RANK), || random.f32().powi(4)));
    let clean = u.dot(&v.t());
    let noisy = clean.mapv(|entry| entry + 0.05 * (random.f32() - 0.5));
    (clean, noisy)
}

fn solver<'a>() -> Airls<'a> {
    Airls::new(15).lambda(0.004)
}

#[test]
fn pruning_finds_the_rank_and_the_clean_matrix() {
    let (clean, y) = clean_and_noisy();
    for method in METHODS {
        for solver in [solver(), Airls::new(15)] {
            let fit = method.run(solver.debias(50), &y).unwrap();
            assert_eq!((fit.rank_history[0], fit.rank()), (15, RANK), "{method:?}");
            assert!(fit.converged && fit.rank_history.is_sorted_by(|a, b| a >= b), "{method:?}");
            assert!(norm(&(fit.reconstruct() - &clean)) < 0.45 * norm(&(&y - &clean)), "{method:?}");
        }
    }
}

#[test]
fn every_iteration_lowers_the_cost() {
    let (_, y) = clean_and_noisy();
    for method in METHODS {
        let after =
            |count| method.cost_and_slope(&y, &method.run(solver().max_iterations(count), &y).unwrap()).0;
        let costs: Vec<f64> = (0..30).map(after).collect();
        assert!(costs.is_sorted_by(|a, b| *b <= a + 1e-6), "{method:?}: {costs:?}");
        assert!(costs[29] < 0.9 * costs[0], "{method:?}");
    }
}

#[test]
fn result_is_stationary_and_has_the_reported_cost() {
    let (_, y) = clean_and_noisy();
    for method in METHODS {
        let reported = Mutex::new(0.0);
        let note = |state: Progress| {
            *reported.lock().unwrap() = state.cost;
            ControlFlow::Continue(())
        };
        let fit = method.run(solver().tolerance(0.0).max_iterations(1000).on_progress(&note), &y).unwrap();
        let (cost, slope) = method.cost_and_slope(&y, &fit);
        assert!(slope < 0.01 * f64::from(fit.lambda), "{method:?}: {slope}");
        assert!((cost - *reported.lock().unwrap()).abs() < 1e-6, "{method:?}");
    }
}

#[test]
fn solve_stops_when_the_model_changes_by_less_than_the_tolerance() {
    let (_, y) = clean_and_noisy();
    for method in METHODS {
        let solver = solver().tolerance(1e-4);
        let last = method.run(solver, &y).unwrap();
        let before = method.run(solver.max_iterations(last.rank_history.len() - 2), &y).unwrap();
        let change = norm(&(last.reconstruct() - before.reconstruct())) / norm(&before.reconstruct());
        assert!(last.converged && !before.converged && change < 1.01e-4, "{method:?}: {change}");
    }
}

#[test]
fn scaling_the_input_changes_neither_rank_nor_shapes() {
    let (_, y) = clean_and_noisy();
    for method in METHODS {
        let plain = method.run(Airls::new(15), &y).unwrap();
        for scale in [1e-30_f32, 3.0, 1e30] {
            let scaled = method.run(Airls::new(15), &(&y * scale)).unwrap();
            assert_eq!(scaled.rank(), plain.rank());
            assert!(
                norm(&(scaled.v.abs() / scale.sqrt() - plain.v.abs())) < 0.01 * norm(&plain.v),
                "{method:?}"
            );
        }
    }
}

#[test]
fn result_is_bit_identical_at_any_thread_count() {
    let (_, y) = clean_and_noisy();
    for method in METHODS {
        let solver = solver().max_iterations(20);
        let alone = method.run(solver.on_calling_thread(), &y);
        for threads in [1, 2, 5] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| method.run(solver, &y)), alone, "{method:?}");
        }
    }
}

#[test]
fn warm_start_from_a_result_stops_at_once() {
    let (_, y) = clean_and_noisy();
    for method in METHODS {
        let cold = method.run(solver().tolerance(1e-5), &y).unwrap();
        let (u, v) = (&cold.u * 100.0, &cold.v / 100.0);
        let warm = method.run(solver().warm_start(u.view(), v.view()), &y).unwrap();
        assert_eq!(warm.rank_history, [RANK, RANK], "{method:?}");
    }
}

#[test]
fn cutoff_keeps_the_singular_values_above_it() {
    let y = Array2::from_diag(&ndarray::arr1(&[9.0, 7.0, 5.0, 3.0, 1.0]));
    let ranks = [0.9, 2.9, 3.1, 8.0, 9.5]
        .map(|cutoff| Airls::new(5).cutoff(cutoff).denoise(y.view()).unwrap().rank());
    assert_eq!(ranks, [5, 4, 3, 1, 0]);
}

#[test]
fn progress_can_cancel() {
    let stop = |state: Progress| {
        if state.iteration == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    assert_eq!(solver().on_progress(&stop).nmf(clean_and_noisy().1.view()), Err(Error::Cancelled));
}

#[test]
fn bad_input_gets_a_typed_error() {
    let (ones, wrong) = (Array2::ones((4, 3)), Array2::from_elem((3, 4), true));
    for method in METHODS {
        assert_eq!(method.run(solver(), &Array2::zeros((0, 3))), Err(Error::Empty));
        for bad in [f32::NAN, f32::INFINITY] {
            assert_eq!(method.run(solver(), &(&ones * bad)), Err(Error::NotFinite("the matrix")));
            assert_eq!(method.run(solver().lambda(bad), &ones), Err(Error::OutOfRange("lambda")));
        }
        assert_eq!(method.run(Airls::new(0), &ones), Err(Error::OutOfRange("the starting rank")));
        let misfit = solver().warm_start(ones.view(), ones.view());
        assert_eq!(method.run(misfit, &ones), Err(Error::Shape("the warm start")));
    }
    assert_eq!(solver().complete(ones.view(), wrong.view()), Err(Error::Shape("the mask")));
}

#[test]
fn degenerate_matrices_give_finite_factors() {
    let mut random = fastrand::Rng::with_seed(3);
    for case in 0..200 {
        let shape = (random.usize(1..40), random.usize(1..40));
        let level = [0.0, 1.0, -1.0, f32::MAX, 1e-44][case % 5];
        let density = [1.0, 0.5, 0.02][case % 3];
        let y = Array2::from_shape_simple_fn(shape, || if random.f32() < density { level } else { 0.0 });
        let solver = Airls::new(50).max_iterations(20).debias(5).on_calling_thread();
        let solver = [solver, solver.lambda(0.0), solver.lambda(1e30), solver.cutoff(1.0)][case % 4];
        for method in METHODS {
            let fit = method.run(solver, &y).unwrap();
            assert!(fit.u.iter().chain(&fit.v).all(|entry| entry.is_finite()), "{method:?}, case {case}");
            assert!(level != 0.0 || fit.rank() == 0);
            if level == 1.0 {
                let error = (fit.reconstruct() - &y) * method.observed(&y).mapv(f32::from);
                assert!(norm(&error) <= 1.001 * norm(&y), "{method:?}, case {case}");
            }
        }
    }
}

#[test]
fn wholly_missing_rows_may_hold_anything_and_harm_no_others() {
    let (clean, mut y) = clean_and_noisy();
    y.slice_mut(s![..5, ..]).fill(f32::NAN);
    let observed = y.mapv(f32::is_finite);
    for fit in [solver().complete(y.view(), observed.view()), solver().masked_nmf(y.view(), observed.view())]
    {
        let errors = fit.unwrap().reconstruct() - &clean;
        assert!(errors.iter().all(|error| error.is_finite()));
        assert!(norm(&errors.slice(s![5.., ..]).to_owned()) < 0.05 * norm(&clean));
    }
}

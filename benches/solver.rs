//! AIRLS-NMF on a spectrogram: against scikit-learn, what pruning saves, the share of the
//! processor's peak, two threads against one, and ten times the length. The KL updates too.
//!
//! `cargo bench --features internals --bench solver [-- RECORDING]`
//!
//! The comparison needs a Python with scikit-learn: `python3`, or the one that `PYTHON` names.

use std::hint::black_box;
use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use ndarray::{Array2, Axis, concatenate, s};
use unbraid::Source;
use unbraid::airls::{Airls, Factors, GroupNmf, NmfStep, Progress};
use unbraid::internals::bench::{AudioFile, Complex, Framing, Scene, Stft};

const STARTING_RANK: usize = 64;
const LAMBDA: f32 = 0.002;
const TOLERANCE: f32 = 1e-3;
const TURNS: usize = 5;

fn main() {
    let y = spectrogram(std::env::args().skip(1).find(|argument| !argument.starts_with('-')));
    let solver = Airls::new(STARTING_RANK).lambda(LAMBDA).tolerance(TOLERANCE);
    let (seconds, fit) = time(solver, &y);
    let (rank, iterations) = (fit.rank(), fit.rank_history.len() - 1);
    println!(
        "{} frames × {} bins of power^0.25; best of {TURNS} turns, start included",
        y.nrows(),
        y.ncols()
    );
    println!("From {STARTING_RANK} components to {rank} in {iterations} iterations: {:.1} ms", 1e3 * seconds);

    let compare = |name: &str, solver, y: &Array2<f32>| {
        let (other, fit) = time(solver, y);
        let iterations = fit.rank_history.len() - 1;
        println!(
            "  {name:26}{:8.1} ms, {:5.2} times as long, {iterations} iterations",
            1e3 * other,
            other / seconds
        );
    };
    let as_many = solver.tolerance(0.0).max_iterations(iterations);
    compare("on one thread", solver.on_calling_thread(), &y);
    compare("without pruning (λ = 0)", as_many.lambda(0.0), &y);
    compare("by projected Newton", solver.nmf_step(NmfStep::ProjectedNewton), &y);
    compare("at ten times the length", as_many, &concatenate(Axis(0), &[y.view(); 10]).unwrap());
    share_of_peak(&y, rank);
    against_scikit_learn(&y, rank);
}

/// Of the first channel of a recording, or of the test phrase.
fn spectrogram(path: Option<String>) -> Array2<f32> {
    let samples = path.map_or(Scene::phrase(44_100).mix(), |path| {
        let mut file = AudioFile::open(Path::new(&path), &|_| Ok(())).unwrap();
        let mut interleaved = vec![0.0; file.spec().length * file.spec().channels];
        file.read(&mut interleaved).unwrap();
        interleaved.into_iter().step_by(file.spec().channels).collect()
    });
    let framing = Framing::of_size(44_100, 4096);
    let (mut stft, mut spectrum) = (Stft::new(framing), vec![Complex::ZERO; framing.bins()]);
    let mut levels = Vec::new();
    for frame in samples.windows(framing.size).step_by(framing.hop) {
        stft.analyse(frame, &mut spectrum);
        levels.extend(spectrum.iter().map(|bin| bin.norm().sqrt()));
    }
    Array2::from_shape_vec((levels.len() / framing.bins(), framing.bins()), levels).unwrap()
}

fn best_seconds<T>(job: impl Fn() -> T) -> f64 {
    let turn = |_| {
        let start = Instant::now();
        black_box(job());
        start.elapsed().as_secs_f64()
    };
    (0..TURNS).map(turn).fold(f64::INFINITY, f64::min)
}

fn time(solver: Airls, y: &Array2<f32>) -> (f64, Factors) {
    (best_seconds(|| solver.nmf(y.view())), solver.nmf(y.view()).unwrap())
}

/// Counts only the products with a matrix of `Y`'s size as useful work, and the whole iteration as time.
fn share_of_peak(y: &Array2<f32>, rank: usize) {
    println!(
        "Iterations alone         GFLOP/s   % of one core's multiply-add peak   two threads, times as fast"
    );
    for rank in [rank, STARTING_RANK] {
        let solver = Airls::new(rank).lambda(0.0).tolerance(0.0);
        rate(&format!("AIRLS-NMF, rank {rank}"), 4 * y.len() * rank, |is_alone, iterations| {
            let solver = if is_alone { solver.on_calling_thread() } else { solver };
            black_box(solver.max_iterations(iterations).nmf(y.view()).unwrap());
        });
        // With no penalty nothing is pruned, so the products stay dense.
        let (templates, prior_weights) = (y.slice(s![..rank, ..]).to_owned() + 0.01, vec![1.0; rank]);
        let solver = GroupNmf::new(templates.view(), &[]).prior_weights(&prior_weights);
        rate(&format!("On groups, rank {rank}"), 6 * y.len() * rank, |is_alone, iterations| {
            let solver = if is_alone { solver.on_calling_thread() } else { solver };
            black_box(solver.iterations(iterations).solve(y.view()).unwrap());
        });
    }
}

/// The peak and the `job` take turns, since a shared processor's speed drifts. An iteration has so many `operations`.
/// The job is told whether to run on one thread, and for how many iterations.
fn rate(name: &str, operations: usize, job: impl Fn(bool, usize)) {
    const ITERATIONS: usize = 40;
    let (mut peak, mut best) = (0.0_f64, [[f64::INFINITY; 2]; 2]);
    for _ in 0..3 {
        peak = peak.max(pulp::Arch::new().dispatch(Peak));
        for (best, is_alone) in best.iter_mut().zip([true, false]) {
            for (best, iterations) in best.iter_mut().zip([0, ITERATIONS]) {
                *best = best.min(best_seconds(|| job(is_alone, iterations)));
            }
        }
    }
    let [one, two] = best.map(|[start, whole]| whole - start);
    let rate = (ITERATIONS * operations) as f64 / one * 1e-9;
    println!("  {name:22}{rate:8.1}{:27.0}% of {peak:.0}{:29.2}", 100.0 * rate / peak, one / two);
}

/// Measures GFLOP/s with twelve independent sums that never leave the registers.
struct Peak;

impl pulp::WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 5_000_000;
        let mut best = f64::INFINITY;
        for _ in 0..TURNS {
            let (mut sums, half) = black_box(([simd.splat_f32s(1.0); 12], simd.splat_f32s(0.5)));
            let start = Instant::now();
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, half, half);
                }
            }
            black_box(sums);
            best = best.min(start.elapsed().as_secs_f64());
        }
        (ROUNDS * 12 * 2 * S::F32_LANES) as f64 / best * 1e-9
    }
}

/// Both are told the rank and start from NNDSVD, and λ is zero, so both lower the same error.
fn against_scikit_learn(y: &Array2<f32>, rank: usize) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, y.iter().flat_map(|level| level.to_le_bytes()).collect::<Vec<_>>()).unwrap();
    let peer = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/solver_peer.py"))
        .arg(file.path())
        .args([y.ncols(), rank, TURNS].map(|number| number.to_string()))
        .output()
        .expect("Python should start; set PYTHON to one with scikit-learn");
    assert!(peer.status.success(), "{}", String::from_utf8_lossy(&peer.stderr));

    println!("Time to reach scikit-learn's error at rank {rank}");
    for line in String::from_utf8_lossy(&peer.stdout).lines() {
        let (iterations, error, seconds): (usize, f64, f64) = serde_json::from_str(line).unwrap();
        let stop = |state: Progress| {
            if 2.0 * state.cost <= error * error { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let solver = Airls::new(rank).lambda(0.0).tolerance(0.0).max_iterations(1000).on_progress(&stop);
        print!("  error {error:.5}: scikit-learn {:7.1} ms ({iterations} iterations), ", 1e3 * seconds);
        if solver.nmf(y.view()).is_ok() {
            println!("ours settles in a worse minimum");
        } else {
            let ours = best_seconds(|| solver.nmf(y.view()));
            println!("ours {:6.1} ms, {:.1} times as fast", 1e3 * ours, seconds / ours);
        }
    }
}

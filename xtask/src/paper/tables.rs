//! Reruns Tables 1 to 3 of the paper, and prints our figures beside its own.

use anyhow::{Result, ensure};
use ndarray::Array2;
use unbraid::airls::{Airls, Factors, NmfStep};

use crate::numbers::{STARTING_RANK, gaussian, norm};

/// The paper's choices for λ, in the units of its matrices. 20 is added, to halve the widest step near the best values.
const LAMBDAS: [f32; 9] = [0.1, 1.0, 5.0, 10.0, 20.0, 50.0, 80.0, 100.0, 200.0];
/// An error may be this many times the paper's.
const ERROR_ALLOWANCE: f32 = 1.1;
/// Automatic λ must find the exact rank in every run of at least this many of the eight noisy cells.
const EXACT_CELLS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum Problem {
    Denoising { snr_db: f32 },
    Nmf { snr_db: f32 },
    Completion { freedom_ratio: f32 },
}

/// The problem, the true rank, and the paper's normalised reconstruction error.
const CELLS: [(Problem, usize, f32); 10] = [
    (Problem::Denoising { snr_db: 10.0 }, 5, 0.0448),
    (Problem::Denoising { snr_db: 10.0 }, 10, 0.0635),
    (Problem::Denoising { snr_db: 20.0 }, 5, 0.0142),
    (Problem::Denoising { snr_db: 20.0 }, 10, 0.02),
    (Problem::Nmf { snr_db: 10.0 }, 5, 0.048),
    (Problem::Nmf { snr_db: 10.0 }, 10, 0.0706),
    (Problem::Nmf { snr_db: 20.0 }, 5, 0.0181),
    (Problem::Nmf { snr_db: 20.0 }, 10, 0.0291),
    (Problem::Completion { freedom_ratio: 0.4 }, 20, 0.1499),
    (Problem::Completion { freedom_ratio: 0.6 }, 20, 0.27),
];

/// Averages each cell over `runs` random matrices, and fails if a bound is missed.
pub fn run(runs: usize) -> Result<()> {
    ensure!(runs > 0, "at least one run is needed");
    println!(
        "{:34}{:>7} {:>7} {:>5} {:>6} {:>10}   automatic λ",
        "", "paper", "error", "λ", "rank", "iterations"
    );
    let (mut too_high, mut exact_cells) = (0, 0);
    for (problem, rank, paper_error) in CELLS {
        let trials = || (1..=runs as u64).map(|seed| Trial::new(problem, rank, seed));
        let noisy = !matches!(problem, Problem::Completion { .. });
        for &step in problem.steps() {
            let lambda = Trial::new(problem, rank, 0).best_lambda(step)?;
            let tuned = trials().map(|trial| trial.solve(Some(lambda), step)).collect::<Result<Vec<_>>>()?;
            let error = mean(&tuned, |outcome| outcome.error);
            too_high += usize::from(error.is_nan() || error > ERROR_ALLOWANCE * paper_error);
            print!("{:34}{paper_error:7.4} {error:7.4} {lambda:5}", problem.title(rank, step));
            print!(" {:6.2}", mean(&tuned, |outcome| outcome.fit.rank() as f32));
            print!(" {:10.0}", mean(&tuned, |outcome| (outcome.fit.rank_history.len() - 1) as f32));
            if noisy && step == NmfStep::default() {
                let automatic = trials().map(|trial| trial.solve(None, step)).collect::<Result<Vec<_>>>()?;
                let exact = automatic.iter().filter(|outcome| outcome.fit.rank() == rank).count();
                exact_cells += usize::from(exact == runs);
                print!(
                    "   error {:.4}, rank exact in {exact} of {runs}",
                    mean(&automatic, |outcome| outcome.error)
                );
            }
            println!();
        }
    }
    println!("Automatic λ found the rank in every run of {exact_cells} cells out of 8.");
    ensure!(too_high == 0, "{too_high} errors are more than {ERROR_ALLOWANCE} times the paper's");
    ensure!(exact_cells >= EXACT_CELLS, "the rank should be exact in {EXACT_CELLS} cells");
    Ok(())
}

impl Problem {
    fn steps(self) -> &'static [NmfStep] {
        match self {
            Self::Nmf { .. } => &[NmfStep::CoordinateDescent, NmfStep::ProjectedNewton],
            _ => &[NmfStep::CoordinateDescent],
        }
    }

    fn title(self, rank: usize, step: NmfStep) -> String {
        match self {
            Self::Denoising { snr_db } => format!("1  AIRLS        {snr_db} dB, rank {rank}"),
            Self::Nmf { snr_db } if step == NmfStep::default() => {
                format!("2  NMF, default {snr_db} dB, rank {rank}")
            }
            Self::Nmf { snr_db } => format!("2  NMF, Newton  {snr_db} dB, rank {rank}"),
            Self::Completion { freedom_ratio } => format!("3  AIRLS-MC     FR {freedom_ratio}, rank {rank}"),
        }
    }
}

/// One random instance of a cell.
struct Trial {
    problem: Problem,
    rank: usize,
    clean: Array2<f32>,
    /// Zero where it is not observed.
    y: Array2<f32>,
    observed: Array2<bool>,
}

struct Solution {
    fit: Factors,
    error: f32,
}

impl Trial {
    fn new(problem: Problem, rank: usize, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let (side, noise_share, observed_share) = match problem {
            Problem::Denoising { snr_db } | Problem::Nmf { snr_db } => {
                (500, 10.0_f32.powf(-snr_db / 20.0), 1.0)
            }
            Problem::Completion { freedom_ratio } => {
                (1000, 0.0, (rank * (2000 - rank)) as f32 / freedom_ratio / 1e6)
            }
        };
        let draw = if matches!(problem, Problem::Nmf { .. }) { fastrand::Rng::f32 } else { gaussian };
        let [u, v] = [(); 2].map(|()| Array2::from_shape_simple_fn((side, rank), || draw(&mut random)));
        let clean = u.dot(&v.t());
        let deviation = noise_share * norm(&clean) / side as f32;
        let observed = clean.map(|_| random.f32() < observed_share);
        let y = clean.mapv(|entry| entry + deviation * gaussian(&mut random)) * observed.mapv(f32::from);
        Self { problem, rank, clean, y, observed }
    }

    /// With the paper's λ as given, or with automatic λ and the refit that goes with it.
    fn solve(&self, lambda: Option<f32>, step: NmfStep) -> Result<Solution> {
        let solver = Airls::new(STARTING_RANK).nmf_step(step);
        let solver =
            lambda.map_or(solver.debias(100), |lambda| solver.lambda(lambda / norm(&self.y).powf(1.5)));
        let fit = match self.problem {
            Problem::Denoising { .. } => solver.denoise(self.y.view()),
            Problem::Nmf { .. } => solver.nmf(self.y.view()),
            Problem::Completion { .. } => solver.complete(self.y.view(), self.observed.view()),
        }?;
        Ok(Solution { error: norm(&(fit.reconstruct() - &self.clean)) / norm(&self.clean), fit })
    }

    /// The λ with the least error. The search goes from high to low, and stops once the rank is too high, since a lower
    /// λ only fits more noise, slowly.
    fn best_lambda(&self, step: NmfStep) -> Result<f32> {
        let mut best = (f32::INFINITY, 0.0);
        for lambda in LAMBDAS.into_iter().rev() {
            let outcome = self.solve(Some(lambda), step)?;
            if outcome.error < best.0 {
                best = (outcome.error, lambda);
            }
            if outcome.fit.rank() > self.rank {
                break;
            }
        }
        Ok(best.1)
    }
}

fn mean(outcomes: &[Solution], figure: impl Fn(&Solution) -> f32) -> f32 {
    outcomes.iter().map(figure).sum::<f32>() / outcomes.len() as f32
}

//! Factorises a noisy matrix without being told its rank, and then fills in half of it.
//!
//!     cargo run --release --example find_the_rank

use ndarray::Array2;
use unbraid::airls::{Airls, Error};

const RANK: usize = 4;

fn main() -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sparse = |shape| Array2::from_shape_simple_fn(shape, || random.f32().powi(4));
    let truth = sparse((300, RANK)).dot(&sparse((RANK, 200)));
    let noisy = truth.mapv(|value| value + 0.1 * (random.f32() - 0.5));
    let error_percent =
        |estimate: &Array2<f32>| 100.0 * ((estimate - &truth).pow2().sum() / truth.pow2().sum()).sqrt();
    println!("A matrix of rank {RANK}, with noise: {:.1}% off.", error_percent(&noisy));

    // Start with far too many components. λ is chosen from the data, and prunes the rest.
    let solver = Airls::new(30).debias(20);
    let fit = solver.nmf(noisy.view())?;
    println!(
        "AIRLS-NMF keeps {} of 30 components: {:.1}% off.",
        fit.rank(),
        error_percent(&fit.reconstruct())
    );

    let observed = truth.mapv(|_| random.bool());
    let fit = solver.complete(noisy.view(), observed.view())?;
    println!(
        "AIRLS-MC, from half the entries, keeps {}: {:.1}% off.",
        fit.rank(),
        error_percent(&fit.reconstruct())
    );
    Ok(())
}

//! The paper's runs on real data, with λ automatic.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ndarray::Array2;
use npyz::{Deserialize, NpyFile, Order};
use unbraid::airls::Airls;

use crate::numbers::{STARTING_RANK, gaussian, norm};

const STARS: std::ops::RangeInclusive<f32> = 1.0..=5.0;
/// The highest user or film number. It allows any MovieLens set that fits in memory as a dense matrix.
const MOST_NUMBER: usize = 20_000;
/// The paper's normalised mean absolute error, with λ tuned.
const PAPER_NMAE: f32 = 0.188;
const IMAGE_SNR_DB: f32 = 6.0;

/// Learns from the ratings in `ub.base`, and predicts those in `ub.test`.
pub fn complete_ratings(folder: &Path) -> Result<()> {
    let read =
        |name: &str| ratings(&folder.join(name)).with_context(|| folder.join(name).display().to_string());
    let (known, held_out) = (read("ub.base")?, read("ub.test")?);
    let shape =
        [0, 1].map(|axis| known.iter().chain(&held_out).map(|(place, _)| place[axis] + 1).max().unwrap_or(0));
    let mut y = Array2::zeros(shape);
    known.iter().for_each(|&(place, stars)| y[place] = stars);

    let fit = Airls::new(STARTING_RANK).complete(y.view(), y.mapv(|stars| stars > 0.0).view())?;
    let predicted = fit.reconstruct();
    let error: f32 = held_out.iter().map(|&(place, stars)| (predicted[place] - stars).abs()).sum();
    let nmae = error / held_out.len() as f32 / (STARS.end() - STARS.start());
    println!(
        "MovieLens, {} users × {} films: rank {}, NMAE {nmae:.3}; the paper has {PAPER_NMAE}",
        shape[0],
        shape[1],
        fit.rank()
    );
    Ok(())
}

/// Each line has a user and a film, counted from 1, and the stars.
fn ratings(path: &Path) -> Result<Vec<([usize; 2], f32)>> {
    let rating = |line: &str| {
        let mut fields = line.split_whitespace();
        let mut index =
            || fields.next()?.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < MOST_NUMBER);
        Some(([index()?, index()?], fields.next()?.parse().ok().filter(|stars| STARS.contains(stars))?))
    };
    let text = fs::read_to_string(path)?;
    ensure!(!text.is_empty(), "it is empty");
    text.lines()
        .zip(1..)
        .map(|(line, number)| {
            rating(line).with_context(|| format!("line {number}: expected a user, a film and 1 to 5 stars"))
        })
        .collect()
}

/// Adds white noise to an image, and takes it out again.
pub fn denoise_image(path: &Path) -> Result<()> {
    let clean = pixels(path).with_context(|| path.display().to_string())?;
    let deviation = 10.0_f32.powf(-IMAGE_SNR_DB / 20.0) * norm(&clean) / (clean.len() as f32).sqrt();
    let mut random = fastrand::Rng::with_seed(1);
    let noisy = clean.mapv(|value| value + deviation * gaussian(&mut random));

    let fit = Airls::new(STARTING_RANK).denoise(noisy.view())?;
    let [before, after] = [noisy, fit.reconstruct()].map(|image| norm(&(image - &clean)) / norm(&clean));
    let (pixels, bands) = clean.dim();
    println!(
        "Image, {pixels} pixels × {bands} bands at {IMAGE_SNR_DB} dB: rank {}, relative error {after:.3}, from {before:.3}",
        fit.rank()
    );
    Ok(())
}

/// A row for each pixel, and a column for each band.
fn pixels(path: &Path) -> Result<Array2<f32>> {
    fn values<T: Deserialize + Into<f64>>(bytes: &[u8]) -> Option<Vec<f32>> {
        Some(
            NpyFile::new(bytes)
                .ok()?
                .into_vec::<T>()
                .ok()?
                .into_iter()
                .map(|value| value.into() as f32)
                .collect(),
        )
    }
    let bytes = fs::read(path)?;
    let header = NpyFile::new(&bytes[..])?;
    let readers = [values::<u8>, values::<u16>, values::<i16>, values::<i32>, values::<f32>, values::<f64>];
    let values =
        readers.iter().find_map(|read| read(&bytes)).context("it is cut off, or holds no plain numbers")?;
    let &[_, .., bands @ (1..)] = header.shape() else { bail!("expected pixels and then bands") };
    let shape = (values.len() / bands as usize, bands as usize);
    Ok(match header.order() {
        Order::C => Array2::from_shape_vec(shape, values)?,
        Order::Fortran => Array2::from_shape_vec((shape.1, shape.0), values)?.reversed_axes(),
    })
}

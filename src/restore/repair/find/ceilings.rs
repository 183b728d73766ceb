//! Finds clipped samples, also after a fade, a coupling capacitor, a resampler or a codec.
//!
//! On each side of zero, and over a second or two, the samples y that were clipped lie about a ceiling
//!
//! ```text
//! c(t) = height + fade · t + droop · ∫ y dt
//! ```
//!
//! The integral is what a first-order high-pass filter takes away. Whatever else came after the clipping scatters the
//! samples about c. So c is fitted by least squares to those within a depth of it, as that depth shrinks.
//!
//! A round peak stays within a given depth of its top for a time that grows as the root of the depth. A clipped
//! peak stays nearly as long within a small depth as within a large one, and that is the evidence. Depths are
//! shares of the highest peak.

use std::ops::Range;

use crate::restore::repair::banded::BandedSolver;

/// A ceiling is fitted to three stretches of this length, and holds for one.
const STRETCH_SECONDS: f32 = 0.5;
/// Samples under this share of the highest peak are left out of the fit.
const LOWEST: f32 = 0.4;
/// The first fit uses the samples within this depth of the highest peak.
const FIRST_DEPTH: f32 = 0.3;
/// The depth is multiplied by this after each fit.
const SHRINKAGE: f32 = 0.7;
/// The depth stops shrinking here.
const LEAST_DEPTH: f32 = 0.004;
/// The depth also stays over this many of the quantiser's steps, since quantised peaks are flat too.
const QUANTISER_STEPS: f32 = 1.5;
/// A ceiling is judged only at depths under this, since a reed's waveform has shoulders that are as flat.
const WIDEST_DEPTH: f32 = 0.04;
/// The time within the depth is compared with the time within this many times the depth.
const WIDER: f32 = 4.0;
/// The ratio of those two times that round peaks stay under. A parabola has 0.5.
const ROUND_RATIO: f32 = 0.62;
/// Clipped peaks pass [`ROUND_RATIO`] by about this much over the root of their number.
const LEAST_EVIDENCE: f32 = 0.33;
/// Any peak may have two equal samples. A ceiling needs this many more, over all its peaks.
const LEAST_FLAT: usize = 6;
/// A step under this share of the depth counts as no change. To the extent that the tops do not change, the two
/// samples of each peak count as evidence too.
const STILL: f32 = 0.03;
/// A square wave reaches its top in steps of over this share of its height, and is not clipped.
const STEEPEST: f32 = 0.6;
/// A ridge penalty that keeps the fade and the droop at zero while there are too few peaks to fit them.
const RIDGE: f64 = 1e-3;
/// Brings the integral, in seconds, to the size of the other terms.
const DROOP_SCALE: f32 = 100.0;
/// A coupling capacitor's corner lies under this. A steeper droop is the ramp of a sawtooth.
const HIGHEST_CORNER_HZ: f64 = 15.0;

/// A sample that is high enough to bear on the ceiling.
struct Point {
    index: usize,
    /// As a share of the highest peak.
    value: f32,
    /// The regressors of the ceiling's height, fade and droop.
    terms: [f32; 3],
    /// How far `value` lies above the current ceiling.
    over: f32,
}

/// The indices of the clipped samples among those `wanted`, in order. Earlier samples are not looked at.
pub fn clipped(samples: &[f32], wanted: Range<usize>, rate: u32) -> Vec<usize> {
    let (stretch, mut found) = (((STRETCH_SECONDS * rate as f32) as usize).max(1), Vec::new());
    for start in wanted.clone().step_by(stretch) {
        let first =
            start.min(samples.len().saturating_sub(2 * stretch)).saturating_sub(stretch).max(wanted.start);
        let (around, judged) =
            (&samples[first..samples.len().min(first + 3 * stretch)], start..wanted.end.min(start + stretch));
        for sign in [1.0, -1.0] {
            let indices = at_ceiling(around, sign, rate).into_iter().map(|index| first + index);
            found.extend(indices.filter(|index| judged.contains(index)));
        }
    }
    found.sort_unstable();
    found
}

/// The indices of the samples at the ceiling on one side of zero, at the depth that gives the most evidence of one.
fn at_ceiling(samples: &[f32], sign: f32, rate: u32) -> Vec<usize> {
    let top = samples
        .windows(3)
        .map(|three| (sign * three[0]).min(sign * three[1]).min(sign * three[2]))
        .fold(0.0, f32::max);
    if top < f32::MIN_POSITIVE.sqrt() {
        return Vec::new();
    }
    let (scale, mut best) = (sign / top, (LEAST_EVIDENCE, Vec::new()));
    let mut points = high_points(samples, scale, rate);
    let steps =
        points.windows(2).map(|pair| (pair[1].value - pair[0].value).abs()).filter(|&step| step > 0.0);
    let least_depth =
        LEAST_DEPTH.max(QUANTISER_STEPS * steps.fold(f32::INFINITY, f32::min).min(WIDEST_DEPTH));
    let depths = std::iter::successors(Some(FIRST_DEPTH), |depth| Some(SHRINKAGE * depth));
    for depth in depths.take_while(|&depth| depth > least_depth) {
        points.retain(|point| point.over > -2.0 * WIDER * depth);
        if !(fit(&mut points, depth) && fit(&mut points, depth)) {
            break;
        }
        let evidence = if depth < WIDEST_DEPTH { evidence(&points, depth, samples, scale) } else { 0.0 };
        if evidence > best.0 {
            best = (
                evidence,
                points.iter().filter(|point| point.over > -depth).map(|point| point.index).collect(),
            );
        }
    }
    best.1
}

/// The samples over [`LOWEST`], with their regressors centred, and `over` measured from a flat ceiling at the
/// highest peak.
fn high_points(samples: &[f32], scale: f32, rate: u32) -> Vec<Point> {
    let (step, mut integral, mut points) = ((rate as f32).recip(), 0.0, Vec::new());
    for (index, value) in samples.iter().map(|sample| scale * sample).enumerate() {
        integral += value;
        if value > LOWEST {
            let terms = [1.0, index as f32 * step, DROOP_SCALE * integral * step];
            points.push(Point { index, value, terms, over: value - 1.0 });
        }
    }
    for term in 1..3 {
        let mean = points.iter().map(|point| point.terms[term]).sum::<f32>() / points.len() as f32;
        points.iter_mut().for_each(|point| point.terms[term] -= mean);
    }
    points
}

/// Refits the ceiling to the points within `depth` of the current one, and returns whether there were enough of
/// them.
fn fit(points: &mut [Point], depth: f32) -> bool {
    let (mut gram, mut ceiling) = ([[0.0; 3]; 3], [0.0; 3]);
    for point in points.iter().filter(|point| point.over > -depth) {
        let terms = point.terms.map(f64::from);
        for row in 0..3 {
            ceiling[row] += terms[row] * f64::from(point.value);
            (0..=row).for_each(|back| gram[row][back] += terms[row] * terms[row - back]);
        }
    }
    let count = gram[0][0];
    (1..3).for_each(|row| gram[row][0] += RIDGE * f64::from(depth) * count);
    BandedSolver::new(3, 2).solve(|row, back| gram[row][back], &mut ceiling);
    // A first-order high-pass filter takes away 2π times its corner times the integral.
    let most_droop = std::f64::consts::TAU * HIGHEST_CORNER_HZ / f64::from(DROOP_SCALE);
    let excess = ceiling[2] - ceiling[2].clamp(-most_droop, most_droop);
    // The height still passes through the mean of the points.
    (ceiling[0], ceiling[2]) = (ceiling[0] + excess * gram[2][2] / count, ceiling[2] - excess);
    let [height, fade, droop] = ceiling.map(|value| value as f32);
    for point in points {
        point.over = point.value - (height + fade * point.terms[1] + droop * point.terms[2]);
    }
    count > LEAST_FLAT as f64
}

/// How far the peaks that come within `depth` of the ceiling are from being round.
fn evidence(points: &[Point], depth: f32, samples: &[f32], scale: f32) -> f32 {
    let wide = Vec::from_iter(points.iter().filter(|point| point.over > -WIDER * depth));
    let (mut flat, mut all, mut still, mut peaks, mut squares, mut slopes) = (0, 0, 0, 0, 0.0, 0.0);
    for peak in wide.chunk_by(|a, b| a.index + 1 == b.index) {
        let within = peak.iter().filter(|point| point.over > -depth).count();
        if within > 0 {
            let length = peak.len();
            let is_still = |pair: &&[&Point]| {
                pair[0].over > -depth && (pair[1].over - pair[0].over).abs() < STILL * depth
            };
            (still, peaks) = (still + peak.windows(2).filter(is_still).count(), peaks + 1);
            (flat, all, squares) =
                (flat + within.saturating_sub(2), all + length, squares + (length as f32).powi(2));
            let (first, last) = (peak[0], peak[peak.len() - 1]);
            let beside =
                |index: Option<usize>| scale * index.and_then(|index| samples.get(index)).unwrap_or(&0.0);
            let [rise, fall] =
                [first.value - beside(first.index.checked_sub(1)), last.value - beside(Some(last.index + 1))];
            slopes += length as f32 * rise.min(fall);
        }
    }
    if flat < LEAST_FLAT || slopes > STEEPEST * all as f32 {
        0.0
    } else {
        let stillness = (still as f32 / flat as f32).min(1.0).powi(2);
        (flat as f32 + stillness * 2.0 * peaks as f32 - ROUND_RATIO * all as f32) / squares.sqrt()
    }
}

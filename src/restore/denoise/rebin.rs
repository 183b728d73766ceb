//! A noise floor in the bins of another window.

use std::f32::consts::TAU;
use std::ops::Range;

use super::gain::taper;
use super::ramp::ramp;

/// A peak goes from broad noise to a line over this range of its power, as a multiple of the power two bins away.
const LINE_HEIGHT: Range<f32> = 2.0..16.0;
/// The standard deviation of a line, in the narrower bins. The window alone gives 0.6, and the frequency is not
/// known exactly.
const LINE_WIDTH: f32 = 0.9;

/// The `floor` as a window with `bins` bins would measure it.
pub fn rebinned(floor: &[f32], bins: usize) -> Vec<f32> {
    match bins.cmp(&floor.len()) {
        std::cmp::Ordering::Less => coarser(floor, bins),
        std::cmp::Ordering::Equal => floor.to_vec(),
        std::cmp::Ordering::Greater => finer(floor, bins),
    }
}

/// For a shorter window: each wide bin sums the narrow bins under a Hann taper that is three wide bins across.
fn coarser(floor: &[f32], bins: usize) -> Vec<f32> {
    let ratio = (floor.len() - 1) as f32 / (bins - 1) as f32;
    let reach = (1.5 * ratio).round() as usize;
    let weights = Vec::from_iter((0..=2 * reach).map(|offset| taper(offset, 2 * reach + 1)));
    let gather = |bin: usize| {
        let centre = (bin as f32 * ratio).round() as usize;
        let nearby = (centre..)
            .zip(&weights)
            .map(|(at, weight)| floor[at.abs_diff(reach).min(floor.len() - 1)] * weight);
        nearby.sum::<f32>() * ratio / (reach as f32 + 0.5)
    };
    (0..bins).map(gather).collect()
}

/// For a longer window: broad noise is shared among the narrower bins, but a line's power stays in the few nearest
/// to it. A peak that may be either, such as rumble, also keeps its height across its whole width.
fn finer(floor: &[f32], bins: usize) -> Vec<f32> {
    let ratio = (floor.len() - 1) as f32 / (bins - 1) as f32;
    let (mut broad, mut powers) = (floor.to_vec(), vec![0.0; bins]);
    for (bin, five) in
        (2_usize..).zip(floor.windows(5)).filter(|(_, five)| five[2] > five[1] && five[2] >= five[3])
    {
        let skirt = five[0].max(five[4]);
        let excess = [1, 2, 3].map(|index| (five[index] - skirt).max(0.0));
        let power: f32 = excess.iter().sum();
        if five[2] < LINE_HEIGHT.start * skirt {
            continue;
        }
        let sureness = ramp(five[2] / skirt, LINE_HEIGHT);
        broad[bin - 1..]
            .iter_mut()
            .zip(excess)
            .for_each(|(broad, excess)| *broad += ((1.0 - sureness) / ratio - 1.0) * excess);
        // A Hann window's centre of power is its line's frequency.
        let centre = (bin as f32 + (excess[2] - excess[0]) / power) / ratio;
        let near = (centre - 3.0 * LINE_WIDTH) as usize..bins.min((centre + 3.0 * LINE_WIDTH) as usize + 1);
        for (index, slot) in near.clone().zip(&mut powers[near]) {
            *slot += power / (LINE_WIDTH * TAU.sqrt())
                * (-0.5 * ((index as f32 - centre) / LINE_WIDTH).powi(2)).exp();
        }
    }
    for (bin, power) in powers.iter_mut().enumerate() {
        let below = ((bin as f32 * ratio) as usize).min(broad.len() - 2);
        *power +=
            ratio * (broad[below] + (bin as f32 * ratio - below as f32) * (broad[below + 1] - broad[below]));
    }
    powers
}

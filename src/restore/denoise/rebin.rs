//! A noise floor in the bins of another window.

use super::gain::taper;

/// A line is what stands above the floor's lowest values this many bins to each side, by this ratio.
const LINE_BINS: usize = 2;
const LINE_RATIO: f32 = 2.0;

/// The same noise as a window with so many `bins` sees it.
pub fn rebinned(floor: &[f32], bins: usize) -> Vec<f32> {
    match bins.cmp(&floor.len()) {
        std::cmp::Ordering::Less => coarser(floor, bins),
        std::cmp::Ordering::Equal => floor.to_vec(),
        std::cmp::Ordering::Greater => finer(floor, bins),
    }
}

/// Each bin gathers three of its own widths.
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

/// Broad noise is shared among the narrower bins, but a line keeps its height.
fn finer(floor: &[f32], bins: usize) -> Vec<f32> {
    let ratio = (floor.len() - 1) as f32 / (bins - 1) as f32;
    let nearby = |values: &[f32], pick: fn(f32, f32) -> f32| -> Vec<f32> {
        let around =
            |bin: usize| &values[bin.saturating_sub(LINE_BINS)..values.len().min(bin + LINE_BINS + 1)];
        (0..values.len()).map(|bin| around(bin).iter().copied().fold(values[bin], pick)).collect()
    };
    let broad = nearby(&nearby(floor, f32::min), f32::max);
    let with_lines =
        |(power, broad): (&f32, f32)| ratio * power + (1.0 - ratio) * (power - LINE_RATIO * broad).max(0.0);
    let powers = Vec::from_iter(floor.iter().zip(broad).map(with_lines));
    let between = |bin: usize| {
        let below = ((bin as f32 * ratio) as usize).min(powers.len() - 2);
        powers[below] + (bin as f32 * ratio - below as f32) * (powers[below + 1] - powers[below])
    };
    (0..bins).map(between).collect()
}

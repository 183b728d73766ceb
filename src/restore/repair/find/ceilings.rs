//! Finds clipped samples.
//!
//! A clipped peak is flat, and is entered and left on a slope. Each side of zero has a ceiling of its own
//! in each block, so the sound may have been clipped on one side, or faded afterwards.

use std::ops::Range;

/// The ceiling is taken to be level for this many samples.
pub const BLOCK: usize = 1024;
/// Samples within this share of the ceiling are at it, which leaves room for dither and a slow fade.
const TOLERANCE: f32 = 0.002;
/// Inside a flat top, the steps are this many times smaller than on the slopes.
const FLATNESS: f32 = 40.0;
/// The slopes are steeper than this many of the smallest steps down from the ceiling. Coarse
/// quantisation makes flat tops too, but leaves them one step at a time.
const LEAST_SLOPE: f32 = 4.0;
/// A square wave has no slopes: it jumps from under this share of its ceiling.
const SHOULDER: f32 = 0.3;
/// A ceiling is real if it has this many flat steps within this time, at heights within this share.
const LEAST_FLAT_STEPS: usize = 6;
const NEARBY_SECONDS: f32 = 1.0;
const SAME_HEIGHT: f32 = 0.01;

/// One block's peak on one side of zero, and the flat steps at that height.
struct Top {
    height: f32,
    flat_steps: usize,
}

/// The indices of the clipped samples among those `wanted`, which start with a block. In order.
pub fn clipped(samples: &[f32], wanted: Range<usize>, rate: u32) -> Vec<usize> {
    let reach = (NEARBY_SECONDS * rate as f32) as usize / BLOCK;
    let blocks = wanted.start / BLOCK..wanted.end.div_ceil(BLOCK);
    let searched = blocks.start.saturating_sub(reach)..samples.len().div_ceil(BLOCK).min(blocks.end + reach);
    let mut found = Vec::new();
    for sign in [1.0, -1.0] {
        let tops = Vec::from_iter(searched.clone().map(|block| top(samples, block, sign)));
        for (index, block) in (blocks.start - searched.start..).zip(blocks.clone()) {
            let (height, nearby) =
                (tops[index].height, &tops[index.saturating_sub(reach)..tops.len().min(index + reach + 1)]);
            let level = nearby.iter().filter(|top| (top.height - height).abs() < SAME_HEIGHT * height);
            if level.map(|top| top.flat_steps).sum::<usize>() >= LEAST_FLAT_STEPS {
                let indices = block * BLOCK..wanted.end.min((block + 1) * BLOCK);
                found.extend(indices.filter(|&index| sign * samples[index] >= (1.0 - TOLERANCE) * height));
            }
        }
    }
    found.sort_unstable();
    found
}

fn top(samples: &[f32], block: usize, sign: f32) -> Top {
    let indices = block * BLOCK..samples.len().min((block + 1) * BLOCK);
    let at = |index: usize| samples.get(index).map_or(0.0, |sample| sign * sample);
    let highest_under = |limit: f32| {
        let values = samples[indices.clone()].iter().map(|sample| sign * sample);
        values.fold(0.0, |highest, value| if value > highest && value < limit { value } else { highest })
    };
    let height = highest_under(f32::INFINITY);
    let (mut flat_steps, mut start) = (0, indices.start);
    let is_at_top = |index: &usize| at(*index) >= (1.0 - TOLERANCE) * height;
    while let Some(first) = (start..indices.end).find(is_at_top).filter(|_| height > 0.0) {
        start = (first..indices.end).find(|index| !is_at_top(index)).unwrap_or(indices.end);
        if start - first < 3 || first < 2 || at(first - 1).max(at(start)) < SHOULDER * height {
            continue;
        }
        let slope = (at(first - 1) - at(first - 2)).min(at(start) - at(start + 1));
        let flat =
            (first + 1..start).filter(|&index| FLATNESS * (at(index) - at(index - 1)).abs() < slope).count();
        if flat >= 2
            && 2 * flat >= start - first - 1
            && slope >= LEAST_SLOPE * (height - highest_under(height))
        {
            flat_steps += flat;
        }
    }
    Top { height, flat_steps }
}

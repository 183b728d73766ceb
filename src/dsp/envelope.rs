//! A level over time, a value for each frame, with silence before and after.

use std::iter::repeat_n;
use std::ops::Range;

use ndarray::{Array1, ArrayView1};

/// The level `offset` frames after `frame`.
pub fn at(levels: ArrayView1<f32>, frame: usize, offset: isize) -> f32 {
    frame.checked_add_signed(offset).and_then(|frame| levels.get(frame)).copied().unwrap_or(0.0)
}

/// How far from the middle of three levels, which is the highest, a parabola through them peaks.
pub fn vertex([before, top, after]: [f32; 3]) -> f32 {
    0.5 * (before - after) / (before - 2.0 * top + after).min(-f32::MIN_POSITIVE)
}

/// The highest level of all.
pub fn highest<'a>(levels: impl IntoIterator<Item = &'a f32>) -> f32 {
    levels.into_iter().copied().fold(0.0, |highest, level| if level > highest { level } else { highest })
}

/// For each frame, the highest level within `reach` frames of it.
pub fn highest_near(levels: ArrayView1<f32>, reach: usize) -> Array1<f32> {
    extreme_near(levels, reach, f32::max)
}

/// For each frame, the lowest level within `reach` frames of it.
pub fn lowest_near(levels: ArrayView1<f32>, reach: usize) -> Array1<f32> {
    extreme_near(levels, reach, f32::min)
}

/// The morphological opening: the levels with every peak cut off that is narrower than `2 · reach + 1` frames.
pub fn without_spikes(levels: ArrayView1<f32>, reach: usize) -> Array1<f32> {
    highest_near(lowest_near(levels, reach).view(), reach)
}

/// Doubles the reach at each pass, so that a long one costs little.
fn extreme_near(levels: ArrayView1<f32>, reach: usize, pick: impl Fn(f32, f32) -> f32) -> Array1<f32> {
    let (mut near, mut reached, mut padded) = (levels.to_vec(), 0, Vec::new());
    let (Some(&first), Some(&last)) = (near.first(), near.last()) else { return near.into() };
    while reached < reach {
        let step = (reached + 1).min(reach - reached);
        padded.clear();
        padded.extend(repeat_n(first, step).chain(near.iter().copied()).chain(repeat_n(last, step)));
        for ((level, &before), &after) in near.iter_mut().zip(&padded).zip(&padded[2 * step..]) {
            *level = pick(pick(before, *level), after);
        }
        reached += step;
    }
    near.into()
}

/// For each frame, the mean of the levels within `reach` frames of it.
pub fn mean_near(levels: ArrayView1<f32>, reach: usize) -> Array1<f32> {
    let mut totals = vec![0.0_f64; levels.len() + 1];
    levels.iter().enumerate().for_each(|(at, &level)| totals[at + 1] = totals[at] + f64::from(level));
    Array1::from_shape_fn(levels.len(), |frame| {
        let (first, end) = (frame.saturating_sub(reach), levels.len().min(frame + reach + 1));
        (totals[end] - totals[first]) as f32 / (end - first) as f32
    })
}

/// The level that `share` of the `levels` are under, with silence left out.
pub fn quantile<'a>(levels: impl IntoIterator<Item = &'a f32>, share: f32) -> f32 {
    let mut levels: Vec<f32> = levels.into_iter().copied().filter(|&level| level > 0.0).collect();
    let Some(last) = levels.len().checked_sub(1) else { return 0.0 };
    *levels.select_nth_unstable_by((share * last as f32).round() as usize, f32::total_cmp).1
}

/// The nearest number of frames to a duration, and at least one.
pub fn frames_in(seconds: f32, frame_seconds: f32) -> usize {
    ((seconds / frame_seconds).round() as usize).max(1)
}

/// The frames at which `strength` is above `least` and higher than anywhere within `reach`.
pub fn local_maxima(strength: ArrayView1<f32>, reach: usize, least: f32) -> Vec<usize> {
    let near = highest_near(strength, reach);
    (0..strength.len()).filter(|&frame| strength[frame] > least && strength[frame] >= near[frame]).collect()
}

/// Cuts some `levels` at each valley that lies more than `depth` under the peaks on both sides. The parts cover every frame.
pub fn swells(levels: ArrayView1<f32>, depth: f32) -> Vec<Range<usize>> {
    let (mut cuts, mut peak, mut valley) = (vec![0], f32::MIN, 0);
    for (frame, &level) in levels.iter().enumerate() {
        let is_next = peak - levels[valley] > depth && level - levels[valley] > depth;
        cuts.extend(is_next.then_some(valley));
        if is_next || level > peak {
            (peak, valley) = (level, frame);
        } else if level <= levels[valley] {
            valley = frame;
        }
    }
    cuts.push(levels.len());
    cuts.array_windows().map(|&[first, end]| first..end).filter(|part| !part.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn highest_near_matches_the_plain_search() {
        let mut random = fastrand::Rng::with_seed(3);
        let levels = Array1::from_shape_simple_fn(50, || random.f32());
        for reach in [0, 1, 2, 5, 12, 80] {
            let plain = Array1::from_shape_fn(50, |frame| {
                highest(levels.slice(ndarray::s![frame.saturating_sub(reach)..50.min(frame + reach + 1)]))
            });
            assert_eq!(highest_near(levels.view(), reach), plain);
        }
    }

    #[test]
    fn swells_are_cut_at_deep_valleys_and_not_at_ripples() {
        let levels = array![0.0, 9.0, 7.0, 8.0, 2.0, 3.0, 1.0, 6.0, 5.0, 0.0];
        assert_eq!(swells(levels.view(), 3.0), [0..6, 6..10]);
        assert!(swells(array![].view(), 3.0).is_empty());
    }

    #[test]
    fn a_spike_is_cut_off_and_a_plateau_is_kept() {
        let levels = array![0.0, 0.0, 5.0, 0.0, 2.0, 2.0, 2.0, 0.0, 0.0];
        assert_eq!(without_spikes(levels.view(), 1), array![0.0, 0.0, 0.0, 0.0, 2.0, 2.0, 2.0, 0.0, 0.0]);
    }
}

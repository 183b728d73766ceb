//! One layer's levels in the note-event fit, and their update under the layer's constraint in time.

use std::ops::Range;

use ndarray::{Array2, aview1, s};

use super::layer::Layer;
use super::spectrogram::Spectrogram;
use super::timing::Timing;
use crate::dsp::envelope::without_spikes;
use crate::dsp::kernels::{row, row_mut};
use crate::model::scales::{NEGLIGIBLE_SHARE, NOTE_SECONDS};

/// The numerator and the denominator of a level's multiplicative update in one frame. The numerator includes the level, so the
/// best common level for several frames is the sum of their numerators over the sum of their denominators.
pub type Parts = [f32; 2];

/// One template's contribution to one frame.
#[derive(Clone, Copy)]
pub struct Term {
    pub frame: usize,
    /// Which of the layer's levels scales it.
    pub choice: usize,
    /// Which of the layer's templates it is. A level whose age lies between two templates is split between them by `share`.
    pub age: usize,
    pub share: f32,
    /// The layer's level times `share`.
    pub level: f32,
}

/// Kept only for the frames in which the layer can sound, so that a soloist's note costs no more than its length.
pub struct Levels {
    pub frames: Range<usize>,
    /// A row for each of the layer's levels, and a column for each of `frames`.
    values: Array2<f32>,
    ages: Array2<f32>,
}

impl Levels {
    /// The starting levels of a `layer`.
    pub fn of(layer: &Layer) -> Self {
        let count = layer.levels.nrows();
        let mut open = (0..count).filter(|&frame| row(&layer.levels, frame).iter().any(|&level| level > 0.0));
        // One silent frame is kept at each end, so that filtering in time sees the silence.
        let frames = open
            .next()
            .map_or(0..0, |first| first.saturating_sub(1)..count.min(open.next_back().unwrap_or(first) + 2));
        let [values, ages] = [&layer.levels, &layer.ages]
            .map(|all| all.slice(s![frames.clone(), ..]).t().as_standard_layout().into_owned());
        Self { frames, values, ages }
    }

    /// How many levels the layer has in each frame.
    pub fn choices(&self) -> usize {
        self.values.nrows()
    }

    /// Those of some `frames` in which the layer can sound.
    pub fn within(&self, frames: &Range<usize>) -> Range<usize> {
        let clamped = |frame: usize| frame.clamp(self.frames.start, self.frames.end);
        clamped(frames.start)..clamped(frames.end)
    }

    /// Gives `take` each term that is not zero in some `frames`.
    pub fn for_each_term(&self, frames: &Range<usize>, mut take: impl FnMut(Term)) {
        let frames = self.within(frames);
        for choice in (0..self.choices()).filter(|_| !frames.is_empty()) {
            let [levels, ages] =
                [&self.values, &self.ages].map(|all| &row(all, choice)[frames.start - self.frames.start..]);
            for ((frame, &level), &age) in frames.clone().zip(levels).zip(ages) {
                let (younger, share) = (age as usize, age - (age as usize) as f32);
                for (age, share) in [(younger, 1.0 - share), (younger + 1, share)] {
                    if level * share > 0.0 {
                        take(Term { frame, choice, age, share, level: level * share });
                    }
                }
            }
        }
    }

    /// Updates one of the `layer`'s levels from its `parts`, one for each of the frames, and projects the result on to the
    /// layer's constraint. A zero stays a zero. `has_contrast` is [`Timing::contrast`] of all the layers.
    pub fn update(
        &mut self,
        layer: &Layer,
        choice: usize,
        parts: &[Parts],
        observed: &Spectrogram,
        has_contrast: bool,
    ) {
        let decays = Vec::from_iter(layer.decays.iter().map(|decay| self.within(decay)));
        let (levels, ceiling) = (row_mut(&mut self.values, choice), layer.ceiling.unwrap_or(f32::MAX));
        let smoothed = (layer.timing == Timing::Smooth).then(|| pooled_with_neighbours(parts));
        for (level, [up, down]) in levels.iter_mut().zip(smoothed.as_deref().unwrap_or(parts)) {
            let best = (up / (down + f32::MIN_POSITIVE)).max(observed.tiny).min(ceiling);
            *level = if *level > 0.0 { best } else { 0.0 };
        }
        let mut pools = Vec::new();
        for decay in decays {
            let decay = decay.start - self.frames.start..decay.end.max(decay.start) - self.frames.start;
            isotonic_regression(&parts[decay.clone()], &mut levels[decay], &mut pools);
        }
        if has_contrast && matches!(layer.timing, Timing::Brief | Timing::Lasting) {
            let lasting = without_spikes(aview1(levels), observed.frames_in(NOTE_SECONDS));
            for (level, lasting) in levels.iter_mut().zip(lasting) {
                *level /= 1.0 + layer.timing.slope(lasting / level.max(f32::MIN_POSITIVE));
            }
        }
    }
}

/// Each frame's parts summed with those of the frames before and after it.
fn pooled_with_neighbours(parts: &[Parts]) -> Vec<Parts> {
    let pooled = |frame: usize| {
        let near = &parts[frame.saturating_sub(1)..parts.len().min(frame + 2)];
        [0, 1].map(|side| near.iter().map(|parts| parts[side]).sum())
    };
    (0..parts.len()).map(pooled).collect()
}

/// A run of frames that isotonic regression gives one level, `up / down`.
struct Pool {
    first: usize,
    up: f32,
    down: f32,
    level: f32,
}

/// Sets `levels` to the best fit that never rises, by pooling adjacent violators (Ayer and others, 1955). Levels that are
/// negligible beside the first become zero, which ends the note. `pools` is scratch space.
fn isotonic_regression(parts: &[Parts], levels: &mut [f32], pools: &mut Vec<Pool>) {
    let mut end = parts.iter().take_while(|[_, down]| *down > 0.0).count();
    pools.clear();
    for (first, &[up, down]) in parts[..end].iter().enumerate() {
        let mut pool = Pool { first, up, down, level: up / down };
        while let Some(earlier) = pools.pop_if(|earlier| earlier.level < pool.level) {
            let (up, down) = (pool.up + earlier.up, pool.down + earlier.down);
            pool = Pool { first: earlier.first, up, down, level: up / down };
        }
        pools.push(pool);
    }
    let negligible = pools.first().map_or(0.0, |pool| NEGLIGIBLE_SHARE * pool.level);
    levels[end..].fill(0.0);
    for &Pool { first, level, .. } in pools.iter().rev() {
        levels[first..end].fill(if level > negligible { level } else { 0.0 });
        end = first;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swell_is_levelled_by_weight_and_a_faint_tail_is_ended() {
        let (parts, mut levels) =
            ([[8.0, 1.0], [2.0, 1.0], [18.0, 3.0], [1.0, 1.0], [1e-3, 1.0], [0.0, 0.0]], [1.0; 6]);
        isotonic_regression(&parts, &mut levels, &mut Vec::new());
        assert_eq!(levels, [8.0, 5.0, 5.0, 1.0, 0.0, 0.0]);
    }
}

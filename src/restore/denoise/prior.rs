//! Live, the a priori SNR of the Wiener filter: the music's power in each bin of a new frame, as a multiple of the
//! floor.
//!
//! The worker's [`Survivors`] model the partials of the last seconds. Sound that is newer than their last refit is
//! tracked by Ephraim and Malah's decision-directed rule (1984), from the power that was kept of the frame before:
//!
//! ```text
//! ξ = w · fit + (1 − w) · (α · kept + (1 − α) · max(ratio − 1, 0))
//! ```

use super::gain::{excess, fitted_power, noise_share};
use super::survivors::{Survivors, strip_tapers};
use crate::airls::lane::{Lane, WIDTH, vectorised};
use crate::dsp::Framing;
use crate::restore::scales::TOP_HZ;

/// w, the weight of the low-rank fit.
const FIT_WEIGHT: f32 = 0.2;
/// α, for frames that are a quarter of a window apart.
const MEMORY: f32 = 0.96;
/// Noise passes this many times its mean power once in 3000 cells. Any more is music whatever ξ says, so attacks stay.
const SURELY_SIGNAL: f32 = 8.0;

/// The a priori SNR of one channel. Only [`Self::new`] allocates.
pub struct PriorSnr {
    /// α, for this framing's hop.
    memory: f32,
    /// The frame's [`excess`], after one lane of padding, so that two strips cover every bin.
    excess: Vec<Lane>,
    /// The low-rank fit to `excess`.
    fitted: Vec<Lane>,
    tapers: [Lane; 2],
    /// The decision-directed estimate in each bin.
    directed: Vec<f32>,
    /// The power that a first Wiener filter keeps in each bin, as a multiple of the floor.
    pub kept: Vec<f32>,
}

impl PriorSnr {
    pub fn new(framing: Framing) -> Self {
        let lanes = framing.bins().div_ceil(WIDTH) + 1;
        Self {
            memory: MEMORY.powf(4.0 * framing.hop as f32 / framing.size as f32),
            excess: vec![Lane::ZERO; Self::width(framing) / WIDTH],
            fitted: vec![Lane::ZERO; lanes],
            tapers: strip_tapers(),
            directed: vec![0.0; framing.bins()],
            kept: vec![0.0; framing.bins()],
        }
    }

    /// How many values [`Self::copy_excess`] writes.
    pub fn width(framing: Framing) -> usize {
        framing.bins().min((TOP_HZ / framing.bin_hz()) as usize + 1).next_multiple_of(WIDTH) + WIDTH
    }

    pub fn reset(&mut self) {
        self.kept.fill(0.0);
    }

    /// Copies the last frame's excess into `values`, for the worker.
    pub fn copy_excess(&self, values: &mut [f32]) {
        values.chunks_mut(WIDTH).zip(&self.excess).for_each(|(values, lane)| values.copy_from_slice(&lane.0));
    }

    /// Takes the `ratios` of a frame's power to the floor in a `channel`, and sets [`Self::kept`].
    pub fn take(&mut self, ratios: &[f32], survivors: &Survivors, channel: usize) {
        let (lanes, memory) = (self.excess.len(), self.memory);
        vectorised!(|_simd| {
            for (lane, ratios) in self.excess[1..].iter_mut().zip(ratios.chunks(WIDTH)) {
                lane.0.iter_mut().zip(ratios).for_each(|(cell, &ratio)| *cell = excess(ratio));
            }
            // A bin is judged with its neighbours, between which a partial's power is shared.
            for ((directed, kept), near) in
                self.directed[1..].iter_mut().zip(&self.kept[1..]).zip(ratios.windows(3))
            {
                let ratio = 0.25 * (near[0] + near[2]) + 0.5 * near[1];
                *directed = memory * kept + (1.0 - memory) * (ratio - 1.0).max(0.0);
            }
        });
        survivors.fit(channel * lanes, &self.excess, &self.tapers, &mut self.fitted[..lanes]);
        vectorised!(|_simd| {
            let lanes =
                self.kept.chunks_mut(WIDTH).zip(ratios.chunks(WIDTH)).zip(self.directed.chunks(WIDTH));
            for (((kept, ratios), directed), fitted) in lanes.zip(&self.fitted[1..]) {
                for (((kept, &ratio), directed), fitted) in
                    kept.iter_mut().zip(ratios).zip(directed).zip(fitted.0)
                {
                    let music = FIT_WEIGHT * fitted_power(fitted) + (1.0 - FIT_WEIGHT) * directed;
                    *kept = ratio * (1.0 - noise_share(music.max(ratio - SURELY_SIGNAL))).powi(2);
                }
            }
        });
    }
}

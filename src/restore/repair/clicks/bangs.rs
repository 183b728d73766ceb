//! Offline, finds the bangs of a cracked disc, which are too long and too loud for their waveform to be estimated.
//!
//! A bang is a burst in the prediction error of a model of the sound before it, far above the errors on both sides.
//! A drum hit raises the error too, but rings on. With `p` the power of the errors in blocks of half a millisecond,
//!
//! ```text
//! mean p in the burst  >  100 · max(p before it, p after the longest bang)
//! ```
//!
//! The music under a bang is lost, so it is filled as a gap. Detection by an autoregressive model's error follows Vaseghi
//! and Rayner, "Detection and suppression of impulsive noise in speech communication systems", 1990.

use std::ops::Range;

use super::LEAST_FIT;
use crate::dsp::envelope::{highest, quantile};
use crate::dsp::kernels::dot;
use crate::restore::repair::predictor::{ORDER, Predictor};
use crate::restore::scales::{BLOCK_SECONDS, PERIOD_SECONDS, STEADY_SECONDS, blocks_in};

/// The shortest bang, in blocks. A burst of under about 3 ms is left to the declicker, which keeps the music under
/// it.
const SHORTEST: usize = 5;
/// The longest bang, in blocks: 13 ms. A longer burst may be part of the music.
const LONGEST: usize = 26;
/// The blocks that are looked at on each side, which span a period of any voice.
const SIDE: usize = blocks_in(PERIOD_SECONDS);
/// The model is refitted after this many blocks.
const HOP: usize = blocks_in(STEADY_SECONDS / 4.0);
/// A bang's mean error power is over this many times the highest on its sides: 20 dB.
const STANDS_OUT: f32 = 100.0;
/// A block is part of the bang if its error power is over this many times the highest on the sides.
const DAMAGED: f32 = 3.0;
/// In steady sound, few blocks have more than this many times the power of the lower quartile.
const QUARTILE_TO_TOP: f32 = 4.0;
/// A kick drum's body is easy to predict, so the power of the sound itself is compared too. This ratio is plainly
/// louder.
const LOUDER: f32 = 4.0;
/// A bang stands out from this too, which is -70 dBFS, so that a few steps of rounding in digital silence are none.
const SILENT_POWER: f32 = 1e-7;

pub struct BangFinder {
    block: usize,
    predictor: Predictor,
    /// The position at which the search resumes.
    next: usize,
}

impl BangFinder {
    pub fn new(rate: u32) -> Self {
        let samples = |seconds: f32| (seconds * rate as f32) as usize;
        let (block, fit) = (samples(BLOCK_SECONDS).max(1), samples(STEADY_SECONDS).max(LEAST_FIT));
        Self { block, predictor: Predictor::new(fit), next: fit.max((SIDE + 1) * block + ORDER) }
    }

    /// The positions of the next bang that begins before about `until`, in `samples` that start at `origin`. Each must be
    /// filled before the next is sought, since it would spoil the model.
    pub fn next(&mut self, samples: &[f32], origin: usize, until: usize) -> Option<Range<usize>> {
        let (block, count) = (self.block, 2 * SIDE + 1 + HOP + LONGEST + ORDER.div_ceil(self.block));
        while self.next < until + 2 * block {
            let start = self.next - origin;
            let first = start - (SIDE + 1) * block;
            let stretch = samples.get(first..first + count * block)?;
            self.predictor.fit(&samples[start - self.predictor.length()..start]);
            let errors = Vec::from_iter(
                (first..first + stretch.len()).map(|index| self.predictor.forward_error(samples, index)),
            );
            let [errors, sound] = [&errors[..], stretch]
                .map(|values| Vec::from_iter(values.chunks(block).map(|values| dot(values, values))));
            if let Some(blocks) =
                (SIDE + 1..SIDE + 1 + HOP).find_map(|onset| self.burst(&errors, &sound, onset))
            {
                self.next = origin + first + blocks.end * block;
                return Some(origin + first + blocks.start * block..self.next);
            }
            self.next += HOP * block;
        }
        None
    }

    /// The blocks of a bang whose error first stands out in block `onset`, if there is one. They include the block
    /// before, in which it may have begun faintly. `errors` and `sound` hold each block's energy.
    fn burst(&self, errors: &[f32], sound: &[f32], onset: usize) -> Option<Range<usize>> {
        // The errors outlast a disturbance by the model's order.
        let lag = ORDER.div_ceil(self.block);
        let (before, latest) = (onset - 1 - SIDE..onset - 1, onset + LONGEST + lag);
        // The next bang may lie on the later side, and has not been filled yet.
        let after = &errors[latest..latest + SIDE];
        let usual =
            highest(&errors[before.clone()]).max(highest(after).min(QUARTILE_TO_TOP * quantile(after, 0.25)));
        if errors[onset] <= DAMAGED * usual {
            return None;
        }
        let end = onset + 1 + errors[onset..latest].iter().rposition(|&power| power > DAMAGED * usual)?;
        let mean = |powers: &[f32]| powers.iter().sum::<f32>() / powers.len() as f32;
        let burst = &errors[onset..end];
        // Two clicks with music between them are no bang, so most of the burst must stand out.
        let is_burst = (onset + SHORTEST + lag..latest).contains(&end)
            && mean(burst) > STANDS_OUT * usual
            && quantile(burst, 0.5) > DAMAGED * DAMAGED * usual;
        let [earlier, during, later] =
            [mean(&sound[before]), mean(&sound[onset..end]), mean(&sound[end..end + SIDE])];
        let rings_on = later > LOUDER * earlier && LOUDER * later > during;
        // A fill is not exact, so it would do more harm than a faint scrape under the music does.
        let music = earlier.max(later).max(SILENT_POWER * self.block as f32);
        let is_loud = during > LOUDER * music || LOUDER * mean(burst) > music;
        (is_burst && is_loud && !rings_on).then_some(onset - 1..end)
    }
}

//! Tells a steady beat from steady noise.
//!
//! A drum that is hit once in each moment gives every moment the same power, as noise does. But between the hits
//! the power of its whole band falls far, and that of a band of noise does not.

use std::ops::Range;

use crate::restore::denoise::ramp::ramp;

/// A moment is steady in a band if no frame has less than this share of its mean power. Eight bins of noise keep half.
const LEAST_SHARE: f32 = 0.2;
/// A band's weight as noise rises from 0 to 1 over this range of its share of steady moments.
const STEADY_MOMENTS: Range<f32> = 0.2..0.5;

struct Band {
    bins: Range<usize>,
    /// The sum and the minimum of the band's power per frame, in each of the last two steps between moments, the
    /// newer last.
    halves: [(f32, f32); 2],
    /// A ring that says whether the band was steady in each moment.
    is_steady: Vec<bool>,
}

/// Tracks which bands pulse. Only [`Self::new`] allocates.
pub struct Pulses {
    bands: Vec<Band>,
    /// The frames in each of the last two steps between moments.
    frames: [usize; 2],
    count: usize,
}

impl Pulses {
    /// Remembers `capacity` moments.
    pub fn new(bands: impl Iterator<Item = Range<usize>>, capacity: usize) -> Self {
        let band = |bins| Band { bins, halves: [(0.0, f32::MAX); 2], is_steady: vec![true; capacity] };
        Self { bands: bands.map(band).collect(), frames: [0; 2], count: 0 }
    }

    /// Takes a frame that counts towards a moment, and whether it `ends_moment`.
    pub fn hear(&mut self, power: &[f32], ends_moment: bool) {
        self.frames[1] += 1;
        let frames = (self.frames[0] + self.frames[1]) as f32;
        for Band { bins, halves, is_steady } in &mut self.bands {
            let power = ndarray::aview1(&power[bins.clone()]).sum();
            let [older, newer] = [halves[0], (halves[1].0 + power, halves[1].1.min(power))];
            *halves = if ends_moment { [newer, (0.0, f32::MAX)] } else { [older, newer] };
            if ends_moment {
                let slot = self.count % is_steady.len();
                is_steady[slot] = older.1.min(newer.1) > LEAST_SHARE * (older.0 + newer.0) / frames;
            }
        }
        if ends_moment {
            (self.frames, self.count) = ([self.frames[1], 0], self.count + 1);
        }
    }

    /// Sets each bin's weight, from 0 if its band pulses to 1 if it is steady, judged by the moments at the rings'
    /// `slots`.
    pub fn weigh(&self, slots: impl ExactSizeIterator<Item = usize> + Clone, weights: &mut [f32]) {
        weights.fill(1.0);
        for (index, band) in self.bands.iter().enumerate() {
            let steady = slots.clone().filter(|&slot| band.is_steady[slot]).count();
            let start = if index == 0 { 0 } else { band.bins.start };
            weights[start..band.bins.end]
                .fill(ramp(steady as f32 / slots.len().max(1) as f32, STEADY_MOMENTS));
        }
    }
}

//! The recent spectrogram, kept as moments. A moment is the mean power of a few frames, and varies far less than
//! one frame.

use std::ops::Range;

use crate::airls::lane::WIDTH;
use crate::dsp::{Complex, Framing};
use crate::restore::denoise::gain::NO_FLOOR;

/// Moments are about this far apart, or one window if that is longer. Each is the mean over two such steps.
const LEAST_SECONDS: f32 = 0.08;
/// However long the window, this many moments are remembered, so that their quantiles mean something.
const LEAST_CAPACITY: usize = 8;
/// Phases are remembered up to here, the fortieth harmonic of the mains.
const HIGHEST_PHASE_HZ: f32 = 2500.0;

/// One value for each of some neighbouring bins.
pub type Group<T> = [T; WIDTH];

/// The remembered moments. Each group of bins has a ring buffer, so that its history is contiguous in memory.
pub struct Moments {
    /// The frames from one moment to the next.
    frames: usize,
    /// The time from one moment to the next.
    seconds: f32,
    /// How many frames are skipped at the start of a sound, because over half of their window is silence.
    opening_frames: usize,
    /// Frames since the start or the last digital silence.
    frames_heard: usize,
    /// Each bin's summed power in the last two steps between moments, the newer last.
    halves: Vec<[f32; 2]>,
    /// Each bin's power in the last moment.
    newest: Vec<f32>,
    /// Each low bin's phase at the last moment, as a unit phasor.
    last_spectrum: Vec<Complex>,
    capacity: usize,
    count: usize,
    powers: Vec<Group<f32>>,
    /// Each low bin's phase advance since the moment before, as a unit phasor.
    turns: Vec<Group<Complex>>,
    totals: Vec<f32>,
}

impl Moments {
    /// Remembers about `memory_seconds`.
    pub fn new(framing: Framing, memory_seconds: f32) -> Self {
        let (bins, frames_a_window) = (framing.bins(), framing.size.div_ceil(framing.hop));
        let frames = frames_a_window.max((LEAST_SECONDS / framing.hop_seconds()) as usize);
        let seconds = frames as f32 * framing.hop_seconds();
        let capacity = ((memory_seconds / seconds) as usize).max(LEAST_CAPACITY);
        let phase_bins = bins.min((HIGHEST_PHASE_HZ / framing.bin_hz()) as usize + 1);
        Self {
            frames,
            seconds,
            opening_frames: frames_a_window / 2,
            frames_heard: 0,
            halves: vec![[0.0; 2]; bins],
            newest: vec![NO_FLOOR; bins],
            last_spectrum: vec![Complex::ZERO; phase_bins],
            capacity,
            count: 0,
            // Not zeros, which the system would only map when the audio thread first wrote to them.
            powers: vec![[NO_FLOOR; WIDTH]; bins.div_ceil(WIDTH) * capacity],
            turns: vec![[Complex::new(NO_FLOOR, 0.0); WIDTH]; phase_bins.div_ceil(WIDTH) * capacity],
            totals: vec![0.0; capacity],
        }
    }

    /// The frames from one moment to the next.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// The time from one moment to the next.
    pub fn seconds(&self) -> f32 {
        self.seconds
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn remembered(&self) -> Range<usize> {
        self.count.saturating_sub(self.capacity)..self.count
    }

    /// Each bin's power in the last moment.
    pub fn newest(&self) -> &[f32] {
        &self.newest
    }

    /// The ring of powers of one group of bins. Moment `m` is at `m % capacity`, here and in [`Self::turns`] and
    /// [`Self::totals`].
    pub fn powers(&self, group: usize) -> &[Group<f32>] {
        &self.powers[group * self.capacity..][..self.capacity]
    }

    /// The ring of phase advances of one group of bins. None above [`HIGHEST_PHASE_HZ`].
    pub fn turns(&self, group: usize) -> Option<&[Group<Complex>]> {
        self.turns.get(group * self.capacity..(group + 1) * self.capacity)
    }

    /// The ring of the summed power of all bins.
    pub fn totals(&self) -> &[f32] {
        &self.totals
    }

    /// Takes the next frame, and says whether it ends a moment. None if it is left out, as digital silence is.
    pub fn hear(&mut self, spectrum: &[Complex], power: &[f32]) -> Option<bool> {
        if power.iter().all(|&power| power < NO_FLOOR) {
            self.frames_heard = 0;
            self.halves.fill([0.0; 2]);
            self.last_spectrum.fill(Complex::ZERO);
            return None;
        }
        self.frames_heard += 1;
        let counted = self.frames_heard.checked_sub(self.opening_frames).filter(|&counted| counted > 0)?;
        self.halves.iter_mut().zip(power).for_each(|([_, newer], power)| *newer += power);
        let is_whole = counted % self.frames == 0;
        if is_whole {
            self.remember(spectrum, counted.min(2 * self.frames));
        }
        Some(is_whole)
    }

    fn remember(&mut self, spectrum: &[Complex], summed_frames: usize) {
        let (slot, scale) = (self.count % self.capacity, (summed_frames as f32).recip());
        for (power, halves) in self.newest.iter_mut().zip(&mut self.halves) {
            (*power, *halves) = (((halves[0] + halves[1]) * scale).max(NO_FLOOR), [halves[1], 0.0]);
        }
        for (ring, powers) in self.powers.chunks_mut(self.capacity).zip(self.newest.chunks(WIDTH)) {
            ring[slot][..powers.len()].copy_from_slice(powers);
        }
        for (bin, (last, &now)) in self.last_spectrum.iter_mut().zip(spectrum).enumerate() {
            let now = now / now.norm_sqr().max(NO_FLOOR).sqrt();
            self.turns[bin / WIDTH * self.capacity + slot][bin % WIDTH] =
                now * std::mem::replace(last, now).conj();
        }
        self.totals[slot] = ndarray::aview1(&self.newest).sum();
        self.count += 1;
    }
}

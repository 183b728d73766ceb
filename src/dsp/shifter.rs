//! Moves one note's pitch in a stream of samples, and leaves its length, its attack and its stereo image as
//! they are. [`PartialShift`] does the moving; this cuts the frames and adds them up again.

use std::f32::consts::TAU;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::partials::{PartialShift, partial_edges};
use super::{Complex, Framing};

const HOPS_PER_WINDOW: usize = 4;

/// Delays its input by [`Self::latency`]. Only `new` allocates.
pub struct PartialShifter {
    semitones: f32,
    edges: Vec<usize>,
    shift: PartialShift,
    channels: usize,
    window: Vec<f32>,
    /// A window of the input, and of the output's sum so far, interleaved. The last hop has `filled` new values.
    input: Vec<f32>,
    output: Vec<f32>,
    filled: usize,
    /// A frame with its centre first, padded to twice its length so that bins can be interpolated closely.
    frame: Vec<f32>,
    /// One channel after another.
    spectra: Vec<Complex>,
    shifted: Vec<Complex>,
    scratch: Vec<Complex>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl PartialShifter {
    /// For a note that has `partials_hz`, from the fundamental up.
    pub fn new(partials_hz: &[f32], semitones: f32, framing: Framing, channels: usize) -> Self {
        let (size, mut planner) = (framing.size, RealFftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(2 * size), planner.plan_fft_inverse(2 * size));
        Self {
            semitones,
            edges: partial_edges(partials_hz, 0.5 * framing.bin_hz(), size + 1),
            shift: PartialShift::new(partials_hz.len(), 0.0, 0.5 / HOPS_PER_WINDOW as f32),
            channels,
            window: (0..size).map(|at| 0.5 - 0.5 * (TAU * at as f32 / size as f32).cos()).collect(),
            input: vec![0.0; size * channels],
            output: vec![0.0; size * channels],
            filled: 0,
            frame: vec![0.0; 2 * size],
            spectra: forward.make_output_vec().repeat(channels),
            shifted: forward.make_output_vec(),
            scratch: vec![Complex::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            forward,
            inverse,
        }
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        self.window.len()
    }

    /// Replaces interleaved `samples` by the output.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        let (length, hop) = (self.input.len(), self.input.len() / HOPS_PER_WINDOW);
        while let Some(piece) = samples.split_off_mut(..samples.len().min(hop - self.filled))
            && !piece.is_empty()
        {
            self.input[length - hop + self.filled..][..piece.len()].copy_from_slice(piece);
            piece.copy_from_slice(&self.output[self.filled..][..piece.len()]);
            self.filled = (self.filled + piece.len()) % hop;
            if self.filled == 0 {
                self.output.copy_within(hop.., 0);
                self.output[length - hop..].fill(0.0);
                if self.input.iter().any(|&sample| sample != 0.0) {
                    (0..self.channels).for_each(|channel| self.analyse(channel));
                    self.shift.follow(&self.edges, &self.spectra, self.shifted.len(), self.semitones);
                    (0..self.channels).for_each(|channel| self.synthesise(channel));
                } else {
                    // So the next note does not depend on those before it.
                    self.shift.reset();
                }
                self.input.copy_within(hop.., 0);
            }
        }
    }

    /// Where a window's sample lies in the frame.
    fn place(&self, at: usize) -> usize {
        let half = self.window.len() / 2;
        if at < half { at + 3 * half } else { at - half }
    }

    fn analyse(&mut self, channel: usize) {
        self.frame.fill(0.0);
        for at in 0..self.window.len() {
            let place = self.place(at);
            self.frame[place] = self.window[at] * self.input[at * self.channels + channel];
        }
        let spectrum = &mut self.spectra[channel * self.shifted.len()..][..self.shifted.len()];
        // It fails only for buffers of the wrong length.
        self.forward.process_with_scratch(&mut self.frame, spectrum, &mut self.scratch).ok();
    }

    fn synthesise(&mut self, channel: usize) {
        let (spectrum, size) = (&self.spectra[channel * self.shifted.len()..], self.window.len());
        self.shifted.fill(Complex::ZERO);
        self.shift.add(&self.edges, spectrum, 1.0, &mut self.shifted);
        self.inverse.process_with_scratch(&mut self.shifted, &mut self.frame, &mut self.scratch).ok();
        // The squares of Hann windows a quarter apart sum to 1.5.
        let scale = 1.0 / (1.5 * self.frame.len() as f32);
        for at in 0..size {
            self.output[at * self.channels + channel] += scale * self.window[at] * self.frame[self.place(at)];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: f32 = 16_000.0;

    /// Three partials that start at 0.3 s and decay. The right channel is the left one, inverted and halved.
    fn note(hz: f32) -> Vec<f32> {
        let sample = |at: usize| {
            let age = (at as f32 / RATE - 0.3).max(0.0);
            let wave: f32 =
                [1.0, 2.0, 3.0].map(|number| (TAU * number * hz * age).sin() / number).iter().sum();
            [1.0, -0.5].map(|gain| gain * wave * (-2.0 * age).exp())
        };
        (0..24_000).flat_map(sample).collect()
    }

    fn shifted(mut samples: Vec<f32>, semitones: f32, block: usize) -> Vec<f32> {
        let partials_hz = Vec::from_iter((1..20).map(|number| 400.0 * number as f32));
        let mut shifter =
            PartialShifter::new(&partials_hz, semitones, Framing::of_size(RATE as u32, 1024), 2);
        samples.chunks_mut(2 * block).for_each(|block| shifter.process(block));
        samples.split_off(2 * shifter.latency())
    }

    /// The amplitude of the left channel at `hz`, over a tenth of a second.
    fn amplitude(samples: &[f32], hz: f32, from_seconds: f32) -> f32 {
        let left = samples.iter().step_by(2).skip((from_seconds * RATE) as usize).take(1600).enumerate();
        left.map(|(at, sample)| sample * Complex::cis(TAU * hz * at as f32 / RATE)).sum::<Complex>().norm()
            / 800.0
    }

    #[test]
    fn each_partial_moves_by_the_interval_with_its_envelope_and_its_stereo_image() {
        for semitones in [-12.0, -1.0, 0.12, 2.0, 12.0] {
            // The note is a little sharper than its bands expect.
            let hz = 405.0 * (semitones / 12.0_f32).exp2();
            let (moved, wanted) = (shifted(note(405.0), semitones, 333), note(hz));
            for (number, seconds) in [(1.0, 0.31), (1.0, 1.0), (2.0, 0.5), (3.0, 0.8)] {
                let [found, true_] =
                    [&moved, &wanted].map(|samples| amplitude(samples, number * hz, seconds));
                assert!(
                    (found / true_ - 1.0).abs() < 0.06,
                    "{semitones}, partial {number}: {found} for {true_}"
                );
            }
            let before = moved[..2 * (0.29 * RATE) as usize]
                .iter()
                .fold(0.0_f32, |most, sample| most.max(sample.abs()));
            assert!(before < 0.05, "{semitones}: {before} before the attack");
            assert!(moved.chunks(2).all(|pair| (pair[0] + 2.0 * pair[1]).abs() < 1e-4));
        }
    }

    #[test]
    fn no_interval_gives_the_input_back_in_any_blocks() {
        let (input, output) = (note(405.0), shifted(note(405.0), 0.0, 77));
        assert!(input.iter().zip(&output).all(|(a, b)| (a - b).abs() < 1e-3));
        assert_eq!(shifted(note(405.0), 1.0, 77), shifted(note(405.0), 1.0, 5000));
    }
}

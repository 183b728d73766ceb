//! The short-time Fourier transform of a stream: samples in, frames, and samples out again.

use super::analyser::Analyser;
use super::framing::Framing;
use super::sample::sane;
use super::stft::{Complex, Stft};

/// The latest frame of each input channel, and the overlapping frames of each output lane. The
/// output is late by the framing's span. Only `new` allocates.
pub struct Overlap {
    pub analyser: Analyser,
    framing: Framing,
    stft: Stft,
    /// For each channel: the last frame, and then the samples that have come since.
    inputs: Vec<Vec<f32>>,
    /// For each lane: a ring of the frames added up so far, and the samples for which it may still sound.
    outputs: Vec<(Vec<f32>, usize)>,
    /// Where in the rings the current hop begins.
    playing: usize,
    into_hop: usize,
}

impl Overlap {
    pub fn new(framing: Framing, channels: usize, lanes: usize) -> Self {
        Self {
            analyser: Analyser::new(framing, channels),
            framing,
            stft: Stft::new(framing),
            inputs: vec![vec![0.0; framing.size + framing.hop]; channels],
            outputs: vec![(vec![0.0; framing.span], 0); lanes],
            playing: 0,
            into_hop: 0,
        }
    }

    pub fn lanes(&self) -> usize {
        self.outputs.len()
    }

    pub fn reset(&mut self) {
        self.inputs.iter_mut().for_each(|input| input.fill(0.0));
        self.outputs.iter_mut().for_each(|(ring, _)| ring.fill(0.0));
        self.into_hop = 0;
    }

    /// Takes a channel's next samples, which must end within the hop. Returns as many samples from one span earlier,
    /// which line up with the output.
    pub fn write(&mut self, channel: usize, samples: impl ExactSizeIterator<Item = f32>) -> &[f32] {
        let (input, newest, length) =
            (&mut self.inputs[channel], self.framing.size + self.into_hop, samples.len());
        input[newest..].iter_mut().zip(samples).for_each(|(slot, sample)| *slot = sane(sample));
        &input[newest - self.framing.span..][..length]
    }

    /// Reads a lane's output for those samples.
    pub fn read(&mut self, lane: usize, samples: &mut [f32]) {
        let (ring, sounding) = &mut self.outputs[lane];
        samples.fill(0.0);
        if *sounding > 0 {
            samples.swap_with_slice(&mut ring[self.playing + self.into_hop..][..samples.len()]);
            *sounding = sounding.saturating_sub(samples.len());
        }
    }

    /// Moves on by so many samples, once every channel has been written and every lane read.
    pub fn advance(&mut self, samples: usize) {
        let Framing { hop, span, .. } = self.framing;
        self.into_hop += samples;
        if self.into_hop == hop {
            self.inputs.iter_mut().for_each(|input| input.copy_within(hop.., 0));
            (self.playing, self.into_hop) = ((self.playing + hop) % span, 0);
        }
    }

    /// The newest hop of each channel's latest frame, which may be changed before that frame is analysed.
    pub fn newest(&mut self) -> impl Iterator<Item = &mut [f32]> {
        let Framing { size, hop, .. } = self.framing;
        self.inputs.iter_mut().map(move |input| &mut input[size - hop..size])
    }

    /// Gives the analyser a channel of the last whole frame, to transform.
    pub fn window(&mut self, channel: usize) {
        self.analyser.window(self.inputs[channel].iter().copied());
    }

    /// Adds that frame's `spectrum` to a lane, within the framing's slack.
    pub fn synthesise(&mut self, lane: usize, spectrum: &[Complex]) {
        let (ring, sounding) = &mut self.outputs[lane];
        let (later, sooner) = ring.split_at_mut(self.playing);
        self.stft.synthesise_into(spectrum, [sooner, later]);
        *sounding = self.framing.span;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Agenda;
    use crate::settings::Settings;

    #[test]
    fn frames_that_are_added_at_the_end_of_the_slack_give_back_the_input_a_span_later() {
        for low_latency in [false, true] {
            let framing = Framing::live(22_050, &Settings { low_latency, ..Settings::default() });
            let (mut overlap, mut agenda) =
                (Overlap::new(framing, 1, 1), Agenda::new(framing, vec!['a', 'b'], vec![]));
            let mut random = fastrand::Rng::with_seed(1);
            let input: Vec<f32> = (0..9000).map(|_| random.f32() - 0.5).collect();
            let (mut output, mut block) = (vec![0.0; input.len()], 0..input.len());
            while let Some(piece) = agenda.next_piece(&mut block) {
                overlap.write(0, input[piece.clone()].iter().copied());
                overlap.read(0, &mut output[piece.clone()]);
                overlap.advance(piece.len());
                while let Some(step) = agenda.next_step() {
                    if step == 'b' {
                        overlap.window(0);
                        overlap.analyser.transform(0);
                        let spectrum = overlap.analyser.spectra.clone();
                        overlap.synthesise(0, &spectrum);
                    }
                }
            }
            assert!(framing.slack > 0);
            assert!(
                input
                    .iter()
                    .zip(&output[framing.span..])
                    .all(|(input, output)| (input - output).abs() < 1e-6)
            );
        }
    }
}

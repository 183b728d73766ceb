//! Live, rebuilds a band that is treated as missing.
//!
//! The [`Basis`] gives its magnitudes from the partials outside it, and [`Partials`] its phases.

use std::ops::Range;

use super::basis::{Basis, MISSING, MOST_RANK};
use super::hole::context_bins;
use super::partials::Partials;
use crate::dsp::{Agenda, Complex, Framing, Overlap, Work};
use crate::restore::scales::{EDGE_SECONDS, TOP_HZ};

/// The band, and whether it is treated as missing now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MarkedBand {
    pub hz: [f32; 2],
    pub is_missing: bool,
}

impl Default for MarkedBand {
    fn default() -> Self {
        Self { hz: [1000.0, 2000.0], is_missing: false }
    }
}

/// The work on a frame. The number is a channel.
#[derive(Clone, Copy)]
enum BandStep {
    TakeBand,
    Window(usize),
    Analyse(usize),
    Predict(usize),
    Rebuild(usize),
    Synthesise(usize),
    Report,
}

impl Work for BandStep {
    fn cost(self) -> usize {
        match self {
            Self::TakeBand | Self::Report => 1,
            _ => Self::EVERY_BIN,
        }
    }
}

/// Computes the signal to add to its input to rebuild the band, delayed by the framing's span. Only [`Self::new`]
/// allocates.
pub struct BandFiller {
    /// None until the worker has made one. Meanwhile the sound at the start of the hole just decays.
    basis: Option<Box<Basis>>,
    framing: Framing,
    agenda: Agenda<BandStep>,
    overlap: Overlap,
    channels: Vec<ChannelState>,
    /// The bins of the band in the current frame.
    bins: Range<usize>,
    /// For how many more samples the frames will overlap the damage.
    damaged_for: usize,
    /// The square roots of the current frame's magnitudes, in one channel.
    levels: Vec<f32>,
    /// The levels that the basis predicts for that channel.
    predicted: Vec<f32>,
    /// The mean of `levels` over the channels, for the worker.
    mean_levels: Vec<f32>,
    change: Vec<Complex>,
    change_samples: Vec<f32>,
}

/// What one channel carries from frame to frame.
#[derive(Clone)]
struct ChannelState {
    weights: [f32; MOST_RANK],
    /// The basis's error in each bin, in the last frame in which that bin was intact. It decays while the bin is
    /// missing.
    errors: Vec<f32>,
    partials: Partials,
}

impl BandFiller {
    pub fn new(framing: Framing, channels: usize) -> Self {
        let bins = Self::bins(framing);
        let steps = (0..channels).flat_map(|channel| {
            [BandStep::Window, BandStep::Analyse, BandStep::Predict, BandStep::Rebuild, BandStep::Synthesise]
                .map(|step| step(channel))
        });
        let zeros = vec![0.0; bins];
        let state = ChannelState {
            weights: [0.0; MOST_RANK],
            errors: zeros.clone(),
            partials: Partials::new(framing, bins),
        };
        Self {
            basis: None,
            framing,
            agenda: Agenda::new(
                framing,
                [BandStep::TakeBand].into_iter().chain(steps).collect(),
                vec![BandStep::Report],
            ),
            overlap: Overlap::new(framing, channels, channels),
            channels: vec![state; channels],
            bins: 0..0,
            damaged_for: 0,
            levels: zeros.clone(),
            predicted: zeros.clone(),
            mean_levels: zeros,
            change: vec![Complex::ZERO; framing.bins()],
            change_samples: vec![0.0; framing.hop],
        }
    }

    /// How many bins of each frame [`Self::process`] reports.
    pub fn bins(framing: Framing) -> usize {
        framing.bins().min((TOP_HZ / framing.bin_hz()) as usize)
    }

    /// How many bins a basis must cover to rebuild the current band.
    pub fn context_bins(&self) -> usize {
        context_bins(self.bins.end, self.framing)
    }

    /// Exchanges the basis for another, and returns the old one.
    pub fn replace(&mut self, basis: Box<Basis>) -> Option<Box<Basis>> {
        self.channels.iter_mut().for_each(|state| state.weights.fill(0.0));
        self.basis.replace(basis)
    }

    /// Clears the audio.
    pub fn reset(&mut self) {
        self.agenda.reset();
        self.overlap.reset();
        self.damaged_for = 0;
        for ChannelState { weights, errors, partials } in &mut self.channels {
            weights.iter_mut().chain(errors).for_each(|value| *value = 0.0);
            partials.reset();
        }
    }

    /// Adds to `output` what rebuilds the `band` of `input`. Each frame's levels go to `report`, for
    /// the next basis.
    pub fn process(
        &mut self,
        input: &[impl AsRef<[f32]>],
        band: MarkedBand,
        output: &mut [impl AsMut<[f32]>],
        mut report: impl FnMut(&[f32]),
    ) {
        let mut rest = 0..input.first().map_or(0, |samples| samples.as_ref().len());
        while let Some(piece) = self.agenda.next_piece(&mut rest) {
            for (channel, (input, output)) in input.iter().zip(output.iter_mut()).enumerate() {
                let change = &mut self.change_samples[..piece.len()];
                self.overlap.write(channel, input.as_ref()[piece.clone()].iter().copied());
                self.overlap.read(channel, change);
                let changed = output.as_mut()[piece.clone()]
                    .iter_mut()
                    .zip(&*change)
                    .filter(|(_, change)| **change != 0.0);
                changed.for_each(|(sample, change)| *sample += change);
            }
            self.overlap.advance(piece.len());
            while let Some(step) = self.agenda.next_step() {
                match step {
                    BandStep::TakeBand => self.take(band),
                    BandStep::Window(channel) => self.overlap.window(channel),
                    BandStep::Analyse(channel) => self.overlap.analyser.transform(channel),
                    BandStep::Predict(channel) => self.predict(channel),
                    BandStep::Rebuild(channel) => self.rebuild(channel),
                    BandStep::Synthesise(_) if self.missing().is_empty() => {}
                    BandStep::Synthesise(channel) => self.overlap.synthesise(channel, &self.change),
                    BandStep::Report => {
                        let missing = self.missing();
                        self.mean_levels[missing].fill(MISSING);
                        report(&self.mean_levels);
                    }
                }
            }
        }
    }

    /// Takes the controls for the next frame. The band stays missing for one window after the switch goes off,
    /// since frames still overlap the damage.
    fn take(&mut self, MarkedBand { hz: [a, b], is_missing }: MarkedBand) {
        let [low, high] = [a.min(b), a.max(b)].map(|hz| (hz / self.framing.bin_hz()).round() as usize);
        self.bins = low.min(self.levels.len())..high.saturating_add(1).min(self.levels.len());
        self.damaged_for =
            if is_missing { self.framing.size } else { self.damaged_for.saturating_sub(self.framing.hop) };
        self.mean_levels.fill(0.0);
    }

    fn missing(&self) -> Range<usize> {
        if self.damaged_for > 0 { self.bins.clone() } else { 0..0 }
    }

    /// Leaves in `predicted` the levels to fill the band with.
    fn predict(&mut self, channel: usize) {
        let share = 1.0 / self.channels.len() as f32;
        for ((level, mean), bin) in
            self.levels.iter_mut().zip(&mut self.mean_levels).zip(self.overlap.analyser.spectrum(channel))
        {
            *level = bin.norm_sqr().sqrt().sqrt();
            *mean += share * *level;
        }
        let (missing, ChannelState { weights, errors, .. }) = (self.missing(), &mut self.channels[channel]);
        match &self.basis {
            Some(basis) => basis.predict(&self.levels, &self.bins, weights, &mut self.predicted),
            None => self.predicted.fill(0.0),
        }
        let fade = (-self.framing.hop_seconds() / EDGE_SECONDS).exp();
        for (bin, ((error, predicted), level)) in
            errors.iter_mut().zip(&mut self.predicted).zip(&self.levels).enumerate()
        {
            *error = if missing.contains(&bin) { fade * *error } else { level - *predicted };
            *predicted = (*predicted + *error).max(0.0);
        }
    }

    fn rebuild(&mut self, channel: usize) {
        let (missing, spectrum) = (self.missing(), self.overlap.analyser.spectrum(channel));
        let rebuilt = &mut self.change[..self.levels.len()];
        rebuilt.copy_from_slice(&spectrum[..self.levels.len()]);
        self.channels[channel].partials.rebuild(rebuilt, missing, &self.predicted);
        rebuilt.iter_mut().zip(spectrum).for_each(|(change, heard)| *change -= heard);
    }
}

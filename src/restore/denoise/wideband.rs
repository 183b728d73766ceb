//! Offline, denoises one channel at any sample rate in about the memory that 48 kHz takes.
//!
//! At a high rate, a short STFT splits the sound. The low bins are resynthesised at a usual rate, and get the whole
//! method. The rest is beyond hearing, and gets spectral subtraction (Berouti, Schwartz and Makhoul, 1979): a band
//! with power `P` and floor `N` loses the share `min(1, 2 N / P)`. A band's floor is the least of its medians in
//! each of the last seconds.

use std::collections::VecDeque;

use super::channel::ChannelDenoiser;
use super::gain::{DenoiseControls, NO_FLOOR};
use super::profile::NoiseProfile;
use super::report::NoiseReport;
use crate::dsp::{Complex, Framing};
use crate::restore::plausible;
use crate::restore::scales::CONTEXT_SECONDS;
use crate::restore::spectrogram::RunningSpectrogram;
use crate::settings::Settings;

/// A rate is halved until it is no more than this.
const HIGHEST_WHOLE_RATE: u32 = 70_000;
/// The length of the splitting window, in samples at the lower rate.
const WINDOW: usize = 1024;
/// The width of the crossover, at the top of the lower part.
const CROSSOVER_BINS: usize = 32;
/// The width of a band of the upper part. In steady noise, its power then varies by about a quarter.
const BAND_BINS: usize = 32;
/// The multiple of the floor that is subtracted, which steady noise in such a band never passes.
const OVERSUBTRACTION: f32 = 2.0;
/// The floor is the least of the medians of this many pushes, which are about a second each.
const REMEMBERED: usize = CONTEXT_SECONDS as usize;
/// A push with fewer frames of sound than this gives no median.
const LEAST_FRAMES: usize = 16;

/// Samples go in by [`Self::push`], about a second at a time, and come out later by [`Self::take`].
pub struct WidebandDenoiser {
    audible: ChannelDenoiser,
    split: Option<Split>,
}

impl WidebandDenoiser {
    /// For `length` samples in all. With no `profile`, the floor is found in them.
    pub fn new(rate: u32, length: usize, profile: Option<&NoiseProfile>, settings: &Settings) -> Self {
        let (factor, controls) =
            (rate.div_ceil(HIGHEST_WHOLE_RATE).next_power_of_two(), DenoiseControls::new(settings));
        let split = (factor > 1).then(|| Split::new(rate, factor as usize, length, profile, controls));
        let controls = DenoiseControls { removed_only: controls.removed_only || factor > 1, ..controls };
        let framing = Framing::offline(rate / factor, settings);
        Self {
            audible: ChannelDenoiser::new(framing, length.div_ceil(factor as usize), profile, controls),
            split,
        }
    }

    pub fn push(&mut self, samples: &[f32]) {
        match &mut self.split {
            Some(split) => self.audible.push(&split.divide(samples)),
            None => self.audible.push(samples),
        }
    }

    /// The next part of the result, if enough has been pushed. Parts have the same lengths in every channel.
    pub fn take(&mut self) -> Option<Vec<f32>> {
        let Some(split) = &mut self.split else { return self.audible.take() };
        if split.noise.is_empty() {
            split.noise.extend(self.audible.take()?);
        }
        Some(split.join())
    }

    /// What was found and removed. If the sound was split, it covers only the lower part.
    pub fn report(self) -> NoiseReport {
        self.audible.report
    }
}

/// Splits off the ultrasound, denoises it, and joins the two parts again.
struct Split {
    controls: DenoiseControls,
    /// The ratio of the two rates.
    factor: usize,
    /// The transforms at the full rate: the first for the input, and the second for the lower part's noise.
    wide: [RunningSpectrogram; 2],
    /// The same two at the lower rate.
    narrow: [RunningSpectrogram; 2],
    /// Each band's median power in each of the latest pushes, the newest first.
    medians: VecDeque<Vec<f32>>,
    /// Each band's floor, if there is a learnt profile.
    learnt: Option<Vec<f32>>,
    /// The input whose upper part's noise has not been resynthesised yet.
    input: VecDeque<f32>,
    /// The output, before the lower part's noise is taken into account. It is kept in pieces, so that each is freed
    /// once used.
    waiting: VecDeque<std::vec::IntoIter<f32>>,
    /// The lower part's noise, at the lower rate.
    noise: VecDeque<f32>,
}

impl Split {
    fn new(
        rate: u32,
        factor: usize,
        length: usize,
        profile: Option<&NoiseProfile>,
        controls: DenoiseControls,
    ) -> Self {
        let (wide, narrow) =
            (Framing::of_size(rate, WINDOW * factor), Framing::of_size(rate / factor as u32, WINDOW));
        let learnt = profile.map(|profile| {
            let mut floor = vec![0.0; wide.bins()];
            profile.to_floor(wide, &mut floor);
            floor.chunks(BAND_BINS).map(|band| band.iter().sum()).collect()
        });
        Self {
            controls,
            factor,
            wide: [(); 2].map(|()| RunningSpectrogram::new(wide, length)),
            narrow: [(); 2].map(|()| RunningSpectrogram::new(narrow, length.div_ceil(factor))),
            medians: VecDeque::new(),
            learnt,
            input: VecDeque::new(),
            waiting: VecDeque::new(),
            noise: VecDeque::new(),
        }
    }

    /// Denoises the upper part of some `samples`, and returns the lower.
    fn divide(&mut self, samples: &[f32]) -> Vec<f32> {
        let samples = Vec::from_iter(samples.iter().copied().map(plausible));
        let mut spectra = self.wide[0].analyse(&samples);
        self.input.extend(samples);
        let lower = |spectrum: &Vec<Complex>| {
            Vec::from_iter((0..=WINDOW / 2).map(|bin| spectrum[bin] * lower_share(bin)))
        };
        let audible = self.narrow[0].synthesise(spectra.iter().map(lower));

        let band_power = |band: &[Complex]| band.iter().map(Complex::norm_sqr).sum::<f32>();
        let powers = Vec::from_iter(
            spectra.iter().map(|spectrum| Vec::from_iter(spectrum.chunks(BAND_BINS).map(band_power))),
        );
        let (floor, most_removed) = (self.floor(&powers), self.controls.most_removed());
        for (spectrum, powers) in spectra.iter_mut().zip(&powers) {
            for (bin, value) in spectrum.iter_mut().enumerate() {
                let band = bin / BAND_BINS;
                let share =
                    floor.get(band).map_or(0.0, |floor| OVERSUBTRACTION * floor / powers[band].max(NO_FLOOR));
                *value *= share.min(most_removed) * (1.0 - lower_share(bin));
            }
        }
        let mut result = self.wide[0].synthesise(spectra.into_iter());
        for (input, noise) in self.input.drain(..result.len()).zip(&mut result) {
            *noise = if self.controls.removed_only { *noise } else { input - *noise };
        }
        self.waiting.push_back(result.into_iter());
        audible
    }

    /// Each band's floor, after taking in the bands' `powers` in the latest frames. It is empty until enough has
    /// been heard.
    fn floor(&mut self, powers: &[Vec<f32>]) -> Vec<f32> {
        let heard = Vec::from_iter(powers.iter().filter(|bands| bands.iter().any(|&power| power > NO_FLOOR)));
        if heard.len() >= LEAST_FRAMES {
            let median = |band: usize| {
                let mut values = Vec::from_iter(heard.iter().map(|bands| bands[band]));
                *values.select_nth_unstable_by(heard.len() / 2, f32::total_cmp).1
            };
            self.medians.truncate(REMEMBERED - 1);
            self.medians.push_front((0..heard[0].len()).map(median).collect());
        }
        let least = |a: Vec<f32>, b: Vec<f32>| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
        self.learnt.clone().or_else(|| self.medians.iter().cloned().reduce(least)).unwrap_or_default()
    }

    /// Upsamples about a second of the lower part's noise, and returns the output for that time.
    fn join(&mut self) -> Vec<f32> {
        let noise = Vec::from_iter(self.noise.drain(..self.noise.len().min(HIGHEST_WHOLE_RATE as usize)));
        let widened = |mut spectrum: Vec<Complex>| {
            spectrum.resize(self.factor * WINDOW / 2 + 1, Complex::ZERO);
            spectrum
        };
        let mut result = self.wide[1].synthesise(self.narrow[1].analyse(&noise).into_iter().map(widened));
        for (noise, rest) in result.iter_mut().zip(self.waiting.iter_mut().flatten()) {
            *noise = if self.controls.removed_only { rest + *noise } else { rest - *noise };
        }
        self.waiting.retain(|piece| piece.len() > 0);
        result
    }
}

/// The share of a `bin` that goes to the lower part: half a cosine, down to nothing at that part's top.
fn lower_share(bin: usize) -> f32 {
    let below_top = (WINDOW / 2).saturating_sub(bin);
    match below_top {
        0 => 0.0,
        CROSSOVER_BINS.. => 1.0,
        _ => 0.5 - 0.5 * (std::f32::consts::PI * below_top as f32 / CROSSOVER_BINS as f32).cos(),
    }
}

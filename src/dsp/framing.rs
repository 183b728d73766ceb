//! How audio is cut into frames: window length, hop, and the pair of tapers.
//!
//! The asymmetric pair for low latency follows Mauler and Martin, "A low delay, variable resolution, perfect
//! reconstruction spectral analysis-synthesis system for speech enhancement", 2007.

use std::f64::consts::PI;
use std::ops::Range;

use crate::settings::{Settings, WINDOW_SAMPLES, WindowShape};

/// Frames that overlap at each sample. Four keeps time-varying masks free of audible aliasing.
const OVERLAP: usize = 4;
/// The longest synthesis window of the low-latency setting.
const LOW_LATENCY_SECONDS: f64 = 0.022;

/// The geometry of a short-time Fourier transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    /// Samples a second.
    pub rate: u32,
    /// Samples in the analysis window.
    pub size: usize,
    /// Samples between frames.
    pub hop: usize,
    /// Samples in the synthesis window, which covers the newest end of the analysis window.
    /// A stream that is resynthesised is late by this much.
    pub span: usize,
    /// Samples at the start of the synthesis window that have no weight. A stream has that long to
    /// work on a frame, at no cost in latency.
    pub slack: usize,
    shape: WindowShape,
}

impl Framing {
    /// Symmetric windows of the length that `settings` ask for.
    pub fn offline(rate: u32, settings: &Settings) -> Self {
        let framing = match settings.window_samples {
            Some(samples) => Self::of_size(rate, samples.next_multiple_of(OVERLAP)),
            None => Self::of_duration(rate, settings.window_ms),
        };
        Self { shape: settings.window_shape, ..framing }
    }

    /// As [`Self::offline`], but with slack, and with asymmetric windows if `settings` ask for low latency. A slack of
    /// half a hop removes only 0.2% of a symmetric window's weight. The short synthesis window of low latency can spare
    /// only a third of a hop.
    pub fn live(rate: u32, settings: &Settings) -> Self {
        let symmetric = Self::offline(rate, settings);
        let hop = (LOW_LATENCY_SECONDS * f64::from(rate) / 2.0).max(1.0) as usize;
        if settings.low_latency && 2 * hop < symmetric.size {
            Self { hop, span: 2 * hop, slack: hop / 3, ..symmetric }
        } else {
            Self { slack: symmetric.hop / 2, ..symmetric }
        }
    }

    /// Hann windows of the power of two samples that is nearest to `window_ms`.
    pub fn of_duration(rate: u32, window_ms: f32) -> Self {
        let samples = (f64::from(window_ms) * 1e-3 * f64::from(rate)).log2().round().exp2() as usize;
        Self::of_size(rate, samples.clamp(*WINDOW_SAMPLES.start(), *WINDOW_SAMPLES.end()))
    }

    /// Hann windows of `size` samples, a multiple of four.
    pub fn of_size(rate: u32, size: usize) -> Self {
        Self { rate, size, hop: size / OVERLAP, span: size, slack: 0, shape: WindowShape::Hann }
    }

    /// Bins in a spectrum, from 0 Hz to half the rate.
    pub fn bins(&self) -> usize {
        self.size / 2 + 1
    }

    /// The distance between bins.
    pub fn bin_hz(&self) -> f32 {
        self.rate as f32 / self.size as f32
    }

    /// The time between frames.
    pub fn hop_seconds(&self) -> f32 {
        self.hop as f32 / self.rate as f32
    }

    /// The time of a frame's centre, where frame 0 ends one hop into the recording.
    pub fn centre_seconds(&self, frame: usize) -> f32 {
        ((frame + 1) as f32 - 0.5 * self.size as f32 / self.hop as f32) * self.hop_seconds()
    }

    /// The times between which that frame lies.
    pub fn seconds(&self, frame: usize) -> Range<f64> {
        let end = ((frame + 1) * self.hop) as f64;
        (end - self.size as f64) / f64::from(self.rate)..end / f64::from(self.rate)
    }

    /// How far through the analysis window its energy is centred.
    pub fn centre_share(&self) -> f32 {
        let energies = (0..self.size).map(|n| self.analysis_at(n).powi(2));
        let moment: f64 = energies.clone().zip(0..).map(|(energy, n)| energy * f64::from(n)).sum();
        (moment / energies.sum::<f64>() / self.size as f64) as f32
    }

    /// The same with windows twice as long, as far as the longest allowed.
    pub fn doubled(self) -> Self {
        Self { shape: self.shape, ..Self::of_size(self.rate, (2 * self.size).min(*WINDOW_SAMPLES.end())) }
    }

    /// A frame's mean square, for each unit of power summed over its spectrum.
    pub fn mean_square_per_power(&self) -> f32 {
        let window = (0..self.size).map(|n| self.analysis_at(n));
        let (sum, squares) = window.fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
        (sum * sum / (2.0 * self.size as f64 * squares)) as f32
    }

    /// The analysis window, `size` long, and the synthesis window, `span` long. Their products,
    /// a hop apart, sum to one.
    pub(super) fn windows(&self) -> (Vec<f64>, Vec<f64>) {
        let analysis: Vec<f64> = (0..self.size).map(|n| self.analysis_at(n)).collect();
        let under_span = &analysis[self.size - self.span..];
        let rise = |n: usize, length: usize| if n >= length { 1.0 } else { half_sine(n, 2 * length).powi(2) };
        let weight = |n: usize| match n.checked_sub(self.slack) {
            None => 0.0,
            Some(past) if self.span == self.size => rise(past, self.slack) * under_span[n].powi(2),
            Some(past) => rise(past.min(self.span - n), self.hop - self.slack),
        };
        let product: Vec<f64> = (0..self.span).map(weight).collect();
        let synthesis = (0..self.span).map(|n| {
            let overlapped: f64 = product[n % self.hop..].iter().step_by(self.hop).sum();
            if product[n] > 0.0 { product[n] / (overlapped * under_span[n]) } else { 0.0 }
        });
        let synthesis = synthesis.collect();
        (analysis, synthesis)
    }

    /// The asymmetric window rises slowly and falls within one hop, so that its weight lies on
    /// the newest samples while its length still resolves the partials.
    fn analysis_at(&self, n: usize) -> f64 {
        let rise = self.size - self.hop;
        match self.shape {
            _ if self.span < self.size && n < rise => half_sine(n, 2 * rise).powi(2),
            _ if self.span < self.size => half_sine(n - rise + self.hop, self.span),
            WindowShape::Hann => half_sine(n, self.size).powi(2),
            WindowShape::Hamming => 0.08 + 0.92 * half_sine(n, self.size).powi(2),
        }
    }
}

fn half_sine(n: usize, length: usize) -> f64 {
    (PI * n as f64 / length as f64).sin()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn window_follows_the_sample_rate() {
        let sizes = [22_050, 44_100, 48_000, 96_000, 192_000]
            .map(|rate| Framing::offline(rate, &Settings::default()).size);
        assert_eq!(sizes, [2048, 4096, 4096, 8192, 16_384]);
    }

    #[test]
    fn low_latency_is_under_23_ms_with_the_same_resolution() {
        let framing = Framing::live(44_100, &Settings { low_latency: true, ..Settings::default() });
        assert!(framing.span as f32 / 44.1 <= 23.0);
        assert_eq!(framing.size, 4096);
    }
}

//! A stretch of a recording held in memory, and its frames.

use std::ops::Range;

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::audio::{Source, Spec};
use crate::dsp::envelope::frames_in;
use crate::dsp::{Bands, Complex, Framing, Stft, sane};
use crate::error::Result;
use crate::model::Spectrogram;
use crate::restore::DropoutDetector;
use crate::settings::Settings;

/// A segment is long enough for each note to be heard in varied company, and short enough that a
/// rare one is not pruned.
const SEGMENT_SECONDS: usize = 48;
/// Recordings with very many channels get shorter segments, of this many samples in all.
const MOST_SEGMENT_SAMPLES: usize = 1 << 25;
/// Frames that one thread analyses at a time.
const JOB_FRAMES: usize = 32;

/// The bands that `settings` ask for.
pub fn bands(rate: u32, settings: &Settings) -> Bands {
    bands_of(Framing::offline(rate, settings), settings)
}

/// The same for another framing.
pub fn bands_of(framing: Framing, settings: &Settings) -> Bands {
    if settings.merge_bins { Bands::fine(framing) } else { Bands::every_bin(framing) }
}

/// Moves forward through a recording, with silence before and after it.
///
/// Positions count from the start of frame 0, which ends one hop into the recording, so that every
/// sample is under a full set of overlapping frames.
pub struct Tape<'a> {
    source: &'a mut dyn Source,
    pub held: Held,
}

/// The part of the recording that is in memory.
pub struct Held {
    pub spec: Spec,
    pub framing: Framing,
    /// The position of the first sample.
    start: usize,
    /// Interleaved, with non-finite samples zeroed.
    samples: Vec<f32>,
}

impl<'a> Tape<'a> {
    pub fn new(source: &'a mut dyn Source, framing: Framing) -> Result<Self> {
        source.rewind()?;
        let spec = source.spec();
        let samples = vec![0.0; (framing.size - framing.hop) * spec.channels];
        Ok(Self { source, held: Held { spec, framing, start: 0, samples } })
    }

    /// Runs of frames of about equal length that cover the recording.
    pub fn segments(&self) -> Vec<Range<usize>> {
        let (Held { spec, framing, .. }, frames) = (&self.held, self.held.frames());
        let longest = (SEGMENT_SECONDS * spec.rate as usize).min(MOST_SEGMENT_SAMPLES / spec.channels);
        let count = frames.div_ceil(longest.div_ceil(framing.hop));
        (0..count).map(|index| index * frames / count..(index + 1) * frames / count).collect()
    }

    /// Holds a segment and up to `seconds` either side of it, and returns the frames of all that.
    pub fn load_with_context(&mut self, segment: &Range<usize>, seconds: f32) -> Result<Range<usize>> {
        let reach = frames_in(seconds, self.held.framing.hop_seconds()).min(segment.len() / 4);
        let frames = segment.start.saturating_sub(reach)..self.held.frames().min(segment.end + reach);
        self.load(&frames).map(|()| frames)
    }

    /// Holds `frames`, which start no earlier than those held so far, and no later than their end.
    pub fn load(&mut self, frames: &Range<usize>) -> Result<()> {
        let Held { spec, framing, start, samples } = &mut self.held;
        samples.drain(..(frames.start * framing.hop - *start) * spec.channels);
        *start = frames.start * framing.hop;
        let kept = samples.len();
        samples.resize(kept.max(((frames.len() - 1) * framing.hop + framing.size) * spec.channels), 0.0);
        self.source.read(&mut samples[kept..])?;
        samples[kept..]
            .iter_mut()
            .for_each(|sample| *sample = if sample.is_finite() { *sample } else { 0.0 });
        Ok(())
    }
}

impl Held {
    /// The frames in the whole recording.
    pub fn frames(&self) -> usize {
        self.recording().end.div_ceil(self.framing.hop)
    }

    /// The positions that the recording takes up.
    pub fn recording(&self) -> Range<usize> {
        let lead = self.framing.size - self.framing.hop;
        lead..lead + self.spec.length
    }

    /// The interleaved samples at `positions`.
    pub fn samples(&self, positions: Range<usize>) -> &[f32] {
        &self.samples[(positions.start - self.start) * self.spec.channels..]
            [..positions.len() * self.spec.channels]
    }

    /// The interleaved samples of a frame.
    pub fn frame(&self, frame: usize) -> &[f32] {
        self.samples(frame * self.framing.hop..frame * self.framing.hop + self.framing.size)
    }

    /// Whether each of `frames` holds a dropout.
    pub fn damaged(&self, frames: &Range<usize>) -> Vec<bool> {
        let (Framing { size, hop, .. }, channels) = (self.framing, self.spec.channels);
        let mut detector = DropoutDetector::new(self.spec.rate, channels);
        let samples = self.samples(frames.start * hop..(frames.end - 1) * hop + size);
        let is_damaged = |samples: &[f32]| {
            (0..channels).fold(false, |found, channel| {
                found | detector.feed(channel, samples[channel..].iter().step_by(channels))
            })
        };
        let hops: Vec<bool> = samples.chunks(hop * channels).map(is_damaged).collect();
        hops.windows(size / hop).map(|hops| hops.contains(&true)).collect()
    }

    /// The power in each band, with a row for each of `frames`.
    pub fn power(&self, frames: &Range<usize>, bands: &Bands) -> Array2<f32> {
        self.analysed(frames, bands.len(), |analyser, frame, row| analyser.power(frame, bands, row))
    }

    /// The same, and in stereo how the channels differ.
    pub fn spectrogram(&self, frames: &Range<usize>, bands: &Bands) -> Spectrogram {
        if self.spec.channels != 2 {
            return Spectrogram { power: self.power(frames, bands), products: None };
        }
        let rows = self
            .analysed(frames, 4 * bands.len(), |analyser, frame, row| analyser.products(frame, bands, row));
        let products =
            rows.into_shape_with_order((frames.len(), 4, bands.len())).expect("the size is the same");
        let power = 0.5 * (&products.index_axis(Axis(1), 0) + &products.index_axis(Axis(1), 1));
        Spectrogram { power, products: Some(products) }
    }

    /// A row of `width` values for each of `frames`.
    fn analysed(
        &self,
        frames: &Range<usize>,
        width: usize,
        analyse: impl Fn(&mut Analyser, &[f32], &mut [f32]) + Sync,
    ) -> Array2<f32> {
        let (mut values, analyser) =
            (Array2::zeros((frames.len(), width)), Analyser::new(self.framing, self.spec.channels));
        let jobs = values.as_slice_mut().unwrap_or_default().par_chunks_mut(JOB_FRAMES * width).enumerate();
        jobs.for_each_with(analyser, |analyser, (job, rows)| {
            for (frame, row) in (frames.start + job * JOB_FRAMES..).zip(rows.chunks_mut(width)) {
                analyse(analyser, self.frame(frame), row);
            }
        });
        values
    }
}

/// Spectra of frames of interleaved samples.
#[derive(Clone)]
pub struct Analyser {
    stft: Stft,
    channels: usize,
    channel: Vec<f32>,
    spectrum: Vec<Complex>,
    bin_power: Vec<f32>,
}

impl Analyser {
    pub fn new(framing: Framing, channels: usize) -> Self {
        let (spectrum, bin_power) = (vec![Complex::ZERO; framing.bins()], vec![0.0; framing.bins()]);
        Self { stft: Stft::new(framing), channels, channel: vec![0.0; framing.size], spectrum, bin_power }
    }

    /// One channel's spectrum.
    pub fn spectrum(&mut self, frame: &[f32], channel: usize) -> &[Complex] {
        if self.channels == 1 {
            self.channel.iter_mut().zip(frame).for_each(|(slot, &sample)| *slot = sane(sample));
        } else {
            let samples = frame.chunks_exact(self.channels).map(|samples| samples[channel]);
            self.channel.iter_mut().zip(samples).for_each(|(slot, sample)| *slot = sane(sample));
        }
        self.stft.analyse(&self.channel, &mut self.spectrum);
        &self.spectrum
    }

    /// For two channels, the bands of [`Spectrogram::products`], one part after another.
    fn products(&mut self, frame: &[f32], bands: &Bands, products: &mut [f32]) {
        let left = self.spectrum(frame, 0).to_vec();
        let right = self.spectrum(frame, 1);
        for (band, bins) in bands.bins().enumerate() {
            for (left, right) in left[bins.clone()].iter().zip(&right[bins]) {
                let cross = left * right.conj();
                for (part, value) in
                    [left.norm_sqr(), right.norm_sqr(), cross.re, cross.im].into_iter().enumerate()
                {
                    products[part * bands.len() + band] += value;
                }
            }
        }
    }

    /// The power in each band, averaged over the channels.
    pub fn power(&mut self, frame: &[f32], bands: &Bands, band_power: &mut [f32]) {
        let share = 1.0 / self.channels as f32;
        self.bin_power.fill(0.0);
        for channel in 0..self.channels {
            self.spectrum(frame, channel);
            self.bin_power
                .iter_mut()
                .zip(&self.spectrum)
                .for_each(|(power, bin)| *power += share * bin.norm_sqr());
        }
        bands.gather(&self.bin_power, band_power);
    }
}

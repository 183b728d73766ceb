//! A ring buffer of the latest unpatched input, and its comparison with a patch's signature.

use std::ops::Range;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};

use crate::dsp::{Agreement, Complex, SAMPLES_AHEAD, interpolated};
use crate::live::shared::patch::{MOST_CHANNELS, Patch};

/// The history holds at least this much input, besides two hops.
pub const HELD_SECONDS: f64 = 0.25;
/// Spectra are compared over this many points of a signature, which is 0.18 s.
const SPECTRUM_POINTS: usize = 256;

/// A patch, aligned with the input at one origin.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub patch: &'a Patch,
    /// The input sample at which the patch begins, and the input's sample rate over the patch's.
    first: f64,
    ratio: f64,
}

impl<'a> Placed<'a> {
    /// For input at this `rate`, whose sample 0 is at `origin` in the take.
    pub fn new(patch: &'a Patch, origin: f64, rate: u32) -> Self {
        let first = (patch.seconds().start - origin) * f64::from(rate);
        Self {
            patch,
            first: if rate == patch.rate { first.round() } else { first },
            ratio: f64::from(rate) / f64::from(patch.rate),
        }
    }

    pub fn is_resampled(&self) -> bool {
        self.ratio != 1.0
    }

    /// The patch's sound at a `sample` of the input.
    #[inline]
    pub fn sound(&self, channel: usize, sample: i64) -> f32 {
        let position = (sample as f64 - self.first) / self.ratio - self.patch.sound_first as f64;
        interpolated(position, |at| self.patch.sound.at(channel, at))
    }

    /// Whether it has any sound in some `samples` of the input.
    pub fn sounds_in(&self, samples: &Range<i64>) -> bool {
        let [start, end] = [0, self.patch.sound.length()]
            .map(|at| self.first + self.ratio * (self.patch.sound_first + at) as f64);
        start < end && start < samples.end as f64 && end > samples.start as f64
    }

    /// The points of the signature that lie in some input `samples`, and can be interpolated from them.
    pub fn points_in(&self, samples: Range<i64>) -> Range<usize> {
        let end = samples.end - SAMPLES_AHEAD * i64::from(self.is_resampled());
        let point = |sample: i64| {
            ((sample as f64 - self.first) / (self.ratio * Patch::step(self.patch.rate) as f64)).ceil()
                as usize
        };
        let [first, end] =
            [samples.start, end].map(|sample| point(sample).min(self.patch.signature.length()));
        first..end.max(first)
    }

    fn position(&self, point: usize) -> f64 {
        self.first + self.ratio * (point * Patch::step(self.patch.rate)) as f64
    }
}

/// Only `new` allocates.
pub struct History {
    /// A ring buffer for each channel, whose length is a power of two.
    rings: Vec<Vec<f32>>,
    /// The number of samples pushed so far, which is also the index of the next one.
    pub now: i64,
    pub rate: u32,
    fft: Arc<dyn RealToComplex<f32>>,
    points: Vec<f32>,
    spectra: [Vec<Complex>; 2],
    scratch: Vec<Complex>,
}

impl History {
    pub fn new(rate: u32, channels: usize, hop: usize) -> Self {
        let length = ((HELD_SECONDS * f64::from(rate)) as usize + 2 * hop).next_power_of_two();
        let fft = RealFftPlanner::new().plan_fft_forward(SPECTRUM_POINTS);
        let mut history = Self {
            rings: vec![vec![1.0; length]; channels.min(MOST_CHANNELS)],
            now: 0,
            rate,
            points: fft.make_input_vec(),
            spectra: [fft.make_output_vec(), fft.make_output_vec()],
            scratch: fft.make_scratch_vec(),
            fft,
        };
        // Filled with ones and then cleared, so that its pages are mapped before the audio thread gets it.
        history.clear();
        history
    }

    pub fn clear(&mut self) {
        self.rings.iter_mut().for_each(|ring| ring.fill(0.0));
    }

    /// Takes the next samples of each channel.
    pub fn push(&mut self, lanes: &[&mut [f32]]) {
        for (ring, lane) in self.rings.iter_mut().zip(lanes) {
            let oldest = self.now as usize & ring_mask(ring);
            let (earlier, later) = ring.split_at_mut(oldest);
            later.iter_mut().chain(earlier).zip(lane.iter()).for_each(|(slot, sample)| *slot = *sample);
        }
        self.now += lanes[0].len() as i64;
    }

    #[inline]
    pub fn at(&self, channel: usize, sample: i64) -> f32 {
        self.rings[channel][sample as usize & ring_mask(&self.rings[channel])]
    }

    /// Whether every channel is exactly zero at a `sample`.
    pub fn is_silent(&self, sample: i64) -> bool {
        (0..self.rings.len()).all(|channel| self.at(channel, sample) == 0.0)
    }

    /// Whether two origins differ by less than a quarter of a sample.
    pub fn is_same_origin(&self, a: f64, b: f64) -> bool {
        (a - b).abs() * f64::from(self.rate) < 0.25
    }

    /// The take's times of some input `samples`, if the input's sample 0 is at `origin` in the take.
    pub fn take_seconds(&self, origin: f64, samples: &Range<i64>) -> Range<f64> {
        let seconds = |sample: i64| origin + sample as f64 / f64::from(self.rate);
        seconds(samples.start)..seconds(samples.end)
    }

    /// The least-squares sums of each channel of the input against some `points` of a signature.
    pub fn agreement(&self, placed: &Placed, points: Range<usize>) -> [Agreement; MOST_CHANNELS] {
        let mut channels = [Agreement::default(); MOST_CHANNELS];
        for (channel, sums) in channels.iter_mut().enumerate().take(self.rings.len()) {
            for point in points.clone() {
                let heard = interpolated(placed.position(point), |sample| self.at(channel, sample));
                sums.add(heard, placed.patch.signature.at(channel, point as i64));
            }
        }
        channels
    }

    /// The correlation sums `Σab`, `Σa²` and `Σb²`, where `a` and `b` are the latest magnitude spectra of the
    /// input and of a signature, each less its mean. Both are taken at the signature's points, so they alias
    /// alike. The same notes correlate even if a filter has changed their phases.
    pub fn likeness(&mut self, placed: &Placed) -> [f32; 3] {
        let points = placed.points_in(
            self.now - (HELD_SECONDS * placed.ratio * f64::from(placed.patch.rate)) as i64..self.now,
        );
        for side in 0..2 {
            let value = |channel: usize, point: usize| match side {
                // The signature is zero where the take has no audio, so the input is left out there too.
                0 if placed.patch.signature.at(channel, point as i64) == 0.0 => 0.0,
                0 => interpolated(placed.position(point), |sample| {
                    self.rings[channel][sample as usize & ring_mask(&self.rings[channel])]
                }),
                _ => placed.patch.signature.at(channel, point as i64),
            };
            self.points.fill(0.0);
            for (slot, point) in self.points.iter_mut().zip(points.clone().rev()) {
                *slot = (0..self.rings.len()).map(|channel| value(channel, point)).sum();
            }
            // It fails only for buffers of the wrong length.
            self.fft.process_with_scratch(&mut self.points, &mut self.spectra[side], &mut self.scratch).ok();
        }
        let [heard, known] = self.spectra.each_ref().map(|spectrum| {
            let mean = spectrum.iter().map(|bin| bin.norm_sqr().sqrt()).sum::<f32>() / spectrum.len() as f32;
            spectrum.iter().map(move |bin| bin.norm_sqr().sqrt() - mean)
        });
        heard.zip(known).fold([0.0; 3], |sums, (a, b)| [sums[0] + a * b, sums[1] + a * a, sums[2] + b * b])
    }
}

fn ring_mask(ring: &[f32]) -> usize {
    ring.len() - 1
}

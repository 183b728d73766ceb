//! Finds clicks and takes them out, in the same way offline and live.
//!
//! A click and a drum hit both raise the prediction error of a model of the latest sound. But once a click's few
//! samples are mended, the same model fits again, while a hit or a pluck begins a new sound. A spread here is the
//! standard deviation of that error.
//!
//! Detection by an autoregressive model's error follows Vaseghi and Rayner, "Detection and suppression of impulsive
//! noise in speech communication systems", 1990.

mod bangs;
mod crackle;
mod shape;

use std::ops::Range;

pub use self::bangs::BangFinder;
pub use self::crackle::Decrackler;
use self::shape::{ClickShape, REFINEMENTS};
use super::predictor::{ORDER, Predictor};
use crate::dsp::envelope::highest;
use crate::restore::scales::{
    ALONE_RATIO, LIKE_SPREAD, OUTLIER_RATIO, PERIOD_SECONDS, SIDE_SECONDS, SPREAD_PER_MEAN, STEADY_SECONDS,
    TINY,
};

/// At low rates, the model is still fitted to this many samples.
const LEAST_FIT: usize = 16 * ORDER;
/// The longest click.
const LONGEST_SECONDS: f32 = 0.003;
/// A click is mended for this long after its last large error.
const TAIL_SECONDS: f32 = 0.0007;
/// A click may have begun this many samples before it is noticed.
const LEAD: usize = 3;

/// The time constant of the running spread, in samples.
const SPREAD_SAMPLES: f32 = 128.0;
/// An error counts towards the running spread as at most this many spreads, so that a click does not raise it.
const MOST_COUNTED: f32 = 4.0;
/// An error of up to this, −120 dBFS, always counts in full, so that the spread can grow from silence.
const SEED_ERROR: f32 = 1e-6;
/// A Gaussian's standard deviation over its median magnitude.
const SPREAD_PER_MEDIAN: f32 = 1.48;
/// A sample whose backward error is this many spreads is still part of the click.
const DAMAGED: f32 = 8.0;
/// A click's largest error is at least this many spreads.
const LEAST_PEAK: f32 = 10.0;
/// An error of this many spreads is a click whatever lies near it, since nothing natural is so far out.
const UNNATURAL: f32 = 40.0;
/// A mended sample is at most this many times the loudest sample nearby.
const HEADROOM: f32 = 1.1;
/// The most steps that a click takes after it is noticed.
pub const STEPS: usize = REFINEMENTS + 2;

/// What a call of [`Declicker::work`] did.
pub enum Progress {
    /// Nothing, since more samples are needed.
    Nothing,
    /// It scanned one sample, which is cheap.
    Sample,
    /// It took a step that costs some tens of microseconds.
    Step,
    /// It changed these samples, which [`Declicker::mended`] gives.
    Click(Range<usize>),
}

/// A disturbance that may be a click. It starts [`LEAD`] samples before the scan position.
#[derive(Clone, Copy)]
struct Candidate {
    length: usize,
    peak: f32,
    spread: f32,
    refinements: usize,
}

/// Finds and removes clicks in one channel, in short steps. Only [`Self::new`] allocates.
pub struct Declicker {
    longest: usize,
    tail: usize,
    after: usize,
    /// A ring that is stored twice over, so that any stretch of it is a slice.
    ring: Vec<f32>,
    /// The position of the next sample to be pushed.
    end: usize,
    /// The position of the next sample to be scanned.
    scan: usize,
    /// No new candidate is examined before this position.
    resume: usize,
    next_fit: usize,
    predictor: Predictor,
    spread: f32,
    peak: f32,
    /// The factor by which `peak`, the largest recent error, decays each sample.
    peak_decay: f32,
    candidate: Option<Candidate>,
    errors: Vec<f32>,
    scratch: Vec<f32>,
    shape: ClickShape,
}

impl Declicker {
    /// The scan may fall `most_lag` samples behind those pushed.
    pub fn new(rate: u32, most_lag: usize) -> Self {
        let samples = |seconds: f32| (seconds * rate as f32) as usize;
        let [longest, tail, after] =
            [LONGEST_SECONDS, TAIL_SECONDS, SIDE_SECONDS].map(|time| samples(time).max(ORDER));
        let (fit, seen) = (samples(STEADY_SECONDS).max(LEAST_FIT), longest + tail + after + 2 * ORDER);
        let mut declicker = Self {
            longest,
            tail,
            after,
            ring: vec![0.0; 2 * (fit + seen + most_lag + 2).next_power_of_two()],
            end: 0,
            scan: 0,
            resume: 0,
            next_fit: 0,
            predictor: Predictor::new(fit),
            spread: 0.0,
            peak: 0.0,
            peak_decay: (-1.0 / (PERIOD_SECONDS * rate as f32)).exp(),
            candidate: None,
            errors: vec![0.0; seen - ORDER],
            scratch: vec![0.0; seen - ORDER],
            shape: ClickShape::new(longest + tail, ORDER),
        };
        declicker.restart(0);
        declicker
    }

    /// How many samples after a click's start must have been pushed before it can be found.
    pub fn look_ahead(&self) -> usize {
        self.errors.len() + ORDER
    }

    /// How many samples have been pushed and not yet scanned.
    pub fn backlog(&self) -> usize {
        self.end - self.scan
    }

    /// Forgets the past. The next sample has this `position`.
    pub fn restart(&mut self, position: usize) {
        self.ring.fill(0.0);
        (self.end, self.scan, self.next_fit) = (position, position, position);
        (self.resume, self.spread, self.peak, self.candidate) = (position + LEAST_FIT, 0.0, 0.0, None);
    }

    #[inline]
    pub fn push(&mut self, sample: f32) {
        self.put(self.end, sample);
        self.end += 1;
    }

    pub fn mended(&self, positions: Range<usize>) -> &[f32] {
        self.stretch(positions.start, positions.len())
    }

    /// Does the next piece of work. It leaves alone any stretch that `may_change` refuses.
    #[inline]
    pub fn work(&mut self, may_change: impl Fn(Range<usize>) -> bool) -> Progress {
        if self.scan + self.look_ahead() > self.end {
            return Progress::Nothing;
        }
        if let Some(candidate) = self.candidate.take() {
            return self.pursue(candidate);
        }
        if self.scan >= self.next_fit {
            let (length, start) =
                (self.predictor.length(), self.slot(self.scan.wrapping_sub(self.predictor.length())));
            self.predictor.fit(&self.ring[start..][..length]);
            self.next_fit = self.scan + length / 4;
            return Progress::Step;
        }
        let error =
            self.predictor.forward_error(self.stretch(self.scan.wrapping_sub(ORDER), ORDER + 1), ORDER).abs();
        let is_noticed = error > OUTLIER_RATIO * self.spread && self.scan >= self.resume;
        if is_noticed && may_change(self.scan - LEAD..self.scan + self.longest + self.tail) {
            self.candidate = self.examine();
            return Progress::Step;
        }
        let counted = error.min(MOST_COUNTED * self.spread + SEED_ERROR);
        self.spread += (SPREAD_PER_MEAN * counted + TINY - self.spread) / SPREAD_SAMPLES;
        (self.peak, self.scan) = (error.max(self.peak_decay * self.peak).max(TINY), self.scan + 1);
        Progress::Sample
    }

    /// Measures the disturbance at the scan position, and returns it if it is short and strong enough for a click.
    /// The forward error marks its start, and the backward error its end.
    fn examine(&mut self) -> Option<Candidate> {
        let samples = &self.ring[self.slot(self.scan - LEAD - ORDER)..];
        for (index, (error, size)) in self.errors.iter_mut().zip(&mut self.scratch).enumerate() {
            *error = self.predictor.forward_error(samples, ORDER + index);
            *size = error.abs();
        }
        let middle = self.scratch.len() / 2;
        let spread = self
            .spread
            .max(SPREAD_PER_MEDIAN * *self.scratch.select_nth_unstable_by(middle, f32::total_cmp).1);
        let (mut last, mut index) = (LEAD, 0);
        while index < last + self.tail + ORDER && last < self.longest {
            self.scratch[index] = self.predictor.backward_error(samples, ORDER + index).abs();
            last = if self.scratch[index] > DAMAGED * spread { index.max(last) } else { last };
            index += 1;
        }
        self.resume = self.scan + ORDER.min(last + 1 - LEAD);
        let length = last + 1 + self.tail;
        let peak = self.errors.iter().take(length).fold(0.0, |peak, error| error.abs().max(peak));
        (last < self.longest && peak > LEAST_PEAK * spread).then(|| {
            let both =
                self.errors.iter().zip(&self.scratch).map(|(forward, backward)| forward.abs().min(*backward));
            self.shape.begin(&self.predictor.filter, &self.errors, spread, both.take(length));
            Candidate { length, peak, spread, refinements: 0 }
        })
    }

    /// Refines the candidate's waveform once, or after the last refinement subtracts it if it is a click.
    fn pursue(&mut self, candidate: Candidate) -> Progress {
        let positions = self.scan - LEAD..self.scan - LEAD + candidate.length;
        if candidate.refinements < REFINEMENTS {
            self.shape.refine();
            self.candidate = Some(Candidate { refinements: candidate.refinements + 1, ..candidate });
        } else if self.is_click(candidate) {
            for (index, position) in positions.clone().enumerate() {
                self.put(position, self.ring[self.slot(position)] - self.shape.click[index]);
            }
            self.resume = positions.end;
            return Progress::Click(positions);
        }
        Progress::Step
    }

    fn is_click(&mut self, Candidate { length, peak, spread, .. }: Candidate) -> bool {
        let reached = length + ORDER;
        for (index, (size, &error)) in self.scratch.iter_mut().zip(&self.errors).enumerate() {
            *size = if index < reached {
                self.shape.error_left(&self.predictor.filter, index, error)
            } else {
                error
            }
            .abs();
        }
        let left =
            (self.scratch[..reached].iter().map(|size| size * size).sum::<f32>() / reached as f32).sqrt();
        let goes_on = spread.max(left) < LIKE_SPREAD * self.spread;
        let is_alone = peak > ALONE_RATIO * self.peak.max(highest(&self.scratch[length..][..self.after]));
        // A mended sample that is louder than anything nearby has been biased by the next click.
        let samples = self.stretch(self.scan - LEAD - ORDER, self.look_ahead());
        let loudest = samples.iter().fold(0.0, |loudest, sample| sample.abs().max(loudest));
        let is_tame = samples[ORDER..]
            .iter()
            .zip(&self.shape.click)
            .all(|(sample, click)| (sample - click).abs() <= HEADROOM * loudest);
        is_tame && ((goes_on && is_alone) || peak > UNNATURAL * spread.max(left))
    }

    fn slot(&self, position: usize) -> usize {
        position & (self.ring.len() / 2 - 1)
    }

    fn stretch(&self, start: usize, length: usize) -> &[f32] {
        &self.ring[self.slot(start)..][..length]
    }

    fn put(&mut self, position: usize, sample: f32) {
        let (slot, half) = (self.slot(position), self.ring.len() / 2);
        (self.ring[slot], self.ring[slot + half]) = (sample, sample);
    }
}

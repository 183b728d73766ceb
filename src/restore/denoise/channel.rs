//! Offline, denoises one channel as it passes through a window of some seconds.

use super::account::NoiseAccount;
use super::course::Course;
use super::gain::DenoiseControls;
use super::profile::NoiseProfile;
use super::segment::noise_in;
use crate::dsp::Framing;
use crate::restore::plausible;

/// The sound that is worked on at a time.
const SEGMENT_SECONDS: usize = 16;
/// Segments overlap by twice this many windows, and cross over in the middle half of that.
const MARGIN_WINDOWS: usize = 8;

/// Samples go in by [`Self::push`] and come out, some seconds later, by [`Self::take`].
pub struct ChannelDenoiser {
    framing: Framing,
    controls: DenoiseControls,
    course: Course,
    length: usize,
    /// The samples that have not come out, and the position of the first.
    samples: Vec<f32>,
    origin: usize,
    /// The last segment's noise, where it overlaps the next.
    tail: Vec<f32>,
    pub account: NoiseAccount,
}

impl ChannelDenoiser {
    /// For `length` samples in all. With no `profile`, the floor is found in them.
    pub fn new(
        framing: Framing,
        length: usize,
        profile: Option<&NoiseProfile>,
        controls: DenoiseControls,
    ) -> Self {
        let learnt = profile.map(|profile| {
            let mut power = vec![0.0; framing.bins()];
            profile.to_floor(framing, &mut power);
            power
        });
        let (course, account) = (Course::new(framing, length, learnt), NoiseAccount::new(framing));
        Self { framing, controls, course, length, samples: Vec::new(), origin: 0, tail: Vec::new(), account }
    }

    pub fn push(&mut self, samples: &[f32]) {
        let start = self.samples.len();
        self.samples.extend(samples.iter().copied().map(plausible));
        self.course.push(&self.samples[start..], &mut self.account);
    }

    /// Gives the next segment of the result, if enough has gone in. Every channel gives the same number.
    pub fn take(&mut self) -> Option<Vec<f32>> {
        let overlap = 2 * MARGIN_WINDOWS * self.framing.size;
        let segment = (SEGMENT_SECONDS * self.framing.rate as usize).max(4 * overlap);
        let is_all_in = self.origin + self.samples.len() >= self.length;
        let is_ready = self.samples.len() >= segment + Course::look_ahead(self.framing);
        if self.samples.is_empty() || !(is_all_in || is_ready) {
            return None;
        }
        let is_last = is_all_in && self.samples.len() <= segment + overlap;
        let (length, done) =
            if is_last { (self.samples.len(), self.samples.len()) } else { (segment, segment - overlap) };
        let floors = self.course.floors(self.origin..self.origin + length, &mut self.account);
        let mut noise = noise_in(
            &self.samples[..length],
            self.origin,
            self.framing,
            floors,
            self.controls.most_removed(),
        );
        fade_in_over(&self.tail, &mut noise);
        (self.tail, self.origin) = (noise.split_off(done), self.origin + done);
        let energy = |samples: &[f32]| samples.iter().map(|&sample| f64::from(sample).powi(2)).sum();
        self.account.add_energy(done, [energy(&self.samples[..done]), energy(&noise)]);
        let pairs = self.samples.drain(..done).zip(noise);
        Some(
            pairs
                .map(|(input, noise)| if self.controls.removed_only { noise } else { input - noise })
                .collect(),
        )
    }
}

/// Crosses from the last segment's `tail` to the start of `next`, away from the edge of either.
fn fade_in_over(tail: &[f32], next: &mut [f32]) {
    for (index, (old, new)) in tail.iter().zip(next).enumerate() {
        *new = old + (*new - old) * (2.0 * index as f32 / tail.len() as f32 - 0.5).clamp(0.0, 1.0);
    }
}

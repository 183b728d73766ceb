//! Offline, denoises one channel as it passes through a window of some seconds: first the hum, and then the floor.

use std::collections::VecDeque;

use super::course::Course;
use super::gain::DenoiseControls;
use super::hum::Hum;
use super::profile::NoiseProfile;
use super::report::NoiseReport;
use super::segment::noise_in;
use super::segmenter::Segmenter;
use crate::dsp::Framing;
use crate::dsp::kernels::energy;
use crate::restore::plausible;

/// The sound that the floor is taken out of at a time. Segments overlap by so many windows.
const SEGMENT_SECONDS: usize = 12;
const OVERLAP_WINDOWS: usize = 16;
/// The sound that hum is fitted to at a time: longer than most notes are held, and short enough for the mains to keep
/// its frequency.
const HUM_SECONDS: usize = 12;
const HUM_OVERLAP_SECONDS: usize = 2;

/// Samples go in by [`Self::push`] and come out, some seconds later, by [`Self::take`].
pub struct ChannelDenoiser {
    framing: Framing,
    controls: DenoiseControls,
    /// A learnt profile is all that is removed.
    seeks_hum: bool,
    input: Segmenter,
    /// The input less its hum, and the hum of those samples.
    dehummed: Segmenter,
    hum: VecDeque<f32>,
    course: Course,
    pub report: NoiseReport,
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
        let (rate, overlap) = (framing.rate as usize, OVERLAP_WINDOWS * framing.size);
        Self {
            framing,
            controls,
            seeks_hum: profile.is_none(),
            input: Segmenter::new(length, HUM_SECONDS * rate, HUM_OVERLAP_SECONDS * rate),
            dehummed: Segmenter::new(length, (SEGMENT_SECONDS * rate).max(4 * overlap), overlap),
            hum: VecDeque::new(),
            course: Course::new(framing, length, learnt),
            report: NoiseReport::new(framing),
        }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.input.push(samples.iter().copied().map(plausible));
        while let Some([mut samples, hum]) = self.input.take(0, |samples, _| {
            let hum = self.seeks_hum.then(|| Hum::find(samples, self.framing.rate)).flatten();
            hum.inspect(|hum| self.report.add_hum(hum))
                .map_or_else(|| vec![0.0; samples.len()], |hum| hum.samples)
        }) {
            samples.iter_mut().zip(&hum).for_each(|(sample, hum)| *sample -= hum);
            self.course.push(&samples, &mut self.report);
            self.dehummed.push(samples);
            self.hum.extend(hum);
        }
    }

    /// Gives the next segment of the result, if enough has gone in. Every channel gives the same number.
    pub fn take(&mut self) -> Option<Vec<f32>> {
        let most_removed = self.controls.most_removed();
        let [mut input, mut removed] =
            self.dehummed.take(Course::look_ahead(self.framing), |samples, origin| {
                let floors = self.course.floors(origin..origin + samples.len(), &mut self.report);
                noise_in(samples, origin, self.framing, floors, most_removed)
            })?;
        for (hum, (input, removed)) in self.hum.drain(..input.len()).zip(input.iter_mut().zip(&mut removed)) {
            (*input, *removed) = (*input + hum, *removed + most_removed * hum);
        }
        self.report.add_energy(input.len(), [energy(&input), energy(&removed)]);
        if self.controls.removed_only {
            return Some(removed);
        }
        input.iter_mut().zip(removed).for_each(|(sample, removed)| *sample -= removed);
        Some(input)
    }
}

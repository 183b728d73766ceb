//! Offline, denoises one channel in overlapping segments: it subtracts any hum, and then filters out the noise
//! floor.

use std::collections::VecDeque;

use super::floor_series::FloorSeries;
use super::gain::DenoiseControls;
use super::hum::Hum;
use super::profile::NoiseProfile;
use super::report::NoiseReport;
use super::segment::noise_in;
use super::segmenter::Segmenter;
use crate::dsp::Framing;
use crate::dsp::kernels::energy;
use crate::restore::plausible;
use crate::restore::scales::CONTEXT_SECONDS;

/// The overlap of the segments that are filtered, in windows. It is four of the longest windows in use.
const OVERLAP_WINDOWS: usize = 16;
/// The overlap of the segments that hum is fitted to, which hides the poorer fit at their ends.
const HUM_OVERLAP_SECONDS: usize = 2;

/// Samples go in by [`Self::push`] and come out, some seconds later, by [`Self::take`].
pub struct ChannelDenoiser {
    framing: Framing,
    controls: DenoiseControls,
    /// False if there is a learnt profile, which then stands for the hum too.
    seeks_hum: bool,
    input: Segmenter,
    /// The input with its hum subtracted.
    dehummed: Segmenter,
    /// The hum that was subtracted from the samples that `dehummed` holds.
    hum: VecDeque<f32>,
    floor_series: FloorSeries,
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
        let segment = CONTEXT_SECONDS as usize * rate;
        Self {
            framing,
            controls,
            seeks_hum: profile.is_none(),
            input: Segmenter::new(length, segment, HUM_OVERLAP_SECONDS * rate),
            dehummed: Segmenter::new(length, segment.max(4 * overlap), overlap),
            hum: VecDeque::new(),
            floor_series: FloorSeries::new(framing, length, learnt),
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
            self.floor_series.push(&samples, &mut self.report);
            self.dehummed.push(samples);
            self.hum.extend(hum);
        }
    }

    /// The next segment of the result, if enough has been pushed. Segments have the same lengths in every channel.
    pub fn take(&mut self) -> Option<Vec<f32>> {
        let most_removed = self.controls.most_removed();
        let [mut input, mut removed] =
            self.dehummed.take(FloorSeries::look_ahead(self.framing), |samples, origin| {
                let floors = self.floor_series.floors(origin..origin + samples.len(), &mut self.report);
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

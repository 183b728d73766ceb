//! Denoising and repairing a recording.

use std::ops::Range;

use super::Recording;
use crate::audio::Sink;
use crate::error::{Error, Result};
use crate::offline;
use crate::restore::{NoiseProfile, NoiseReport, Region, RepairReport};

impl Recording<'_> {
    /// Writes the recording with its hiss, hum and room noise turned down, by
    /// [`denoise_db`](crate::Settings::denoise_db) at most.
    ///
    /// With no `profile` the noise is found unaided, and followed as it changes. With no evidence of any, nothing is removed.
    pub fn denoise(&mut self, profile: Option<&NoiseProfile>, sink: &mut dyn Sink) -> Result<NoiseReport> {
        offline::denoise(&mut *self.source, &self.settings, profile, sink, &*self.progress)
    }

    /// Learns the noise from some `seconds` that hold nothing else. They must be two windows long, about 0.2 s.
    pub fn learn_noise(&mut self, seconds: Range<f64>) -> Result<NoiseProfile> {
        offline::learn_noise(&mut *self.source, &self.settings, seconds, &*self.progress)
    }

    /// Writes the recording with its dropouts filled and the `marked` regions rebuilt. All else is left bit for bit,
    /// unless the settings ask for [`clicks`](crate::Settings::clicks) or [`clipping`](crate::Settings::clipping) too.
    pub fn repair(&mut self, marked: &[Region], sink: &mut dyn Sink) -> Result<RepairReport> {
        let is_ordered = |Region { seconds, hz }: &Region| {
            (0.0..=seconds.end).contains(&seconds.start)
                && hz.as_ref().is_none_or(|hz| (0.0..=hz.end).contains(&hz.start))
        };
        if let Some(region) = marked.iter().find(|region| !is_ordered(region)) {
            return Err(Error::Invalid(format!(
                "expected ranges that run upwards from zero or more, but got {region:?}"
            )));
        }
        offline::repair(&mut *self.source, &self.settings, marked, sink, &*self.progress)
    }

    /// As [`Self::denoise`], with the live engine.
    pub(crate) fn denoise_live(
        &mut self,
        profile: Option<&NoiseProfile>,
        sink: &mut dyn Sink,
    ) -> Result<NoiseReport> {
        offline::denoise_stream(&mut *self.source, &self.settings, profile, sink, &*self.progress)
    }

    /// As [`Self::repair`], with the live repairer.
    pub(crate) fn repair_live(&mut self, sink: &mut dyn Sink) -> Result<RepairReport> {
        offline::repair_stream(&mut *self.source, &self.settings, sink, &*self.progress)
    }
}

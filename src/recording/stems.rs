//! Rendering a recording's stems.

use std::ops::RangeBounds;

use super::Recording;
use crate::analysis::Analysis;
use crate::audio::Sink;
use crate::edit::Bus;
use crate::error::{Error, Result};
use crate::render::{self, Outline, Summary};

impl Recording<'_> {
    /// Writes some `seconds` of each of the analysis's [stems](Analysis::stems) to the sink with the same index. The
    /// stems sum to the input.
    ///
    /// `..` is the whole recording. Any other range gives exactly the samples that the whole has there, and none past its
    /// end.
    ///
    /// ```
    /// # let samples = vec![0.0; 88_200];
    /// let mut recording = unbraid::Recording::from_samples(&samples, 1, 44_100)?;
    /// let analysis = recording.analyse()?;
    /// let mut stems = vec![Vec::new(); analysis.stems().len()];
    /// recording.render_stems(&analysis, 0.5..1.5, &mut stems)?;
    /// assert!(stems.iter().all(|stem| stem.len() == 44_100));
    /// # Ok::<(), unbraid::Error>(())
    /// ```
    pub fn render_stems(
        &mut self,
        analysis: &Analysis,
        seconds: impl RangeBounds<f64>,
        sinks: &mut [impl Sink],
    ) -> Result<()> {
        self.render_buses(analysis, &Bus::each(&analysis.stems()), seconds, sinks, None)
    }

    /// Renders the whole of some `buses`, which may each hold several stems, and returns what a report needs to know of
    /// them.
    pub(crate) fn render_and_summarise(
        &mut self,
        analysis: &Analysis,
        buses: &[Bus],
        sinks: &mut [impl Sink],
    ) -> Result<Summary> {
        let Analysis { model, pruning, performance, review, spec, bands, .. } = analysis;
        let mut outline = Outline::new(*spec, bands.clone(), buses);
        self.render_buses(analysis, buses, .., sinks, Some(&mut outline))?;
        let summary = outline.summary(Some(model), pruning.clone(), performance.keystrokes());
        Ok(Summary {
            line: performance.line.clone(),
            tracks: performance.tracks.clone(),
            review: review.clone(),
            noises: Some(analysis.noises()),
            ..summary
        })
    }

    fn render_buses(
        &mut self,
        analysis: &Analysis,
        buses: &[Bus],
        seconds: impl RangeBounds<f64>,
        sinks: &mut [impl Sink],
        outline: Option<&mut Outline>,
    ) -> Result<()> {
        self.check(analysis)?;
        if sinks.len() != buses.len() {
            let [wanted, given] = [buses.len(), sinks.len()];
            return Err(Error::Invalid(format!(
                "expected a sink for each of {wanted} stems, but got {given}"
            )));
        }
        let samples = self.spec().samples(seconds)?;
        render::separate(&mut *self.source, analysis, buses, &samples, sinks, outline, &*self.progress)
    }
}

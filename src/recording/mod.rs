//! The library's API for whole recordings, which the command line uses too.
//!
//! - [`stems`] and [`edits`]: rendering, and [`local`] for which parts a remix must analyse;
//! - [`restore`]: denoising and repair;
//! - [`fingerprint`]: whether an analysis is of this audio.

mod edits;
mod fingerprint;
mod local;
mod restore;
mod stems;
#[cfg(test)]
mod tests;

use std::fmt;

use crate::analysis::{Analysis, Prior};
use crate::audio::{Clip, OnProgress, Source, Spec};
use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::score::Review;
use crate::settings::Settings;

/// The most memory that an analysis uses to hold its fit. It is enough for about an hour of a piano in stereo.
const FIT_BUDGET_BYTES: usize = 160_000_000;
/// The share of an analysis's time that passes before the fit is begun.
const PRUNING_SHARE: f32 = 0.65;

/// Audio that can be read more than once, with the settings for the work on it.
///
/// Every job reads the audio a segment at a time. Memory still grows with its length, since an
/// [analysis](Self::analyse) holds its notes and its fit. Samples that are not finite count as zero.
pub struct Recording<'a> {
    source: Box<dyn Source + 'a>,
    settings: Settings,
    prior: &'a Prior,
    /// The hash of its samples, once that has been needed.
    fingerprint: Option<u64>,
    progress: Box<dyn Fn(f32) -> Result<()> + Send + Sync + 'a>,
}

impl<'a> Recording<'a> {
    /// For interleaved `samples` in memory, at `rate` a second in each of so many `channels`.
    pub fn from_samples(samples: &'a [f32], channels: usize, rate: u32) -> Result<Self> {
        if channels == 0 || !samples.len().is_multiple_of(channels) {
            let count = samples.len();
            return Err(Error::Invalid(format!(
                "{count} samples cannot be shared among {channels} channels"
            )));
        }
        Self::new(Clip::new(samples, channels, rate))
    }

    /// For any `source`, such as a decoder. It fails if the source exceeds the limits of a [`Spec`].
    pub fn new(source: impl Source + 'a) -> Result<Self> {
        let spec = source.spec();
        spec.check().map_err(|cause| Error::Invalid(format!("the recording is refused: {cause}")))?;
        let settings = Settings::default().suited_to(spec);
        Ok(Self {
            source: Box::new(source),
            settings,
            prior: &Prior::NONE,
            fingerprint: None,
            progress: Box::new(|_| Ok(())),
        })
    }

    /// With other settings than the default. It fails if one is out of its range.
    pub fn with_settings(self, settings: Settings) -> Result<Self> {
        settings.check().map_err(|cause| Error::Invalid(cause.to_string()))?;
        Ok(Self { settings: settings.suited_to(self.spec()), ..self })
    }

    /// Makes each job call `progress` regularly, from any thread, with the share of the job that is done. The share
    /// drops where work must be repeated. An error, such as [`Error::Cancelled`], stops the job and is its result.
    pub fn with_progress(self, progress: impl Fn(f32) -> Result<()> + Send + Sync + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// With a saved model, a score or a MIDI file that the user supplied.
    pub(crate) fn with_prior(self, prior: &'a Prior) -> Self {
        Self { prior, ..self }
    }

    /// Its rate, channels and length.
    pub fn spec(&self) -> Spec {
        self.source.spec()
    }

    /// Finds the recording's notes, noises and stems, and fits them, so that rendering a range costs only its length.
    ///
    /// The analysis holds up to 160 MB of that fit, which is about an hour of a piano in stereo. Beyond that it keeps
    /// the segments that were rendered last, and fits the others again when they are needed.
    ///
    /// Only a recording of the same audio can render from the analysis; any other fails with [`Error::Invalid`]. That is
    /// checked by the [`Spec`] and eight short excerpts, so a change that lies between those is not noticed.
    pub fn analyse(&mut self) -> Result<Analysis> {
        let mut analysis = self.analyse_seeking(&[])?;
        analysis.fingerprint = Some(self.fingerprint()?);
        Ok(analysis)
    }

    /// As [`Self::analyse`], but it also looks for the notes, the noises and the soloist that some `edits` name. The
    /// analysis has no fingerprint, so any recording of the same shape accepts it.
    pub(crate) fn analyse_seeking(&mut self, edits: &[Edit]) -> Result<Analysis> {
        analyse(&mut *self.source, self.prior, edits, &self.settings, &*self.progress)
    }

    /// Compares the recording with its score. This skips the note-event fit, which the comparison does not need.
    pub(crate) fn review(&mut self) -> Result<Option<Review>> {
        Ok(self.prior.analyse(&mut *self.source, &[], &self.settings, &*self.progress)?.review)
    }

    /// Refuses an `analysis` of other audio.
    fn check(&mut self, analysis: &Analysis) -> Result<()> {
        let difference = match analysis.fingerprint {
            _ if analysis.spec != self.spec() => "its rate, channels or length differ",
            Some(fingerprint) if fingerprint != self.fingerprint()? => "its samples differ",
            _ => return Ok(()),
        };
        Err(Error::Invalid(format!("the analysis is of another recording: {difference}")))
    }

    fn fingerprint(&mut self) -> Result<u64> {
        let hash = self.fingerprint.map_or_else(|| fingerprint::fingerprint(&mut *self.source), Ok)?;
        Ok(*self.fingerprint.insert(hash))
    }
}

/// The whole analysis, which looks for the notes, the noises and the soloist that some `edits` name.
fn analyse(
    source: &mut dyn Source,
    prior: &Prior,
    edits: &[Edit],
    settings: &Settings,
    progress: OnProgress,
) -> Result<Analysis> {
    let sought = Vec::from_iter(edits.iter().filter_map(Edit::sought));
    let is_named = edits.iter().any(|edit| edit.performer.is_some());
    let settings = &Settings { wants_soloist: settings.wants_soloist || is_named, ..*settings };
    let analysis = prior.analyse(source, &sought, settings, &|done| progress(PRUNING_SHARE * done))?;
    analysis.fitted(source, edits, FIT_BUDGET_BYTES, &|done| {
        progress(PRUNING_SHARE + (1.0 - PRUNING_SHARE) * done)
    })
}

impl fmt::Debug for Recording<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording").field("spec", &self.spec()).field("settings", &self.settings).finish()
    }
}

//! The conditions that a model is learnt under.

use ndarray::ArrayView2;

use crate::airls::{self, Threads};
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::dsp::pitch::semitones;
use crate::error::Error;
use crate::model::dictionary::{EXPONENT, Model};
use crate::model::fit::Spectrogram;
use crate::model::notes::NoteEvent;
use crate::settings::Settings;

/// The setting `lambda` at which every λ has its usual value.
pub const USUAL_LAMBDA: f32 = 0.0012;

/// What every step of learning is given.
#[derive(Clone, Copy)]
pub struct Learner<'a> {
    pub bands: &'a Bands,
    pub settings: &'a Settings,
    /// The time between the frames that it is given.
    pub frame_seconds: f32,
    /// Keys that the user has named, which is evidence that they are played.
    pub named: &'a [u8],
    /// Whether a soloist has been heard earlier, or the user has named one. The search for one then runs even if the
    /// first pruning shows no sign of it.
    pub expects_soloist: bool,
    /// The soloist's notes, if they were supplied, in order and in the recording's time.
    pub part: &'a [NoteEvent],
    /// Whether the model is for the live engine.
    pub is_live: bool,
    /// Whether each passage's pruned fit is kept, so that a second pass can continue from it.
    pub keeps_fit: bool,
    pub threads: Threads,
    /// Called now and then with the share of the passage that is learnt. An error stops the work.
    pub progress: OnProgress<'a>,
}

impl Learner<'_> {
    /// The model of a passage that has nothing in it.
    pub fn nothing(&self) -> Model {
        let exponent = if self.settings.group { EXPONENT } else { self.settings.compression };
        Model::new(
            Vec::new(),
            self.bands.edges_hz(),
            exponent,
            semitones(self.settings.tuning_hz),
            self.settings.attacks,
        )
    }

    /// What the settings multiply every λ by.
    pub fn strength(&self) -> f32 {
        self.settings.lambda.map_or((-self.settings.detail).exp2(), |lambda| lambda / USUAL_LAMBDA)
    }

    /// The dictionary is fitted to power raised to this: [`EXPONENT`] at the usual `compression`, and 0.7 at most.
    pub fn fitted_exponent(&self) -> f32 {
        2.0 * EXPONENT * self.settings.compression.sqrt()
    }

    pub fn compress(&self, power: ArrayView2<f32>, exponent: f32) -> Spectrogram {
        Spectrogram::new(power, exponent, self.frame_seconds, self.threads)
    }
}

impl From<airls::Error> for Error {
    fn from(error: airls::Error) -> Self {
        if error == airls::Error::Cancelled { Self::Cancelled } else { Self::Invalid(error.to_string()) }
    }
}

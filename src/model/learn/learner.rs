//! The conditions that a model is learnt under, and the dictionaries that pruning starts from.

use ndarray::{ArrayView1, ArrayView2};

use super::observation::Observation;
use super::prune::Pruner;
use super::section::SectionFit;
use crate::airls::{self, Threads};
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::dsp::pitch::{KEYS, semitones};
use crate::error::{Error, Result};
use crate::model::dictionary::{Builder, Dictionary, EXPONENT, Family, Model};
use crate::model::fit::Spectrogram;
use crate::settings::Settings;

/// The setting `lambda` at which every λ has its usual value.
pub const USUAL_LAMBDA: f32 = 0.0012;

/// Learns a passage: [`Self::prune`]; and if that leaves a remainder, [`Self::free`] and [`Self::prune_again`].
#[derive(Clone, Copy)]
pub struct Learner<'a> {
    pub bands: &'a Bands,
    pub settings: &'a Settings,
    /// The time between the frames that it is given.
    pub frame_seconds: f32,
    /// Keys that the user has named, which is evidence that they are played.
    pub named: &'a [u8],
    pub threads: Threads,
    /// Called now and then with the share of the passage that is learnt. An error stops the work.
    pub progress: OnProgress<'a>,
}

impl Learner<'_> {
    /// Prunes the whole built-in dictionary.
    pub fn prune(&self, observation: &Observation) -> Result<SectionFit> {
        let keys =
            Dictionary::on(self.bands).keys(&Vec::from_iter(KEYS), observation.tuning, None, self.threads);
        self.solve(keys.pedal().unpitched().floor(observation.floor.level.view()), observation)
    }

    /// Prunes the `first` survivors once more, with `free` columns in place of the stand-ins.
    pub fn prune_again(
        &self,
        observation: Observation,
        first: &SectionFit,
        free: &Model,
    ) -> Result<SectionFit> {
        let (observation, first) =
            (&Observation { drum_odds: first.drum_odds.clone(), ..observation }, &first.model);
        let keys = Dictionary::on(self.bands).keys(
            &Vec::from_iter(first.keys()),
            observation.tuning,
            None,
            self.threads,
        );
        let kept: &[Family] = if first.has_notes() { &[Family::Pedal, Family::Floor] } else { &[] };
        self.solve(keys.learnt(first, kept).learnt(free, &[Family::Unpitched]), observation)
    }

    /// Finds where the sounds of a saved `model` are. Its stems stay as they are.
    pub fn apply(&self, observation: &Observation, model: &Model) -> Result<SectionFit> {
        let model = model.tuned_to(observation.tuning, self.bands);
        let learnt = model.on(self.bands, EXPONENT);
        let keys = Dictionary::on(self.bands).keys(
            &Vec::from_iter(model.keys()),
            model.tuning,
            Some(&learnt),
            self.threads,
        );
        let others = [Family::Pedal, Family::Unpitched, Family::Floor];
        Ok(SectionFit {
            model: model.clone(),
            ..self.solve(keys.unpitched().learnt(&learnt, &others), observation)?
        })
    }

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
    pub(super) fn strength(&self) -> f32 {
        self.settings.lambda.map_or((-self.settings.detail).exp2(), |lambda| lambda / USUAL_LAMBDA)
    }

    /// The dictionary is fitted to power raised to this: [`EXPONENT`] at the usual `compression`, and 0.7 at most.
    pub(super) fn fitted_exponent(&self) -> f32 {
        2.0 * EXPONENT * self.settings.compression.sqrt()
    }

    pub(super) fn compress(&self, power: ArrayView2<f32>, exponent: f32) -> Spectrogram {
        Spectrogram::new(power, exponent, self.frame_seconds, self.threads)
    }

    fn solve(&self, dictionary: Builder, observation: &Observation) -> Result<SectionFit> {
        let dictionary = dictionary.metronome(&observation.metronome.templates);
        let dictionary = dictionary.bright(observation.brightness.view()).build(self.fitted_exponent());
        let pruned =
            Pruner { learner: self, observation, is_quick: observation.is_sustained() }.prune(dictionary)?;
        Ok(SectionFit::of(pruned, observation, self))
    }
}

impl From<airls::Error> for Error {
    fn from(error: airls::Error) -> Self {
        if error == airls::Error::Cancelled { Self::Cancelled } else { Self::Invalid(error.to_string()) }
    }
}

/// For each of some components' `activations`, how many of them are larger.
pub fn places_by_size<'a>(activations: impl Iterator<Item = ArrayView1<'a, f32>>) -> Vec<usize> {
    let sizes: Vec<f32> = activations.map(|levels| levels.dot(&levels)).collect();
    let ahead = |of: usize| (0..sizes.len()).filter(|&other| (sizes[other], of) > (sizes[of], other)).count();
    (0..sizes.len()).map(ahead).collect()
}

//! A passage made ready for pruning: everything that the cost needs to know before there is a fit.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView2, s};

use super::learner::Learner;
use super::metronome::Metronome;
use super::odds::chance_from;
use super::tonality::tonality;
use crate::model::dictionary::floor::Floor;
use crate::model::dictionary::{EXPONENT, combs};
use crate::model::fit::Spectrogram;
use crate::model::notes::Sought;
use crate::model::scales::NEGLIGIBLE_SHARE;

/// A frame with less power than this (−140 dB) is digital silence.
const SILENT_POWER: f32 = 1e-14;
/// At this tonality, the mean spectrum is as likely that of partials as of drums and noise, which say nothing of
/// how bright the combs are.
const CLEAN_TONALITY: f32 = 0.13;
/// A shorter passage, such as the live window, is quick to prune anyway, and has no frames to spare.
const LONG_SECONDS: f32 = 15.0;
/// The odds against drums until a first pruning has left sound over for them.
const EVEN_ODDS: f32 = 1.0;

/// Some frames at one tuning.
pub struct Observation<'a> {
    pub(super) power: ArrayView2<'a, f32>,
    pub(super) spectrogram: Spectrogram,
    /// `ℓ` of the cost.
    pub(super) loudness: Array1<f32>,
    pub(super) tonality: Array1<f32>,
    /// The odds against drums. They are even until the stand-ins have been fitted.
    pub(super) drum_odds: Array1<f32>,
    pub(super) metronome: Metronome,
    /// Of power raised to [`EXPONENT`].
    pub(super) floor: Floor,
    /// For each band, what the combs are multiplied by.
    pub(super) brightness: Array1<f32>,
    /// Those that are neither silent nor damaged.
    pub(super) intact: Vec<usize>,
    /// The frames that the fit stands for. Those before and after are their context.
    pub(super) own: Range<usize>,
    /// Timed from the first frame.
    pub(super) sought: Vec<Sought>,
    /// Semitones above 440 Hz.
    pub(super) tuning: f32,
    /// The spectrogram with its [`Treble`](super::treble::Treble) summed, once that is wanted.
    pub(super) summed: OnceLock<Array2<f32>>,
}

impl<'a> Observation<'a> {
    /// `power` has a row for each frame, and `damaged` says which hold a dropout or a cut.
    pub fn new(
        power: ArrayView2<'a, f32>,
        damaged: &[bool],
        own: Range<usize>,
        tuning: f32,
        learner: &Learner,
    ) -> Self {
        let (metronome, observation) = learner.threads.join(
            || Metronome::of(power, learner.frame_seconds, learner.bands),
            || Self::without_metronome(power, damaged, own, tuning, learner),
        );
        Self { metronome, ..observation }
    }

    fn without_metronome(
        power: ArrayView2<'a, f32>,
        damaged: &[bool],
        own: Range<usize>,
        tuning: f32,
        learner: &Learner,
    ) -> Self {
        let intact = Self::intact_frames(power, damaged);
        let mut spectrogram = learner.compress(power, EXPONENT);
        let floor = Floor::of(spectrogram.values.view(), &intact, learner.frame_seconds);
        let tonality =
            tonality(&spectrogram, spectrogram.loudness().view(), floor.lowest.view(), learner.bands);
        let brightness = combs::brightness(spectrogram.weights.dot(&spectrogram.values), learner.bands);
        let tonal = chance_from(tonality.mean().unwrap_or(0.0), CLEAN_TONALITY);
        let brightness = brightness.powf(tonal);
        if learner.fitted_exponent() != EXPONENT {
            spectrogram = learner.compress(power, learner.fitted_exponent());
        }
        let mut loudness = spectrogram.loudness();
        // A damaged frame is still fitted, but it teaches nothing and keeps nothing alive.
        (0..power.nrows())
            .filter(|frame| intact.binary_search(frame).is_err())
            .for_each(|frame| loudness[frame] /= NEGLIGIBLE_SHARE);
        let drum_odds = Array1::from_elem(power.nrows(), EVEN_ODDS);
        let metronome = Metronome::none(power.nrows());
        Self {
            power,
            spectrogram,
            loudness,
            tonality,
            drum_odds,
            metronome,
            floor,
            brightness,
            intact,
            own,
            sought: Vec::new(),
            tuning,
            summed: OnceLock::new(),
        }
    }

    /// The same, with those of the `sought` notes that it holds. Its first frame is at `origin_seconds` of their time.
    pub fn seeking(self, sought: &[Sought], origin_seconds: f32) -> Self {
        let (frames, frame_seconds) = (self.spectrogram.frames(), self.spectrogram.frame_seconds);
        let own = sought.iter().map(|own| own.delayed(-origin_seconds));
        Self {
            sought: own.filter(|own| !own.frames(0.0, frame_seconds, frames).is_empty()).collect(),
            ..self
        }
    }

    /// Whether it is long, and mostly partials that last, with no metronome, and is being pruned for the first time. Then pruning can take a quicker way to the
    /// same fit; this decides nothing about what is in it.
    pub(super) fn is_sustained(&self) -> bool {
        self.spectrogram.frames() > self.spectrogram.frames_in(LONG_SECONDS)
            && self.metronome.templates.is_empty()
            && self.drum_odds.iter().all(|&odds| odds == EVEN_ODDS)
            && self.tonality.mean().is_some_and(|mean| mean > CLEAN_TONALITY)
    }

    /// Only one frame in `step`.
    pub(super) fn thinned(&self, step: usize) -> Self {
        let thin = |values: &Array1<f32>| values.iter().step_by(step).copied().collect();
        Self {
            power: self.power.slice_move(s![..;step, ..]),
            spectrogram: self.spectrogram.thinned(step),
            loudness: thin(&self.loudness),
            tonality: thin(&self.tonality),
            drum_odds: thin(&self.drum_odds),
            metronome: Metronome { odds: thin(&self.metronome.odds), ..self.metronome.clone() },
            floor: self.floor.clone(),
            brightness: self.brightness.clone(),
            intact: self.intact.iter().filter(|&frame| frame % step == 0).map(|frame| frame / step).collect(),
            own: self.own.start / step..self.own.end.div_ceil(step),
            sought: self.sought.clone(),
            tuning: self.tuning,
            summed: OnceLock::new(),
        }
    }

    /// The frames that are neither silent nor damaged. Where most are damaged there is nothing better to learn
    /// from, and they count too.
    pub fn intact_frames(power: ArrayView2<f32>, damaged: &[bool]) -> Vec<usize> {
        let mostly_damaged = 2 * damaged.iter().filter(|&&damaged| damaged).count() > power.nrows();
        let is_damaged = |frame: usize| !mostly_damaged && damaged.get(frame) == Some(&true);
        (0..power.nrows())
            .filter(|&frame| power.row(frame).sum() > SILENT_POWER && !is_damaged(frame))
            .collect()
    }
}

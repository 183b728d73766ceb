//! A passage made ready for pruning: everything that the cost needs to know before there is a fit.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{Array1, ArrayView2, s};

use super::floor::Floor;
use super::noise::BetweenPartials;
use super::pulse::Metronome;
use super::tonality::tonality;
use crate::model::dictionary::{EXPONENT, combs};
use crate::model::fit::{Fit, Spectrogram};
use crate::model::learner::Learner;
use crate::model::notes::{NoteEvent, Solo, Sought, transcribe};
use crate::model::odds::{chance_at, chance_from, odds_against};
use crate::model::scales::NEGLIGIBLE_SHARE;

/// A frame with less power than this (−140 dB) is digital silence.
const SILENT_POWER: f32 = 1e-14;
/// The odds against there being any notes are even at this tonality.
const EVEN_TONALITY: f32 = 0.055;
/// Above this mean tonality a passage is mostly partials, so its mean spectrum shows how bright the combs should be.
/// Below it, drums and noise shape that spectrum.
const CLEAN_TONALITY: f32 = 0.13;

/// A passage at one tuning: its spectrogram, and what has been measured in it.
pub struct Observation<'a> {
    pub learner: Learner<'a>,
    pub power: ArrayView2<'a, f32>,
    pub spectrogram: Spectrogram,
    /// `ℓ` of the cost.
    pub loudness: Array1<f32>,
    /// The odds against there being any notes about each frame.
    pub atonal: Array1<f32>,
    /// Whether the passage is mostly lasting partials, with few drums or noises.
    pub is_clean: bool,
    /// The odds against drums in each frame. They are 1 until the stand-ins have been fitted.
    pub drum_odds: Array1<f32>,
    pub metronome: Metronome,
    /// The soloist and its line, once they have been found.
    pub solo: Option<Solo>,
    /// The steady noise, as power raised to [`EXPONENT`].
    pub floor: Floor,
    /// For each band, what the combs are multiplied by.
    pub brightness: Array1<f32>,
    /// The frames that are neither silent nor damaged.
    pub intact: Vec<usize>,
    /// The frames whose results are used. Those before and after are only context.
    pub core: Range<usize>,
    /// The notes that must be looked for, timed from the first frame.
    pub sought: Vec<Sought>,
    /// The soloist's notes, if a file supplied them, timed likewise.
    pub part: Vec<NoteEvent>,
    /// Semitones above 440 Hz.
    pub tuning: f32,
    noise: OnceLock<BetweenPartials>,
}

impl<'a> Observation<'a> {
    /// `power` has a row for each frame, and `damaged` says which hold a dropout or a cut.
    pub fn new(
        power: ArrayView2<'a, f32>,
        damaged: &[bool],
        core: Range<usize>,
        tuning: f32,
        learner: Learner<'a>,
    ) -> Self {
        let Learner { bands, frame_seconds, threads, .. } = learner;
        let measure = || {
            let spectrogram = learner.compress(power, EXPONENT);
            let ((intact, floor, tonality), brightness) = threads.join(
                || {
                    let intact = Self::intact_frames(power, damaged);
                    let floor = Floor::of(spectrogram.values.view(), &intact, frame_seconds, threads);
                    let tonality =
                        tonality(&spectrogram, spectrogram.loudness().view(), floor.lowest.view(), bands);
                    (intact, floor, tonality)
                },
                || combs::brightness(spectrogram.weights.dot(&spectrogram.values), bands),
            );
            (intact, spectrogram, floor, tonality, brightness)
        };
        let (metronome, (intact, mut spectrogram, floor, tonality, brightness)) =
            threads.join(|| Metronome::of(power, frame_seconds, bands), measure);
        let mean_tonality = tonality.mean().unwrap_or(0.0);
        if learner.fitted_exponent() != EXPONENT {
            spectrogram = learner.compress(power, learner.fitted_exponent());
        }
        let mut loudness = spectrogram.loudness();
        // A damaged or silent frame is still fitted, but with almost no weight, so it neither changes a template nor
        // saves a group from pruning.
        (0..power.nrows())
            .filter(|frame| intact.binary_search(frame).is_err())
            .for_each(|frame| loudness[frame] /= NEGLIGIBLE_SHARE);
        Self {
            learner,
            power,
            spectrogram,
            loudness,
            atonal: tonality.mapv(|tonality| odds_against(tonality, EVEN_TONALITY)),
            is_clean: mean_tonality > CLEAN_TONALITY,
            drum_odds: Array1::ones(power.nrows()),
            metronome,
            solo: None,
            floor,
            brightness: brightness.powf(chance_from(mean_tonality, CLEAN_TONALITY)),
            intact,
            core,
            sought: Vec::new(),
            part: Vec::new(),
            tuning,
            noise: OnceLock::new(),
        }
    }

    /// Adds those of the `sought` notes, and of the learner's part, that fall within it. Its first frame is at
    /// `origin_seconds` in their time.
    pub fn seeking(self, sought: &[Sought], origin_seconds: f32) -> Self {
        let (frames, frame_seconds) = (self.spectrogram.frames(), self.spectrogram.frame_seconds);
        let part = NoteEvent::sounding(
            self.learner.part,
            origin_seconds..origin_seconds + frames as f32 * frame_seconds,
        );
        let sought = sought.iter().map(|note| note.delayed(-origin_seconds));
        Self {
            sought: sought.filter(|note| !note.frames(0.0, frame_seconds, frames).is_empty()).collect(),
            part: part.iter().map(|note| note.delayed(-origin_seconds)).collect(),
            ..self
        }
    }

    /// How likely there are to be notes about each frame, from 0 to 1.
    pub fn tonal(&self) -> Array1<f32> {
        self.atonal.mapv(chance_at)
    }

    pub fn noise(&self) -> &BetweenPartials {
        self.noise.get_or_init(|| BetweenPartials::of(&self.spectrogram, &self.floor, self.learner.bands))
    }

    /// The notes in a `fit` to this passage, but for those that begin in the trailing context.
    pub fn notes(&self, fit: &Fit) -> Vec<NoteEvent> {
        let frame_seconds = self.spectrogram.frame_seconds;
        let mut notes = transcribe(&fit.key_levels(&self.spectrogram), frame_seconds, &self.sought);
        notes.retain(|note| note.onset_seconds < self.core.end as f32 * frame_seconds);
        notes
    }

    /// A copy that has only one frame in `step`.
    pub fn thinned(&self, step: usize) -> Self {
        let thin = |values: &Array1<f32>| values.iter().step_by(step).copied().collect();
        Self {
            power: self.power.slice_move(s![..;step, ..]),
            spectrogram: self.spectrogram.thinned(step),
            loudness: thin(&self.loudness),
            atonal: thin(&self.atonal),
            drum_odds: thin(&self.drum_odds),
            metronome: Metronome { odds: thin(&self.metronome.odds), ..self.metronome.clone() },
            floor: self.floor.clone(),
            brightness: self.brightness.clone(),
            intact: self.intact.iter().filter(|&frame| frame % step == 0).map(|frame| frame / step).collect(),
            core: self.core.start / step..self.core.end.div_ceil(step),
            sought: self.sought.clone(),
            part: self.part.clone(),
            solo: self.solo.clone(),
            noise: OnceLock::new(),
            ..*self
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

//! One passage, pruned: its model, its notes, and the sound that is left for free columns.

use std::collections::BTreeSet;
use std::ops::Range;

use ndarray::{Array1, Axis};

use super::remainder::{Remainder, divide};
use crate::dsp::envelope::{highest_near, without_spikes};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{Component, EXPONENT, Family, Model};
use crate::model::fit::{Fit, PackedFit};
use crate::model::notes::{Line, NoteEvent, Solo};
use crate::model::observe::Observation;
use crate::model::prune::{Pruned, PruningCurve, prune, prune_further, prune_with_soloist};
use crate::model::scales::{BEAT_SECONDS, FAINT_SHARE, PHRASE_SECONDS};
use crate::model::sources::{KINDS, Start, chance_of_held_music, soloist};

/// What one passage holds. Times are from the centre of its first frame.
pub struct SectionFit {
    pub model: Model,
    /// The notes, in order. Those that begin in the leading context are included, since they ring on into the passage.
    pub notes: Vec<NoteEvent>,
    /// The pitch curve of the soloist's notes.
    pub line: Line,
    /// The soloist and line that the search found. Any later pruning reuses them.
    solo: Option<Solo>,
    /// The stretches, in seconds, that are more than a beat away from any lasting unpitched sound.
    pub pitched_only: Vec<Range<f32>>,
    /// The unpitched sound that no learnt template explains yet, in the frames that have any.
    pub remainder: Remainder,
    /// The odds against drums in each frame.
    drum_odds: Array1<f32>,
    pub curve: PruningCurve,
    /// Keys that explained some sound, and were pruned for want of an onset.
    pub(super) doubted: Vec<Label>,
    /// The pruned fit, if [`Learner::keeps_fit`](crate::model::Learner::keeps_fit) asks for it.
    fit: Option<PackedFit>,
}

impl SectionFit {
    /// Prunes the whole built-in dictionary.
    pub fn new(observation: &mut Observation) -> Result<Self> {
        Ok(Self::of(prune_with_soloist(observation, Start::BuiltIn)?, observation))
    }

    /// Finds where the sounds of a saved `model` are. Its stems stay as they are.
    pub fn of_saved(observation: &mut Observation, model: &Model) -> Result<Self> {
        let bands = observation.learner.bands;
        let mut model = model.tuned_to(observation.tuning, bands);
        let pruned = prune_with_soloist(observation, Start::Saved(&model.on(bands, EXPONENT)))?;
        let found = Self::of(pruned, observation);
        model.soloist = found.model.soloist;
        Ok(Self { model, ..found })
    }

    /// Prunes its surviving sounds again, with the `free` columns in place of the stand-ins. If it has no keys, the
    /// free columns are the whole dictionary.
    pub fn with_free(&self, mut observation: Observation, free: &Model) -> Result<Self> {
        observation.drum_odds.assign(&self.drum_odds);
        observation.solo.clone_from(&self.solo);
        let kept = self.model.only(|role| self.model.has_notes() && role.family() != Family::Metronome);
        let start = kept.with_components([&kept.components[..], &free.components].concat());
        let pruned = prune(&observation, Start::Survivors(&start))?;
        Ok(Self { drum_odds: self.drum_odds.clone(), ..Self::of(pruned, &observation) })
    }

    /// Continues pruning from its kept fit, now looking for the notes that the `observation` seeks. If the model
    /// `is_saved`, only the notes change.
    pub fn refined(&self, mut observation: Observation, is_saved: bool) -> Result<Self> {
        observation.drum_odds.assign(&self.drum_odds);
        observation.solo.clone_from(&self.solo);
        let fit = self.fit.as_ref().expect("the first look has kept its fit").unpacked();
        let refined = Self::of(prune_further(&observation, fit, &self.model)?, &observation);
        Ok(if is_saved { Self { model: self.model.clone(), ..refined } } else { refined })
    }

    fn of(Pruned { fit, curve, doubted }: Pruned, observation: &Observation) -> Self {
        let Observation { spectrogram, loudness, intact, core, learner, .. } = observation;
        let unpitched = fit.level(fit.dictionary.unpitched()) / loudness;
        let near = highest_near(unpitched.view(), spectrogram.frames_in(BEAT_SECONDS));
        let has_keys = fit.has_keys();
        // Among notes, a sound that is over within a phrase is a noise. It is left to the note-event fit's field.
        let lasting = without_spikes(near.view(), spectrogram.frames_in(0.5 * PHRASE_SECONDS + BEAT_SECONDS));
        let present = Vec::from_iter(lasting.iter().map(|&share| share >= FAINT_SHARE || !has_keys));
        let seconds = |frame: usize| (frame as f32 - 0.5) * spectrogram.frame_seconds;
        let frames = Vec::from_iter(0..present.len());
        let absences = frames
            .split(|&frame| present[frame])
            .filter_map(|run| Some(seconds(*run.first()?)..seconds(run.last()? + 1)));
        let wanted = intact.iter().copied().filter(|frame| present[*frame] && core.contains(frame));
        let ((remainder, drum_odds), (mut model, mut notes)) = learner.threads.join(
            || divide(&fit, &Vec::from_iter(wanted), observation),
            || (model(&fit, observation), observation.notes(&fit)),
        );
        let (soloist, sung, line) = soloist::outcome(&fit, observation)
            .map_or_else(Default::default, |(soloist, sung, line)| (Some(soloist), sung, line));
        if soloist.is_some() {
            let keys = BTreeSet::from_iter(model.keys().chain(sung.iter().map(|note| note.key)));
            model = model.with_keys(&Vec::from_iter(keys), learner.bands);
            model.soloist = soloist;
            let strikes = observation.solo.as_ref().map_or(&[][..], |solo| &solo.strikes);
            notes.retain(|note| note.match_among(strikes).is_none());
            notes.extend(strikes);
            notes.extend(
                sung.into_iter()
                    .filter(|note| note.onset_seconds < core.end as f32 * spectrogram.frame_seconds),
            );
            notes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        }
        let solo = observation.solo.clone();
        let fit = learner.keeps_fit.then(|| fit.packed());
        Self {
            model,
            notes,
            line,
            solo,
            pitched_only: absences.collect(),
            remainder,
            drum_odds,
            curve,
            doubted,
            fit,
        }
    }
}

/// The model of a pruned `fit`. Each kind of source says which of its templates are stored.
fn model(fit: &Fit, observation: &Observation) -> Model {
    let Observation { spectrogram, intact, learner, tuning, .. } = observation;
    let [weights, activations] = [spectrogram.weights.view().insert_axis(Axis(1)), fit.activations.view()]
        .map(|frames| frames.select(Axis(0), intact));
    let evidence = weights.column(0).dot(&activations) * spectrogram.frame_seconds + spectrogram.tiny;
    let rows = fit.dictionary.roles.iter().zip(fit.templates.rows()).zip(evidence);
    let rows = Vec::from_iter(
        rows.map(|((&role, template), evidence)| Component::new(role, template.to_owned(), evidence)),
    );
    let kept = KINDS.iter().flat_map(|kind| match kind.summary {
        Some(summary) => summary(&rows, fit, observation),
        None => rows.iter().filter(|row| (kind.owns)(&row.role)).cloned().collect(),
    });
    let components = kept.filter(|component| component.template.sum() > 0.0).collect();
    let mut model = Model::new(
        components,
        learner.bands.edges_hz(),
        spectrogram.exponent,
        *tuning,
        learner.settings.attacks,
    );
    model.held = chance_of_held_music(&rows);
    model.on(learner.bands, EXPONENT)
}

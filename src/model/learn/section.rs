//! What is read from a pruned fit: a model, its notes, and the sound that is left for free columns.

use std::ops::Range;

use ndarray::{Array1, Axis, s};

use super::curve::PruningCurve;
use super::evidence::RUMBLE_HZ;
use super::learner::Learner;
use super::observation::Observation;
use super::odds::ODDS_EXPONENT;
use super::prune::Pruned;
use super::remainder::{Remainder, divide};
use super::vibrato::chance_of_held;
use crate::dsp::Bands;
use crate::dsp::envelope::highest_near;
use crate::label::Label;
use crate::model::dictionary::{Component, EXPONENT, Family, Model, Part, Role, noises};
use crate::model::fit::Fit;
use crate::model::notes::NoteEvent;
use crate::model::scales::{BEAT_SECONDS, FAINT_SHARE};

/// What one passage holds. Times are from the centre of its first frame.
#[derive(Clone, Debug)]
pub struct SectionFit {
    pub model: Model,
    /// In order. Those in the context before the passage come too, since they ring on into it.
    pub notes: Vec<NoteEvent>,
    /// The seconds in which no sound without a pitch was kept, nor within a beat of them.
    pub pitched_only: Vec<Range<f32>>,
    /// The frames that have sound with neither a pitch nor a template of its own.
    pub remainder: Remainder,
    /// The odds against drums in each frame.
    pub(super) drum_odds: Array1<f32>,
    pub curve: PruningCurve,
    /// Keys that explained some sound, and were pruned for want of an onset.
    pub(super) doubted: Vec<Label>,
}

impl SectionFit {
    pub(super) fn of(
        Pruned { fit, notes, curve, doubted }: Pruned,
        observation: &Observation,
        learner: &Learner,
    ) -> Self {
        let Observation { spectrogram, loudness, intact, own, .. } = observation;
        let unpitched = fit.level(fit.dictionary.family(Family::Unpitched)) / loudness;
        let near = highest_near(unpitched.view(), spectrogram.frames_in(BEAT_SECONDS));
        let has_keys = fit.has_keys();
        let present = Vec::from_iter(near.iter().map(|&share| share >= FAINT_SHARE || !has_keys));
        let seconds = |frame: usize| (frame as f32 - 0.5) * spectrogram.frame_seconds;
        let frames = Vec::from_iter(0..present.len());
        let absences = frames
            .split(|&frame| present[frame])
            .filter_map(|run| Some(seconds(*run.first()?)..seconds(run.last()? + 1)));
        let wanted = intact.iter().copied().filter(|frame| present[*frame] && own.contains(frame));
        let (remainder, drum_odds) = divide(&fit, &Vec::from_iter(wanted), observation, learner.bands);
        Self {
            model: model(&fit, observation, learner),
            pitched_only: absences.collect(),
            remainder,
            drum_odds,
            notes,
            curve,
            doubted,
        }
    }
}

/// A component for each part of each group. The templates of a key's sustain are averaged by their activations.
fn model(fit: &Fit, observation: &Observation, learner: &Learner) -> Model {
    let (spectrogram, roles) = (&observation.spectrogram, &fit.dictionary.roles);
    let [weights, activations] = [spectrogram.weights.view().insert_axis(Axis(1)), fit.activations.view()]
        .map(|frames| frames.select(Axis(0), &observation.intact));
    let evidence = weights.column(0).dot(&activations) * spectrogram.frame_seconds + spectrogram.tiny;
    let mut components: Vec<Component> = Vec::new();
    for (row, &role) in roles.iter().enumerate() {
        let role = if role.part == Part::Comb { Role { part: Part::Sustain, ..role } } else { role };
        let (template, evidence) = (&fit.templates.row(row) * evidence[row], evidence[row]);
        match components
            .iter_mut()
            .find(|known| role.is_key() && role.part != Part::Vibrato && known.role == role)
        {
            Some(known) => {
                (known.template, known.evidence) = (template + &known.template, evidence + known.evidence)
            }
            None if role.family() == Family::Outliers || role.part == Part::StandIn => {}
            None if role.family() == Family::Floor => {
                components.push(floor(fit, row, evidence, observation, learner.bands))
            }
            None => components.push(Component { role, template, evidence, trust: 1.0 }),
        }
    }
    components.iter_mut().for_each(|component| component.template /= component.template.sum());
    components.retain(|component| component.template.sum() > 0.0);
    let edges_hz = learner.bands.edges_hz();
    let model =
        Model::new(components, edges_hz, spectrogram.exponent, observation.tuning, learner.settings.attacks);
    let mut model = model.on(learner.bands, EXPONENT);
    if model.has_notes() {
        model.held = held(roles, &evidence);
        let attacks = model.components.iter().filter(|component| component.role.part == Part::Attack);
        let evidence = attacks.map(|component| component.evidence).sum();
        model.components.push(Component {
            role: Label::Hammer.into(),
            template: noises::click(learner.bands),
            evidence,
            trust: 1.0,
        });
    }
    model.with_components(model.components.clone())
}

/// How likely the sound is to be held notes and nothing else, from the `evidence` of each of `roles`.
fn held(roles: &[Role], evidence: &Array1<f32>) -> f32 {
    let sum = |counts: fn(&Role) -> bool| -> f32 {
        roles.iter().zip(evidence).filter(|(role, _)| counts(role)).map(|(_, evidence)| evidence).sum()
    };
    let [combs, keys] = [sum(|role| role.part.is_held()), sum(Role::is_key)];
    let others = sum(|role| role.family() == Family::Unpitched);
    chance_of_held(combs / keys) * (keys / (keys + others)).powi(ODDS_EXPONENT)
}

/// The floor, which is the template at `row`. A faint one is not worth a file, and is left in the residual.
fn floor(fit: &Fit, row: usize, evidence: f32, observation: &Observation, bands: &Bands) -> Component {
    let (role, mut template) = (fit.dictionary.roles[row], fit.templates.row(row).to_owned());
    let size = power_share(fit, row, observation) / FAINT_SHARE;
    if !fit.dictionary.family(Family::Pedal).is_empty() {
        // A pedal that is held rumbles steadily too. The fainter the floor, the more of its bass is taken for that.
        let low = bands.centres_hz().partition_point(|&hz| hz < RUMBLE_HZ.end);
        template.slice_mut(s![..low]).mapv_inplace(|value| value * size / (1.0 + size));
    }
    let label = if fit.has_keys() && size >= 1.0 { Label::Noise } else { Label::Residual };
    let ceiling = role.ceiling.map(|most| most * template.sum());
    Component { role: Role { label, ceiling, ..role }, template, evidence, trust: 1.0 }
}

/// The share of the passage's power that one template explains.
fn power_share(fit: &Fit, row: usize, Observation { power, spectrogram, .. }: &Observation) -> f32 {
    let to_power =
        |values: ndarray::ArrayView1<f32>| values.mapv(|value| value.powf(1.0 / spectrogram.exponent));
    let own = to_power(fit.templates.row(row)).sum() * to_power(fit.activations.column(row)).sum();
    own / power.sum()
}

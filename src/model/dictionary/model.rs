//! The model: spectral templates, and the stem that each belongs to.

use ndarray::{Array1, ArrayView1};

use super::role::{Part, Role};
use super::soloist::Soloist;
use super::units::{ADDITIVE_EXPONENT, SAME_TUNING_SEMITONES};
use crate::dsp::Bands;
use crate::dsp::pitch::pitch_hz;
use crate::label::Label;
use crate::settings::Attacks;

/// A template with its role.
#[derive(Clone, Debug, PartialEq)]
pub struct Component {
    pub role: Role,
    /// Compressed power in each band. It sums to one.
    pub template: Array1<f32>,
    /// The activation, summed over the seconds that the template was learnt from.
    pub evidence: f32,
    /// Falls when the sound is absent or doubtful, and the component is forgotten at zero.
    pub trust: f32,
}

impl Component {
    /// A component that has just been learnt. Its `template` may be at any scale.
    pub fn new(role: Role, template: Array1<f32>, evidence: f32) -> Self {
        Self { role, template: &template / template.sum(), evidence, trust: 1.0 }
    }

    /// `old`, with its template replaced by the mean of the two, weighted by their evidence. The old evidence is first
    /// multiplied by `memory`.
    pub fn blended_into(&self, old: &Self, memory: f32) -> Self {
        let evidence = memory * old.evidence + self.evidence;
        let share = if evidence > 0.0 { self.evidence / evidence } else { 1.0 };
        Self { template: &old.template * (1.0 - share) + &self.template * share, evidence, ..*old }
    }
}

/// What has been learnt about a recording. It applies at any sample rate and window length.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    /// Ordered by label.
    pub(in crate::model) components: Vec<Component>,
    /// The edges of the templates' bands.
    pub(in crate::model) edges_hz: Vec<f32>,
    /// The templates describe power raised to this.
    pub(in crate::model) exponent: f32,
    /// Semitones above a piano at 440 Hz.
    pub(in crate::model) tuning: f32,
    /// How likely its sound is to be held notes, from 0 to 1.
    pub(in crate::model) held: f32,
    pub(in crate::model) soloist: Option<Soloist>,
    pub(in crate::model) attacks: Attacks,
    /// Follows from the components and `attacks`.
    labels: Vec<Label>,
}

impl Model {
    pub(in crate::model) fn new(
        mut components: Vec<Component>,
        edges_hz: Vec<f32>,
        exponent: f32,
        tuning: f32,
        attacks: Attacks,
    ) -> Self {
        components.sort_by_key(|component| (component.role.label, component.role.part));
        let mut labels: Vec<Label> = components.iter().map(|component| component.role.label).collect();
        let notes_take_attacks = attacks == Attacks::WithNotes && matches!(labels[..], [Label::Note(_), ..]);
        labels.dedup();
        labels.retain(|&label| label != Label::Residual && !(label == Label::Hammer && notes_take_attacks));
        Self { components, edges_hz, exponent, tuning, held: 0.0, soloist: None, attacks, labels }
    }

    pub(in crate::model) fn with_components(&self, components: Vec<Component>) -> Self {
        let model = Self::new(components, self.edges_hz.clone(), self.exponent, self.tuning, self.attacks);
        Self { held: self.held, soloist: self.soloist, ..model }
    }

    /// The same model with the hammer strikes given to the notes, or to a stem of their own.
    pub fn with_attacks(self, attacks: Attacks) -> Self {
        Self {
            held: self.held,
            soloist: self.soloist,
            ..Self::new(self.components, self.edges_hz, self.exponent, self.tuning, attacks)
        }
    }

    /// A copy without the keys that are not kept. If none is left, the hammers go too.
    pub fn only_keys(&self, is_kept: impl Fn(u8) -> bool) -> Self {
        let has_hammers = self.keys().any(&is_kept);
        self.only(|role| role.label.midi().map_or(has_hammers || role.label != Label::Hammer, &is_kept))
    }

    /// A copy that has a pedal with this `spectrum`, which is on the `bands` and at [`ADDITIVE_EXPONENT`]. A pedal that
    /// it already has is kept. With no spectrum, the pedal is removed.
    pub fn with_pedal(&self, spectrum: Option<&Array1<f32>>, bands: &Bands) -> Self {
        let Some(spectrum) = spectrum else { return self.only(|role| role.label != Label::Pedal) };
        if self.labels.contains(&Label::Pedal) {
            return self.clone();
        }
        let power = spectrum.mapv(|value| f64::from(value).powf(1.0 / f64::from(ADDITIVE_EXPONENT)));
        let power = rebinned(power.view(), &bands.edges_hz(), &self.edges_hz);
        let template = power.mapv(|power| power.powf(self.exponent.into()) as f32);
        let pedal = Component::new(Label::Pedal.into(), template, 0.0);
        self.with_components([&self.components[..], &[pedal]].concat())
    }

    /// The stems, without the residual.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// The keys that have a stem, from low to high.
    pub fn keys(&self) -> impl Iterator<Item = u8> {
        self.labels.iter().filter_map(|label| label.midi())
    }

    /// The number of groups that pruning kept, which the user sees as "components". A key with all its templates is
    /// one, and so is the soloist. The hammers are part of the keys.
    pub fn components(&self) -> usize {
        let groups = self.components.chunk_by(|a, b| a.role.is_grouped_with(&b.role));
        groups.filter(|group| group[0].role.label != Label::Hammer).count() + usize::from(self.has_soloist())
    }

    /// Whether a singer or a soloist has been heard.
    pub fn has_soloist(&self) -> bool {
        self.soloist.is_some_and(|soloist| soloist.is_learnt())
    }

    /// Whether it is of pitched music.
    pub fn has_notes(&self) -> bool {
        self.notes() > 0
    }

    /// The frequency of A4.
    pub fn tuning_hz(&self) -> f32 {
        pitch_hz(69.0 + self.tuning)
    }

    /// Whether its keys are near enough to a piano that is `tuning` semitones sharp to serve for it.
    pub(in crate::model) fn is_tuned_to(&self, tuning: f32) -> bool {
        self.has_notes() && (self.tuning - tuning).abs() < SAME_TUNING_SEMITONES
    }

    /// Whether the two are of instruments whose keys could not serve for each other.
    pub fn is_tuned_unlike(&self, other: &Self) -> bool {
        self.has_notes() && other.has_notes() && !self.is_tuned_to(other.tuning)
    }

    /// How much sound the stems that `counts` accepts were learnt from.
    pub fn evidence(&self, counts: impl Fn(Label) -> bool) -> f32 {
        self.components
            .iter()
            .filter(|component| counts(component.role.label))
            .map(|component| component.evidence)
            .sum()
    }

    /// The room's stem, and its level in each of the `bands` as power raised to `exponent`, if it has been measured.
    pub(in crate::model) fn room(&self, bands: &Bands, exponent: f32) -> Option<(Label, Array1<f32>)> {
        let room = self.only(|role| role.ceiling.is_some()).on(bands, exponent).components.pop()?;
        Some((room.role.label, room.template * room.role.ceiling?))
    }

    pub(in crate::model) fn by_stem(&self) -> impl Iterator<Item = &[Component]> {
        self.components.chunk_by(|a, b| a.role.label == b.role.label)
    }

    pub(in crate::model) fn stem(&self, label: Label) -> &[Component] {
        self.by_stem().find(|stem| stem[0].role.label == label).unwrap_or_default()
    }

    pub(in crate::model) fn has(&self, label: Label, part: Part) -> bool {
        self.stem(label).iter().any(|component| component.role.part == part)
    }

    /// The same with only the components whose roles are `kept`.
    pub(in crate::model) fn only(&self, is_kept: impl Fn(&Role) -> bool) -> Self {
        self.with_components(
            self.components.iter().filter(|component| is_kept(&component.role)).cloned().collect(),
        )
    }

    /// The number of components that belong to keys. They come first.
    pub(in crate::model) fn notes(&self) -> usize {
        self.components.partition_point(|component| component.role.is_key())
    }

    /// The same model on other bands, for power raised to `exponent`.
    pub(in crate::model) fn on(&self, bands: &Bands, exponent: f32) -> Self {
        let mut model = Self { edges_hz: bands.edges_hz(), exponent, ..self.clone() };
        if (&model.edges_hz, exponent) != (&self.edges_hz, self.exponent) {
            for component in &mut model.components {
                let power =
                    component.template.mapv(|value| f64::from(value).powf(1.0 / f64::from(self.exponent)));
                let moved = rebinned(power.view(), &self.edges_hz, &model.edges_hz);
                let template = moved.mapv(|power| power.powf(f64::from(exponent)));
                let sum = template.sum().max(f64::MIN_POSITIVE);
                let moved = |ceiling: f32| {
                    (f64::from(ceiling).powf(f64::from(exponent / self.exponent)) * sum) as f32
                };
                component.role.ceiling = component.role.ceiling.map(moved);
                component.template = template.mapv(|value| (value / sum) as f32);
            }
        }
        model
    }
}

/// Shares each band's power among the new bands that it overlaps.
fn rebinned(power: ArrayView1<f64>, from_hz: &[f32], to_hz: &[f32]) -> Array1<f64> {
    let mut first = 0;
    let gathered = |&[low, high]: &[f32; 2]| {
        first += from_hz[first + 1..].iter().take_while(|&&edge| edge <= low).count();
        let overlapping = (first..power.len()).take_while(|&band| from_hz[band] < high);
        let share = |[start, end]: [f32; 2]| f64::from((end.min(high) - start.max(low)) / (end - start));
        overlapping.map(|band| power[band] * share([from_hz[band], from_hz[band + 1]])).sum()
    };
    to_hz.array_windows().map(gathered).collect()
}

//! One model from many passages: the segments of a long file, or the windows of a live stream.

use ndarray::Array1;

use super::templates::Component;
use super::{Learnt, Model};
use crate::label::Label;
use crate::settings::MAX_COMPONENTS;

/// Each passage that confirms a stem adds 1 to its trust, up to this.
const MOST_TRUST: f32 = 8.0;
/// An absent stem's trust is multiplied by this, so that the longest absent gives up its slot first.
const ABSENT_TRUST: f32 = 0.98;

impl Learnt {
    /// Adds to pitched music what a later passage taught. The richer solve's history is kept.
    pub fn absorb(&mut self, later: Self) {
        if !later.model.has_notes() {
            let mut both = [&self.model.components[..], &later.model.components].concat();
            both.truncate(*MAX_COMPONENTS.end());
            self.model = self.model.with_components(both);
            return;
        }
        let mut merged = self.model.merged(&later.model, 1.0);
        // A passage that fades out shows no floor, though the rest of the recording has one.
        if merged.stem(Label::Noise).is_empty() {
            let floor =
                self.model.stem(Label::Noise).iter().filter(|component| component.role.ceiling.is_some());
            merged = merged.with_components(merged.components.iter().chain(floor).cloned().collect());
        }
        self.model = merged;
        if later.pruning.last() > self.pruning.last() {
            self.pruning = later.pruning;
        }
    }
}

impl Model {
    /// How much sound it was learnt from.
    pub fn evidence(&self) -> f32 {
        self.components.iter().map(|component| component.evidence).sum()
    }

    /// The stems of both, which must be alike and on the same bands. A stem in both gets the mean of
    /// its templates, weighted by their evidence, with this model's multiplied by `memory`.
    pub(super) fn merged(&self, new: &Self, memory: f32) -> Self {
        let new = if self.has_notes() { new.with_pedal_of(self) } else { new.numbered_as(self) };
        let old = self.with_pedal_of(&new);
        let mut components = Vec::new();
        for stem in new.by_stem() {
            let known = old.stem(stem[0].role.label);
            let trust = (known.first().map_or(0.0, |known| known.trust) + 1.0).min(MOST_TRUST);
            // Only pitched music has components that correspond one to one.
            let partner =
                |index: usize| known.get(index).filter(|_| self.has_notes() && known.len() == stem.len());
            let blended = stem.iter().enumerate().map(|(index, new)| {
                partner(index).map_or_else(|| new.clone(), |old| blend(old, new, memory))
            });
            components.extend(blended.map(|component| Component { trust, ..component }));
        }
        let outlasts_silence = |label| matches!(label, Label::Note(_) | Label::Drum(_));
        let absent = old
            .components
            .iter()
            .filter(|old| outlasts_silence(old.role.label) && new.stem(old.role.label).is_empty());
        components.extend(absent.map(|old| Component { trust: old.trust * ABSENT_TRUST, ..old.clone() }));
        let mut model = new.with_components(components);
        let new_share = new.evidence() / (new.evidence() + memory * old.evidence()).max(f32::MIN_POSITIVE);
        model.tuning = old.tuning + new_share * (new.tuning - old.tuning);
        model
    }

    /// Once a pedal has been heard, the low noises stay its own. They are the components after the
    /// hammer's first, under whichever name a passage without a pedal gave them.
    fn with_pedal_of(&self, other: &Self) -> Self {
        let mut components = self.components.clone();
        if !other.stem(Label::Pedal).is_empty() {
            let roles = components.iter_mut().map(|component| &mut component.role);
            let noises = roles
                .filter(|role| matches!(role.label, Label::Hammer | Label::Noise) && role.ceiling.is_none());
            noises.skip(1).for_each(|role| role.label = Label::Pedal);
        }
        self.with_components(components)
    }

    /// Gives each `other` stem the number of the most alike in `old`, so that it keeps its slot.
    fn numbered_as(&self, old: &Self) -> Self {
        let others = |model: &Self| -> Vec<(Label, Array1<f32>)> {
            let stems = model.by_stem().filter(|stem| matches!(stem[0].role.label, Label::Other(_)));
            stems.map(|stem| (stem[0].role.label, unit_spectrum(stem))).collect()
        };
        let (mut free, mut renamed) = (others(old), Vec::<(Label, Label)>::new());
        for (label, spectrum) in others(self) {
            let nearest = (0..free.len())
                .max_by(|&a, &b| spectrum.dot(&free[a].1).total_cmp(&spectrum.dot(&free[b].1)));
            let unused =
                (1..u16::MAX).map(Label::Other).find(|label| renamed.iter().all(|(_, taken)| taken != label));
            renamed.push((label, nearest.map(|index| free.remove(index).0).or(unused).unwrap_or(label)));
        }
        let mut components = self.components.clone();
        for Component { role, .. } in &mut components {
            role.label =
                renamed.iter().find(|(from, _)| *from == role.label).map_or(role.label, |&(_, to)| to);
        }
        self.with_components(components)
    }

    fn by_stem(&self) -> impl Iterator<Item = &[Component]> {
        self.components.chunk_by(|a, b| a.role.label == b.role.label)
    }

    pub(super) fn stem(&self, label: Label) -> &[Component] {
        self.by_stem().find(|stem| stem[0].role.label == label).unwrap_or_default()
    }
}

fn blend(old: &Component, new: &Component, memory: f32) -> Component {
    let evidence = memory * old.evidence + new.evidence;
    let new_share = if evidence > 0.0 { new.evidence / evidence } else { 1.0 };
    Component {
        template: &old.template * (1.0 - new_share) + &new.template * new_share,
        evidence,
        ..new.clone()
    }
}

fn unit_spectrum(stem: &[Component]) -> Array1<f32> {
    let zeros = Array1::zeros(stem[0].template.len());
    let sum: Array1<f32> =
        stem.iter().fold(zeros, |sum, component| sum + &component.template * component.evidence);
    &sum / sum.dot(&sum).sqrt().max(f32::MIN_POSITIVE)
}

//! One model from many passages: the segments of a long file, or the windows of a live stream.

use ndarray::Array1;

use crate::label::Label;
use crate::model::dictionary::{Component, Model, Role};

/// Each passage that confirms a stem adds 1 to its trust, up to this.
const MOST_TRUST: f32 = 8.0;
/// An absent stem's trust is multiplied by this, so that what is long gone is soon doubted away.
const ABSENT_TRUST: f32 = 0.98;

impl Model {
    /// The stems of both, which must be on the same bands. A stem in both gets the mean of
    /// its templates, weighted by their evidence, with this model's multiplied by `memory`.
    pub(super) fn merged(&self, new: &Self, memory: f32) -> Self {
        let (old, new) = (self, new.numbered_as(self));
        let mut components = Vec::new();
        for stem in new.by_stem() {
            let known = old.stem(stem[0].role.label);
            let trust = (known.first().map_or(0.0, |known| known.trust) + 1.0).min(MOST_TRUST);
            // Only the built-in sounds have components that correspond one to one.
            let is_built_in = stem[0].role.label.is_piano();
            let partner =
                |index: usize| known.get(index).filter(|_| is_built_in && known.len() == stem.len());
            let blended = stem.iter().enumerate().map(|(index, new)| {
                partner(index).map_or_else(|| new.clone(), |old| blend(old, new, memory))
            });
            components.extend(blended.map(|component| Component { trust, ..component }));
        }
        // A passage that fades out shows no floor, though the rest of the recording has one.
        let outlasts_silence =
            |Role { label, ceiling }| !matches!(label, Label::Other(_) | Label::Noise) || ceiling.is_some();
        let absent = old
            .components
            .iter()
            .filter(|old| outlasts_silence(old.role) && new.stem(old.role.label).is_empty());
        components.extend(absent.map(|old| Component { trust: old.trust * ABSENT_TRUST, ..old.clone() }));
        let mut model = new.with_components(components);
        let [before, now] = [old, &new]
            .map(|model| model.components[..model.notes()].iter().map(|key| key.evidence).sum::<f32>());
        let new_share = now / (now + memory * before).max(f32::MIN_POSITIVE);
        model.tuning = old.tuning + new_share * (new.tuning - old.tuning);
        model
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

//! One model from many passages: the sections of a long file, or the windows of a live stream.

use std::collections::BTreeSet;

use ndarray::Array1;

use crate::dsp::Bands;
use crate::label::Label;
use crate::model::dictionary::soloist::Soloist;
use crate::model::dictionary::{Component, Model, Role};

/// A stem's trust rises by 1 with each live window that has it, up to this, and falls by 1 with each window that gives
/// evidence against it.
const MOST_TRUST: f32 = 4.0;
/// At each refit, the old model's evidence is multiplied by this before the new window's is added. So is the trust of a
/// stem that the window lacks.
const MEMORY: f32 = 0.95;
/// A window without the soloist lowers its trust by only this much, since it may be resting. A window of ensemble music
/// removes it at once.
const REST_DOUBT: f32 = 3.0 / 16.0;

impl Model {
    /// Merges a `new` live window's model into this one. Both must be on the same bands. A built-in sound that is in
    /// both gets the mean of its two templates, weighted by their evidence.
    pub(super) fn merged(&self, new: &Self) -> Self {
        if self.is_tuned_unlike(new) {
            // Keys that were learnt at another tuning fit nothing that is played now.
            return new.clone();
        }
        let new = new.numbered_as(self);
        let mut components = Vec::new();
        for stem in new.by_stem() {
            let known = self.stem(stem[0].role.label);
            // A key that only the soloist has played has no evidence in the window, so the piano's learnt templates are
            // kept.
            let stem = if stem[0].evidence == 0.0 && !known.is_empty() { known } else { stem };
            let trust = (known.first().map_or(0.0, |known| known.trust) + 1.0).min(MOST_TRUST);
            components.extend(
                blended(if stem == known { &[] } else { known }, stem, MEMORY)
                    .map(|component| Component { trust, ..component }),
            );
        }
        // A passage that fades out shows no floor, though the rest of the recording has one.
        let has_floor = new.components.iter().any(|component| component.role.ceiling.is_some());
        let outlasts_silence = |role: Role| match role.ceiling {
            Some(_) => !has_floor,
            None => !matches!(role.label, Label::Other(_) | Label::Noise),
        };
        let is_absent = |old: &&Component| outlasts_silence(old.role) && new.stem(old.role.label).is_empty();
        let absent = self.components.iter().filter(is_absent);
        components.extend(absent.map(|old| Component { trust: old.trust * MEMORY, ..old.clone() }));
        let mut model = new.with_components(components);
        model.soloist = match (new.soloist, self.soloist) {
            (Some(new), old) => {
                Some(Soloist { trust: (old.map_or(0.0, |old| old.trust) + 1.0).min(MOST_TRUST), ..new })
            }
            (None, old) => old
                .map(|old| Soloist { trust: old.trust - REST_DOUBT - MOST_TRUST * new.held, ..old })
                .filter(|old| old.trust > 0.0),
        };
        let [before, now] = [MEMORY * self.key_evidence(), new.key_evidence()];
        model.tuning = self.tuning + now / (now + before).max(f32::MIN_POSITIVE) * (new.tuning - self.tuning);
        model
    }

    /// One model for a recording, from those of its `sections`: it has every stem that any of them has. Its keys
    /// are at the tuning that has the most evidence, and its floor is the loudest.
    pub fn united(sections: &[&Self], bands: &Bands) -> Option<Self> {
        let support = |model: &Self| -> f32 {
            sections
                .iter()
                .filter(|other| other.is_tuned_to(model.tuning))
                .map(|other| other.key_evidence())
                .sum()
        };
        let main = sections.iter().max_by(|a, b| support(a).total_cmp(&support(b)))?;
        let (mut components, mut keys) = (Vec::<Component>::new(), BTreeSet::new());
        for section in sections {
            keys.extend(section.keys());
            for stem in
                section.by_stem().filter(|stem| !stem[0].role.is_key() || section.is_tuned_to(main.tuning))
            {
                let stem =
                    Vec::from_iter(stem.iter().filter(|component| component.role.ceiling.is_none()).cloned());
                let known = Vec::from_iter(components.extract_if(.., |known| {
                    stem.iter().any(|component| component.role.label == known.role.label)
                }));
                components.extend(if known.len() > stem.len() {
                    known
                } else {
                    blended(&known, &stem, 1.0).collect()
                });
            }
        }
        let floors = sections
            .iter()
            .flat_map(|section| &section.components)
            .filter(|component| component.role.ceiling.is_some());
        let size = |floor: &Component| (floor.role.label == Label::Noise, floor.role.ceiling);
        components.extend(floors.reduce(|a, b| if size(b) > size(a) { b } else { a }).cloned());
        let mut model = main.with_components(components).with_keys(&Vec::from_iter(keys), bands);
        model.soloist = main.soloist.or(sections.iter().find_map(|section| section.soloist));
        Some(model)
    }

    fn key_evidence(&self) -> f32 {
        self.evidence(|label| label.midi().is_some())
    }

    /// Renumbers each `other` stem after the most alike one in `old`, so that it keeps its fader and its output.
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

/// A stem's `new` components, blended with the `known` ones if they correspond one to one. They do so only for the
/// piano's sounds; free columns are replaced.
fn blended(known: &[Component], new: &[Component], memory: f32) -> impl Iterator<Item = Component> {
    let correspond = known.len() == new.len()
        && known.iter().zip(new).all(|(a, b)| a.role == b.role && a.role.label.is_piano());
    new.iter().enumerate().map(
        move |(index, new)| if correspond { new.blended_into(&known[index], memory) } else { new.clone() },
    )
}

fn unit_spectrum(stem: &[Component]) -> Array1<f32> {
    let zeros = Array1::zeros(stem[0].template.len());
    let sum: Array1<f32> =
        stem.iter().fold(zeros, |sum, component| sum + &component.template * component.evidence);
    &sum / sum.dot(&sum).sqrt().max(f32::MIN_POSITIVE)
}

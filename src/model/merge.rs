//! One model from many passages: the segments of a long file, or the windows of a live stream.

use ndarray::{Array1, ArrayView2};

use super::templates::Component;
use super::{Bands, Learnt, Lesson, Model};
use crate::airls::Threads;
use crate::audio::Progress;
use crate::error::Result;
use crate::label::Label;
use crate::settings::Settings;

/// The most stems that a live model has.
pub const LIVE_STEMS: usize = 16;
/// The length of the live worker's sliding spectrogram.
pub const LIVE_WINDOW_SECONDS: f32 = 12.0;
/// At each refit, what is known of a sounding note counts this much against what is new.
const LIVE_MEMORY: f32 = 0.5;
/// Each refit that confirms a stem adds 1 to its trust, up to this.
const MOST_TRUST: f32 = 8.0;
/// An absent stem's trust is multiplied by this, so that the longest absent gives up its slot first.
const ABSENT_TRUST: f32 = 0.98;
/// A window with less than this share of the model's evidence (about −30 dB) is a pause, and does
/// not replace music with the sound of the room.
const PAUSE_SHARE: f32 = 0.1;

/// The live worker's step: learns from the sliding spectrogram, and keeps from `previous` the stems
/// that are silent in it. It runs on the calling thread.
pub fn refit(
    previous: Option<&Model>,
    power: ArrayView2<f32>,
    bands: &Bands,
    settings: &Settings,
    progress: Progress,
) -> Result<Model> {
    let frame_seconds = bands.live_stride() as f32 * bands.framing().hop_seconds();
    let lesson = Lesson { bands, settings, frame_seconds, threads: Threads::Caller, progress };
    let Learnt { model: new, doubted, .. } = lesson.learn(power, previous)?;
    let mut model = match previous.map(|model| model.on(bands).with_attacks(settings.attacks)) {
        Some(old) if old.is_like(&new) => old.merged(&new, LIVE_MEMORY).doubting(&doubted),
        Some(old) if new.evidence() < PAUSE_SHARE * old.evidence() => old,
        _ => new,
    };
    let mut ranked = model.labels().to_vec();
    ranked.sort_by(|&a, &b| model.standing(b).partial_cmp(&model.standing(a)).unwrap_or(a.cmp(&b)));
    ranked.truncate(LIVE_STEMS);
    model.retain(|label| ranked.contains(&label));
    Ok(model)
}

impl Learnt {
    /// Adds what a later passage of the same pitched music taught. The richer solve's history is kept.
    pub fn absorb(&mut self, later: Self) {
        self.model = self.model.merged(&later.model, 1.0);
        if later.pruning.last() > self.pruning.last() {
            self.pruning = later.pruning;
        }
    }
}

impl Model {
    /// Whether both are of pitched music, or both of something else, so that they can be merged.
    fn is_like(&self, other: &Self) -> bool {
        self.has_notes() == other.has_notes() && self.exponent == other.exponent && other.components() > 0
    }

    /// How much sound it was learnt from.
    pub fn evidence(&self) -> f32 {
        self.components.iter().map(|component| component.evidence).sum()
    }

    /// The stems of both, which must be alike and on the same bands. A stem in both gets the mean of
    /// its templates, weighted by their evidence, with this model's multiplied by `memory`.
    fn merged(&self, new: &Self, memory: f32) -> Self {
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

    /// Lowers the trust in the `doubted` pitches, and forgets those that have none left.
    fn doubting(&self, doubted: &[u8]) -> Self {
        let mut components = self.components.clone();
        for component in &mut components {
            if component.role.label.midi().is_some_and(|midi| doubted.contains(&midi)) {
                component.trust -= 0.5;
            }
        }
        components.retain(|component| component.trust > 0.0);
        self.with_components(components)
    }

    /// Once a pedal has been heard, the low noises stay its own: they are the hammer's components
    /// after the first in a passage that has none.
    fn with_pedal_of(&self, other: &Self) -> Self {
        let mut components = self.components.clone();
        if self.stem(Label::Pedal).is_empty() && !other.stem(Label::Pedal).is_empty() {
            let hammer = components.iter_mut().filter(|component| component.role.label == Label::Hammer);
            hammer.skip(1).for_each(|component| component.role.label = Label::Pedal);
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

    /// What decides which stems keep a slot: the noises first, then the notes most trusted and heard.
    fn standing(&self, label: Label) -> (bool, f32) {
        let standing = |component: &Component| component.evidence * component.trust.min(1.0);
        (label.midi().is_none(), self.stem(label).iter().map(standing).sum())
    }

    fn by_stem(&self) -> impl Iterator<Item = &[Component]> {
        self.components.chunk_by(|a, b| a.role.label == b.role.label)
    }

    fn stem(&self, label: Label) -> &[Component] {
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

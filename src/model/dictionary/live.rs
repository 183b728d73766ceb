//! What the audio thread explains a frame with: the model, and every built-in sound that it lacks.
//!
//! Nothing is ever quite pruned here. A sound that the model has not confirmed pays a heavier penalty,
//! which keeps it at zero until it is really played.

use ndarray::{Array1, Array2, Axis};

use super::model::{EXPONENT, Model, Role};
use super::{keys, noises};
use crate::airls::Threads;
use crate::dsp::Bands;
use crate::dsp::kernels::{normalise, raised};
use crate::dsp::pitch::{KEY_COUNT, KEYS, key_index, semitones};
use crate::label::Label;
use crate::settings::{MAX_COMPONENTS, Settings};

/// The stems have fixed places: the keys, the hammers, the pedal, any others, and the residual.
pub const HAMMER_STEM: usize = KEY_COUNT;
const PEDAL_STEM: usize = HAMMER_STEM + 1;
/// Room for every drum and `other` stem that grouping can make, and for those of an old model.
const FREE_STEMS: usize = 22;
pub const RESIDUAL_STEM: usize = PEDAL_STEM + 1 + FREE_STEMS;
pub const LIVE_STEMS: usize = RESIDUAL_STEM + 1;
/// Those of the largest model, and the built-in ones.
pub const MOST_ENTRIES: usize = *MAX_COMPONENTS.end() + KEY_COUNT + noises::COUNT;

/// Refined templates are fitted to power raised to this, at which sounds add up nearly as in the air.
const FITTED_EXPONENT: f32 = 0.6;

/// AIRLS's reweighting within a frame: at each update a sound loses up to `share` of its level. It
/// loses half as much when it is at `faint` times the frame's loudest, and less as it grows.
#[derive(Clone, Copy)]
pub struct Penalty {
    pub share: f32,
    pub faint: f32,
}

impl Penalty {
    const NONE: Self = Self { share: 0.0, faint: 1.0 };
    /// Keeps a partial with the key that made it.
    const KEY: Self = Self { share: 0.3, faint: 0.03 };
    const PRUNED_KEY: Self = Self { share: 0.4, faint: 0.08 };
    /// A knock is broad enough to imitate anything, however loud.
    const HAMMER: Self = Self { share: 0.12, faint: 10.0 };
    const PRUNED_NOISE: Self = Self { share: 0.3, faint: 1.0 };
}

/// What goes with one template.
#[derive(Clone, Copy)]
pub struct Entry {
    pub stem: usize,
    pub ceiling: f32,
    pub penalty: Penalty,
    /// The sum of the magnitudes that the template stands for.
    pub magnitude: f32,
}

/// Built by the worker, and only read by the audio thread.
pub struct LiveDictionary {
    /// Of each stem that has a template.
    pub labels: [Option<Label>; LIVE_STEMS],
    pub(in crate::model) entries: Vec<Entry>,
    /// A row for each entry, which sums to one.
    pub(in crate::model) templates: Array2<f32>,
    /// They describe power raised to this.
    pub(in crate::model) exponent: f32,
}

impl LiveDictionary {
    /// With no `model`, it has the built-in piano at the tuning of `settings`.
    pub fn new(model: Option<&Model>, bands: &Bands, settings: &Settings) -> Self {
        let model = model.filter(|model| model.components() > 0);
        let is_refined = model.is_none_or(|model| model.exponent == EXPONENT);
        let exponent = model.filter(|_| !is_refined).map_or(FITTED_EXPONENT, |model| model.exponent);
        let mut dictionary = Self {
            labels: [None; LIVE_STEMS],
            entries: Vec::new(),
            templates: Array2::zeros((0, bands.len())),
            exponent,
        };
        dictionary.labels[RESIDUAL_STEM] = Some(Label::Residual);
        for component in model.map_or_else(Vec::new, |model| model.on(bands, exponent).components) {
            dictionary.add(component.role, component.template, false);
        }
        if settings.group {
            dictionary.add_built_in(model, bands, settings);
        }
        normalise(&mut dictionary.templates);
        let magnitudes = raised(dictionary.templates.view(), 0.5 / exponent).sum_axis(Axis(1));
        dictionary.entries.iter_mut().zip(magnitudes).for_each(|(entry, sum)| entry.magnitude = sum);
        dictionary
    }

    /// The sum of a stem's templates.
    pub fn outline(&self, stem: usize) -> Array1<f32> {
        let counts: Array1<f32> = self.entries.iter().map(|entry| f32::from(entry.stem == stem)).collect();
        counts.dot(&self.templates)
    }

    fn add_built_in(&mut self, model: Option<&Model>, bands: &Bands, settings: &Settings) {
        let tuning = model
            .filter(|model| model.has_notes())
            .map_or(semitones(settings.tuning_hz), |model| model.tuning);
        let lacks = |label: Label| model.is_none_or(|model| model.stem(label).is_empty());
        let missing: Vec<u8> = KEYS.filter(|&key| lacks(Label::Note(key))).collect();
        let templates = keys::ringing(&missing, bands, tuning, Threads::Caller);
        let keys = missing.iter().zip(templates.rows()).map(|(&key, row)| (Label::Note(key), row.to_owned()));
        let noises = noises::all(bands)
            .filter(|&(label, _)| matches!(label, Label::Hammer | Label::Pedal) && lacks(label));
        for (label, template) in keys.chain(noises) {
            let template = template.mapv(|value| value.powf(self.exponent / EXPONENT));
            self.add(label.into(), template, model.is_some());
        }
    }

    fn add(&mut self, Role { label, ceiling }: Role, template: Array1<f32>, is_pruned: bool) {
        let stem = match label {
            Label::Hammer => Some(HAMMER_STEM),
            Label::Pedal => Some(PEDAL_STEM),
            Label::Residual => None,
            _ => label.midi().and_then(key_index).or_else(|| {
                (PEDAL_STEM + 1..RESIDUAL_STEM)
                    .find(|&stem| self.labels[stem].is_none_or(|held| held == label))
            }),
        };
        stem.inspect(|&stem| self.labels[stem] = Some(label));
        let penalty = match (label, is_pruned) {
            (Label::Note(_), false) => Penalty::KEY,
            (Label::Note(_), true) => Penalty::PRUNED_KEY,
            (Label::Hammer, false) => Penalty::HAMMER,
            (_, false) => Penalty::NONE,
            (_, true) => Penalty::PRUNED_NOISE,
        };
        let (stem, ceiling) = (stem.unwrap_or(RESIDUAL_STEM), ceiling.unwrap_or(f32::MAX));
        self.entries.push(Entry { stem, ceiling, penalty, magnitude: 0.0 });
        self.templates.push_row(template.view()).expect("the bands are the same");
    }
}

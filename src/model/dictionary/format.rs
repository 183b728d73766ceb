//! The stored form of a model, for model files and for a DAW's project.

use std::collections::BTreeSet;

use ndarray::Array1;
use serde::{Deserialize, Serialize};

use super::model::{Component, Model};
use super::role::{Family, Part, Role};
use super::soloist::Soloist;
use crate::label::Label;
use crate::settings::{Attacks, COMPRESSION, WINDOW_SAMPLES};

/// Format 2 lacks the soloist, and format 1 also `held`, `attack`, `vibrato` and the metronome. A model is written in the
/// first format that holds it.
const FORMAT: u32 = 3;
/// Twice what can be learnt: eight for each key, and the most free columns.
const MOST_TEMPLATES: usize = 2048;
/// A band for each bin of the longest window.
const MOST_BANDS: usize = *WINDOW_SAMPLES.end() / 2 + 1;
/// Above any activation of audio that analysis accepts, and far from overflow.
const LARGEST_LEVEL: f32 = 1e15;
/// Above half of any sample rate.
const HIGHEST_HZ: f32 = 1e7;

/// Read first, so that a later format is refused by its number and not by its layout.
#[derive(Deserialize)]
struct Version {
    unbraid_model: u32,
}

#[derive(Serialize, Deserialize)]
struct StoredModel {
    unbraid_model: u32,
    exponent: f32,
    tuning_semitones: f32,
    #[serde(default, skip_serializing_if = "is_zero")]
    held: f32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    soloist: Option<Soloist>,
    attacks: Attacks,
    band_edges_hz: Vec<f32>,
    components: Vec<StoredComponent>,
}

#[derive(Serialize, Deserialize)]
struct StoredComponent {
    stem: Label,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    attack: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    vibrato: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ceiling: Option<f32>,
    evidence: f32,
    trust: f32,
    template: Vec<f32>,
}

impl Model {
    /// The model as one line of JSON, from which [`Self::from_json`] restores it exactly.
    pub fn to_json(&self) -> String {
        let store = |component: &Component| StoredComponent {
            stem: component.role.label,
            attack: component.role.part == Part::Attack,
            vibrato: component.role.part == Part::Vibrato,
            ceiling: component.role.ceiling,
            evidence: component.evidence,
            trust: component.trust,
            template: component.template.to_vec(),
        };
        let is_new = |role: Role| role.part != Part::Sustain || role.family() == Family::Metronome;
        let is_first = self.held == 0.0 && !self.components.iter().any(|component| is_new(component.role));
        let stored = StoredModel {
            unbraid_model: if self.soloist.is_some() { FORMAT } else { 2 - u32::from(is_first) },
            exponent: self.exponent,
            tuning_semitones: self.tuning,
            held: self.held,
            soloist: self.soloist,
            attacks: self.attacks,
            band_edges_hz: self.edges_hz.clone(),
            components: self.components.iter().map(store).collect(),
        };
        serde_json::to_string(&stored).expect("a model has only numbers and names")
    }

    /// Reads a stored model, or says in a line why it is refused.
    pub fn from_json(json: &[u8]) -> Result<Self, String> {
        let Version { unbraid_model } =
            serde_json::from_slice(json).map_err(|error| format!("not an Unbraid model: {error}"))?;
        if !(1..=FORMAT).contains(&unbraid_model) {
            return Err(format!(
                "a model of format {unbraid_model}; this version reads formats 1 to {FORMAT}"
            ));
        }
        let stored: StoredModel =
            serde_json::from_slice(json).map_err(|error| format!("a damaged model: {error}"))?;
        stored.check().map_err(|expected| format!("a damaged model: expected {expected}"))?;
        let components = stored.components.into_iter().map(|component| Component {
            role: Role {
                label: component.stem,
                part: match (component.attack, component.vibrato) {
                    (true, _) => Part::Attack,
                    (_, true) => Part::Vibrato,
                    _ => Part::Sustain,
                },
                ceiling: component.ceiling,
            },
            template: Array1::from(component.template),
            evidence: component.evidence,
            trust: component.trust,
        });
        let mut model = Self::new(
            components.collect(),
            stored.band_edges_hz,
            stored.exponent,
            stored.tuning_semitones,
            stored.attacks,
        );
        (model.held, model.soloist) = (stored.held, stored.soloist);
        Ok(model)
    }
}

impl StoredModel {
    fn check(&self) -> Result<(), &'static str> {
        let (edges, bands) = (&self.band_edges_hz, self.band_edges_hz.len().saturating_sub(1));
        expect(COMPRESSION.contains(&self.exponent), "an exponent from 0.1 to 1")?;
        expect(self.tuning_semitones.abs() <= 12.0, "a tuning within an octave of 440 Hz")?;
        expect((0.0..=1.0).contains(&self.held), "`held` from 0 to 1")?;
        expect(
            self.soloist.is_none_or(|soloist| soloist.is_valid()),
            "a soloist whose values are within their ranges",
        )?;
        expect((1..=MOST_BANDS).contains(&bands), "from 1 to 32769 bands")?;
        expect(
            edges.is_sorted_by(|a, b| a < b) && edges.iter().all(|hz| hz.abs() <= HIGHEST_HZ),
            "rising band edges",
        )?;
        expect(self.components.len() <= MOST_TEMPLATES, "at most 2048 templates")?;
        let mut attacks = self.components.iter().filter(|component| component.attack);
        let mut struck = BTreeSet::new();
        expect(attacks.all(|attack| struck.insert(attack.stem)), "at most one attack for each key")?;
        self.components.iter().try_for_each(|component| component.check(bands))
    }
}

impl StoredComponent {
    fn check(&self, bands: usize) -> Result<(), &'static str> {
        let levels = [self.ceiling.unwrap_or(0.0), self.evidence, self.trust];
        expect(self.stem != Label::Soloist, "no template for the soloist")?;
        expect(self.stem.midi().is_none_or(|midi| midi < 128), "MIDI numbers below 128")?;
        expect(
            levels.iter().all(|level| (0.0..=LARGEST_LEVEL).contains(level)),
            "finite levels, none negative",
        )?;
        expect(self.template.len() == bands, "a template value for each band")?;
        let sums_to_one = (self.template.iter().sum::<f32>() - 1.0).abs() < 0.01;
        expect(sums_to_one && self.template.iter().all(|&value| value >= 0.0), "templates that sum to one")
    }
}

fn is_zero(value: &f32) -> bool {
    *value == 0.0
}

fn expect(holds: bool, what: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(what) }
}

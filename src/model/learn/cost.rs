//! The one cost that decides what is in a passage.
//!
//! ```text
//! Σ_t KL(v_t | h_t W) / ℓ_t  +  Σ_g Σ_τ λ_g(τ) ‖s_g in window τ‖^½  +  Σ_k κ_k KL(w⁰_k | w_k)
//! ```
//!
//! [`GroupNmf`](crate::airls::GroupNmf) lowers it. This file lists its groups `g`, with their λ and their
//! windows, and the weights κ of the templates' priors. Nothing is decided before the cost or vetoed after it.
//! What else is known enters as a weight, as in the adaptive lasso (Zou, 2006): λ is multiplied by one plus
//! the odds against the sound, which change smoothly with its evidence.

use std::ops::Range;

use ndarray::Array1;

use super::evidence::Evidence;
use super::observation::Observation;
use super::odds::odds_against;
use crate::airls::Group;
use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::label::{Drum, Label};
use crate::model::dictionary::{Dictionary, Family, Part, Role};
use crate::model::fit::{LAMBDA, Spectrogram};
use crate::model::notes::{CLEAR_SALIENCE, Sought};
use crate::model::scales::{BEAT_SECONDS, NOTE_SECONDS, PHRASE_SECONDS, STEP_SECONDS};

/// λ of the outliers: more than a sound pays that has evidence, and less than one that has none.
const OUTLIER_LAMBDA: f32 = 0.3;
/// λ of a drum at even odds. Free columns fit more closely than a drum can, so it pays less than they do.
const DRUM_LAMBDA: f32 = 0.3 * LAMBDA;
/// A key's λ is multiplied by this about a note that is sought.
const SOUGHT_WEIGHT: f32 = 0.5;

/// The odds against the keys are even at this tonality.
const EVEN_TONALITY: f32 = 0.055;
/// The odds against the keys are even where they have this share of the music.
pub const EVEN_KEYS: f32 = 0.05;
/// The odds against the pedal are even where its rumble has this share of the loudness.
const EVEN_RUMBLE: f32 = 0.0025;
/// The odds against the sounds without a pitch are even where they have this share of the loudness.
const EVEN_UNPITCHED: f32 = 0.08;

/// κ of a key's templates, as a share of the frames over the 88 keys: a third of one key's due.
const KEY_PRIOR: f32 = 0.3;
/// κ of a smooth bell, likewise. Left free, it would learn the bass notes.
const BELL_PRIOR: f32 = 1.5;

/// The cost for one passage.
pub struct Cost<'a> {
    spectrogram: &'a Spectrogram,
    /// Multiplies every λ but that of the outliers, which is what the others are priced against.
    strength: f32,
    /// The odds against the keys about each frame.
    atonal: Array1<f32>,
    drum_odds: &'a Array1<f32>,
    metronome_odds: &'a Array1<f32>,
    sought: &'a [Sought],
}

impl<'a> Cost<'a> {
    pub fn new(observation: &'a Observation, strength: f32) -> Self {
        let atonal = observation.tonality.mapv(|tonality| odds_against(tonality, EVEN_TONALITY));
        Self {
            spectrogram: &observation.spectrogram,
            strength,
            atonal,
            drum_odds: &observation.drum_odds,
            metronome_odds: &observation.metronome.odds,
            sought: &observation.sought,
        }
    }

    /// How likely each window is to be tonal, from 0 to 1.
    pub fn tonal(&self) -> Array1<f32> {
        1.0 / (&self.atonal + 1.0)
    }

    /// The families, which compete for each window. `evidence` is from an earlier fit, once there is one.
    pub fn families(&self, dictionary: &Dictionary, evidence: Option<&Evidence>) -> Vec<Group> {
        // Until there is evidence, the odds against the pedal are even.
        let pedal =
            &self.atonal + evidence.map_or(1.0, |evidence| odds_against(evidence.rumble, EVEN_RUMBLE));
        let (mut keys, mut unpitched) = (self.atonal.clone(), self.tonal());
        if let Some(evidence) = evidence {
            keys += &evidence.keys.mapv(|share| odds_against(share, EVEN_KEYS));
            unpitched += &evidence.unpitched.mapv(|share| odds_against(share, EVEN_UNPITCHED));
        }
        let family = |family, weights: &Array1<f32>| {
            self.group(dictionary.family(family), LAMBDA, BEAT_SECONDS).weights(weights.to_vec())
        };
        vec![
            // Each key pays for itself too, so with no odds against them they pay nothing more.
            family(Family::Keys, &keys),
            family(Family::Pedal, &pedal),
            family(Family::Unpitched, &unpitched),
            Group::new(dictionary.family(Family::Outliers), OUTLIER_LAMBDA)
                .window(self.spectrogram.frames_in(NOTE_SECONDS)),
        ]
    }

    /// Each key, drum and free column, which compete within their families.
    pub fn sounds(&self, dictionary: &Dictionary, evidence: Option<&Evidence>) -> Vec<Group> {
        let lambda = |role: Role| match (role.family(), role.label.midi().and_then(key_index).zip(evidence)) {
            (Family::Keys, Some((key, evidence))) => {
                // Salience is a ratio of compressed levels, and spans less than the other evidence does.
                Some(LAMBDA * (1.0 + odds_against(evidence.salience[key].powi(2), CLEAR_SALIENCE.powi(2))))
            }
            (Family::Keys, None) => Some(LAMBDA),
            (Family::Unpitched, _) if role.part != Part::StandIn => Some(LAMBDA),
            _ => None,
        };
        let group = |rows: Range<usize>| match dictionary.roles[rows.start] {
            Role { label: Label::Drum(Drum::Metronome), .. } => {
                Some(self.group(rows, LAMBDA, STEP_SECONDS).weights(self.metronome_odds.to_vec()))
            }
            // A soft hit under a loud drum would be pruned from a short window.
            Role { label: Label::Drum(_), .. } => {
                Some(self.group(rows, DRUM_LAMBDA, PHRASE_SECONDS).weights(self.drum_odds.to_vec()))
            }
            role => Some(self.seeking(self.group(rows, lambda(role)?, NOTE_SECONDS), role.label)),
        };
        dictionary.groups().into_iter().filter_map(group).collect()
    }

    /// κ for each template. Free columns have been fitted to this recording already, and stay as they are.
    pub fn prior_weights(&self, dictionary: &Dictionary) -> Vec<f32> {
        let share = |role: &Role| match role.family() {
            Family::Keys => KEY_PRIOR,
            Family::Pedal => BELL_PRIOR,
            Family::Unpitched if role.part == Part::StandIn => BELL_PRIOR,
            _ => f32::INFINITY,
        };
        let due = self.atonal.len() as f32 / KEY_COUNT as f32;
        dictionary.roles.iter().map(|role| due * share(role)).collect()
    }

    /// A key's `group`, which pays less where a note of its own is sought.
    fn seeking(&self, group: Group, label: Label) -> Group {
        let (frames, mut weights) = (self.spectrogram.frames(), Vec::new());
        for own in self.sought.iter().filter(|own| Label::Note(own.key) == label) {
            weights.resize(frames, 1.0);
            weights[own.frames(2.0 * NOTE_SECONDS, self.spectrogram.frame_seconds, frames)]
                .fill(SOUGHT_WEIGHT);
        }
        if weights.is_empty() { group } else { group.weights(weights) }
    }

    fn group(&self, rows: Range<usize>, lambda: f32, seconds: f32) -> Group {
        Group::new(rows, self.strength * lambda).window(self.spectrogram.frames_in(seconds))
    }
}

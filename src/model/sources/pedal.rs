//! The sustain pedal: the frame's thud, the rumble of the freed strings, and the dampers' swish.
//!
//! - **Spectra:** two smooth bells, which are learnt only where they are exposed, or they would learn the bass notes. The swish
//!   is learnt from the noise field (`noises/swish.rs`).
//! - **In time:** smooth, unlike a key's attack.
//! - **Evidence:** low noise that outlasts an attack. Keys thump as low, and a hall rumbles all the time. Here that decides only
//!   whether a passage learns its spectrum. The note-event fit always has it, and `noises/thump.rs` prunes each event.
//! - **Events:** presses and releases. The live engine has no whole recording to find them in, so there they are its stem's peaks.

use super::kind::{Events, SourceKind, Trial};
use crate::airls::Group;
use crate::dsp::Bands;
use crate::dsp::envelope::without_spikes;
use crate::dsp::kernels::row;
use crate::label::Label;
use crate::model::dictionary::noises::{BELL_STIFFNESS, Bell};
use crate::model::dictionary::{Family, Templates};
use crate::model::fit::{Adaptation, Fit, Timing};
use crate::model::observe::Observation;
use crate::model::odds::odds_against;
use crate::model::scales::{BEAT_SECONDS, BROAD_SLOPE, LAMBDA, NOTE_SECONDS};

const BELLS: [Bell; 2] = [Bell { centre_hz: 30.0, octaves: 0.8 }, Bell { centre_hz: 80.0, octaves: 0.8 }];
/// The odds against the pedal are even where its rumble has this share of the loudness.
const EVEN_RUMBLE: f32 = 0.0025;
/// The live engine asks for less. Offline, the note-event fit learns a pedal that pruning has dropped; live, it would
/// be left with its built-in bells.
const LIVE_EVEN_RUMBLE: f32 = 0.0005;

pub const PEDAL: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Pedal,
    spectra: |observation, start| {
        start.learnt(Family::Pedal).unwrap_or_else(|| bells(observation.learner.bands))
    },
    stiffness: BELL_STIFFNESS,
    adaptation: Adaptation::WhereExposed,
    standby_spectra: |standby| bells(standby.bands),
    timing: Timing::Smooth,
    penalties,
    live_slope: BROAD_SLOPE,
    yields_to_new_keys: true,
    is_presumed: true,
    events: Events::Hits { apart_seconds: 0.4 },
    ..SourceKind::PLAIN
};

fn bells(bands: &Bands) -> Templates {
    BELLS.map(|bell| (Label::Pedal.into(), bell.template(bands))).into()
}

/// The odds against the pedal are even until the evidence is weighed. The odds against there being notes are added,
/// since a pedal needs a piano.
fn penalties(trial: &Trial) -> Vec<Group> {
    let even = if trial.observation.learner.is_live { LIVE_EVEN_RUMBLE } else { EVEN_RUMBLE };
    let odds = trial.evidence(rumble).map_or(1.0, |rumble| odds_against(rumble, even));
    let group = trial.group(trial.fit.dictionary.family(Family::Pedal), LAMBDA, BEAT_SECONDS);
    vec![group.weights((&trial.observation.atonal + odds).to_vec())]
}

/// The evidence for the pedal: the root mean square, over the passage, of its share of the loudness. Only sound counts
/// that lies between the partials, is over the floor, and outlasts a key's attack.
fn rumble(fit: &Fit, observation: &Observation) -> f32 {
    let (Observation { spectrogram, loudness, .. }, noise) = (observation, observation.noise());
    let frames = Vec::from_iter(0..loudness.len());
    let pedal = fit.explained(fit.dictionary.family(Family::Pedal), &frames, noise.low_bands.end);
    let shares = Vec::from_iter(frames.iter().map(|&frame| {
        let bands = row(&pedal, frame)[noise.low_bands.clone()].iter().zip(row(&noise.low, frame));
        bands.map(|(pedal, noise)| pedal.min(*noise)).sum::<f32>() / loudness[frame]
    }));
    let lasting = without_spikes(ndarray::aview1(&shares), spectrogram.frames_in(NOTE_SECONDS));
    (lasting.dot(&lasting) / lasting.len() as f32).sqrt()
}

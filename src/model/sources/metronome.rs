//! A metronome's beep or woodblock.
//!
//! - **Spectra:** the median of its hits, measured before the fit (`observe/pulse.rs`).
//! - **In time:** brief, and only on its pulse.
//! - **Evidence:** resonances that are gone within a window, and come back the same in strict time.
//! - **Events:** hits.

use super::drum::DRUM;
use super::kind::{SourceKind, revive_everywhere};
use crate::label::{Drum, Label};
use crate::model::dictionary::Family;
use crate::model::scales::{LAMBDA, STEP_SECONDS};

pub const METRONOME: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Metronome,
    spectra: |observation, _| {
        let templates = observation.metronome.templates.iter();
        templates.map(|template| (Label::Drum(Drum::Metronome).into(), template.clone())).collect()
    },
    timing: DRUM.timing,
    revive: |fit, observation| revive_everywhere(Family::Metronome, fit, observation),
    penalties: |trial| {
        let groups = trial.sounds(Family::Metronome).map(|(rows, _)| trial.group(rows, LAMBDA, STEP_SECONDS));
        groups.map(|group| group.weights(trial.observation.metronome.odds.to_vec())).collect()
    },
    events: DRUM.events,
    ..SourceKind::PLAIN
};

//! Whatever no source explains. It is white noise at a fixed price, which the others' λ are set against, and gets no stem.

use super::kind::{Pruning, SourceKind};
use crate::airls::Group;
use crate::label::Label;
use crate::model::dictionary::{Family, noises};
use crate::model::scales::NOTE_SECONDS;

/// More than a sound pays that has evidence, and less than one that has none. The settings do not scale it.
const OUTLIER_LAMBDA: f32 = 0.3;

pub const OUTLIERS: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Outliers,
    spectra: |observation, _| vec![(Label::Residual.into(), noises::white(observation.learner.bands))],
    summary: Some(|_, _, _| Vec::new()),
    penalties: |trial| {
        let group = Group::new(trial.fit.dictionary.family(Family::Outliers), OUTLIER_LAMBDA);
        vec![group.window(trial.observation.spectrogram.frames_in(NOTE_SECONDS))]
    },
    pruning: Pruning::Never,
    ..SourceKind::PLAIN
};

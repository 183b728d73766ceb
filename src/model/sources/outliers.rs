//! Whatever no source explains. Its template is white noise and its λ is fixed, which sets the price that every other
//! sound must beat. It gets no stem.

use super::kind::{Pruning, SourceKind};
use crate::airls::Group;
use crate::label::Label;
use crate::model::dictionary::{Family, noises};
use crate::model::scales::NOTE_SECONDS;

/// Higher than the λ of a sound that has evidence, and lower than that of a sound with none. The settings do not scale
/// it.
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

//! The room: its hiss, its hum and its rumble. They would otherwise pass for the pedal, or for a bass note.
//!
//! - **Spectra:** the floor that each band never falls under (`observe/floor.rs`).
//! - **In time:** steady, under that level as a ceiling. The masks of the other sources leave that level in every band.
//! - **Evidence:** none is needed. It has no penalty, and is never pruned.
//! - **Events:** none.

use ndarray::{ArrayView1, s};

use super::kind::{Pruning, SourceKind, Start};
use crate::label::Label;
use crate::model::dictionary::{Component, Family, Role, Templates};
use crate::model::fit::{Adaptation, Fit, Timing};
use crate::model::observe::{Observation, RUMBLE_HZ};
use crate::model::scales::FAINT_SHARE;

pub const ROOM: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Room,
    spectra,
    summary: Some(summary),
    adaptation: Adaptation::Never,
    timing: Timing::Steady,
    pruning: Pruning::Never,
    ..SourceKind::PLAIN
};

fn spectra(Observation { floor, .. }: &Observation, start: Start) -> Templates {
    let role = Role { ceiling: Some(floor.level.sum()), ..Label::Noise.into() };
    let measured = || Vec::from_iter((floor.level.sum() > 0.0).then(|| (role, floor.level.clone())));
    start.learnt(Family::Room).unwrap_or_else(measured)
}

/// A faint floor is not worth a file, and is left in the residual.
fn summary(rows: &[Component], fit: &Fit, observation: &Observation) -> Vec<Component> {
    let Observation { power, spectrogram, learner, .. } = observation;
    let power_of = |values: ArrayView1<f32>| values.powf(1.0 / spectrogram.exponent).sum();
    let component = |row: usize| {
        let Component { role, mut template, evidence, .. } = rows[row].clone();
        let size =
            power_of(template.view()) * power_of(fit.activations.column(row)) / power.sum() / FAINT_SHARE;
        if !fit.dictionary.family(Family::Pedal).is_empty() {
            // A held pedal rumbles steadily too. So beside a pedal the floor's bass is lowered, the more so the fainter
            // the floor is.
            let low = learner.bands.centres_hz().partition_point(|&hz| hz < RUMBLE_HZ.end);
            template.slice_mut(s![..low]).mapv_inplace(|value| value * size / (1.0 + size));
        }
        let label = if fit.has_keys() && size >= 1.0 { Label::Noise } else { Label::Residual };
        let ceiling = role.ceiling.map(|most| most * template.sum());
        Component::new(Role { label, ceiling, ..role }, template, evidence)
    };
    fit.dictionary.family(Family::Room).map(component).collect()
}

//! The kinds of source. Each has a file that states its spectra, its constraint in time, its evidence and its events, as
//! a [`SourceKind`]. The cost, the note-event fit and the live fit take those from [`KINDS`], and the masks know only voices.
//!
//! A new kind needs a file, a place in that list, and a label and a family for its templates. The rest of the model
//! treats all kinds alike, except for what a user can address: keys, which can be named and moved, and their attacks.

mod drum;
mod held;
mod kind;
mod metronome;
mod other;
mod outliers;
mod pedal;
mod room;
pub mod soloist;
mod struck;
#[cfg(test)]
pub mod tests;

pub use drum::{TOM, kit};
pub use held::chance_of_held_music;
pub use kind::{Events, Pruning, Scope, SourceKind, Standby, Start, Terms, Trial};
pub use struck::EVEN_KEYS;

use ndarray::{Array1, Array2, Axis};

use crate::dsp::kernels::row_mut;
use crate::label::Label;
use crate::model::dictionary::{Component, EXPONENT, Family, Role};
use crate::model::fit::{AgedTemplates, Field, Knots, Layer, Spectrogram};
use crate::model::scales::FAINT_SHARE;

/// The field starts at this share of the mean about each knot, which is about the level between the partials.
const FIELD_START: f32 = 0.3;

/// Every kind of source. A key's templates come in this order too: struck, then held.
pub static KINDS: [SourceKind; 10] = [
    struck::STRUCK,
    held::HELD,
    soloist::SOLOIST,
    pedal::PEDAL,
    metronome::METRONOME,
    drum::DRUM,
    other::OTHER,
    other::STAND_IN,
    room::ROOM,
    outliers::OUTLIERS,
];

/// The kind of source that a template belongs to.
pub fn kind_of(role: &Role) -> &'static SourceKind {
    KINDS.iter().find(|kind| (kind.owns)(role)).unwrap_or(&KINDS[KINDS.len() - 1])
}

/// How soon a stem can be hit again, if its events are hits.
pub fn hit_spacing_seconds(label: Label) -> Option<f32> {
    if let Events::Hits { apart_seconds } = kind_of(&label.into()).events {
        Some(apart_seconds)
    } else {
        None
    }
}

/// The layers of the note-event fit. A kind that has notes lays out its layers from them. Any other kind gets a layer
/// for each of its templates in the model, or on standby.
pub fn layers(scope: &Scope, observed: &Spectrogram) -> Vec<Layer> {
    let of_notes = |kind: &SourceKind| match (&kind.events, scope.notes) {
        (&Events::Notes(lay_out), Some(notes)) => Some(move || lay_out(scope, notes, observed)),
        _ => None,
    };
    let has_mask = |role: &Role| role.label != Label::Hammer || scope.mask(role.label.into()).is_some();
    let plain = scope.model.only(|role| of_notes(kind_of(role)).is_none() && has_mask(role));
    let plain = plain.on(scope.bands, observed.exponent).components;
    let plain = plain.iter().map(|component| {
        let is_gated = kind_of(&component.role).is_gated;
        layer(component, scope, observed, |seconds| !(is_gated && scope.is_pitched_only(seconds)))
    });
    let presumed = presumed(scope, observed.exponent);
    let presumed = presumed
        .map(|component| layer(&component, scope, observed, |seconds| scope.is_pitched_only(seconds)));
    KINDS.iter().filter_map(of_notes).flat_map(|lay_out| lay_out()).chain(plain).chain(presumed).collect()
}

/// The noise field's starting levels. It is shut wherever there are drums or free columns, since it could imitate them.
pub fn field(scope: &Scope, observed: &Spectrogram) -> Field {
    let knots = Knots::new(scope.bands);
    let mut levels = Array2::zeros((observed.frames(), knots.hats().len()));
    let ones = vec![1.0; scope.bands.len()];
    let is_open = |&frame: &usize| {
        scope.noises.is_some() && scope.is_pitched_only(frame as f32 * observed.frame_seconds)
    };
    let white: Array1<f32> =
        scope.bands.bins().map(|bins| (bins.len() as f32).powf(-observed.exponent)).collect();
    for frame in (0..observed.frames()).filter(is_open) {
        let per_bin = (&observed.values.row(frame) * &white).to_vec();
        let levels = row_mut(&mut levels, frame);
        knots.gather([&per_bin, &ones], |knot, [sum, count]| {
            levels[knot] = FIELD_START * sum / count + observed.tiny
        });
    }
    Field { knots, levels }
}

/// The standby templates of the sounds that are taken to be there, though pruning did not keep them in this passage.
fn presumed(scope: &Scope, exponent: f32) -> impl Iterator<Item = Component> {
    let &Scope { model, bands, .. } = scope;
    let standby = Standby { model: None, bands, tuning: model.tuning, held: model.held };
    let kinds = KINDS.iter().filter(|kind| kind.is_presumed && !kind.is_gated && scope.noises.is_some());
    let lacking = kinds.flat_map(move |kind| (kind.standby_spectra)(&standby));
    lacking
        .filter(|(role, _)| model.stem(role.label).is_empty())
        .map(move |(role, template)| Component::new(role, template.powf(exponent / EXPONENT), 0.0))
}

/// The layer of one component, which may sound at the times that `is_open` accepts.
fn layer(
    Component { role, template, .. }: &Component,
    scope: &Scope,
    observed: &Spectrogram,
    is_open: impl Fn(f32) -> bool,
) -> Layer {
    let (kind, mask) = (kind_of(role), scope.mask(role.label.into()).unwrap_or(scope.voices.len()));
    // A metronome starts as loud as the field, which would otherwise keep its clicks.
    let share = if role.family() == Family::Metronome { FIELD_START } else { FAINT_SHARE };
    let levels = Array1::from_shape_fn(observed.frames(), |frame| {
        let start = share * (observed.sums[frame] + observed.tiny);
        if is_open(frame as f32 * observed.frame_seconds) { start } else { 0.0 }
    });
    let layer =
        Layer::new(mask, AgedTemplates::of_sound(template.view()), kind.timing, levels.insert_axis(Axis(1)));
    Layer { adaptation: kind.adaptation, ceiling: role.ceiling, ..layer }
}

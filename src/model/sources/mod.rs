//! The kinds of source. Each has a file that states its spectra, its constraint in time, its evidence and its events, as
//! a [`SourceKind`]. The cost, the note-event fit and the live fit take those from [`KINDS`], and the masks know only voices.
//!
//! A new kind needs its file, a place in that list, and a label and a family for its templates. Beyond that the rest of the
//! model tells apart only what a user can: keys, which can be named and moved, and their attacks.

mod drum;
mod held;
mod kind;
mod metronome;
mod other;
mod outliers;
mod pedal;
mod room;
mod struck;
mod vibrato;

pub use drum::{TOM, kit};
pub use held::chance_of_held_music;
pub use kind::{Events, Listening, Pruning, Scope, SourceKind, Start, Terms, Trial};
pub use struck::EVEN_KEYS;

use ndarray::{Array1, Axis};

use crate::label::Label;
use crate::model::dictionary::{Component, Role};
use crate::model::fit::{AgedTemplates, Layer, Spectrogram};
use crate::model::scales::FAINT_SHARE;

/// A key's templates are in this order too.
pub static KINDS: [SourceKind; 9] = [
    struck::STRUCK,
    held::HELD,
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

/// What the note-event fit works on. A source with notes lays out its own layers from them. Any other has one for each of its
/// templates in the model.
pub fn layers(scope: &Scope, observed: &Spectrogram) -> Vec<Layer> {
    let of_notes = |kind: &SourceKind| match (&kind.events, scope.notes) {
        (&Events::Notes(lay_out), Some(notes)) => Some(move || lay_out(scope, notes, observed)),
        _ => None,
    };
    let has_mask = |role: &Role| role.label != Label::Hammer || scope.mask(role.label.into()).is_some();
    let plain = scope.model.only(|role| of_notes(kind_of(role)).is_none() && has_mask(role));
    let plain = plain.on(scope.bands, observed.exponent).components;
    let plain = plain.iter().map(|component| layer(component, scope, observed));
    KINDS.iter().filter_map(of_notes).flat_map(|lay_out| lay_out()).chain(plain).collect()
}

fn layer(Component { role, template, .. }: &Component, scope: &Scope, observed: &Spectrogram) -> Layer {
    let (kind, mask) = (kind_of(role), scope.mask(role.label.into()).unwrap_or(scope.voices.len()));
    let is_shut =
        |seconds: f32| kind.is_gated && scope.pitched_only.iter().any(|span| span.contains(&seconds));
    let levels = Array1::from_shape_fn(observed.frames(), |frame| {
        match is_shut(frame as f32 * observed.frame_seconds) {
            true => 0.0,
            false => FAINT_SHARE * (observed.sums[frame] + observed.tiny),
        }
    });
    let layer =
        Layer::new(mask, AgedTemplates::of_sound(template.view()), kind.timing, levels.insert_axis(Axis(1)));
    Layer { adaptation: kind.adaptation, ceiling: role.ceiling, ..layer }
}

//! The six faders for the kinds of sound, which are all that most users need.

use egui::{Align2, Rect, Ui};

use super::knob::fader;
use super::theme::{self, Cut, DIM_TEXT, TEXT};
use super::view::Shared;
use super::widgets::Face;
use crate::label::{Drum, Kind, Label};
use crate::live::RESIDUAL;

pub fn show(ui: &mut Ui, shared: &Shared, rect: Rect) {
    let params = shared.params;
    let faders = [
        (&params.notes, "Notes", Label::Note(60), "Every pitched note together."),
        (&params.attacks, "Attacks", Label::Hammer, "The knock of the hammers at the start of each note."),
        (&params.pedal, "Pedal", Label::Pedal, "The thump and rumble of the sustain pedal."),
        (&params.drums, "Drums", Label::Drum(Drum::Kick), "Every drum and cymbal together."),
        (&params.noise, "Noise", Label::Noise, "Steady hiss and hum."),
        (&params.rest, "Rest", Label::Residual, "Everything else, including what no stem explains."),
    ];
    let mut row = theme::panel(ui.painter(), rect, "Balance");
    let width = row.width() / faders.len() as f32;
    for (param, name, example, tip) in faders {
        let mut place = row.cut_left(width);
        let level = level(shared, example.kind());
        let ink = if level.is_some() { TEXT } else { DIM_TEXT };
        theme::text(ui.painter(), place.cut_top(22.0).center(), Align2::CENTER_CENTER, name, 13.0, ink);
        let spoken = format!("{name} level");
        let face = Face::new(name, tip).named(&spoken).coloured(theme::stem_colour(example));
        fader(ui, shared.host, place, param, face, level.unwrap_or(0.0));
    }
}

/// The level of the loudest stem under a kind's fader, if there is any.
fn level(shared: &Shared, kind: Kind) -> Option<f32> {
    let is_under =
        |label: Label| label.kind() == kind || (label.kind(), kind) == (Kind::Other, Kind::Residual);
    let slots = (0..=RESIDUAL).filter(|&slot| shared.learnt.slots.label(slot).is_some_and(is_under));
    let loudest = slots.map(|slot| shared.meters.slots[slot]).reduce(f32::max);
    loudest.or_else(|| {
        (kind == Kind::Hammer).then(|| level(shared, Kind::Note).and(Some(shared.meters.strikes)))?
    })
}

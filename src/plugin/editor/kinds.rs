//! The faders for the kinds of sound, which are all that most users need.

use egui::{Align2, Rect, Ui};

use super::knob::fader;
use super::snapshot::Snapshot;
use super::theme::{self, Cut, DIM_TEXT, PANEL, TEXT};
use super::widgets::{Face, choice};
use crate::label::{Drum, Kind, Label};

pub fn show(ui: &mut Ui, snapshot: &Snapshot, rect: Rect) {
    let params = snapshot.params;
    let faders = [
        (&params.notes, "Notes", Label::Note(60), "Every pitched note together."),
        (
            &params.soloist,
            "Soloist",
            Label::Soloist,
            "A singer or one other player beside the piano. It is under Notes too.",
        ),
        (&params.attacks, "Attacks", Label::Hammer, "The noise of the hammers at the start of each note."),
        (&params.pedal, "Pedal", Label::Pedal, "The thump and rumble of the sustain pedal."),
        (&params.drums, "Drums", Label::Drum(Drum::Kick), "Every drum and cymbal together."),
        (&params.noise, "Noise", Label::Noise, "Steady hiss and hum."),
        (&params.rest, "Rest", Label::Residual, "Everything else, including what no stem explains."),
    ];
    theme::plate(ui.painter(), rect, PANEL);
    let mut row = rect.shrink(6.0);
    let width = row.width() / faders.len() as f32;
    for (param, name, example, tip) in faders {
        let mut place = row.cut_left(width);
        let level = level(snapshot, example);
        let ink = if level.is_some() { TEXT } else { DIM_TEXT };
        theme::text(ui.painter(), place.cut_top(22.0).center(), Align2::CENTER_CENTER, name, 13.0, ink);
        if example == Label::Soloist && snapshot.instance.multi {
            let shown = format!("{}    ", params.soloist_route);
            let face =
                Face::new(&shown, "Where the soloist goes. On Main it goes with the key that it is on.");
            choice(
                ui,
                snapshot.host,
                place.cut_bottom(20.0),
                &params.soloist_route,
                face.named("Soloist output"),
            );
        }
        let spoken = format!("{name} level");
        let face = Face::new(name, tip).named(&spoken).coloured(theme::stem_colour(example));
        fader(ui, snapshot.host, place, param, face, level.unwrap_or(0.0));
    }
}

/// The level of the loudest stem under a kind's fader, if there is any. A piano's are always there.
fn level(snapshot: &Snapshot, example: Label) -> Option<f32> {
    if example == Label::Soloist {
        let is_heard = snapshot.state.model.as_ref().is_some_and(|model| model.has_soloist());
        return is_heard.then(|| snapshot.meters.level(example));
    }
    let kind = example.kind();
    let is_under =
        |label: Label| label.kind() == kind || (label.kind(), kind) == (Kind::Other, Kind::Residual);
    let is_there = example.is_piano() || snapshot.labels().any(is_under);
    is_there.then(|| {
        snapshot.meters.loudest(is_under).max(if kind == Kind::Hammer {
            snapshot.meters.attacks
        } else {
            0.0
        })
    })
}

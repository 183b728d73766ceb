//! The faders for the kinds of sound. Only those that the recording needs are shown.

use egui::{Rect, Ui, vec2};

use super::knob::slider;
use super::notes::{PIANO, SOLOIST};
use super::snapshot::Snapshot;
use super::theme::{self, Cut};
use super::widgets::Face;
use crate::label::{Drum, Kind, Label};

const WIDEST: f32 = 190.0;

/// Shows each fader whose kind of sound is in the recording or that has been moved, or every fader if it
/// `shows_all`.
pub fn show(ui: &mut Ui, snapshot: &Snapshot, mut row: Rect, has_soloist: bool, shows_all: bool) {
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
    let shown = Vec::from_iter(faders.into_iter().filter(|(param, _, example, _)| {
        shows_all || param.value() != 0.0 || is_there(snapshot, *example, has_soloist)
    }));
    let width = (row.width() / shown.len() as f32).min(WIDEST);
    for (param, name, example, tip) in shown {
        let colour = match example {
            Label::Note(_) => PIANO,
            Label::Soloist => SOLOIST,
            _ => theme::stem_colour(example),
        };
        let spoken = format!("{name} level");
        let (place, face) = (row.cut_left(width), Face::new(name, tip).named(&spoken).coloured(colour));
        slider(
            ui,
            snapshot.host,
            place.shrink2(vec2((0.1 * width - 8.0).max(1.0), 6.0)),
            param,
            face,
            level(snapshot, example),
        );
    }
}

/// Whether the fader that has the stem `example` also has the stem with this `label`.
fn is_under(example: Label, label: Label) -> bool {
    match example {
        Label::Soloist => label == example,
        Label::Residual => matches!(label.kind(), Kind::Other | Kind::Residual),
        _ => label.kind() == example.kind(),
    }
}

/// Whether the recording has a stem under the fader of `example`: by the take's analysis, or else by the live
/// model. With neither, a piano is presumed.
fn is_there(snapshot: &Snapshot, example: Label, has_soloist: bool) -> bool {
    let (found, model) = (&snapshot.findings.stems, snapshot.state.model.as_ref());
    match example {
        Label::Soloist => has_soloist || found.is_empty() && model.is_some_and(|model| model.has_soloist()),
        _ if found.is_empty() => {
            example.is_piano() || snapshot.labels().any(|label| is_under(example, label))
        }
        _ if example.is_piano() => found.iter().any(|label| label.is_piano()),
        _ => found.iter().any(|&label| is_under(example, label)),
    }
}

/// The meter's level for the fader of `example`: that of its loudest stem.
fn level(snapshot: &Snapshot, example: Label) -> f32 {
    let attacks = if example == Label::Hammer { snapshot.meters.attacks } else { 0.0 };
    snapshot.meters.loudest(|label| is_under(example, label)).max(attacks)
}

//! The warnings and hints about the state of the take.

use std::sync::atomic::Ordering::Relaxed;

use egui::Color32;

use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{ACCENT, ALARM};
use crate::take::Status;
use crate::time::format_time;

/// The text and colour of a banner over the roll, if anything is wrong.
pub fn warning(snapshot: &Snapshot) -> Option<(String, Color32)> {
    let is_changed = snapshot.instance.session.timeline.is_changed.load(Relaxed);
    match &snapshot.take {
        Status::Failed(cause) => Some((format!("The take cannot be kept, so new edits use the live mask: {cause}"), ALARM)),
        _ if snapshot.remote.is_none() && is_changed && !snapshot.plans.patches.is_empty() => {
            Some(("The input is not the audio that was edited, so the live mask stands in until it has been played through.".into(), ACCENT))
        }
        _ => None,
    }
}

/// For the bar under the roll, while nothing is chosen.
pub fn hint(snapshot: &Snapshot) -> String {
    const GESTURES: &str = "Click a note to hear it, drag it to change it, or double-click to add one.";
    let take = match (&snapshot.take, -snapshot.instance.session.timeline.displacement()) {
        _ if snapshot.remote.is_some() => String::new(),
        _ if !snapshot.controls.keeps_take => {
            return "Keep take is off, so new edits use the live mask, which cannot shift or add a note."
                .into();
        }
        (_, seconds) if seconds.abs() >= 0.005 => {
            format!(
                "The clip now plays {:.2} s {} than these times. ",
                seconds.abs(),
                if seconds > 0.0 { "later" } else { "earlier" }
            )
        }
        (Status::Kept(0.0), _) => {
            return "Play a passage once, and its notes can be heard alone and mended.".into();
        }
        (Status::Kept(seconds), _) => format!("{} is kept. ", format_time(*seconds)),
        _ => "Analysing the take. ".into(),
    };
    take + GESTURES
}

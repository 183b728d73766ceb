//! The controls over the picture for listening: the app's transport, the time, and before and after.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Rect, Ui};

use super::shortcuts::Action;
use super::snapshot::Snapshot;
use super::theme::{ALARM, BODY, COOL, Cut, GOOD, RAISED, TEXT};
use super::widgets::{self, Face};
use crate::time::format_time;

/// Draws the controls, and cuts their room from the left of a `row`.
pub fn listening(ui: &Ui, snapshot: &Snapshot, row: &mut Rect, actions: &mut Vec<Action>) {
    if let Some((is_looping, fault)) = snapshot
        .remote
        .map(|remote| remote.state())
        .map(|state| (state.looped.is_some(), state.fault.clone()))
    {
        let text = if snapshot.is_running { "Stop" } else { "Play" };
        let play =
            Face::new(text, fault.as_deref().unwrap_or("Play or stop: Space.")).named("Play").coloured(GOOD);
        let again =
            Face::new("Loop", "Loop what is chosen, or else what is in view: L. Or drag along the ruler.");
        for (face, is_lit, action) in
            [(play, snapshot.is_running, Action::PlayOrStop), (again, is_looping, Action::Loop)]
        {
            actions.extend(
                widgets::button(ui, row.cut_left(46.0), face.enabled(fault.is_none()), Some(is_lit))
                    .clicked()
                    .then_some(action),
            );
            row.cut_left(4.0);
        }
    }
    if let Some(time) = snapshot.playhead.map(|seconds| format_time(seconds.max(0.0))) {
        let face = Face::new(&time, "Where the playhead is.").coloured(TEXT);
        widgets::label(ui, row.cut_left(64.0), Align2::CENTER_CENTER, face, BODY);
    }
    let (is_before, mut switch) = (snapshot.instance.is_before.load(Relaxed), row.cut_left(104.0));
    ui.painter().rect_filled(switch, 5.0, RAISED);
    let tip = "Hear it as it was, or with everything that you have done: B. With the transport stopped, it plays what is chosen or in view.";
    for (text, colour, is_lit) in [("Before", ALARM, is_before), ("After", COOL, !is_before)] {
        // Either half switches, so that the pointer can stay where it is.
        let response =
            widgets::button(ui, switch.cut_left(52.0), Face::new(text, tip).coloured(colour), Some(is_lit));
        actions.extend(response.clicked().then_some(Action::Compare));
    }
    row.cut_left(10.0);
}

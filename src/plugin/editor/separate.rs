//! Separate's part of the window: the keyboard has the whole width, with its picture above and the faders below.

use egui::{Key, Modifiers, Rect, Ui, vec2};

use super::keyboard::{Keyboard, RIBBON_HEIGHT};
use super::kinds;
use super::menus::Menus;
use super::roll::Roll;
use super::snapshot::Snapshot;
use super::spectrogram::SpectrogramView;
use super::status::Status;
use super::strips::Strips;
use super::theme::{self, ALARM, BAR_HEIGHT, COOL, Cut, GAP, RAISED};
use super::timeline::{self, Timeline};
use super::tools::Tools;
use super::widgets::{self, Face};
use crate::live::Column;
use crate::plugin::edits::EditHistory;

#[derive(Default)]
pub struct SeparateView {
    shows_spectrogram: bool,
    /// In place of the strips.
    shows_edits: bool,
    /// Whether the picture has the room of the faders too.
    is_enlarged: bool,
    roll: Roll,
    timeline: Timeline,
    keyboard: Keyboard,
    tools: Tools,
    strips: Strips,
}

/// The panels that the other modes have too.
pub struct SharedPanels<'a> {
    pub status: &'a mut Status,
    pub spectrogram: &'a mut SpectrogramView,
    pub menus: &'a mut Menus,
}

impl SeparateView {
    pub fn push(&mut self, column: &Column) {
        self.roll.push(column);
        self.keyboard.push(column);
    }

    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect, shared: SharedPanels) {
        if !self.is_enlarged {
            let mut faders = rect.cut_bottom((0.28 * rect.height()).clamp(150.0, 260.0).round());
            rect.cut_bottom(GAP);
            kinds::show(ui, snapshot, faders.cut_left(theme::side_width(faders)));
            faders.cut_left(GAP);
            match self.shows_edits {
                true => timeline::list::show(ui, snapshot, faders, &mut self.timeline, shared.menus),
                false => self.strips.show(ui, snapshot, faders),
            }
        }
        let mut bar = theme::framed(ui.painter(), &mut rect);
        let mut buttons = bar.shrink2(vec2(8.0, 6.0));
        self.picture_buttons(ui, &mut buttons);
        if snapshot.host.has_projects() {
            self.edit_buttons(ui, snapshot, &mut buttons);
        }
        bar.set_right(buttons.right());
        shared.status.show(ui, snapshot, bar);

        let has_timeline = !self.shows_spectrogram && snapshot.has_timeline;
        let hint =
            if has_timeline { self.timeline.hint() } else { "Click a key, or drag across a range".into() };
        self.tools.show(ui, snapshot, rect.cut_bottom(BAR_HEIGHT + 2.0), &hint);
        let mut picture = rect.shrink2(vec2(8.0, 0.0));
        let keys =
            picture.cut_bottom((0.06 * picture.width()).min(0.24 * picture.height()).round() + RIBBON_HEIGHT);
        let mut roll = None;
        match (self.shows_spectrogram, has_timeline) {
            (true, _) => shared.spectrogram.show(ui, snapshot, picture),
            (_, true) => self.timeline.show(ui, snapshot, &self.tools, picture),
            _ => roll = Some(self.roll.show(ui, snapshot, picture)),
        }
        self.keyboard.show(ui, snapshot, &self.tools, keys, roll.as_ref());
    }

    fn picture_buttons(&mut self, ui: &Ui, row: &mut Rect) {
        let mut rect = row.cut_right(146.0);
        ui.painter().rect_filled(rect, 4.0, RAISED);
        let pictures = [
            (false, 56.0, "Notes", "A piano roll of the notes that are heard."),
            (true, 90.0, "Spectrogram", "Every partial, in the colour of its stem."),
        ];
        for (is_spectrogram, width, text, tip) in pictures {
            let name = format!("Show {text}");
            let face = Face::new(text, tip).named(&name).coloured(COOL);
            if widgets::button(ui, rect.cut_left(width), face, Some(self.shows_spectrogram == is_spectrogram))
                .clicked()
            {
                self.shows_spectrogram = is_spectrogram;
            }
        }
        row.cut_right(6.0);
        let face = Face::new("Enlarge", "Give the picture the room of the faders.").coloured(COOL);
        self.is_enlarged ^= widgets::button(ui, row.cut_right(60.0), face, Some(self.is_enlarged)).clicked();
    }

    fn edit_buttons(&mut self, ui: &Ui, snapshot: &Snapshot, row: &mut Rect) {
        let (count, refused) = (snapshot.edits.edits().len(), snapshot.plans.whole.refusals.len());
        let text = if count == 0 { "Edits".into() } else { format!("Edits: {count}") };
        let face = Face::new(&text, "List the edits, and load or save them.").named("Edits").coloured(COOL);
        let (is_shown, place) =
            (self.shows_edits && !self.is_enlarged, row.cut_right(76.0).translate(vec2(-6.0, 0.0)));
        if widgets::button(ui, place, face, Some(is_shown)).clicked() {
            (self.shows_edits, self.is_enlarged) = (!is_shown, false);
        }
        if refused > 0 {
            ui.painter().circle_filled(place.right_top(), 4.0, ALARM);
        }
        row.cut_right(12.0);
        let history = snapshot.instance.edits();
        let steps: [(_, _, _, fn(&mut EditHistory)); 2] = [
            (
                Face::new("Redo", "Shift with Ctrl-Z or Cmd-Z."),
                history.can_redo(),
                Modifiers::SHIFT,
                EditHistory::redo,
            ),
            (
                Face::new("Undo", "Undo the last edit of a note: Ctrl-Z or Cmd-Z."),
                history.can_undo(),
                Modifiers::NONE,
                EditHistory::undo,
            ),
        ];
        drop(history);
        for (face, is_possible, modifier, step) in steps {
            let place = row.cut_right(48.0).shrink2(vec2(1.0, 0.0));
            let is_typed = !ui.ctx().text_edit_focused()
                && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND | modifier, Key::Z));
            if widgets::button(ui, place, face, None).clicked() || is_typed {
                snapshot.instance.edit(step);
            }
            if !is_possible {
                ui.painter().rect_filled(place, 4.0, theme::WELL.gamma_multiply(0.6));
            }
        }
    }
}

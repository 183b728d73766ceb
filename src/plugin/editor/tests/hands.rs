//! Simulated use of the pointer and the keys, for the editor's tests and the app's.

use std::path::Path;

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Rect};
use egui_kittest::kittest::Queryable;
use egui_kittest::{Harness, Node};

pub trait Hands {
    fn has(&self, label: &str) -> bool;
    /// The rectangle of the topmost widget with this label. A drawer shares a name with a preset, and a text
    /// field with its caption.
    fn place(&self, label: &str) -> Rect;
    fn click(&mut self, label: &str);
    fn press(&mut self, pos: Pos2, button: PointerButton, pressed: bool);
    /// Two of these make a double click.
    fn tap(&mut self, pos: Pos2);
    fn click_at(&mut self, pos: Pos2);
    fn drag(&mut self, from: Pos2, to: Pos2);
    fn hold(&mut self, modifiers: Modifiers);
    fn key(&mut self, modifiers: Modifiers, key: Key);
    /// Types some `text` over all that the field with the focus has, and then Enter.
    fn enter(&mut self, text: &str);
    /// Clicks some `buttons` that lead to the file chooser, and gives that a `path`.
    fn choose_file(&mut self, buttons: &[&str], path: &Path);
}

impl<State> Hands for Harness<'_, State> {
    fn has(&self, label: &str) -> bool {
        self.query_all_by_label_contains(label).next().is_some()
    }

    fn place(&self, label: &str) -> Rect {
        let by_height = |a: &Node, b: &Node| a.rect().top().total_cmp(&b.rect().top());
        self.get_all_by_label(label).min_by(by_height).unwrap().rect()
    }

    fn click(&mut self, label: &str) {
        self.tap(self.place(label).center());
        self.run_steps(8);
    }

    fn press(&mut self, pos: Pos2, button: PointerButton, pressed: bool) {
        let modifiers = self.ctx.input(|input| input.modifiers);
        self.event(Event::PointerMoved(pos));
        self.event(Event::PointerButton { pos, button, pressed, modifiers });
        self.step();
    }

    fn tap(&mut self, pos: Pos2) {
        [true, false].into_iter().for_each(|pressed| self.press(pos, PointerButton::Primary, pressed));
    }

    fn click_at(&mut self, pos: Pos2) {
        self.tap(pos);
        self.run_steps(14);
    }

    fn drag(&mut self, from: Pos2, to: Pos2) {
        self.press(from, PointerButton::Primary, true);
        for share in [0.5, 1.0] {
            self.hover_at(from.lerp(to, share));
            self.step();
        }
        self.press(to, PointerButton::Primary, false);
        self.run_steps(8);
    }

    fn hold(&mut self, modifiers: Modifiers) {
        self.event(Event::ModifiersChanged(modifiers));
        self.step();
    }

    fn key(&mut self, modifiers: Modifiers, key: Key) {
        self.key_press_modifiers(modifiers, key);
        self.run_steps(3);
    }

    fn enter(&mut self, text: &str) {
        self.key(Modifiers::COMMAND, Key::A);
        self.event(Event::Text(text.into()));
        self.key(Modifiers::NONE, Key::Enter);
    }

    fn choose_file(&mut self, buttons: &[&str], path: &Path) {
        buttons.iter().for_each(|label| self.click(label));
        self.enter(path.to_str().unwrap());
    }
}

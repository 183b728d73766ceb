//! The editor's keyboard shortcuts. Any other key goes to the host, and so does one of these while it would
//! do nothing.

use egui::{Context, Event, Key, Modifiers};

use super::notes::{Command, NotesView, Nudge, SlipAction};

/// The factor of one step of a zoom.
pub const ZOOM_IN: f64 = 1.5;
pub const ZOOM_OUT: f64 = 1.0 / ZOOM_IN;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Undo,
    Redo,
    /// Switches between before and after.
    Compare,
    /// This and the next two are only for the app.
    PlayOrStop,
    Loop,
    Rewind,
    Roll(Command),
}

pub type Chord = (Modifiers, Key);

const NONE: Modifiers = Modifiers::NONE;
const SHIFT: Modifiers = Modifiers::SHIFT;
const COMMAND: Modifiers = Modifiers::COMMAND;
const BOTH: Modifiers = COMMAND.plus(SHIFT);

const fn step(is_forward: bool, keeps_others: bool) -> Action {
    Action::Roll(Command::Step { is_forward, keeps_others })
}

const fn nudge(nudge: Nudge) -> Action {
    Action::Roll(Command::Nudge(nudge))
}

/// The plugin's window reports no punctuation keys, and on Linux no letter with Shift. So none is used,
/// except in the usual shortcut for redo.
const SHORTCUTS: &[(Chord, Action)] = &[
    ((COMMAND, Key::Z), Action::Undo),
    ((BOTH, Key::Z), Action::Redo),
    ((COMMAND, Key::Y), Action::Redo),
    ((NONE, Key::B), Action::Compare),
    ((NONE, Key::Space), Action::PlayOrStop),
    ((NONE, Key::L), Action::Loop),
    ((NONE, Key::Home), Action::Rewind),
    ((NONE, Key::ArrowRight), step(true, false)),
    ((NONE, Key::ArrowLeft), step(false, false)),
    ((SHIFT, Key::ArrowRight), step(true, true)),
    ((SHIFT, Key::ArrowLeft), step(false, true)),
    ((COMMAND, Key::A), Action::Roll(Command::ChooseInView)),
    ((NONE, Key::T), Action::Roll(Command::ChooseAsLoud)),
    ((NONE, Key::Escape), Action::Roll(Command::ChooseNone)),
    ((NONE, Key::ArrowUp), nudge(Nudge::Semitones(1.0))),
    ((NONE, Key::ArrowDown), nudge(Nudge::Semitones(-1.0))),
    ((SHIFT, Key::ArrowUp), nudge(Nudge::Semitones(0.05))),
    ((SHIFT, Key::ArrowDown), nudge(Nudge::Semitones(-0.05))),
    ((COMMAND, Key::ArrowUp), nudge(Nudge::Decibels(1.0))),
    ((COMMAND, Key::ArrowDown), nudge(Nudge::Decibels(-1.0))),
    ((COMMAND, Key::ArrowRight), nudge(Nudge::Delay(0.01))),
    ((COMMAND, Key::ArrowLeft), nudge(Nudge::Delay(-0.01))),
    ((BOTH, Key::ArrowRight), nudge(Nudge::Hold(0.05))),
    ((BOTH, Key::ArrowLeft), nudge(Nudge::Hold(-0.05))),
    ((NONE, Key::M), Action::Roll(Command::Mute)),
    ((NONE, Key::Delete), Action::Roll(Command::Mute)),
    ((NONE, Key::Backspace), Action::Roll(Command::Mute)),
    ((NONE, Key::R), Action::Roll(Command::Restore)),
    ((NONE, Key::A), Action::Roll(Command::Add)),
    ((NONE, Key::Enter), Action::Roll(Command::PlayAlone)),
    ((NONE, Key::H), Action::Roll(Command::PlayPassage)),
    ((NONE, Key::N), Action::Roll(Command::Slip(SlipAction::Next))),
    ((NONE, Key::P), Action::Roll(Command::Slip(SlipAction::Previous))),
    ((NONE, Key::F), Action::Roll(Command::Slip(SlipAction::Mend))),
    ((NONE, Key::PageDown), Action::Roll(Command::Page(1.0))),
    ((NONE, Key::PageUp), Action::Roll(Command::Page(-1.0))),
    ((NONE, Key::I), Action::Roll(Command::ZoomTime(ZOOM_IN))),
    ((NONE, Key::O), Action::Roll(Command::ZoomTime(ZOOM_OUT))),
    ((NONE, Key::K), Action::Roll(Command::ZoomKeys(ZOOM_IN as f32))),
    ((NONE, Key::J), Action::Roll(Command::ZoomKeys(ZOOM_OUT as f32))),
    ((NONE, Key::Num0), Action::Roll(Command::Fit)),
];
/// While a control other than the roll has the focus, these keys work that control instead.
const CONTROL_KEYS: [Key; 6] =
    [Key::ArrowLeft, Key::ArrowRight, Key::ArrowUp, Key::ArrowDown, Key::Enter, Key::Escape];

/// The keys that the editor takes at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct KeysInUse {
    /// Whether it takes every key, because something is being typed or a dialog is open.
    pub is_typing: bool,
    actions: Vec<(Chord, Action)>,
    /// The keys that move the focus, or work the control that has it.
    controls: Vec<Chord>,
}

impl KeysInUse {
    /// The keys in use now: the shortcuts whose actions the editor `can` do, and those of the focused
    /// control.
    pub fn now(egui: &Context, can: impl Fn(Action) -> bool) -> Self {
        let (focused, has_dialog) =
            egui.memory(|memory| (memory.focused(), memory.top_modal_layer().is_some()));
        let is_in_control = focused.is_some_and(|id| id != NotesView::id()) || egui::Popup::is_any_open(egui);
        let control_keys = if is_in_control { &CONTROL_KEYS[..] } else { &[] };
        let is_live = |((_, key), action): &(Chord, Action)| !control_keys.contains(key) && can(*action);
        Self {
            is_typing: has_dialog || egui.text_edit_focused(),
            actions: SHORTCUTS.iter().copied().filter(is_live).collect(),
            controls: control_keys
                .iter()
                .map(|&key| (NONE, key))
                .chain([(NONE, Key::Tab), (SHIFT, Key::Tab)])
                .collect(),
        }
    }

    /// The keys that it takes with some `modifiers` held, when it is not typing.
    pub fn keys(&self, modifiers: Modifiers) -> impl Iterator<Item = Key> {
        let chords = self.actions.iter().map(|(chord, _)| chord).chain(&self.controls);
        chords.filter(move |(held, _)| modifiers.matches_exact(*held)).map(|(_, key)| *key)
    }

    /// Takes this frame's presses of its shortcuts, so that no control sees them, and returns their actions.
    pub fn take(&self, egui: &Context) -> Vec<Action> {
        let mut actions = Vec::new();
        let mut is_left = |event: &Event| {
            let &Event::Key { key, modifiers, pressed: true, .. } = event else { return true };
            let is_pressed = |((held, shortcut_key), _): &&(Chord, Action)| {
                *shortcut_key == key && modifiers.matches_exact(*held)
            };
            let action = self.actions.iter().find(is_pressed).map(|(_, action)| *action);
            actions.extend(action);
            // Space is for the transport, so it must not also press a button.
            action.is_none() && key != Key::Space
        };
        if !self.is_typing {
            egui.input_mut(|input| input.events.retain(&mut is_left));
        }
        actions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_shortcuts_have_the_same_keys() {
        for (place, (chord, action)) in SHORTCUTS.iter().enumerate() {
            assert!(SHORTCUTS[..place].iter().all(|other| other.0 != *chord), "{action:?}");
        }
    }
}

//! The timeline, driven as a user drives it.

use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect, TouchPhase, vec2};
use egui_kittest::kittest::Queryable;

use super::Screen;
use crate::edit::{Amount, EditsFile};
use crate::live::tests::signals::*;

/// The take has been played from 1:00, and stopped.
fn stopped() -> Screen {
    let mut screen = Screen::new();
    screen.engine.locate(Some(60.0));
    screen.play(&chords(RATE, &[&[], &[55, 64], &[69], &[64]]).mix());
    screen.engine.locate(None);
    screen.play(&[0.0; 9000]);
    screen
}

impl Screen {
    /// The place of the note of a key that begins within 30 ms of so many seconds after 1:00.
    fn note(&self, key: &str, seconds: f64) -> Rect {
        let names = (-3..=3).map(|ticks| {
            format!("{key} at {}", crate::time::format_time(60.0 + seconds + 0.01 * f64::from(ticks)))
        });
        names
            .into_iter()
            .find_map(|name| Some(self.ui.query_by_label(&name)?.rect()))
            .expect("the note is shown")
    }

    /// Each edit, with its time to a tenth of a second.
    fn edits(&self) -> Vec<String> {
        let file = self.instance.edits().current();
        let line = |edit: &crate::edit::Edit| {
            format!("{:?} {} {:.1}{}", edit.verb, edit.name, edit.when.seconds().unwrap().start, edit.amount)
        };
        file.edits().iter().map(line).collect()
    }

    fn click_once(&mut self, pos: Pos2) {
        self.click_at(pos);
        self.ui.run_steps(12);
    }

    fn hold(&mut self, modifiers: Modifiers) {
        self.modifiers = modifiers;
        self.ui.event(Event::ModifiersChanged(modifiers));
    }

    fn wheel(&mut self, points: f32, modifiers: Modifiers) {
        self.ui.hover_at(self.ui.get_by_label("Timeline").rect().center());
        self.ui.event(Event::MouseWheel {
            unit: MouseWheelUnit::Point,
            delta: vec2(0.0, points),
            modifiers,
            phase: TouchPhase::Move,
            source: egui::MouseWheelSource::Trackpad,
        });
        self.ui.run_steps(12);
    }
}

#[test]
fn with_no_transport_the_roll_scrolls_and_after_a_stop_it_stays() {
    let mut screen = Screen::new();
    screen.play(&phrase(RATE).mix());
    assert!(
        screen.ui.query_by_label("Piano roll").is_some() && screen.ui.query_by_label("Timeline").is_none()
    );
    let mut screen = stopped();
    let place = screen.note("A4", 1.0);
    screen.play(&phrase(RATE).mix());
    assert_eq!(screen.note("A4", 1.0), place);
}

#[test]
fn a_click_mutes_that_note_alone_marks_the_project_and_is_heard_on_the_next_playing() {
    let mut screen = stopped();
    screen.click_once(screen.note("E4", 0.5).center());
    assert_eq!(screen.edits(), ["Drop E4 60.5"]);
    assert!(
        screen.instance.link.is_changed.load(std::sync::atomic::Ordering::Relaxed)
            && screen.gestures().is_empty()
    );
    let (scene, controls) = (chords(RATE, &[&[], &[55, 64]]), screen.instance.controls());
    let mut audio = [scene.mix()];
    screen.engine.locate(Some(60.0));
    screen.engine.process(&mut audio, &mut [], &controls, |_| {});
    assert!(removal_db(&scene, E4, &audio[0][4096..]) > 10.0);
    screen.ui.run_steps(2);
    screen.click_once(screen.note("E4", 0.5).center());
    assert_eq!(screen.edits(), [""; 0]);
}

#[test]
fn a_note_is_dragged_to_another_key_then_by_cents_and_restored_by_the_other_button() {
    let mut screen = stopped();
    let (from, lane) = (screen.note("A4", 1.0).center(), screen.note("A4", 1.0).width() + 1.6);
    screen.drag(from, from - vec2(2.0 * lane, 30.0));
    assert_eq!(screen.edits(), ["Move A4 61.0=G4"]);
    screen.hold(Modifiers::SHIFT);
    screen.drag(from - vec2(2.0 * lane, 0.0), from + vec2(24.0 - 2.0 * lane, 0.0));
    screen.hold(Modifiers::NONE);
    assert_eq!(screen.edits(), ["Move A4 61.0=G4+12c"]);
    let pos = screen.note("A4", 1.0).center();
    screen.drag(pos, pos + vec2(40.0 * lane, 0.0));
    assert_eq!(screen.instance.edits().current().edits()[0].amount, Amount::Pitch(Some(81), 0.0));
    let pos = screen.note("A4", 1.0).center();
    for pressed in [true, false] {
        screen.ui.event(Event::PointerMoved(pos));
        screen.ui.event(Event::PointerButton {
            pos,
            button: PointerButton::Secondary,
            pressed,
            modifiers: Modifiers::NONE,
        });
        screen.ui.step();
    }
    assert_eq!(screen.edits(), [""; 0]);
}

#[test]
fn several_notes_are_chosen_and_changed_in_one_step_that_can_be_undone() {
    let mut screen = stopped();
    screen.drag(screen.note("G3", 0.5).center() - vec2(30.0, 5.0), screen.note("E4", 0.5).center());
    screen.hold(Modifiers::SHIFT);
    screen.click_once(screen.note("E4", 1.5).center());
    screen.hold(Modifiers::NONE);
    screen.click("Level tool");
    screen.click_once(screen.note("G3", 0.5).center());
    let mut edits = screen.edits();
    edits.sort();
    assert_eq!(edits, ["Gain E4 60.5=-12dB", "Gain E4 61.5=-12dB", "Gain G3 60.5=-12dB"]);
    screen.click("Undo");
    assert_eq!(screen.edits().len(), 0);
    for (modifiers, count) in [(Modifiers::COMMAND | Modifiers::SHIFT, 3), (Modifiers::COMMAND, 0)] {
        screen.ui.key_press_modifiers(modifiers, Key::Z);
        screen.ui.run_steps(2);
        assert_eq!(screen.edits().len(), count);
    }
}

#[test]
fn a_miss_changes_nothing_and_a_double_click_names_a_note_that_was_not_heard() {
    let mut screen = stopped();
    let pos = screen.note("A4", 1.0).center_top() + vec2(screen.note("A4", 1.0).width() + 1.6, 0.0);
    screen.click_once(pos);
    assert!(screen.edits().is_empty() && screen.gestures().is_empty());
    screen.click_at(pos);
    screen.click_once(pos);
    assert!(["Drop A#4 61.0", "Drop A#4 61.1"].contains(&&screen.edits()[0][..]), "{:?}", screen.edits());
    screen.click_once(screen.note("A#4", 1.0).center());
    assert_eq!(screen.edits(), [""; 0]);
}

#[test]
fn the_wheel_scrolls_and_zooms_and_a_start_follows_the_playhead_again() {
    let mut screen = stopped();
    let (first, apart) = (screen.note("G3", 0.5), |screen: &Screen| {
        screen.note("A4", 1.0).top() - screen.note("G3", 0.5).top()
    });
    screen.wheel(-60.0, Modifiers::NONE);
    assert!((screen.note("G3", 0.5).top() - first.top() + 60.0).abs() < 2.0);
    let before = apart(&screen);
    screen.wheel(60.0, Modifiers::COMMAND);
    assert!(apart(&screen) > 1.2 * before);
    screen.engine.locate(Some(200.0));
    screen.play(&chords(RATE, &[&[69]]).mix());
    assert!(screen.note("A4", 140.0).is_positive() && screen.ui.query_by_label_contains("G3 at").is_none());
}

#[test]
fn a_file_is_loaded_at_its_place_its_lines_are_listed_and_it_is_saved_for_the_command_line() {
    let (mut screen, folder) = (stopped(), tempfile::tempdir().unwrap());
    let (path, lines) =
        (folder.path().join("slips.txt"), "drop E4@0.5 # bar 1\nshift A4@1=-90ms\ngain G3@0.6=-3\n");
    screen.click("Edits");
    screen.ui.get_by_role(egui::accesskit::Role::SpinButton).focus();
    screen.ui.run_steps(2);
    screen.enter("1:00");
    assert_eq!(screen.instance.file_start_seconds.load(), 60.0, "it outlives the window");
    for (text, complaint) in [("drop H4@", "slips.txt: line 1: "), ("# none", "slips.txt: it has no edits")] {
        std::fs::write(&path, text).unwrap();
        screen.choose_file(&["Load edits"], &path);
        assert!(screen.ui.query_by_label_contains(complaint).is_some());
        screen.click("Cancel");
    }
    std::fs::write(&path, lines).unwrap();
    screen.choose_file(&["Load edits"], &path);
    assert_eq!(screen.edits(), ["Drop E4 60.5", "Shift A4 61.0=-90ms", "Gain G3 60.6=-3dB"]);
    assert!(
        screen
            .ui
            .query_by_label(
                "shift A4@1:01.00=-90ms, line 2: it is made from the take: play it once, with Keep take on"
            )
            .is_some()
    );
    screen.click("Remove gain G3@1:00.60=-3dB, 2");
    screen.choose_file(&["Save edits"], &folder.path().join("mended"));
    let saved = crate::files::read_edits(&folder.path().join("mended.txt")).unwrap();
    assert_eq!(saved, EditsFile::parse("drop E4@0:00.50  # bar 1\nshift A4@0:01.00=-90ms\n".into()).unwrap());
}

#[test]
fn a_refused_state_is_told_of_until_the_user_has_read_it() {
    let mut screen = Screen::new();
    assert!(!screen.instance.load(br#"{"version": "9", "params": {}, "fields": {"format": "9"}}"#));
    screen.ui.run_steps(3);
    assert!(screen.ui.query_by_label_contains("a later version of Unbraid").is_some());
    screen.click("Close");
    assert!(screen.ui.query_by_label_contains("a later version of Unbraid").is_none());
}

#[test]
fn the_take_has_a_switch_and_says_how_it_stands_and_a_thump_is_muted_by_a_click() {
    let mut screen = stopped();
    let thump = crate::model::NoiseEvent::assumed(crate::label::Label::Pedal, 60.7..61.0);
    screen.instance.session.timeline.memory().events.push(thump);
    screen.ui.run_steps(2);
    for edits in [&["Drop pedal 60.7"][..], &[]] {
        screen.click("Pedal at 1:00.70");
        assert_eq!(screen.edits(), edits);
    }
    screen.instance.session.timeline.restore_displacement(-7.3);
    screen.ui.run_steps(2);
    assert!(screen.ui.query_by_label_contains("now plays 7.30 s later").is_some());
    screen.click("Keep take");
    assert!(
        !screen.instance.controls().keeps_take
            && screen.ui.query_by_label_contains("use the live mask").is_some()
    );
}

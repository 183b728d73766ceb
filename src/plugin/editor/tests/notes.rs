//! The roll's gestures and keys.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect, TouchPhase, Vec2, vec2};
use egui_kittest::kittest::{NodeT, Queryable};

use super::{Hands, Screen};
use crate::edit::{Edit, EditsFile};
use crate::label::{Drum, Label};
use crate::live::tests::signals::*;
use crate::live::{DetectedNote, Heard, NoteId, ticks};
use crate::model::NoiseEvent;
use crate::plugin::transport::{Bars, Transport};
use crate::take::AuditionRequest;

pub const G3_NOTE: &str = "G3 at 1:00.50";
pub const E4_NOTE: &str = "E4 at 1:00.50";
pub const A4_NOTE: &str = "A4 at 1:01.50";
/// At the usual zoom.
const POINTS_A_SECOND: f32 = 72.0;
const NONE: Modifiers = Modifiers::NONE;

/// Notes a second long: each onset, key, and whether it is the soloist's.
fn heard(notes: &[(f64, u8, bool)]) -> Heard {
    let mut heard = Heard::default();
    for &(seconds, key, is_solo) in notes {
        let note = DetectedNote { length: 100, velocity: 80, is_clear: true };
        heard.notes.insert(NoteId { onset: ticks(seconds), key, is_solo }, note);
    }
    heard
}

impl Screen {
    /// A take that has been analysed, with a chord at 1:00.50 and then two notes.
    pub(super) fn of_phrase() -> Self {
        Self::of_take(heard(&[(60.5, 55, false), (60.5, 64, false), (61.5, 69, false), (63.0, 64, false)]))
    }

    fn of_take(heard: Heard) -> Self {
        let mut screen = Self::new();
        screen.instance.session.timeline.memory().settle(0.0..1e5, &heard);
        screen.ui.run_steps(8);
        screen
    }

    pub(super) fn load(&mut self, lines: &str) {
        self.instance.edit(|history| history.replace(EditsFile::parse(lines.into()).unwrap()));
        self.ui.run_steps(3);
    }

    pub(super) fn lines(&self) -> Vec<String> {
        self.instance.edits().current().edits().iter().map(Edit::to_string).collect()
    }

    /// What has last been asked to be played.
    pub(super) fn heard(&self) -> String {
        let lines = |edits: &[Edit]| Vec::from_iter(edits.iter().map(Edit::to_string)).join(", ");
        match self.instance.take.take_wanted() {
            Some(AuditionRequest::Alone { with, without }) => {
                format!("[{}] less [{}]", lines(&with), lines(&without))
            }
            Some(AuditionRequest::Stretch(seconds)) => format!("{:.1} to {:.1}", seconds.start, seconds.end),
            other => format!("{other:?}"),
        }
    }

    pub(super) fn is_chosen(&self, name: &str) -> bool {
        self.image(name).accesskit_node().toggled() == Some(true.into())
    }

    /// The item with this `name` in the roll. It is found by its role, since the bar under the roll shows the
    /// name too.
    fn image<'a>(&'a self, name: &'a str) -> egui_kittest::Node<'a> {
        self.ui.get_by_role_and_label(egui::accesskit::Role::Image, name)
    }

    fn item(&self, name: &str) -> Rect {
        self.image(name).rect()
    }

    fn drag_item(&mut self, name: &str, by: Vec2) {
        let from = self.item(name).left_center() + vec2(5.0, 0.0);
        self.ui.drag(from, from + by);
    }

    fn menu_at(&mut self, pos: Pos2, item: &str) {
        [true, false].into_iter().for_each(|pressed| self.ui.press(pos, PointerButton::Secondary, pressed));
        self.ui.run_steps(3);
        self.ui.click(item);
    }

    fn type_in(&mut self, field: &str, text: &str) {
        self.ui.click_at(
            self.ui.get_by_role_and_label(egui::accesskit::Role::SpinButton, field).rect().center(),
        );
        self.ui.enter(text);
    }

    fn wheel(&mut self, delta: Vec2, modifiers: Modifiers) {
        self.ui.hover_at(self.item("Notes").center());
        let (unit, phase, source) =
            (MouseWheelUnit::Point, TouchPhase::Move, egui::MouseWheelSource::Trackpad);
        self.ui.event(Event::MouseWheel { unit, delta, modifiers, phase, source });
        self.ui.run_steps(12);
    }

    fn stop_host_at(&mut self, seconds: f64, bars: Option<Bars>) {
        self.instance.link.transport.force_push(Transport { seconds, is_playing: false, bars });
        self.ui.run_steps(3);
    }

    fn uses(&self, modifiers: Modifiers, key: Key) -> bool {
        let keys = &self.ui.state().as_ref().unwrap().keys;
        keys.is_typing || keys.keys(modifiers).any(|used| used == key)
    }
}

#[test]
fn the_notes_fill_the_window_with_time_from_left_to_right_at_the_usual_size_and_the_smallest() {
    let mut screen = Screen::of_phrase();
    for (size, share) in [(vec2(1120.0, 720.0), 0.6), (vec2(860.0, 560.0), 0.5)] {
        screen.ui.set_size(size);
        screen.ui.run_steps(3);
        let [low, middle, later] = [G3_NOTE, E4_NOTE, A4_NOTE].map(|name| screen.item(name));
        assert!(low.left() == middle.left() && later.left() == low.left() + POINTS_A_SECOND);
        assert!(low.top() > middle.top() && screen.item("Keyboard").right() < low.left());
        assert!(
            screen.item("Notes").area() > share * size.x * size.y,
            "{}",
            screen.item("Notes").area() / size.x / size.y
        );
    }
}

#[test]
fn with_no_transport_the_notes_pass_by() {
    let mut screen = Screen::new();
    screen.play(&chords(RATE, &[&[69]]).mix());
    let place = |screen: &Screen| screen.ui.get_by_label_contains("A4 at").rect().left();
    let before = place(&screen);
    screen.play(&[0.0; RATE as usize]);
    assert!(screen.ui.has("Passing notes") && (before - place(&screen) - POINTS_A_SECOND).abs() < 5.0);
}

#[test]
fn a_click_chooses_a_note_and_plays_it_alone_and_changes_nothing() {
    let mut screen = Screen::of_phrase();
    screen.ui.click_at(screen.item(E4_NOTE).center_bottom() + vec2(0.0, 3.0));
    assert!(screen.is_chosen(E4_NOTE) && !screen.is_chosen(G3_NOTE));
    assert_eq!((&screen.heard()[..], screen.lines().len()), ("[] less [drop E4@1:00.50]", 0));
    screen.ui.click_at(screen.item("Notes").right_top() + vec2(-20.0, 20.0));
    assert!(!screen.is_chosen(E4_NOTE) && screen.heard() == "Some(Silence)");
    assert!(!screen.instance.link.is_changed.load(Relaxed) && screen.gestures().is_empty());
}

#[test]
fn a_note_that_is_muted_marks_the_project_and_is_gone_on_the_next_playing() {
    let (mut screen, scene) = (Screen::new(), chords(RATE, &[&[], &[55, 64]]));
    screen.engine.locate(Some(60.0));
    screen.play(&scene.mix());
    screen.engine.locate(None);
    screen.play(&[0.0; 9000]);
    screen.ui.run_steps(8);
    screen.ui.click_at(screen.ui.get_by_label_contains("E4 at 1:00.").rect().center());
    screen.ui.click("Mute");
    assert!(screen.instance.link.is_changed.load(Relaxed) && screen.gestures().is_empty());
    let mut audio = [scene.mix()];
    screen.engine.locate(Some(60.0));
    screen.engine.process(&mut audio, &mut [], &screen.instance.controls(), |_| {});
    assert!(removal_db(&scene, E4, &audio[0][4096..]) > 10.0);
    screen.ui.click("Mute");
    assert_eq!(screen.lines(), [""; 0]);
}

#[test]
fn each_drag_changes_one_thing_is_drawn_and_is_heard() {
    let mut screen = Screen::of_phrase();
    let (played, row) = (screen.item(A4_NOTE), screen.item(A4_NOTE).height());
    // The hand wanders, and the note stays in time.
    screen.drag_item(A4_NOTE, vec2(9.0, 2.0 * row));
    assert_eq!(
        (&screen.lines()[..], &screen.heard()[..]),
        (&["move A4@1:01.50=G4".to_owned()][..], "60.9 to 63.2")
    );
    screen.ui.hold(Modifiers::SHIFT);
    screen.drag_item(A4_NOTE, vec2(0.0, -24.0));
    screen.ui.hold(Modifiers::COMMAND);
    screen.drag_item(A4_NOTE, vec2(0.0, 30.0));
    screen.ui.hold(NONE);
    screen.drag_item(A4_NOTE, vec2(-0.25 * POINTS_A_SECOND, 4.0));
    let end = screen.item(A4_NOTE).right_center() - vec2(2.0, 0.0);
    screen.ui.drag(end, end + vec2(0.5 * POINTS_A_SECOND, 0.0));
    let lines = [
        "move A4@1:01.50=G4+12c",
        "gain A4@1:01.50=-6dB",
        "shift A4@1:01.50=-250ms",
        "length A4@1:01.50=1500ms",
    ];
    assert_eq!(screen.lines(), lines);
    let (moved, longer) =
        (screen.item(A4_NOTE).min - played.min, screen.item(A4_NOTE).width() - played.width());
    assert!(
        (moved - vec2(-18.0, 1.88 * row)).length() < 0.1 && (longer - 36.0).abs() < 0.1,
        "{moved} {longer}"
    );

    screen.ui.click_at(screen.item(A4_NOTE).center());
    assert!(screen.heard().contains("G4+12c") && screen.lines() == lines, "it is played alone as it now is");
    screen.menu_at(screen.item(A4_NOTE).center(), "Take back its edits");
    assert_eq!((screen.lines().len(), screen.item(A4_NOTE)), (0, played));
    screen.drag_item(A4_NOTE, vec2(0.0, 14.0 * row));
    assert_eq!(screen.lines(), ["move A4@1:01.50=A3"], "an octave is the most");
}

#[test]
fn values_are_typed_under_the_roll_and_a_drag_of_one_is_a_single_step() {
    let mut screen = Screen::of_phrase();
    screen.ui.click_at(screen.item(A4_NOTE).center());
    for (field, text) in
        [("Level", "-4,5 dB"), ("Time", "30"), ("Pitch", "bb4"), ("Length", "0.4s"), ("Level", "loud")]
    {
        screen.type_in(field, text);
    }
    let lines = [
        "gain A4@1:01.50=-4.5dB",
        "shift A4@1:01.50=+30ms",
        "move A4@1:01.50=A#4",
        "length A4@1:01.50=400ms",
    ];
    assert_eq!(screen.lines(), lines);
    let field = screen.ui.get_by_role_and_label(egui::accesskit::Role::SpinButton, "Time").rect().center();
    screen.ui.drag(field, field + vec2(40.0, 0.0));
    assert_eq!(screen.lines()[3], "shift A4@1:01.50=+70ms");
    screen.ui.click("Undo");
    assert_eq!(screen.lines(), lines);
}

#[test]
fn a_double_click_adds_a_note_which_is_then_dragged_and_taken_away() {
    let mut screen = Screen::of_phrase();
    let (a4, added) = (screen.item(A4_NOTE), "Added C5 at 1:02.50");
    let pos = a4.left_center() + vec2(POINTS_A_SECOND, -3.0 * a4.height());
    screen.ui.tap(pos);
    screen.ui.click_at(pos);
    assert_eq!(
        (screen.lines(), screen.heard()),
        (vec!["add C5@1:02.50-1:02.90".into()], "61.9 to 63.6".into())
    );
    screen.drag_item(added, vec2(0.0, -2.0 * a4.height()));
    screen.ui.key(Modifiers::COMMAND, Key::ArrowDown);
    screen.ui.key(Modifiers::COMMAND, Key::ArrowRight);
    assert_eq!(screen.lines(), ["add D5@1:02.51-1:02.91=-1dB"]);
    screen.ui.key(NONE, Key::Enter);
    assert_eq!(screen.heard(), "[add D5@1:02.51-1:02.91=-1dB] less []");
    screen.ui.key(NONE, Key::Delete);
    assert!(screen.lines().is_empty() && !screen.ui.has("Added"));
}

#[test]
fn a_sound_that_is_not_drawn_is_muted_from_the_menu_and_is_then_drawn() {
    let mut screen = Screen::of_phrase();
    let pos =
        screen.item(A4_NOTE).left_center() + vec2(2.0 * POINTS_A_SECOND, -screen.item(A4_NOTE).height());
    screen.menu_at(pos, "Mute Noises here");
    let pos =
        screen.item(A4_NOTE).left_center() + vec2(2.0 * POINTS_A_SECOND, -screen.item(A4_NOTE).height());
    screen.menu_at(pos, "Mute A#4 here");
    assert_eq!(screen.lines(), ["drop other@1:03.50", "drop A#4@1:03.50"]);
    assert!(
        screen.is_chosen("A#4 at 1:03.50")
            && screen.item("Noise at 1:03.50").top() > screen.item(G3_NOTE).bottom()
    );
}

#[test]
fn several_notes_are_chosen_and_changed_in_one_step_that_can_be_undone() {
    let mut screen = Screen::of_phrase();
    screen.ui.drag(screen.item(G3_NOTE).left_bottom() + vec2(-12.0, 12.0), screen.item(E4_NOTE).center());
    screen.ui.hold(Modifiers::SHIFT);
    screen.ui.click_at(screen.item("E4 at 1:03.00").center());
    screen.ui.hold(NONE);
    screen.drag_item(G3_NOTE, vec2(0.5 * POINTS_A_SECOND, 0.0));
    assert_eq!(
        screen.lines(),
        ["G3@1:00.50", "E4@1:00.50", "E4@1:03.00"].map(|note| format!("shift {note}=+500ms"))
    );
    for (modifiers, key, count) in
        [(Modifiers::COMMAND, Key::Z, 0), (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z, 3)]
    {
        screen.ui.key(modifiers, key);
        assert_eq!(screen.lines().len(), count);
    }
    screen.ui.click_at(egui::pos2(screen.item("Keyboard").right() - 5.0, screen.item(E4_NOTE).center().y));
    screen.ui.key(NONE, Key::R);
    assert_eq!(screen.lines(), ["shift G3@1:00.50=+500ms"], "a key chooses its notes");
}

#[test]
fn every_edit_is_made_from_the_keyboard_alone() {
    let (mut screen, both) = (Screen::of_phrase(), Modifiers::COMMAND | Modifiers::SHIFT);
    let keys = [
        (NONE, Key::ArrowRight),
        (NONE, Key::M),
        (NONE, Key::ArrowRight),
        (NONE, Key::ArrowUp),
        (Modifiers::SHIFT, Key::ArrowDown),
        (NONE, Key::ArrowRight),
        (Modifiers::SHIFT, Key::ArrowRight),
        (Modifiers::COMMAND, Key::ArrowUp),
        (NONE, Key::ArrowLeft),
        (Modifiers::COMMAND, Key::ArrowLeft),
        (both, Key::ArrowLeft),
        (NONE, Key::A),
    ];
    keys.into_iter().for_each(|(modifiers, key)| screen.ui.key(modifiers, key));
    let lines = [
        "drop G3@1:00.50",
        "move E4@1:00.50=F4-5c",
        "gain A4@1:01.50=+1dB",
        "gain E4@1:03.00=+1dB",
        "shift A4@1:01.50=-10ms",
        "length A4@1:01.50=950ms",
        "add A#4@1:01.49-1:01.89",
    ];
    assert_eq!(screen.lines(), lines);
}

#[test]
fn space_and_any_key_that_would_do_nothing_are_the_hosts() {
    let mut screen = Screen::of_phrase();
    let keys = [
        (NONE, Key::Space),
        (Modifiers::COMMAND, Key::S),
        (NONE, Key::ArrowUp),
        (Modifiers::COMMAND, Key::Z),
    ];
    let used = |screen: &Screen| keys.map(|(modifiers, key)| screen.uses(modifiers, key));
    assert_eq!(used(&screen), [false; 4]);
    screen.ui.click_at(screen.item(A4_NOTE).center());
    assert_eq!(used(&screen), [false, false, true, false]);
    screen.ui.get_by_label("Mute").focus();
    screen.ui.key(NONE, Key::Space);
    assert!(screen.lines().is_empty(), "Space presses no button");
    screen.ui.key(NONE, Key::Enter);
    assert_eq!(used(&screen), [false, false, true, true]);
    screen.ui.click("Pedal level value");
    assert_eq!(used(&screen), [true; 4], "while typing");
}

#[test]
fn all_the_thumps_over_a_level_are_chosen_together_and_a_drum_is_named_by_its_stretch() {
    let mut take = heard(&[(60.5, 55, false)]);
    let event = |(label, seconds, level_db)| NoiseEvent {
        level_db,
        ..NoiseEvent::assumed(label, seconds..seconds + 0.3)
    };
    let events =
        [(61.0, -50.0), (62.0, -40.0), (63.0, -60.0), (900.0, -35.0)].map(|(at, db)| (Label::Pedal, at, db));
    take.events = [(Label::Drum(Drum::Kick), 60.8, -3.0)].into_iter().chain(events).map(event).collect();
    let mut screen = Screen::of_take(take);
    screen.ui.click_at(screen.item("Pedal at 1:01.00").center());
    assert_eq!(screen.heard(), "[] less [drop pedal@1:01.00]");
    screen.ui.click("Choose all");
    assert!(screen.ui.has("3 chosen") && !screen.is_chosen("Pedal at 1:03.00"));
    screen.type_in("over", "-45");
    screen.ui.click("Mute");
    assert_eq!(screen.lines(), ["drop pedal@1:02.00", "drop pedal@15:00.00"]);
    screen.ui.click("Pedal lane");
    assert!(screen.ui.has("4 chosen"));
    screen.ui.key(NONE, Key::R);
    screen.drag_item("Kick at 1:00.80", vec2(0.0, 20.0));
    screen.ui.key(Modifiers::COMMAND, Key::ArrowDown);
    assert_eq!(screen.lines(), ["gain kick@1:00.75-1:01.10=-5dB"]);
}

#[test]
fn a_soloist_and_the_piano_on_one_key_are_edited_apart() {
    let mut screen = Screen::of_take(heard(&[(60.5, 69, true), (61.0, 69, false), (64.0, 69, false)]));
    assert!(screen.ui.has("Soloist level") && screen.ui.query_by_label("Piano").is_some());
    screen.ui.key(Modifiers::COMMAND, Key::A);
    screen.ui.key(NONE, Key::M);
    assert_eq!(screen.lines(), ["drop soloist:A4@1:00.50", "drop piano:A4@1:01.00", "drop A4@1:04.00"]);
    screen.ui.click_at(screen.item("Soloist's A4 at 1:00.50").left_center());
    screen.ui.key(NONE, Key::M);
    assert_eq!(screen.lines(), ["drop piano:A4@1:01.00", "drop A4@1:04.00"]);
}

#[test]
fn one_control_compares_and_what_is_saved_or_rendered_is_never_before() {
    let mut screen = Screen::of_phrase();
    screen.ui.click_at(screen.item(A4_NOTE).center());
    for is_before in [true, false, true] {
        screen.ui.click("Before");
        assert_eq!((screen.instance.controls().bypass, &screen.heard()[..]), (is_before, "60.9 to 63.2"));
    }
    screen.instance.link.is_rendering.store(true, Relaxed);
    assert!(!screen.instance.controls().bypass && screen.gestures().is_empty());
    screen.instance.link.is_rendering.store(false, Relaxed);
    screen.ui.key(NONE, Key::M);
    assert!(!screen.instance.controls().bypass, "an edit is heard");
    screen.ui.key(NONE, Key::B);
    screen.ui.click("Denoise");
    assert!(screen.instance.controls().bypass && screen.ui.has("Before"), "it is in sight in every mode");
    *screen.ui.state_mut() = None;
    assert!(!screen.instance.controls().bypass, "the window is closed");
}

#[test]
fn the_playhead_follows_a_host_that_is_stopped_and_the_ruler_has_its_bars() {
    let mut screen = Screen::of_phrase();
    let figures = |screen: &Screen| screen.image("Ruler").accesskit_node().value().unwrap();
    screen.stop_host_at(61.5, None);
    assert!(
        screen.item("Playhead").left() == screen.item(A4_NOTE).left()
            && figures(&screen).contains("1:01 1:02")
    );
    screen.stop_host_at(200.0, Some(Bars { first_seconds: 0.0, bar_seconds: 2.0, beats: 4 }));
    assert!(screen.ui.has("Playhead") && !screen.ui.has(A4_NOTE) && figures(&screen).contains("101 102"));
    screen.ui.click("Ruler's unit");
    assert!(figures(&screen).contains("3:20 3:21"));
    // The clip has been moved 139 s later.
    screen.instance.session.timeline.restore_displacement(-138.5);
    screen.ui.run_steps(3);
    assert!(
        screen.item("Playhead").left() == screen.item(A4_NOTE).left()
            && screen.ui.has("now plays 138.50 s later")
    );
}

#[test]
fn the_wheel_scrolls_and_zooms_and_a_transport_that_runs_turns_the_page() {
    let mut screen = Screen::of_phrase();
    let (first, apart) =
        (screen.item(A4_NOTE), |screen: &Screen| screen.item(A4_NOTE).left() - screen.item(G3_NOTE).left());
    screen.wheel(vec2(480.0, 30.0), NONE);
    assert!((screen.item(A4_NOTE).min - first.min - vec2(480.0, 30.0)).length() < 2.0);
    screen.wheel(vec2(0.0, 60.0), Modifiers::COMMAND);
    assert!(apart(&screen) > 1.2 * POINTS_A_SECOND);
    screen.instance.link.transport.force_push(Transport { seconds: 200.0, is_playing: true, bars: None });
    screen.engine.locate(Some(200.0));
    screen.play(&[0.0; 9000]);
    assert!(screen.ui.has("Playhead") && !screen.ui.has(A4_NOTE));
    screen.ui.click_at(screen.ui.place("Overview").center());
    screen.play(&[0.0; 9000]);
    assert!(screen.ui.has(A4_NOTE), "it stays where the user has put it");
    screen.ui.click("Follow");
    assert!(!screen.ui.has(A4_NOTE));
}

#[test]
fn a_frame_draws_no_more_of_an_hour_than_of_ten_minutes() {
    let shapes = |seconds: u32| {
        let notes = (0..10 * seconds).map(|tenth| (f64::from(tenth) / 10.0, 40 + (tenth % 47) as u8, false));
        let mut screen = Screen::of_take(heard(&Vec::from_iter(notes)));
        (0..12).for_each(|_| screen.ui.key(NONE, Key::O));
        let meshes = screen.ui.ctx.tessellate(screen.ui.output().shapes.clone(), 1.0).into_iter();
        let count = |clipped: egui::ClippedPrimitive| match clipped.primitive {
            egui::epaint::Primitive::Mesh(mesh) => mesh.vertices.len(),
            _ => 0,
        };
        meshes.map(count).sum::<usize>()
    };
    let [short, long] = [600, 3600].map(shapes);
    assert!(short > 10_000 && long == short, "{short} and {long} vertices");
}

#[test]
fn a_value_that_is_being_typed_goes_to_its_own_note_when_another_is_clicked() {
    let mut screen = Screen::of_phrase();
    screen.ui.click_at(screen.item(A4_NOTE).center());
    screen.ui.click_at(
        screen.ui.get_by_role_and_label(egui::accesskit::Role::SpinButton, "Level").rect().center(),
    );
    screen.ui.key(Modifiers::COMMAND, Key::A);
    screen.ui.event(Event::Text("-9".into()));
    screen.ui.run_steps(2);
    screen.ui.click_at(screen.item(G3_NOTE).center());
    assert!(screen.lines() == ["gain A4@1:01.50=-9dB"] && screen.is_chosen(G3_NOTE), "{:?}", screen.lines());
}

#[test]
fn a_note_that_is_added_never_lands_on_another() {
    let mut screen = Screen::of_phrase();
    screen.load("add C5@1:02.50-1:02.90\nadd C#5@1:02.50-1:02.70");
    let lines = screen.lines();
    screen.ui.click_at(screen.item("Added C5 at 1:02.50").center());
    [Key::ArrowUp, Key::A].into_iter().for_each(|key| screen.ui.key(NONE, key));
    assert!(screen.lines() == lines && screen.is_chosen("Added C#5 at 1:02.50"), "{:?}", screen.lines());
}

#[test]
fn lines_of_many_notes_are_drawn_on_each_and_outlast_an_edit_of_one() {
    let mut take = heard(&[(60.5, 55, false), (61.5, 69, false)]);
    let hit = |(label, seconds)| NoiseEvent::assumed(label, seconds..seconds + 0.3);
    take.events = [(Label::Drum(Drum::Kick), 61.0), (Label::Drum(Drum::Kick), 62.0), (Label::Pedal, 63.0)]
        .map(hit)
        .into();
    let mut screen = Screen::of_take(take);
    let played = screen.item(A4_NOTE);
    let wide = ["move note@1:01.00-1:05.00=-200c", "gain kick@1:00.95-1:02.50=-3dB", "drop D9@1:02.00"];
    screen.load(&[&wide[..], &["gain pedal@62.9-64=-3"]].concat().join("\n"));
    for name in [A4_NOTE, "Kick at 1:01.00", "Pedal at 1:03.00"] {
        screen.ui.click_at(screen.item(name).center());
        screen.ui.key(Modifiers::COMMAND, Key::ArrowDown);
    }
    let single =
        ["gain A4@1:01.50=-1dB", "gain kick@1:00.95-1:01.30=-1dB", "gain pedal@1:02.90-1:04.00=-4dB"];
    assert_eq!(screen.lines(), [wide, single].concat());
    assert!((screen.item(A4_NOTE).top() - played.top() - 2.0 * played.height()).abs() < 0.1);
    screen.ui.key(Modifiers::COMMAND, Key::A);
    screen.ui.key(NONE, Key::ArrowUp);
    assert!(screen.lines().iter().any(|line| line == "move G3@1:00.50=G#3") && !screen.ui.has("D9 at"));
}

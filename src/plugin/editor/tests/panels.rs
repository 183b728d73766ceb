//! The list of the edits, the score's slips, and the dialogs.

use std::time::Duration;

use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;

use super::notes::{A4_NOTE, E4_NOTE};
use super::{Hands, Screen};
use crate::audio::Clip;
use crate::edit::EditsFile;
use crate::label::{Label, Voice};
use crate::live::tests::signals::{RATE, chords};
use crate::plugin::transport::Transport;
use crate::report::{Event, midi_of_events};

#[test]
fn a_file_is_loaded_at_its_place_its_lines_are_listed_and_it_is_saved_for_the_command_line() {
    let (mut screen, folder) = (Screen::of_phrase(), tempfile::tempdir().unwrap());
    let (path, lines) =
        (folder.path().join("slips.txt"), "drop E4@0.5 # bar 1\nshift A4@1.5=-90ms\ngain G3@0.6=-3\n");
    screen.ui.click("Edits");
    screen.ui.get_by_role(egui::accesskit::Role::SpinButton).focus();
    screen.ui.run_steps(2);
    screen.ui.enter("1:00");
    assert_eq!(screen.instance.file_start_seconds.load(), 60.0, "it outlives the window");
    for (text, complaint) in [("drop H4@", "slips.txt: line 1: "), ("# none", "slips.txt: it has no edits")] {
        std::fs::write(&path, text).unwrap();
        screen.ui.choose_file(&["Load edits"], &path);
        assert!(screen.ui.has(complaint));
        screen.ui.click("Cancel");
    }
    std::fs::write(&path, lines).unwrap();
    screen.ui.choose_file(&["Load edits"], &path);
    assert_eq!(screen.lines(), ["drop E4@1:00.50", "shift A4@1:01.50=-90ms", "gain G3@1:00.60=-3dB"]);
    screen
        .ui
        .click("shift A4@1:01.50=-90ms, line 2: it is made from the take: play it once, with Keep take on");
    assert!(screen.is_chosen(A4_NOTE) && screen.heard() == "60.8 to 63.1");
    screen.ui.click("Remove gain G3@1:00.60=-3dB, 2");
    screen.ui.choose_file(&["Save edits"], &folder.path().join("mended"));
    let saved = crate::files::read_edits(&folder.path().join("mended.txt")).unwrap();
    assert_eq!(saved, EditsFile::parse("drop E4@0:00.50  # bar 1\nshift A4@0:01.50=-90ms\n".into()).unwrap());
}

#[test]
fn loading_edits_over_others_asks_whether_to_add_or_replace() {
    let (mut screen, folder) = (Screen::of_phrase(), tempfile::tempdir().unwrap());
    let (path, in_file) = (folder.path().join("more.txt"), ["gain E4@1:00.50=-1dB", "drop A4@1:01.50"]);
    std::fs::write(&path, in_file.join("\n")).unwrap();
    screen.ui.click(E4_NOTE);
    [(Modifiers::NONE, Key::ArrowUp), (Modifiers::COMMAND, Key::ArrowDown)]
        .into_iter()
        .for_each(|(held, key)| screen.ui.key(held, key));
    screen.ui.click("Edits");
    let all = ["move E4@1:00.50=F4", in_file[0], in_file[1]];
    for (answer, expected) in
        [("Cancel", &all[..2]), ("Add", &all[..]), ("Replace", &in_file[..]), ("Undo", &all[..])]
    {
        if answer != "Undo" {
            screen.ui.choose_file(&["Load edits"], &path);
        }
        screen.ui.click(answer);
        assert_eq!(screen.lines(), expected, "{answer}");
    }
}

#[test]
fn a_refused_state_is_told_of_until_the_user_has_read_it() {
    let mut screen = Screen::new();
    assert!(!screen.instance.load(br#"{"version": "9", "params": {}, "fields": {"format": "9"}}"#));
    screen.ui.run_steps(3);
    assert!(screen.ui.has("a later version of Unbraid"));
    screen.ui.click("Close");
    assert!(!screen.ui.has("a later version of Unbraid"));
}

#[test]
fn the_take_is_switched_off_and_forgotten_beside_the_edits() {
    let mut screen = Screen::of_phrase();
    ["Edits", "Keep take"].into_iter().for_each(|label| screen.ui.click(label));
    assert!(!screen.instance.controls().keeps_take && screen.ui.has("use the live mask"));
    screen.ui.click("Forget take");
    assert!(!screen.ui.has(A4_NOTE));
}

#[test]
fn a_score_s_slips_are_stepped_through_by_bar_and_each_is_heard_and_mended_or_left() {
    // A quarter note each, at 120 a minute. The take begins two seconds late, has a wrong key in bar 2, and another in bar 5.
    let written: [u8; 24] =
        [60, 64, 67, 72, 71, 67, 62, 65, 64, 69, 72, 76, 74, 71, 67, 65, 64, 60, 57, 62, 59, 55, 64, 60];
    let (mut played, folder) = (written, tempfile::tempdir().unwrap());
    (played[6], played[18]) = (63, 58);
    let onset = |place: usize| 0.5 * place as f32;
    let event = |(place, &key): (usize, &u8)| Event {
        voice: Voice::from(Label::Note(key)),
        start_seconds: onset(place),
        end_seconds: onset(place + 1),
        velocity: 80,
        reach: 0.0..0.0,
    };
    let score = folder.path().join("tune.mid");
    std::fs::write(&score, midi_of_events(&Vec::from_iter(written.iter().enumerate().map(event)), &[], &[]))
        .unwrap();
    let lead_in = [&[][..]; 4].into_iter();
    let audio = chords(RATE, &Vec::from_iter(lead_in.chain(played.chunks(1)))).mix();

    let mut screen = Screen::new();
    screen.ui.choose_file(&["Score", "Load score"], &score);
    assert!(screen.ui.has("there is no take to compare it with"));
    screen.ui.click("Cancel");
    screen.instance.take.open(Box::new(Clip::new(audio.leak(), 1, RATE)));
    screen.instance.link.transport.force_push(Transport { seconds: 0.0, is_playing: false, bars: None });
    screen.ui.choose_file(&["Load score"], &score);
    while screen.ui.has("Following it") {
        std::thread::sleep(Duration::from_millis(20));
        screen.ui.step();
    }
    screen.ui.run_steps(2);
    assert!(screen.ui.has("Bar 2: D#4 for D4, wrong") && screen.ui.has("Bar 5: A#3 for A3, wrong"));
    for start in ["4.4 to ", "10.4 to "] {
        screen.ui.click("Next slip");
        assert!(screen.heard().starts_with(start));
    }
    screen.ui.click("Mend");
    let is_mended = |screen: &Screen| matches!(&screen.lines()[..], [line] if line.starts_with("move A#3@0:1") && line.ends_with("=A3"));
    assert!(
        is_mended(&screen)
            && screen.heard().starts_with("10.4 to ")
            && screen.ui.has("Bar 5: A#3 for A3, mended")
    );
    screen.ui.click("Mend all");
    assert_eq!(screen.lines().len(), 2);
    [Key::P, Key::F].into_iter().for_each(|key| screen.ui.key(Modifiers::NONE, key));
    assert!(is_mended(&screen) && screen.ui.has("Bar 2: D#4 for D4, wrong"), "the first is taken back");
    screen.load("gain D#4@5=-1");
    assert!(screen.ui.has("Bar 2: D#4 for D4, wrong"), "softer is not mended");
    [Key::F, Key::F].into_iter().for_each(|key| screen.ui.key(Modifiers::NONE, key));
    assert_eq!(screen.lines(), ["gain D#4@0:05.00=-1dB"]);
}

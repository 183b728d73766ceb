//! A student's take: which hands play, notes that are left out or let go too soon, and edits by bar.

use std::fs;

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};

use crate::desk::Desk;
use crate::piece::*;

fn desk_with(notes: &[Note]) -> (Desk, Vec<f32>) {
    let (desk, take) = (Desk::new(), sound(notes, 18));
    desk.write_score("piece.xml", 32, 0);
    desk.record("piano.wav", RATE, &take);
    (desk, take)
}

fn is_near(level: f32, wanted: f32) -> bool {
    (level / wanted - 1.0).abs() < 0.3
}

#[test]
fn a_note_left_out_of_a_chord_is_listed_and_the_line_that_check_offers_puts_it_back() {
    let right = piece(32);
    let (desk, take) =
        desk_with(&Vec::from_iter(right.iter().copied().filter(|&note| note != (69, 4.5, 0.1))));
    let said = desk.run(0, "check piano.wav --score piece.xml --write-edits slips.txt");
    assert!(said.contains("missing  A4") && said.contains("0 wrong, 0 extra, 1 missing"), "{said}");
    let offered = fs::read_to_string(desk.path("slips.txt")).unwrap();
    fs::write(desk.path("slips.txt"), offered.replace("# add A4@", "add A4@")).unwrap();
    let right = sound(&right, 18);
    for flags in ["--edits slips.txt", "--add A4@4.5", "--score piece.xml --add A4@bar3"] {
        let mended = desk.remixed(flags);
        assert!(is_near(level(&mended, 69.0, 4.55), level(&right, 69.0, 4.55)), "{flags}");
        assert!(
            during(&mended, 0.0, 4.4) == during(&take, 0.0, 4.4)
                && during(&mended, 7.0, 18.0) == during(&take, 7.0, 18.0)
        );
    }
}

#[test]
fn a_note_can_be_made_shorter_or_longer() {
    let (desk, take) = desk_with(&piece(32));
    let [shorter, longer] =
        ["0.1s", "+0.6s"].map(|length| desk.remixed(&format!("--length G5@1.5={length}")));
    assert!(level(&shorter, 79.0, 1.7) < 0.3 * level(&take, 79.0, 1.7));
    assert!(
        level(&longer, 79.0, 2.2) > 0.2 * level(&take, 79.0, 1.6)
            && level(&take, 79.0, 2.2) < 0.01 * level(&take, 79.0, 1.6)
    );
    assert!(
        is_near(level(&longer, 79.0, 1.5), level(&take, 79.0, 1.5))
            && is_near(level(&longer, 74.0, 2.05), level(&take, 74.0, 2.05))
    );
    assert!(level(&longer, 79.0, 3.2) < 0.01 * level(&take, 79.0, 1.6));
}

#[test]
fn one_command_brings_out_the_tune_in_some_bars() {
    let (desk, take) = desk_with(&piece(32));
    let remixed = desk.remixed("--score piece.xml --gain melody@bars3-4=+6");
    for (key, seconds, _) in piece(32) {
        let gain = if key > 60 && (4.5..8.5).contains(&seconds) { 2.0 } else { 1.0 };
        let [after, before] = [&remixed, &take].map(|samples| level(samples, key.into(), seconds + 0.05));
        assert!(is_near(after, gain * before), "{key} at {seconds}: {after} for {before}");
    }
    let refusal = desk.run(1, "remix piano.wav -o other.wav --score piece.xml --drop melody@bar9");
    assert!(refusal.contains("from bar 1 to bar 8"), "{refusal}");
}

#[test]
fn one_hand_alone_is_said_to_be_and_a_flag_can_name_it() {
    let (desk, _) = desk_with(&Vec::from_iter(piece(32).into_iter().filter(|note| note.0 > 60)));
    for flags in ["", " --tracks righthand"] {
        let said = desk.run(0, &format!("check piano.wav --score piece.xml{flags}"));
        assert!(said.contains("no mistakes were found. Left hand is not played."), "{said}");
    }
    assert!(
        desk.run(1, "check piano.wav --score piece.xml --tracks oboe")
            .contains("its tracks are Right hand, Left hand")
    );
}

#[test]
fn notes_mid_has_a_track_for_each_hand_with_its_notes_on_the_beats_and_can_be_given_back() {
    let slowing = |seconds: f32| 0.7 * seconds + 0.02 * seconds * seconds;
    let (desk, _) =
        desk_with(&Vec::from_iter(piece(32).into_iter().map(|note| (note.0, slowing(note.1), note.2))));
    desk.run(0, "separate piano.wav -o stems --stems tracks --midi --score piece.xml");
    let bytes = fs::read(desk.path("stems/notes.mid")).unwrap();
    let tracks = Smf::parse(&bytes).unwrap().tracks;
    for (track, (name, ticks)) in tracks[1..].iter().zip([("Right hand", 480), ("Left hand", 960)]) {
        assert_eq!(track[0].kind, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())));
        let mut now = 0;
        let onsets = track.iter().filter_map(|event| {
            now += event.delta.as_int();
            matches!(event.kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. })
                .then_some(now)
        });
        // The lead-in is a bar of one beat.
        let errors = Vec::from_iter(onsets.zip(0..).map(|(tick, note)| tick.abs_diff(480 + note * ticks)));
        assert!(
            errors.len() as u32 * ticks == 32 * 480 && errors.iter().all(|&error| error < 30),
            "{name}: {errors:?}"
        );
    }
    let said = desk.run(0, "remix piano.wav -o right.wav --notes stems/notes.mid --drop lefthand");
    assert!(tracks.len() == 3 && !said.contains("warning"), "{said}");
}

#[test]
fn an_edit_that_can_take_out_little_of_its_note_says_so() {
    let covered =
        [piece(32), vec![(60, 12.5, 0.025), (60, 16.8, 0.08), (48, 12.5, 0.2), (72, 12.5, 0.1)]].concat();
    let (desk, _) = desk_with(&covered);
    let [hidden, alone] =
        ["12.5", "16.8"].map(|time| desk.run(0, &format!("remix piano.wav -o {time}.wav --drop C4@{time}")));
    assert!(hidden.contains("listen for a ghost") && !alone.contains("ghost"), "{hidden}{alone}");
}

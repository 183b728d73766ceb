//! Correcting a take as the README and the guide do it, judged against the take that was meant.

use std::f32::consts::TAU;
use std::fs;

use crate::desk::{Desk, difference, rms};
use crate::piece::*;

#[test]
fn the_first_examples_of_the_readme_mend_the_note_at_1_23_and_touch_nothing_else() {
    let (desk, right) = (Desk::new(), piece(230));
    let (wrong, without) =
        (with(&right, 83.5, |note| (66, note.1, note.2)), with(&right, 83.5, |note| (note.0, note.1, 0.0)));
    let [right, take, without] = [right, wrong, without].map(|notes| sound(&notes, 118));
    desk.record("piano.wav", RATE, &take);
    let readme = include_str!("../../README.md")
        .lines()
        .filter_map(|line| line.strip_prefix("unbraid remix piano.wav -o fixed.wav "));
    let [moved, dropped, added] =
        &Vec::from_iter(readme.map(|flags| desk.remixed(flags.split("  ").next().unwrap())))[..]
    else {
        panic!("the README should move a note, drop one, and then add one");
    };
    let [before, after, meant] = [&take, added, &right].map(|samples| level(samples, 67.0, 83.7));
    assert!(before < 0.3 * meant && (0.5..2.0).contains(&(after / meant)), "{before}, {after} for {meant}");
    assert!(rms(&difference(dropped, &without)) < 0.15 * rms(&difference(&take, &without)));
    for seconds in [83.4, 83.5, 83.7] {
        let [heard, meant] = [moved, &right].map(|samples| level(samples, 67.0, seconds));
        assert!(
            (heard / meant - 1.0).abs() < 0.1 && level(moved, 66.0, seconds) < 0.2 * meant,
            "{heard} for {meant}"
        );
    }
    for fixed in [moved, dropped, added] {
        assert!(
            during(fixed, 0.0, 83.35) == during(&take, 0.0, 83.35)
                && during(fixed, 87.0, 118.0) == during(&take, 87.0, 118.0)
        );
    }
}

#[test]
fn a_note_across_the_edge_of_a_segment_is_shifted_whole() {
    // A fader has the whole minute analysed, as two segments that meet at 30 s.
    let (desk, right) = (Desk::new(), with(&piece(116), 30.0, |note| (note.0, 29.85, note.2)));
    let [take, right] =
        [with(&right, 29.85, |note| (note.0, 29.95, note.2)), right].map(|notes| sound(&notes, 60));
    desk.record("piano.wav", RATE, &take);
    for flags in ["--shift E5@30=-100ms", "--shift E5@30=-100ms --gain notes=0"] {
        let left = rms(&difference(&desk.remixed(flags), &right)) / rms(&difference(&take, &right));
        assert!(left < 0.2, "{flags}: {left}");
    }
}

#[test]
fn a_sour_key_is_retuned_throughout_and_a_brushed_one_is_found_when_it_is_named() {
    let (desk, right) = (Desk::new(), piece(32));
    let brushed = [(78, 9.51, 0.012)];
    let take = sound(&[&right[..], &brushed].concat(), 18);
    desk.record("piano.wav", RATE, &take);
    let retuned = desk.remixed("--move C5=+40c");
    for seconds in [0.5, 5.0, 13.0] {
        assert!(
            (level(&retuned, 72.4, seconds) / level(&take, 72.0, seconds) - 1.0).abs() < 0.1,
            "{seconds}"
        );
    }
    let removed = difference(&take, &desk.remixed("--drop F#5@9.55"));
    assert!(rms(&difference(&removed, &sound(&brushed, 18))) < 0.6 * rms(&sound(&brushed, 18)));
    assert!(desk.run(1, "remix piano.wav -o no.wav --drop C#7@3").contains("the notes about then are"));
    assert!(desk.run(2, "remix piano.wav -o no.wav --move C5@5=C#6").contains("an octave at most"));
}

#[test]
fn a_note_that_is_held_for_longer_than_the_seconds_about_an_edit_is_taken_whole() {
    let (desk, mut take) = (Desk::new(), sound(&piece(8), 100));
    for (at, sample) in take[10 * RATE as usize..38 * RATE as usize].iter_mut().enumerate() {
        let turns = (at as f64 * 103.83 / f64::from(RATE)).fract() as f32;
        *sample +=
            (1..=6).map(|number| 0.1 * (TAU * turns * number as f32).sin() / number as f32).sum::<f32>();
    }
    desk.record("piano.wav", RATE, &take);
    let dropped = desk.remixed("--drop G#2@36");
    for seconds in [10.2, 20.0, 37.0] {
        assert!(level(&dropped, 44.0, seconds) < 0.2 * level(&take, 44.0, seconds), "{seconds}");
    }
    assert!(desk.run(1, "remix piano.wav -o no.wav --drop A0@50-55").contains("no stem matches"));
}

#[test]
fn an_edit_past_the_end_is_refused_before_anything_is_analysed() {
    let desk = Desk::new();
    desk.record("piano.wav", RATE, &sound(&piece(8), 6));
    desk.write_score("other.xml", 8, 5);
    // The score would be refused, if the analysis came first.
    assert!(desk.run(1, "remix piano.wav -o no.wav --score other.xml --drop C5@7").contains("past the end"));
    assert!(
        desk.run(1, "remix piano.wav -o no.wav --score other.xml --drop C5@0.5")
            .starts_with("error: other.xml: it does not fit")
    );
}

#[test]
fn check_lists_the_slips_of_an_excerpt_and_its_edits_mend_them() {
    let (desk, right) = (Desk::new(), piece(32));
    let wrong = with(&with(&right, 5.5, |note| (78, note.1, note.2)), 12.0, |note| (note.0, note.1, 0.0));
    desk.record("piano.wav", RATE, &sound(&[&wrong[..], &[(73, 8.51, 0.04)]].concat(), 18));
    desk.write_score("piece.xml", 64, 0);
    let said = desk.run(0, "check piano.wav --score piece.xml --write-edits edits.txt");
    let rows = Vec::from_iter(said.lines().skip(1).take(3).map(|row| Vec::from_iter(row.split_whitespace())));
    let rows = Vec::from_iter(rows.iter().map(|row| [&row[..1], &row[2..]].concat().join(" ")));
    assert_eq!(rows, ["3 wrong F#5 for F5", "5 extra C#5", "6 missing E4"], "{said}");
    assert!(desk.run(1, "check piano.wav --score piece.xml --write-edits edits.txt").contains("--force"));
    assert!(
        desk.run(1, "check piano.wav --score piece.xml --write-edits piece.xml --force")
            .contains("it is an input")
    );
    desk.remixed("--edits edits.txt");
    assert!(desk.run(0, "check fixed.wav --score piece.xml").contains("0 wrong, 0 extra, 1 missing"));
}

#[test]
fn a_score_splits_the_hands_and_makes_a_practice_track() {
    let (desk, notes) = (Desk::new(), piece(32));
    desk.record("piano.wav", RATE, &sound(&notes, 18));
    desk.write_score("piece.xml", 32, 0);
    desk.run(0, "separate piano.wav -o hands --score piece.xml --stems tracks");
    assert_eq!(desk.listed("hands", "label"), ["Right hand", "Left hand", "Residual"]);
    let tune = sound(&notes[..32], 18);
    for right in [desk.stem("hands", "Right hand"), desk.remixed("--score piece.xml --drop left-hand")] {
        assert!(rms(&difference(&right, &tune)) < 0.2 * rms(&tune));
    }
}

#[test]
fn a_quiet_take_has_quiet_midi() {
    let desk = Desk::new();
    let loudest = |gain: f32| {
        desk.record(
            "piano.wav",
            RATE,
            &Vec::from_iter(sound(&piece(8), 6).iter().map(|sample| gain * sample)),
        );
        desk.run(0, "separate piano.wav -o out --force --midi --stems kinds");
        let bytes = fs::read(desk.path("out/notes.mid")).unwrap();
        let velocity = |event: &midly::TrackEvent| match event.kind {
            midly::TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { vel, .. }, .. } => {
                vel.as_int()
            }
            _ => 0,
        };
        midly::Smf::parse(&bytes).unwrap().tracks[0].iter().map(velocity).max().unwrap()
    };
    let [faint, quiet, loud, over] = [0.001, 0.5, 1.5, 30.0].map(loudest);
    assert!(
        faint == 44 && quiet + 25 < loud && loud < 127 && over == 127,
        "{faint}, {quiet}, {loud}, {over}"
    );
}

//! Correcting a take as the README and the guide do it, judged against the take that was meant.

use std::f32::consts::TAU;
use std::fs;

use crate::desk::{Desk, difference, rms};

const RATE: u32 = 16_000;
const BEAT_SECONDS: f32 = 0.5;
const TUNE: [u8; 16] = [72, 76, 79, 74, 71, 69, 67, 64, 69, 72, 77, 76, 74, 66, 71, 67];
const BASS: [u8; 5] = [48, 53, 43, 50, 45];

/// A key, its onset in seconds, and its amplitude.
type Note = (u8, f32, f32);

/// A tune on every beat from the second, over a bass on every other one.
fn piece(beats: usize) -> Vec<Note> {
    let tune = (0..beats).map(|beat| (TUNE[beat % 16], BEAT_SECONDS * (beat + 1) as f32, 0.1));
    tune.chain((0..beats / 2).map(|half| (BASS[half % 5], BEAT_SECONDS * (2 * half + 1) as f32, 0.08)))
        .collect()
}

/// Stiff strings that are damped after 0.45 s.
fn sound(notes: &[Note], seconds: usize) -> Vec<f32> {
    let mut samples = vec![0.0; seconds * RATE as usize];
    for &(key, onset, amplitude) in notes {
        for (at, sample) in
            samples[(onset * RATE as f32) as usize..].iter_mut().take(RATE as usize).enumerate()
        {
            let (age, hz) = (at as f32 / RATE as f32, 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2());
            let partial = |number: f32| {
                let own_hz = number * hz * (1.0 + 3e-4 * number * number).sqrt();
                (TAU * own_hz * age).sin() * (-age * (1.5 + own_hz / 900.0)).exp() / number.powf(1.3)
            };
            let damped = (age / 0.003).min(1.0) * (-(age - 0.45).max(0.0) / 0.05).exp();
            *sample += amplitude * damped * (1..=7).map(|number| partial(number as f32)).sum::<f32>();
        }
    }
    samples
}

/// The `piece` with its note at `seconds` changed.
fn with(piece: &[Note], seconds: f32, change: impl Fn(Note) -> Note) -> Vec<Note> {
    piece.iter().map(|&note| if note.1 == seconds && note.0 > 60 { change(note) } else { note }).collect()
}

fn during(samples: &[f32], from_seconds: f32, to_seconds: f32) -> &[f32] {
    &samples[(from_seconds * RATE as f32) as usize..(to_seconds * RATE as f32) as usize]
}

/// The amplitude of a key's fundamental, in the 0.3 s from a time.
fn level(samples: &[f32], key: f32, seconds: f32) -> f32 {
    let (own, hz) = (during(samples, seconds, seconds + 0.3), 440.0 * ((key - 69.0) / 12.0).exp2());
    let sum = |wave: fn(f32) -> f32| -> f32 {
        let window = |at: usize| 1.0 - (TAU * at as f32 / own.len() as f32).cos();
        own.iter()
            .enumerate()
            .map(|(at, sample)| sample * window(at) * wave(TAU * hz * at as f32 / RATE as f32))
            .sum()
    };
    2.0 * sum(f32::sin).hypot(sum(f32::cos)) / own.len() as f32
}

impl Desk {
    fn remixed(&self, flags: &str) -> Vec<f32> {
        self.run(0, &format!("remix piano.wav -o fixed.wav --force {flags}"));
        self.audio("fixed.wav")
    }

    /// Writes the first beats of [`piece`] in 4/4, with a staff for each hand.
    fn write_score(&self, name: &str, beats: usize, semitones: u8) {
        let note = |key: u8, quarters: u8, staff: u8| {
            let step = usize::from((key + semitones) % 12);
            let (letter, alter) = (&"CCDDEFFGGAAB"[step..=step], &"010100101010"[step..=step]);
            let pitch = format!(
                "<step>{letter}</step><alter>{alter}</alter><octave>{}</octave>",
                (key + semitones) / 12 - 1
            );
            format!(
                "<note><pitch>{pitch}</pitch><duration>{quarters}</duration><staff>{staff}</staff></note>"
            )
        };
        let measure = |bar: usize| {
            let tune: String = (4 * bar..4 * bar + 4).map(|beat| note(TUNE[beat % 16], 1, 1)).collect();
            let bass: String = (2 * bar..2 * bar + 2).map(|half| note(BASS[half % 5], 2, 2)).collect();
            format!(
                "<measure number='{}'>{tune}<backup><duration>4</duration></backup>{bass}</measure>",
                bar + 1
            )
        };
        let measures: String = (0..beats / 4).map(measure).collect();
        fs::write(
            self.path(name),
            format!("<score-partwise><part id='P1'>{measures}</part></score-partwise>"),
        )
        .unwrap();
    }
}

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
    let [moved, dropped] =
        &Vec::from_iter(readme.map(|flags| desk.remixed(flags.split("  ").next().unwrap())))[..]
    else {
        panic!("the README should move a note, and then drop one");
    };
    assert!(rms(&difference(dropped, &without)) < 0.15 * rms(&difference(&take, &without)));
    for seconds in [83.4, 83.5, 83.7] {
        let [own, meant] = [moved, &right].map(|samples| level(samples, 67.0, seconds));
        assert!(
            (own / meant - 1.0).abs() < 0.1 && level(moved, 66.0, seconds) < 0.2 * meant,
            "{own} for {meant}"
        );
    }
    for fixed in [moved, dropped] {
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

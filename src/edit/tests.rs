//! Plans and groupings, tested on given notes without audio.

use super::*;
use crate::label::{Drum, Label};
use crate::model::{NoiseEvent, NoteEvent};
use crate::score::Track;

const C4: Label = Label::Note(60);
const E4: Label = Label::Note(64);
const LABELS: [Label; 6] = [Label::Note(48), C4, E4, Label::Pedal, Label::Drum(Drum::Kick), Label::Residual];

fn note(key: u8, onset_seconds: f32) -> NoteEvent {
    NoteEvent {
        key,
        onset_seconds,
        end_seconds: onset_seconds + 1.0,
        velocity: 1.0,
        salience: 1.0,
        ..Default::default()
    }
}

/// The hands take turns at C4, and strike it together at 20 s.
fn hands() -> Performance {
    let track = |name: &str, notes: &[(u8, f32)]| Track {
        name: name.into(),
        notes: notes.iter().map(|&(key, onset)| note(key, onset)).collect(),
    };
    Performance::supplied(&[
        track("Left hand", &[(48, 1.0), (60, 1.0), (60, 20.0)]),
        track("Right, hand", &[(64, 1.0), (60, 1.5), (60, 20.01)]),
    ])
}

/// The same notes, as they would be found.
fn keyboard() -> Performance {
    Vec::from_iter(hands().keystrokes().iter().map(|&note| NoteEvent { track: 0, ..note })).into()
}

fn gains(lines: &str, performance: &Performance) -> Result<Plan, String> {
    let noises = &[9.0..10.0, 10.0..12.5].map(|seconds| NoiseEvent::assumed(Label::Pedal, seconds));
    let recording = Contents { labels: &LABELS, performance, noises, review: None, seconds: 30.0 };
    Plan::of(&parse_edits(lines)?, recording, |_| 1.0).map_err(|refusal| refusal.1)
}

#[test]
fn drop_wins_over_keep_and_gains_multiply() {
    let gains = gains("keep notes\ndrop E4\ngain notes=-6, C4..D4=-14", &hands()).unwrap();
    assert_eq!(
        gains.describe(30.0),
        "C3 -6.0 dB, C4 -20.0 dB, E4 dropped, Pedal dropped, Kick dropped, Residual dropped"
    );
}

#[test]
fn a_time_picks_the_note_that_sounds_and_takes_it_until_the_next_or_until_it_has_died() {
    for (line, expected) in [
        ("drop C4@1.3", "C4 dropped at 0:00.99-0:01.49"),
        ("drop C4@0.97", "C4 dropped at 0:00.99-0:01.49"),
        ("drop C4@0.9", "C4 dropped at 0:00.99-0:01.49"),
        ("drop C4@1.4", "C4 dropped at 0:01.49-0:05.50"),
        ("drop C4@1.5", "C4 dropped at 0:01.49-0:05.50"),
        ("drop C4@1, C4@2", "C4 dropped at 0:00.99-0:05.50"),
        ("gain C4..C8@3.5=-6", "C4 -6.0 dB at 0:01.49-0:05.50"),
        ("drop pedal@9.95", "Pedal dropped at 0:10.00-0:12.50"),
        ("gain pedal@9.5=-12", "Pedal -12.0 dB at 0:09.00-0:10.00"),
        ("drop other", "nothing changed"),
        ("gain pedal@10-99=-12", "Pedal -12.0 dB at 0:10.00-0:30.00"),
    ] {
        assert_eq!(gains(line, &keyboard()).unwrap().describe(30.0), expected, "{line}");
    }
}

#[test]
fn a_doubtful_note_is_a_swell_unless_it_is_strong_and_the_last_has_ended() {
    let doubtful = |onset| NoteEvent { salience: 0.1, ..note(60, onset) };
    let found = Performance::from(vec![
        note(60, 1.0),
        doubtful(1.5),
        NoteEvent { velocity: 0.2, ..doubtful(2.2) },
        doubtful(3.0),
    ]);
    assert_eq!(gains("drop C4@1.6", &found).unwrap().describe(30.0), "C4 dropped at 0:00.99-0:02.99");
    assert_eq!(gains("drop C4@2.8", &found).unwrap().describe(30.0), "C4 dropped at 0:00.99-0:02.99");
    assert_eq!(gains("drop C4@3.1", &found).unwrap().describe(30.0), "C4 dropped at 0:02.99-0:07.00");
}

#[test]
fn an_edit_that_finds_nothing_says_what_there_is() {
    for (line, expected) in [
        ("drop C4@12", "the nearest are C4@0:01.00, C4@0:01.50, C4@0:20.00"),
        ("drop C4@31", "past the end of the recording, at 0:30.00"),
        ("shift C4@1=-2s", "out of the recording"),
        ("drop kick@3", "give other stems a stretch"),
        ("drop pedal@3", "no noise can be told from the music"),
        ("keep other", "no stem matches"),
        ("keep C6..C8", "the stems found are C3, C4, E4, Pedal"),
        ("drop alto", "the tracks are lefthand (Left hand), righthand (Right, hand)"),
    ] {
        let refusal = gains(line, &hands()).err().unwrap();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn edits_of_one_note_add_up_and_it_moves_at_the_level_that_they_leave_it() {
    let lines =
        "move C4@1.6=E4\nmove C4@1.6=D4\nshift C4@1.6=-90ms\ngain C4=-20\nmove E4=-7c\nmove C3@1=D3\ndrop C3";
    let gains = gains(lines, &keyboard()).unwrap();
    assert_eq!(
        gains.describe(30.0),
        "C3 dropped, C4 -20.0 dB, C4 moved to D4 and shifted by -90 ms at 0:01.49-0:05.50, E4 moved by -7 cents"
    );
    let at = |gain: &crate::dsp::Automation| [1.2, 2.0].map(|seconds| (100.0 * gain.at(seconds)).round());
    assert_eq!(
        [at(&gains.stays(C4.into())), at(&gains.cue(C4).unwrap().moves[0].gain)],
        [[10.0, 0.0], [0.0, 10.0]]
    );
    for (lines, cause) in
        [("move C4=+7st\nmove C4@1=+7st", "more than an octave"), ("move pedal=+1c", "only keys")]
    {
        assert!(self::gains(lines, &hands()).err().unwrap().contains(cause), "{lines}");
    }
}

#[test]
fn a_soft_note_that_is_named_is_taken_and_never_an_earlier_one_that_has_ended() {
    let soft = |onset| NoteEvent { salience: 0.03, velocity: 0.1, ..note(60, onset) };
    let dropped = |found: Vec<NoteEvent>, line: &str| {
        let mut performance = Performance::from(found.clone());
        performance.confirm(&parse_edits(line)?[0].sought().unwrap(), &found);
        Ok::<_, String>(gains(line, &performance)?.describe(30.0))
    };
    for (found, line, expected) in [
        (vec![note(60, 1.0), soft(6.0)], "drop C4@6.05", "0:05.99-0:10.00"),
        (vec![note(60, 1.0), note(61, 2.49), soft(2.5)], "drop C4@2.55", "0:02.49-0:06.50"),
        // These are ripples in the decay of the first.
        (vec![note(60, 1.0), note(67, 2.49), soft(2.5)], "drop C4@2.55", "0:00.99-0:05.00"),
        (vec![note(60, 1.0), note(61, 1.49), soft(1.5)], "drop C4@1.55", "0:00.99-0:05.00"),
    ] {
        assert_eq!(dropped(found, line).unwrap(), format!("C4 dropped at {expected}"));
    }
    assert!(
        dropped(vec![note(60, 1.0), note(61, 2.5)], "drop C4@2.55")
            .unwrap_err()
            .contains("the nearest are C4@0:01.00")
    );
}

#[test]
fn each_track_has_a_voice_of_its_own_on_a_key_and_a_time_means_the_latest_note_or_a_unison() {
    for (line, expected) in [
        ("keep LEFT-HAND", "Right, hand's C4..E4 dropped, Pedal dropped, Kick dropped, Residual dropped"),
        ("drop track1, track2", "C3..E4 dropped"),
        ("drop righthand@1.2", "E4 dropped at 0:00.99-0:05.00"),
        ("drop C4@1.3", "Left hand's C4 dropped at 0:00.99-0:05.00"),
        ("drop C4@1.6", "Right, hand's C4 dropped at 0:01.49-0:05.50"),
        ("drop lefthand@20.3", "Left hand's C4 dropped at 0:19.99-0:24.00"),
        (
            "drop C4@20.3",
            "Left hand's C4 dropped at 0:19.99-0:24.00, Right, hand's C4 dropped at 0:20.00-0:24.01",
        ),
    ] {
        assert_eq!(gains(line, &hands()).unwrap().describe(30.0), expected, "{line}");
    }
}

#[test]
fn the_plugin_means_the_same_note_as_a_file_does_and_assumes_one_where_it_heard_none() {
    let heard = [note(60, 1.0), NoteEvent { salience: 0.1, velocity: 0.2, ..note(60, 2.2) }, note(60, 8.0)];
    let live = |line: &str| live_plan(&parse_edits(line).unwrap(), &heard, |_| false).describe(30.0);
    for line in ["drop C4@0.97", "drop C4@1.6", "move C4@8.5=D4", "gain notes@2.8=-6"] {
        assert_eq!(live(line), gains(line, &heard.to_vec().into()).unwrap().describe(30.0), "{line}");
    }
    assert_eq!(live("drop C4@6"), "C4 dropped at 0:05.95-0:07.99");
}

#[test]
fn a_midi_file_that_ends_before_the_music_does_is_warned_of() {
    let played: Vec<NoteEvent> = (0..40).map(|index| note(40 + index, f32::from(index))).collect();
    let warning = |supplied: &[NoteEvent]| {
        Performance::supplied(&[Track { name: String::new(), notes: supplied.into() }])
            .aligned_with(&played, 41.0)
            .unwrap()
            .1
    };
    assert_eq!(warning(&played), None);
    assert!(warning(&played[..33]).unwrap().contains("from 0:00.00 to 0:32.00, but"));
}

#[test]
fn every_track_gets_a_name_that_means_it_alone() {
    let tracks = ["Piano", "piano", "", "Pedal", "Track 3", "Alto", "Kick", "Metronome"]
        .map(|name| Track { name: name.into(), notes: Vec::new() });
    let expected = [
        "Piano (track 1)",
        "piano (track 2)",
        "Track 3",
        "Pedal (track 4)",
        "Track 3 (5)",
        "Alto",
        "Kick (track 7)",
        "Metronome",
    ];
    assert_eq!(Performance::supplied(&tracks).tracks, expected);
}

#[test]
fn every_grouping_holds_each_voice_once() {
    for (text, titles) in [
        ("keys", "C3 C4 E4 Pedal Kick Residual"),
        ("octaves", "C3..B3 C4..B4 Pedal Drums Residual"),
        ("kinds", "Notes Pedal Drums Residual"),
        ("tracks", "Left hand Right, hand Pedal Drums Residual"),
        ("kick,C4..C8,A0..C4,C7", "Kick C4..C8 A0..C4 Pedal Residual"),
        ("E4,rest", "E4 Notes Pedal Drums Residual"),
    ] {
        let buses = text.parse::<Grouping>().unwrap().buses(&LABELS[..5], &hands());
        assert_eq!(Vec::from_iter(buses.iter().map(|bus| bus.title.to_string())).join(" "), titles);
        for voice in hands().voices(&LABELS) {
            assert_eq!(buses.iter().filter(|bus| bus.holds(voice)).count(), 1, "{text}: {voice:?}");
        }
    }
    assert!("octave".parse::<Grouping>().is_err());
}

#[test]
fn of_two_quick_notes_on_a_key_a_time_means_the_nearer() {
    let quick = Performance::from(vec![note(60, 1.0), note(60, 1.1)]);
    for (line, expected) in [("drop C4@1.03", "0:00.99-0:01.09"), ("drop C4@1.07", "0:01.09-0:05.10")] {
        assert_eq!(gains(line, &quick).unwrap().describe(30.0), format!("C4 dropped at {expected}"));
    }
}

#[test]
fn an_added_note_is_borrowed_from_a_clean_one_of_its_key_at_the_level_and_length_of_its_neighbours() {
    let soft =
        |key: u8, onset: f32| NoteEvent { velocity: 0.25, end_seconds: onset + 0.5, ..note(key, onset) };
    let notes = Performance::from(vec![
        note(48, 1.0),
        note(60, 1.0),
        note(60, 4.0),
        note(64, 7.0),
        soft(64, 14.5),
        soft(64, 15.5),
    ]);
    let plan = gains("add C4@15", &notes).unwrap();
    assert_eq!(plan.describe(30.0), "C4 added at 0:15.00-0:15.51 from C4@0:04.00");
    assert!((plan.loans[0].gain - 0.3).abs() < 0.02, "{}", plan.loans[0].gain);
    let loan = |lines: &str| gains(lines, &notes).unwrap().loans.pop();
    let turned = loan("add C#4@5-5.2=-6\ngain notes=-14\ndrop C4@4\nmove C#4=+50c").unwrap();
    assert_eq!((turned.semitones, (turned.hold.seconds * 100.0).round()), (1.5, 20.0));
    assert!((turned.gain / loan("add C#4@5-5.2").unwrap().gain - 0.1).abs() < 0.001);
    assert!(loan("add C4@5\ndrop C4@4").is_some() && loan("add C4@5\ndrop C4").is_none());
    assert!(gains("add C8@5", &notes).unwrap_err().contains("within an octave"));
}

#[test]
fn a_note_with_another_length_is_replaced_by_a_copy_that_its_other_edits_apply_to() {
    let plan =
        gains("length C4@1.6=2s\nlength C4@1.6=-0.5s\nmove C4@1.6=D4\nlength C4@1=9s", &keyboard()).unwrap();
    assert_eq!(
        plan.describe(30.0),
        "C4@0:01.00 held until its key is played again, C4@0:01.50 held for 1.50 s"
    );
    assert_eq!(
        (plan.loans[1].semitones, plan.stays(C4.into()).at(2.0), plan.cue(C4).unwrap().moves.len()),
        (2.0, 0.0, 0)
    );
    assert!(gains("length pedal@9.5=1s", &keyboard()).unwrap_err().contains("only notes"));
}

#[test]
fn overlapping_edits_come_to_the_same_in_pairs_as_one_by_one() {
    let mut random = fastrand::Rng::with_seed(5);
    let stretches = Vec::from_iter((0..60).map(|_| (random.u8(..25), random.u8(1..5), random.i8(-3..=3))));
    let lines: String = stretches
        .iter()
        .map(|(start, length, db)| format!("gain C4@{start}-{}={db}\n", start + length))
        .collect();
    let stays = gains(&lines, &keyboard()).unwrap().stays(C4.into());
    for second in 0..30 {
        let holding =
            stretches.iter().filter(|&&(start, length, _)| (start..start + length).contains(&second));
        let db: f32 = holding.map(|&(_, _, db)| f32::from(db)).sum();
        assert!((20.0 * stays.at(f64::from(second) + 0.5).log10() - db).abs() < 1e-3, "{second}");
    }
}

#[test]
fn bars_and_the_melody_need_a_score() {
    assert!(gains("drop C4@bar3", &hands()).unwrap_err().contains("bars need --score"));
    assert!(gains("gain melody=3", &hands()).unwrap_err().contains("melody needs --score"));
}

//! `demo`, `separate` and `remix`.

use std::fs;

use crate::desk::{Desk, difference, rms};

const DEMO_NOTES: [&str; 21] = [
    "E2", "G2", "A2", "C3", "D3", "F#3", "G3", "A3", "B3", "C4", "D4", "E4", "F#4", "G4", "A4", "B4", "C5",
    "D5", "E5", "F#5", "G5",
];

#[test]
fn demo_finds_its_notes_hammers_pedal_and_drums() {
    let desk = Desk::new();
    let printed = desk.run(0, "demo");
    assert_eq!(
        desk.listed("unbraid-demo", "label"),
        [&DEMO_NOTES[..], &["Hammer", "Pedal", "Kick", "Snare", "Hihat", "Residual"]].concat()
    );
    assert!(desk.listed("unbraid-demo", "file").iter().all(|name| printed.contains(name)), "{printed}");
    assert!(desk.null("unbraid-demo", &desk.audio("unbraid-demo/phrase.wav")) < 1e-7);
    assert!(desk.run(1, "demo").contains("--force"));
    desk.run(0, "demo --force");
}

#[test]
fn the_demos_violin_is_its_soloist_in_stems_a_preset_and_a_track_of_its_own() {
    let desk = Desk::new();
    desk.run(0, "demo -o demo");
    let (input, first) = (desk.audio("demo/phrase.wav"), 12 * 44_100);
    for flags in ["-o sources", "-o live --stream", "-o sources --force"] {
        desk.run(0, &format!("separate demo/phrase.wav --stems sources {flags}"));
    }
    for folder in ["sources", "live"] {
        assert_eq!(desk.listed(folder, "label")[..2], ["Piano", "Soloist"]);
        assert!(desk.null(folder, &input) < 1e-7);
    }
    let soloist = desk.stem("sources", "Soloist");
    assert!(rms(&soloist[..first]) < 0.05 * rms(&soloist[first..]));
    for flags in ["--drop soloist", "--preset accompaniment"] {
        let printed = desk.run(0, &format!("remix demo/phrase.wav -o left.wav --force {flags}"));
        assert!(printed.contains("Soloist's F#4..G5 dropped"), "{printed}");
        assert!(
            rms(&difference(&difference(&input, &desk.audio("left.wav")), &soloist)) < 0.01 * rms(&soloist)
        );
    }
    desk.run(0, "separate demo/phrase.wav -o tracks --notes demo/notes.mid --stems tracks");
    assert_eq!(desk.listed("tracks", "label")[..2], ["Piano", "Soloist"]);
    let off = rms(&difference(&desk.stem("tracks", "Soloist"), &soloist)) / rms(&soloist);
    assert!(off < 0.3, "{off}");
}

#[test]
fn a_missing_empty_or_non_audio_file_gets_one_line_and_no_output() {
    let desk = Desk::new();
    fs::write(desk.path("empty.wav"), "").unwrap();
    fs::write(desk.path("words.wav"), "These are the lyrics.\n".repeat(99)).unwrap();
    for name in ["missing.wav", "empty.wav", "words.wav"] {
        let printed = desk.run(1, &format!("separate {name}"));
        assert!(
            printed.starts_with(&format!("error: {name}: ")) && printed.lines().count() == 1,
            "{printed}"
        );
    }
    assert_eq!(desk.names("."), ["empty.wav", "words.wav"]);
}

#[test]
fn wrong_usage_exits_with_2() {
    for arguments in [
        "separate",
        "remix in.wav",
        "separate in.wav --detail 9",
        "remix in.wav -o out.wav --gain pedal",
        "separate a b --save-model m",
    ] {
        Desk::new().run(2, arguments);
    }
}

#[test]
fn silence_and_a_file_shorter_than_a_window_work_on_both_schedules() {
    let desk = Desk::new();
    for (name, samples) in [("silence", vec![0.0; 30_000]), ("short", vec![0.25, -0.5, 0.125])] {
        desk.record(name, 44_100, &samples);
        for flags in ["--force", "--force --stream"] {
            desk.run(0, &format!("separate {name} -o out {flags}"));
            assert!(desk.null("out", &samples) < 1e-7);
        }
    }
}

#[test]
fn streamed_stems_are_the_notes_and_sum_to_the_input() {
    let desk = Desk::with_demo();
    desk.run(0, "separate demo/phrase.wav -o live --stream");
    let labels = desk.listed("live", "label");
    let notes = ["G2", "C3", "D3", "G3", "B3", "D4", "E4", "A4", "B4", "C5", "D5", "E5"];
    assert!(notes.iter().all(|note| labels.iter().any(|label| label == note)), "{labels:?}");
    let offline = desk.stem("demo", "E5");
    assert!(rms(&difference(&desk.stem("live", "E5"), &offline)) < 0.5 * rms(&offline));
    assert!(desk.null("live", &desk.audio("demo/phrase.wav")) < 1e-6);
}

#[test]
fn a_saved_model_gives_another_take_the_same_stems() {
    let desk = Desk::with_demo();
    desk.run(0, "separate demo/phrase.wav -o first --save-model piano.json");
    let take = desk.stem("first", "E4");
    desk.record("take.wav", 44_100, &take);
    desk.run(0, "separate take.wav -o second --model piano.json");
    assert_eq!(desk.listed("second", "file"), desk.listed("first", "file"));
    assert!(rms(&difference(&desk.stem("second", "E4"), &take)) < 0.1 * rms(&take));
    assert!(
        desk.run(1, "separate take.wav -o third --model first/stems.json")
            .contains("stems.json: not an Unbraid model")
    );
}

#[test]
fn a_model_is_not_saved_over_the_stems_or_when_nothing_was_learnt() {
    let desk = Desk::new();
    desk.record("silence.wav", 8000, &[0.0; 9000]);
    assert!(
        desk.run(1, "separate silence.wav -o out -f --save-model out/stems.json")
            .contains("a name of its own")
    );
    assert!(desk.run(1, "separate silence.wav -o out --save-model model.json").contains("too quiet"));
    assert_eq!(desk.names("."), ["silence.wav"]);
}

#[test]
fn a_remix_is_the_sum_of_the_stems_that_it_names() {
    let desk = Desk::with_demo();
    desk.run(0, "remix demo/phrase.wav -o out.wav --keep e4,attacks,pedal --drop pedal --gain hammer=-20");
    let (note, hammer) = (desk.stem("demo", "E4"), desk.stem("demo", "Hammer"));
    let expected: Vec<f32> = note.iter().zip(hammer).map(|(note, hammer)| note + 0.1 * hammer).collect();
    assert!(rms(&difference(&desk.audio("out.wav"), &expected)) < 1e-3 * rms(&expected));
}

#[test]
fn a_name_that_matches_nothing_lists_the_stems_and_writes_nothing() {
    let desk = Desk::with_demo();
    let printed = desk.run(1, "remix demo/phrase.wav -o out.wav --drop F#2");
    assert!(
        printed.contains("\"F#2\"") && printed.contains(&(DEMO_NOTES.join(", ") + ", Pedal, Residual")),
        "{printed}"
    );
    assert_eq!(desk.names("."), ["demo"]);
}

//! Fixing a performance: single notes, ranges, told notes, and stems that share a file.

use std::fs;
use std::ops::Range;

use midly::{Format, MetaMessage, MidiMessage, Smf, TrackEvent, TrackEventKind};

use crate::desk::{Desk, difference, rms};

const RATE: f32 = 44_100.0;
/// The demo's stems were found with these.
const REMIX: &str = "remix demo/phrase.wav --attacks apart --force -o out.wav";

fn during(samples: &[f32], seconds: Range<f32>) -> &[f32] {
    &samples[(seconds.start * RATE) as usize..(seconds.end * RATE) as usize]
}

fn is_silent(samples: &[f32]) -> bool {
    samples.iter().all(|&sample| sample == 0.0)
}

impl Desk {
    /// What a remix of the demo takes out of it.
    fn removed_by(&self, flags: &str) -> Vec<f32> {
        self.run(0, &format!("{REMIX} {flags}"));
        difference(&self.audio("demo/phrase.wav"), &self.audio("out.wav"))
    }

    /// Writes the demo's notes with a track for each hand, three seconds late, with `change` applied to each key.
    fn write_hands(&self, name: &str, change: impl Fn(u8) -> u8) {
        let bytes = fs::read(self.path("demo/notes.mid")).unwrap();
        let mut file = Smf::parse(&bytes).unwrap();
        let meta = |message| TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(message) };
        let hand = |(name, keys): (&'static str, Range<u8>)| {
            let (mut track, mut waited) = (vec![meta(MetaMessage::TrackName(name.as_bytes()))], 3 * 960);
            for mut event in file.tracks[0].iter().copied() {
                waited += event.delta.as_int();
                if let TrackEventKind::Midi {
                    message: MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. },
                    ..
                } = &mut event.kind
                    && keys.contains(&key.as_int())
                {
                    *key = change(key.as_int()).into();
                    track.push(TrackEvent { delta: std::mem::take(&mut waited).into(), ..event });
                }
            }
            track.push(meta(MetaMessage::EndOfTrack));
            track
        };
        file.tracks = [("Left hand", 0..65), ("Right hand", 65..128)].map(hand).into();
        file.header.format = Format::Parallel;
        file.save(self.path(name)).unwrap();
    }
}

#[test]
fn a_dropped_note_goes_with_its_decay_and_every_other_sample_stays() {
    let desk = Desk::with_demo();
    let (removed, bass) = (desk.removed_by("--drop G2@0:10"), desk.stem("demo", "G2"));
    assert!(is_silent(during(&removed, 0.0..9.6)) && !is_silent(during(&bass, 0.0..9.6)));
    // The note was looked for, so its fit is not quite that of the stems.
    assert!(rms(during(&difference(&removed, &bass), 9.66..12.0)) < 0.02 * rms(during(&bass, 9.66..12.0)));
    let first = desk.removed_by("--drop G2@0.5");
    assert!(!is_silent(during(&first, 0.5..1.0)) && is_silent(during(&first, 6.0..12.0)));
    let refusal = desk.run(1, &format!("{REMIX} --drop G2@4"));
    assert!(refusal.contains("no note is sounding") && refusal.contains("G2@0:09.6"), "{refusal}");
}

#[test]
fn a_note_of_a_key_that_has_no_stem_is_looked_for_when_it_is_named() {
    let desk = Desk::with_demo();
    desk.run(0, "separate demo/phrase.wav -o few --save-model few.json");
    let mut model: serde_json::Value =
        serde_json::from_slice(&fs::read(desk.path("few.json")).unwrap()).unwrap();
    model["components"].as_array_mut().unwrap().retain(|component| component["stem"]["note"] != 43);
    fs::write(desk.path("few.json"), model.to_string()).unwrap();
    assert!(desk.run(1, &format!("{REMIX} --model few.json --drop G2")).contains("no stem matches"));
    let (removed, bass) = (desk.removed_by("--model few.json --drop G2@10"), desk.stem("demo", "G2"));
    assert!(rms(during(&difference(&removed, &bass), 9.7..12.0)) < 0.3 * rms(during(&bass, 9.7..12.0)));
    assert!(desk.run(1, &format!("{REMIX} --drop C#7@3")).contains("no note is sounding"));
}

#[test]
fn a_gain_acts_on_its_stretch_alone() {
    let desk = Desk::with_demo();
    let (removed, pedal) = (desk.removed_by("--gain pedal@2-5=-20"), desk.stem("demo", "Pedal"));
    assert!(is_silent(during(&removed, 0.0..1.99)) && is_silent(during(&removed, 5.01..12.0)));
    assert!((rms(during(&removed, 2.01..4.99)) / rms(during(&pedal, 2.01..4.99)) - 0.9).abs() < 1e-3);
}

#[test]
fn a_file_of_edits_does_what_the_flags_do_and_names_its_bad_line() {
    let desk = Desk::with_demo();
    fs::write(desk.path("edits.txt"), "# Take 2\r\ndrop G2@10\r\ngain C4..C8=-3\r\n").unwrap();
    let removed = desk.removed_by("--edits edits.txt");
    assert!(!is_silent(&removed) && removed == desk.removed_by("--drop G2@10 --gain C4..C8=-3"));
    for (line, cause) in [("drop G2@4", "no note"), ("mute G2", "expected drop")] {
        fs::write(desk.path("edits.txt"), format!("drop pedal\n\n{line}\n")).unwrap();
        let refusal = desk.run(1, &format!("{REMIX} --edits edits.txt"));
        assert!(refusal.contains("edits.txt: line 3: ") && refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_group_is_the_sum_of_its_stems_and_the_size_is_said_first() {
    let desk = Desk::with_demo();
    let said =
        desk.run(0, "separate demo/phrase.wav -o halves --attacks apart --stems A0..G2,Ab2..C8 --midi");
    assert!(said.starts_with("Writing 5 files, 10.58 MB in all."), "{said}");
    assert_eq!(desk.listed("halves", "file")[..2], ["01-A0-G2.wav", "02-Gs2-C8.wav"]);
    let left = difference(
        &difference(&desk.stem("halves", "A0..G2"), &desk.stem("demo", "E2")),
        &desk.stem("demo", "G2"),
    );
    assert!(rms(&left) < 1e-5 && desk.null("halves", &desk.audio("demo/phrase.wav")) < 1e-6);
    assert!(
        fs::read(desk.path("halves/notes.mid")).unwrap() == fs::read(desk.path("demo/notes.mid")).unwrap()
    );

    desk.run(0, "separate demo/phrase.wav -o halves --stems kinds --format flac --force");
    assert_eq!(
        desk.names("halves"),
        ["01-Notes.flac", "02-Pedal.flac", "03-Residual.flac", "report.html", "stems.json"]
    );
}

#[test]
fn the_tracks_of_a_midi_file_that_starts_late_split_the_hands() {
    let desk = Desk::with_demo();
    desk.write_hands("hands.mid", |key| key);
    desk.run(0, "separate demo/phrase.wav -o hands --attacks apart --notes hands.mid --stems tracks");
    assert_eq!(desk.listed("hands", "label"), ["Left hand", "Right hand", "Hammer", "Pedal", "Residual"]);
    let right = desk.stem("hands", "Right hand");
    assert!(rms(&difference(&desk.removed_by("--drop F4..C8"), &right)) < 0.1 * rms(&right));
    assert!(rms(&difference(&desk.removed_by("--notes hands.mid --drop right-hand"), &right)) < 1e-5);
}

#[test]
fn a_corrected_midi_file_gives_a_key_that_was_not_found_and_outlives_the_run() {
    let desk = Desk::with_demo();
    desk.write_hands("demo/notes.mid", |key| if key == 40 { 28 } else { key });
    fs::rename(desk.path("demo/phrase.wav"), desk.path("phrase.wav")).unwrap();
    desk.run(0, "separate phrase.wav -o demo --force --notes demo/notes.mid");
    assert_eq!(desk.listed("demo", "label")[..2], ["E1", "G2"]);
    assert!(rms(&desk.stem("demo", "E1")) > 1e-3);
    assert!(
        desk.run(1, "separate phrase.wav -o demo --force --notes demo/notes.mid --midi")
            .contains("it is an input")
    );
    desk.run(0, "separate phrase.wav -o demo --force");
    assert!(desk.path("demo/notes.mid").exists());
}

#[test]
fn a_midi_file_that_does_not_fit_is_refused_with_what_may_help() {
    let desk = Desk::with_demo();
    desk.write_hands("sharp.mid", |key| key + 1);
    desk.write_hands("other.mid", |key| 140 - key);
    for (name, advice) in [
        ("sharp.mid", "transposed by -1"),
        ("other.mid", "does not fit"),
        ("demo/stems.json", "not a MIDI file"),
    ] {
        let refusal = desk.run(1, &format!("separate demo/phrase.wav -o out --notes {name}"));
        assert!(refusal.starts_with(&format!("error: {name}: ")) && refusal.contains(advice), "{refusal}");
    }
    assert!(desk.run(2, "separate demo/phrase.wav --stems tracks").contains("--notes"));
    assert!(!desk.path("out").exists());
}

#[test]
fn an_edits_file_with_no_edits_and_a_midi_file_with_no_end_are_used_with_a_warning() {
    let desk = Desk::with_demo();
    fs::write(desk.path("edits.txt"), "# drop G2@10\n").unwrap();
    desk.write_hands("hands.mid", |key| key);
    let whole = fs::read(desk.path("hands.mid")).unwrap();
    fs::write(desk.path("hands.mid"), &whole[..whole.len() - 4]).unwrap();
    let printed = desk.run(0, &format!("{REMIX} --edits edits.txt --notes hands.mid"));
    assert!(
        printed.contains("edits.txt: it holds no edits") && printed.contains("hands.mid: it is cut off"),
        "{printed}"
    );
}

#[test]
fn remix_warns_of_peaks_past_full_scale_of_sound_shifted_out_and_of_samples_that_are_no_numbers() {
    let desk = Desk::with_demo();
    let mut cut = during(&desk.audio("demo/phrase.wav"), 0.0..3.0).to_vec();
    let peak = cut.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    cut.iter_mut().for_each(|sample| *sample *= 0.6 / peak);
    desk.record("cut.wav", RATE as u32, &cut);
    cut[RATE as usize] = f32::NAN;
    desk.record("nan.wav", RATE as u32, &cut);
    let warnings = |flags: &str| desk.run(0, &format!("remix -q --force -o out.wav {flags}"));
    assert_eq!(warnings("cut.wav --gain notes=1 --shift G2@0.3=100ms"), "");
    assert!(warnings("cut.wav --gain notes=12").contains("warning: out.wav: it peaks at +"));
    assert!(warnings("cut.wav --shift A4@2.9=100ms").contains("some of A4 is shifted out of the recording"));
    assert!(warnings("cut.wav --shift notes@0-1=-500ms").contains("is shifted out of the recording"));
    assert!(
        warnings("nan.wav --drop G2")
            .contains("nan.wav: it has samples that are not finite numbers (1, first at 0:01.00)")
    );
}

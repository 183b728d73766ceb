//! Files as people bring them, and output that is never half written.

use std::f32::consts::TAU;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use hound::WavReader;

use crate::desk::Desk;

const RATE: u32 = 8000;

impl Desk {
    fn record_tone(&self, name: impl AsRef<Path>, seconds: f32, gain: f32) {
        self.record(name, RATE, &tone(seconds).map(|sample| gain * sample).collect::<Vec<_>>());
    }

    fn assert_stems_sum_to_tone(&self, folder: &str, seconds: f32, tolerance: f32) {
        let null = self.null(folder, &tone(seconds).collect::<Vec<_>>());
        assert!(null < tolerance, "{folder}: {null}");
    }
}

/// 440 Hz at half of full scale. The fixtures hold half a second of it.
fn tone(seconds: f32) -> impl Iterator<Item = f32> {
    (0..(seconds * RATE as f32) as u32).map(|n| 0.5 * (TAU * (n * 440 % RATE) as f32 / RATE as f32).sin())
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// Runs a command, checks its exit status, and returns its warnings and errors.
#[track_caller]
fn exits(status: i32, command: &mut Command) -> String {
    let Output { status: actual, stderr, .. } = command.output().unwrap();
    let complaints = String::from_utf8(stderr).unwrap();
    assert_eq!(actual.code(), Some(status), "{complaints}");
    complaints
}

#[test]
fn compressed_formats_are_known_by_content_and_decoded_in_time() {
    let desk = Desk::new();
    for (format, tolerance) in
        [("flac", 1e-4), ("aiff", 1e-4), ("adpcm.wav", 0.03), ("mp3", 0.03), ("ogg", 0.03)]
    {
        fs::copy(fixture(&format!("tone.{format}")), desk.path("misnamed.WAV")).unwrap();
        assert_eq!(exits(0, &mut desk.command(&format!("separate misnamed.WAV -o {format}"))), "");
        desk.assert_stems_sum_to_tone(format, 0.5, tolerance);
    }
}

#[test]
fn standard_input_is_read() {
    let desk = Desk::new();
    exits(0, desk.command("separate -").stdin(File::open(fixture("tone.flac")).unwrap()));
    desk.assert_stems_sum_to_tone("stdin-stems", 0.5, 1e-4);
}

#[test]
fn a_cut_off_recording_is_used_as_far_as_it_goes_with_a_warning() {
    let desk = Desk::new();
    desk.record_tone("take.wav", 1.0, 1.0);
    let whole = fs::read(desk.path("take.wav")).unwrap();
    fs::write(desk.path("take.wav"), &whole[..whole.len() - 4 * 2000 + 1]).unwrap();
    assert!(exits(0, &mut desk.command("separate take.wav")).contains("take.wav: the file is cut off"));
    desk.assert_stems_sum_to_tone("take-stems", 0.75, 1e-5);

    for name in ["tone.flac", "tone.aiff", "tone.adpcm.wav", "tone.mp3"] {
        let whole = fs::read(fixture(name)).unwrap();
        fs::write(desk.path(name), &whole[..whole.len() * 3 / 4]).unwrap();
        assert!(exits(0, desk.command("separate --force").arg(name)).contains("cut off"), "{name}");
    }
}

#[test]
fn a_damaged_frame_becomes_silence_and_the_rest_stays_in_time() {
    let desk = Desk::new();
    let mut bytes = fs::read(fixture("tone.flac")).unwrap();
    bytes[1000..1010].fill(0);
    fs::write(desk.path("take.flac"), bytes).unwrap();
    assert!(exits(0, &mut desk.command("separate take.flac")).contains("damaged"));
    // One of eight frames is missing.
    desk.assert_stems_sum_to_tone("take-stems", 0.5, 0.13);
}

#[test]
fn a_batch_goes_on_past_bad_files_and_keeps_namesakes_apart() {
    let desk = Desk::new();
    ["monday", "tuesday"].iter().for_each(|folder| fs::create_dir(desk.path(folder)).unwrap());
    desk.record_tone("monday/take.wav", 0.5, 1.0);
    desk.record_tone("take.wav", 1.0, 1.0);
    fs::write(desk.path("empty.wav"), "").unwrap();
    fs::write(desk.path("words.wav"), "not audio at all").unwrap();
    let inputs = "empty.wav monday/take.wav words.wav missing.wav tuesday take.wav";
    let complaints = exits(1, &mut desk.command(&format!("separate -o out {inputs}")));
    let named: Vec<_> = complaints.lines().map(|line| line.split(": ").nth(1).unwrap()).collect();
    assert_eq!(named, ["empty.wav", "words.wav", "missing.wav", "tuesday"]);
    assert_eq!(desk.names("out"), ["take", "take-2"]);
    desk.assert_stems_sum_to_tone("out/take", 0.5, 1e-5);
    desk.assert_stems_sum_to_tone("out/take-2", 1.0, 1e-5);
}

#[test]
fn every_command_takes_a_folder_and_writes_flac_if_asked() {
    let desk = Desk::new();
    fs::create_dir(desk.path("takes")).unwrap();
    desk.record_tone("takes/a.wav", 0.5, 1.0);
    fs::copy(fixture("sweeps/aac.m4a"), desk.path("takes/b.M4A")).unwrap();
    ["takes/notes.txt", "takes/._a.wav"]
        .iter()
        .for_each(|name| fs::write(desk.path(name), "no audio").unwrap());
    for command in ["remix", "denoise", "repair"] {
        desk.run(0, &format!("{command} takes -o {command} --format flac"));
        assert_eq!(desk.names(command), ["a.flac", "b.flac"]);
        assert!(fs::read(desk.path(command).join("a.flac")).unwrap().starts_with(b"fLaC"));
        assert!(desk.run(2, &format!("{command} takes -o one.wav")).contains("-o names a folder"));
    }
    desk.run(0, "separate takes -o stems --format flac");
    assert_eq!(desk.names("stems"), ["a", "b"]);
    let stem = &desk.listed("stems/a", "file")[0];
    assert!(fs::read(desk.path("stems/a").join(stem)).unwrap().starts_with(b"fLaC"));
}

#[test]
fn an_output_named_flac_is_flac_and_one_named_mp3_is_refused() {
    let desk = Desk::new();
    desk.record_tone("take.wav", 0.5, 1.0);
    desk.run(0, "remix take.wav -o take.FLAC");
    assert!(fs::read(desk.path("take.FLAC")).unwrap().starts_with(b"fLaC"));
    desk.run(0, "separate take.FLAC");
    desk.assert_stems_sum_to_tone("take-stems", 0.5, 1e-6);
    assert!(desk.run(1, "remix take.wav -o take.mp3").contains("take.mp3: the output is WAV or FLAC"));
}

#[test]
fn names_with_spaces_and_accents_name_their_folders() {
    let desk = Desk::new();
    let name = OsStr::new("Prélude no. 1 #2.WAV");
    desk.record_tone(name, 0.5, 1.0);
    exits(0, desk.command("separate").arg(name));
    desk.assert_stems_sum_to_tone("Prélude no. 1 #2-stems", 0.5, 1e-5);
}

#[test]
fn integer_output_warns_only_if_it_clips() {
    let desk = Desk::new();
    for (gain, bits, clips) in [(1.0, 16, false), (3.0, 24, true)] {
        desk.record_tone("take.wav", 0.5, gain);
        let complaints = exits(
            0,
            &mut desk.command(&format!("remix take.wav -o {bits}.wav --gain residual=0 --bits {bits}")),
        );
        assert_eq!(complaints.contains("clipped"), clips, "{complaints}");
        assert_eq!(WavReader::open(desk.path(format!("{bits}.wav"))).unwrap().spec().bits_per_sample, bits);
    }
}

#[test]
fn stems_json_keeps_every_key_of_format_1() {
    let desk = Desk::new();
    exits(0, &mut desk.command("demo -o out"));
    let read = |path| serde_json::from_slice::<serde_json::Value>(&fs::read(path).unwrap()).unwrap();
    let (promised, written) = (read(fixture("stems-1.json")), read(desk.path("out/stems.json")));
    for (promised, written) in [(&promised, &written), (&promised["stems"][0], &written["stems"][0])] {
        for (key, value) in promised.as_object().unwrap() {
            assert_eq!(std::mem::discriminant(value), std::mem::discriminant(&written[key]), "{key}");
        }
    }
    assert_eq!(written["format"], promised["format"]);
}

#[cfg(unix)]
mod unix {
    use super::*;

    #[test]
    fn the_input_is_not_overwritten_even_when_it_comes_through_standard_input() {
        let desk = Desk::new();
        desk.record_tone("take.wav", 0.5, 1.0);
        for input in ["take.wav", "-"] {
            let mut command = desk.command(&format!("remix {input} -o ./take.wav --force --drop residual"));
            assert!(
                exits(1, command.stdin(File::open(desk.path("take.wav")).unwrap()))
                    .contains("it is an input")
            );
        }
    }

    /// A limit on file size fails a write midway, as a disk that fills up does.
    #[test]
    fn a_failed_write_leaves_the_earlier_stems_as_they_were() {
        let desk = Desk::new();
        desk.record_tone("first.wav", 0.5, 1.0);
        desk.record_tone("second.wav", 4.0, 1.0);
        exits(0, &mut desk.command("separate first.wav -o out"));
        let before = desk.names("out");
        let limited = "trap '' XFSZ; ulimit -f 40; exec \"$0\" separate second.wav -o out --force";
        let program = env!("CARGO_BIN_EXE_unbraid");
        let complaints =
            exits(1, Command::new("sh").args(["-c", limited, program]).current_dir(desk.path(".")));
        assert!(complaints.starts_with("error: out/") && complaints.lines().count() == 1, "{complaints}");
        assert_eq!(desk.names("out"), before);
        desk.assert_stems_sum_to_tone("out", 0.5, 1e-5);
    }

    #[test]
    fn a_folder_that_cannot_be_made_is_refused_by_name() {
        let desk = Desk::new();
        desk.record_tone("take.wav", 0.5, 1.0);
        let complaints = exits(1, &mut desk.command("separate take.wav -o take.wav/out"));
        assert!(complaints.contains("take.wav/out: cannot write there"), "{complaints}");
    }

    #[test]
    fn ctrl_c_leaves_nothing_behind() {
        let desk = Desk::new();
        desk.record_tone("long.wav", 600.0, 1.0);
        let mut child = desk.command("separate long.wav -o new/out").spawn().unwrap();
        while !desk.path("new/out").exists() {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::yield_now();
        }
        exits(0, Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(desk.names(""), ["long.wav"]);
    }
}

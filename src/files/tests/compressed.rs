//! Every other format: whole, in time and on its speakers, however it was joined, tagged or damaged.

use std::ops::Range;

use super::*;
use crate::files::warning::Warning;

struct Heard {
    audio: AudioFile,
    samples: Vec<f32>,
}

impl Heard {
    fn of(parts: &[&[u8]]) -> Self {
        let (audio, samples) = read(&parts.concat()).unwrap();
        Self { audio, samples }
    }

    fn seconds(&self) -> f64 {
        self.audio.spec().seconds()
    }

    /// Checks some `seconds` of a channel against a sweep that began at `start`. A delay of one sample would score
    /// under 20 dB.
    #[track_caller]
    fn assert_has(&self, name: &str, [channel, source]: [usize; 2], start: f64, seconds: Range<f64>) {
        let (channels, rate) = (self.audio.spec().channels, f64::from(self.audio.spec().rate));
        let samples = ((start + seconds.start) * rate) as usize..((start + seconds.end) * rate) as usize;
        let error = |at: usize| {
            (self.samples[at * channels + channel] - sweep(source, at as f64 / rate - start)).powi(2)
        };
        let db = 10.0 * (0.08 * samples.len() as f32 / samples.map(error).sum::<f32>()).log10();
        // Vorbis codes the subwoofer coarsely.
        assert!(db > if channel == 3 { 10.0 } else { 20.0 }, "{name}, channel {channel}: {db} dB");
    }

    #[track_caller]
    fn assert_whole(&self, name: &str, start: f64) {
        (0..self.audio.spec().channels)
            .for_each(|channel| self.assert_has(name, [channel; 2], start, 0.05..1.15));
    }
}

#[test]
fn each_format_comes_through_to_the_sample_on_every_channel() {
    let stereo = ["stereo.mp3", "stereo.flac", "stereo.ogg", "stereo.opus", "aac.m4a", "alac.m4a"]
        .map(|name| (name, 2));
    let others = [
        ("surround.ogg", 6),
        ("surround.opus", 6),
        ("discrete.opus", 3),
        ("big-endian.mov", 1),
        ("float.mov", 1),
        ("surround.mov", 6),
        ("surround.aiff", 6),
        ("mono.caf", 1),
        ("mono.w64", 1),
        ("rifx.wav", 1),
        ("chapters.mka", 1),
    ];
    for (name, channels) in stereo.into_iter().chain(others) {
        let heard = Heard::of(&[&fixture(name)]);
        assert_eq!(
            (heard.audio.spec().channels, heard.seconds(), heard.audio.warnings()),
            (channels, SECONDS, &[][..]),
            "{name}"
        );
        heard.assert_whole(name, 0.0);
    }
}

#[test]
fn surround_keeps_its_speakers_and_channels_that_have_none_get_none() {
    for (name, mask) in ["ogg", "opus", "mov", "aiff"]
        .map(|end| (format!("surround.{end}"), Some(0x3f)))
        .into_iter()
        .chain([("discrete.opus".into(), None)])
    {
        let format = Heard::of(&[&fixture(&name)]).audio.output_format(crate::files::FileType::Wav, None);
        assert_eq!(format.metadata.placement.channel_mask, mask, "{name}");
    }
}

#[test]
fn an_old_movie_that_gives_every_sample_a_size_of_one_is_whole() {
    let mut bytes = fixture("big-endian.mov");
    let sizes = bytes.windows(4).position(|name| name == b"stsz").unwrap();
    bytes[sizes + 11] = 1;
    Heard::of(&[&bytes]).assert_whole("old", 0.0);
}

#[test]
fn a_sound_file_that_cannot_be_decoded_is_not_called_damaged() {
    let refusal = refusal(&fixture("refused.mp4"));
    assert!(refusal.contains("ffmpeg -i") && !refusal.contains("damaged"), "{refusal}");
}

#[test]
fn streams_that_state_no_length_or_delay_are_whole() {
    for (name, delay) in [("variable.mp3", 1105.0), ("adts.aac", 1024.0)] {
        let heard = Heard::of(&[&fixture(name)]);
        heard.assert_has(name, [0, 0], delay / 16e3, 0.3..1.15);
        assert_eq!(heard.audio.warnings(), []);
    }
}

#[test]
fn the_sound_of_a_video_stays_in_time_with_its_picture() {
    for name in ["late.mp4", "late.mov"] {
        Heard::of(&[&fixture(name)]).assert_whole(name, 0.4);
    }
    // WebM counts in milliseconds, and ffmpeg wrote 394.
    let first_loud = Heard::of(&[&fixture("late.webm")]).samples.iter().position(|sample| sample.abs() > 0.1);
    assert!((first_loud.unwrap() as f64 / 48e3 - 0.394).abs() < 0.0015, "{first_loud:?}");
}

#[test]
fn files_joined_end_to_end_are_all_heard() {
    for name in ["stereo.mp3", "stereo.ogg", "stereo.opus"] {
        let heard = Heard::of(&[&fixture(name), &fixture(name)]);
        assert_eq!((heard.seconds(), heard.audio.warnings()), (2.0 * SECONDS, &[][..]), "{name}");
        heard.assert_whole(name, SECONDS);
    }
}

#[test]
fn a_change_of_channels_or_rate_midway_loses_nothing() {
    let heard = Heard::of(&[&fixture("stereo.mp3"), &fixture("mono.mp3"), &fixture("faster.mp3")]);
    assert!(matches!(heard.audio.warnings(), [Warning::Mixed { channels: 2, .. }]));
    heard.assert_whole("first", 0.0);
    heard.assert_has("mono", [1, 0], SECONDS, 0.05..1.15);
    heard.assert_whole("faster", 2.0 * SECONDS);
}

#[test]
fn what_follows_damage_stays_in_time_and_the_damage_is_called_that() {
    for name in ["stereo.mp3", "stereo.flac"] {
        let mut bytes = fixture(name);
        let middle = bytes.len() * 2 / 5;
        bytes[middle..middle + 300].fill(0x55);
        let heard = Heard::of(&[&bytes]);
        assert!(
            matches!(heard.audio.warnings(), [Warning::Damaged { .. }]),
            "{name}: {:?}",
            heard.audio.warnings()
        );
        assert_eq!(heard.seconds(), SECONDS, "{name}");
        heard.assert_has(name, [0, 0], 0.0, 0.85..1.15);
    }
}

#[test]
fn tags_before_and_after_any_format_are_not_sound() {
    // Two megabytes of a cover, all of which looks like the start of an MP3 frame.
    let cover = [&b"ID3\x03\0\0\x01\0\0\0"[..], &b"\xff\xfb\x90\0".repeat(1 << 19)].concat();
    let old_tag = [&b"TAG"[..], &[b'a'; 125]].concat();
    for name in ["stereo.mp3", "stereo.flac"] {
        let heard = Heard::of(&[&cover, &fixture(name), &old_tag]);
        assert!(
            heard.samples == Heard::of(&[&fixture(name)]).samples && heard.audio.warnings().is_empty(),
            "{name}"
        );
    }
}

#[test]
fn what_cannot_be_decoded_is_named_with_the_command_that_converts_it() {
    for (name, codec) in [("refused.aac", "HE-AAC"), ("refused.ac3", "AC-3"), ("refused.wma", "WMA")] {
        let refusal = refusal(&fixture(name));
        assert!(refusal.contains(codec) && refusal.contains("ffmpeg -i "), "{refusal}");
    }
}

#[test]
fn no_file_loses_its_second_half_without_a_word() {
    for name in [
        "stereo.mp3",
        "stereo.flac",
        "stereo.ogg",
        "surround.opus",
        "aac.m4a",
        "alac.m4a",
        "mono.caf",
        "mono.w64",
        "late.webm",
    ] {
        let bytes = fixture(name);
        assert!(
            !read(&bytes[..bytes.len() / 2]).is_ok_and(|(audio, _)| audio.warnings().is_empty()),
            "{name}"
        );
    }
}

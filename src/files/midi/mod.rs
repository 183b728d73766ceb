//! The notes of a standard MIDI file, as a piano would sound them.

mod events;
mod piano;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub use self::events::Guess;
use self::events::{Message, SECONDS_PER_BEAT, TimedMessage, events};
use self::piano::{Piano, TrackChannel};
use super::limits::{MOST_MIDI_BYTES, MOST_TRACKS};
use super::text::{decode_name, read_bytes};
use crate::audio::MOST_HOURS;
use crate::error::{Error, Result};
use crate::model::NoteEvent;
use crate::score::{Metre, Track};

const MOST_NAME_CHARACTERS: usize = 40;

#[derive(Debug)]
pub struct Midi {
    /// The tracks that have notes. In a file with only one, each channel counts as a track.
    pub tracks: Vec<Track>,
    pub guesses: BTreeSet<Guess>,
    /// The seconds and the beats of each event, and the metre if it sets one.
    clock: Vec<(f64, f64, Option<Metre>)>,
}

/// Where a bar begins.
#[derive(Clone, Copy)]
pub struct Barline {
    pub seconds: f32,
    pub quarters: f64,
    pub metre: Metre,
}

pub fn read_midi(path: &Path) -> Result<Midi> {
    parse_midi(&read_bytes(path, MOST_MIDI_BYTES)?).map_err(|cause| Error::file(path, cause))
}

pub fn parse_midi(bytes: &[u8]) -> std::result::Result<Midi, String> {
    let (mut guesses, mut piano, mut names) = (BTreeSet::new(), Piano::default(), BTreeMap::new());
    let events = events(bytes, &mut guesses)?;
    for &TimedMessage { seconds, track, message, .. } in &events {
        match message {
            Message::TrackName(bytes) => _ = names.entry(track).or_insert(bytes),
            Message::Note { .. } | Message::Controller { .. }
                if !(0.0..3600.0 * MOST_HOURS).contains(&seconds) =>
            {
                return Err(format!("it is longer than {MOST_HOURS} hours, or its clock is damaged"));
            }
            _ => piano.play(seconds as f32, track, message),
        }
    }
    guesses.extend(piano.has_unended_note().then_some(Guess::UnendedNote));
    let is_one_track = piano.notes.iter().all(|(part, _)| part.0 == piano.notes[0].0.0);
    let mut parts = BTreeMap::<TrackChannel, Vec<NoteEvent>>::new();
    for ((track, channel), note) in piano.notes {
        parts.entry((track, if is_one_track { channel } else { 0 })).or_default().push(note);
    }
    let is_split = is_one_track && parts.len() > 1;
    let track = |((track, channel), notes): (TrackChannel, Vec<NoteEvent>)| Track {
        name: if is_split {
            format!("Channel {}", channel + 1)
        } else {
            names.get(&track).copied().map(name).unwrap_or_default()
        },
        notes,
    };
    let tick = |event: &TimedMessage| match event.message {
        Message::TimeSignature(metre) => (event.seconds, event.beats, Some(metre)),
        _ => (event.seconds, event.beats, None),
    };
    match parts.len() {
        0 if guesses.contains(&Guess::Unended) => {
            Err("the MIDI file is damaged or cut off before its first note".into())
        }
        0 => Err("it has no notes for a piano's keys".into()),
        1..=MOST_TRACKS => Ok(Midi {
            tracks: parts.into_iter().map(track).collect(),
            guesses,
            clock: events.iter().map(tick).collect(),
        }),
        count => Err(format!("it has {count} tracks of notes; up to {MOST_TRACKS} are supported")),
    }
}

impl Midi {
    /// The barlines up to the first that comes after `last_seconds`, or `None` if there are more than `most`. A file
    /// that is timed in frames has a bar every four beats at the default tempo.
    pub fn barlines(&self, last_seconds: f32, most: usize) -> Option<Vec<Barline>> {
        let (mut lines, mut before) = (Vec::new(), [0.0; 2]);
        let mut latest = Barline { seconds: 0.0, quarters: 0.0, metre: Metre::default() };
        let next = |line: Barline| line.quarters + f64::from(line.metre.quarters());
        for &(seconds, beats, metre) in &self.clock {
            while next(latest) <= beats && latest.seconds <= last_seconds && lines.len() <= most {
                lines.push(latest);
                let quarters = next(latest);
                let seconds =
                    before[0] + (seconds - before[0]) * (quarters - before[1]) / (beats - before[1]);
                latest = Barline { seconds: seconds as f32, quarters, ..latest };
            }
            if let Some(metre) = metre.filter(|_| latest.seconds <= last_seconds) {
                lines.extend((beats > latest.quarters).then_some(latest));
                latest = Barline { seconds: seconds as f32, quarters: beats, metre };
            }
            before = [seconds, beats];
        }
        lines.push(latest);
        if latest.seconds <= last_seconds {
            // The file ends within its last bar, which goes on at the tempo that it has had.
            let quarter_seconds =
                Some((before[0] - f64::from(latest.seconds)) / (before[1] - latest.quarters));
            let quarter_seconds =
                quarter_seconds.filter(|seconds| seconds.is_normal()).unwrap_or(SECONDS_PER_BEAT);
            let seconds = latest.seconds + latest.metre.quarters() * quarter_seconds as f32;
            lines.push(Barline { seconds: seconds.max(last_seconds), quarters: next(latest), ..latest });
        }
        (lines.len() <= most).then_some(lines)
    }
}

fn name(bytes: &[u8]) -> String {
    decode_name(bytes).trim().chars().filter(|c| !c.is_control()).take(MOST_NAME_CHARACTERS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At 100 ticks a beat.
    fn file(tracks: &[&[u8]]) -> Vec<u8> {
        let track = |events: &&[u8]| {
            [b"MTrk", &(events.len() as u32 + 4).to_be_bytes(), *events, b"\0\xff\x2f\0"].concat()
        };
        [
            b"MThd\0\0\0\x06\0\x01\0",
            &[tracks.len() as u8, 0, 100][..],
            &tracks.iter().flat_map(track).collect::<Vec<_>>(),
        ]
        .concat()
    }

    fn played(bytes: &[u8]) -> Vec<String> {
        let note = |note: &NoteEvent| format!(" {} {}-{}", note.key, note.onset_seconds, note.end_seconds);
        let track = |track: Track| track.name + &track.notes.iter().map(note).collect::<String>();
        parse_midi(bytes).unwrap().tracks.into_iter().map(track).collect()
    }

    #[test]
    fn tempo_and_pedal_in_one_track_hold_for_the_notes_in_another() {
        // After a beat the tempo halves and the pedal goes down, and two beats later it lifts.
        let conductor = b"\x64\xff\x51\x03\x0f\x42\x40\0\xb1\x40\x7f\x81\x48\xb1\x40\0";
        let notes = b"\0\xff\x03\x03Cl\xe9\0\x90\x3c\x40\x32\x3c\0\x64\x3e\x40\x32\x80\x3e\0\0\x99\x24\x40";
        assert_eq!(played(&file(&[conductor, notes])), ["Clé 60 0-0.25 62 1-2.5"]);
    }

    #[test]
    fn the_channels_of_a_single_track_are_its_parts() {
        let notes = b"\0\x90\x3c\x40\0\x92\x30\x40\x64\x80\x3c\0\0\x82\x30\0";
        assert_eq!(played(&file(&[notes])), ["Channel 1 60 0-0.5", "Channel 3 48 0-0.5"]);
    }

    fn guesses(bytes: &[u8]) -> Vec<Guess> {
        Vec::from_iter(parse_midi(bytes).unwrap().guesses)
    }

    #[test]
    fn a_file_cut_anywhere_gives_the_notes_before_the_cut_and_says_so() {
        let whole = file(&[b"\0\x90\x3c\x40\x64\x3c\0", b"\0\x90\x30\x40\x64\x30\0"]);
        for length in 0..whole.len() {
            assert_eq!(parse_midi(&whole[..length]).is_ok(), length >= 26, "{length}");
            assert!(length < 26 || guesses(&whole[..length]).contains(&Guess::Unended), "{length}");
        }
        assert_eq!((played(&whole[..whole.len() - 4]), guesses(&whole)), (played(&whole), vec![]));
        assert!(parse_midi(&file(&[b"\0\x99\x24\x40"])).unwrap_err().contains("no notes"));
    }

    #[test]
    fn what_bends_the_standard_is_read_as_players_read_it_with_a_warning() {
        for (between, guess) in [
            (&b"\0\xff\x06\x01B"[..], Guess::RunningStatus),
            (b"\0\xf0\x02\x7e\xf7", Guess::RunningStatus),
            (b"\0\xf8", Guess::RunningStatus),
            (b"\0\xb0\x07\xff\0\x90\x01\0", Guess::OutOfRange),
        ] {
            let bytes = file(&[&[b"\0\x90\x3c\x40\x64\x3c\0", between, b"\0\x3e\x40\x64\x3e\0"].concat()]);
            assert_eq!(
                (played(&bytes), guesses(&bytes)),
                (vec![" 60 0-0.5 62 0.5-1".to_owned()], vec![guess])
            );
        }
    }

    #[test]
    fn a_track_with_the_wrong_length_is_read_to_its_end_and_so_is_the_next() {
        let whole = file(&[b"\0\x90\x3c\x40\x64\x3c\0", b"\0\x90\x30\x40\x64\x30\0"]);
        for length in [0, 7, 13, 200] {
            let mut bytes = whole.clone();
            bytes[21] = length;
            assert_eq!(played(&bytes), played(&whole), "{length}");
            assert_eq!(guesses(&bytes).contains(&Guess::Length), length < 11, "{length}");
        }
    }

    #[test]
    fn reset_controllers_lifts_the_pedal_and_all_notes_off_ends_the_notes_of_its_channel() {
        let pedalled = |controller: &[u8]| {
            played(&file(&[&[
                b"\0\xb0\x40\x7f\0\x90\x3c\x40\x32\x3c\0\0\x3e\x40\x32",
                controller,
                b"\0\x64\xb0\x40\0\x64\x80\x3e\0",
            ]
            .concat()]))
        };
        assert_eq!(pedalled(b"\xb0\x79"), [" 60 0-0.5 62 0.25-1.5"]);
        assert_eq!(pedalled(b"\xb0\x7b"), [" 60 0-1 62 0.25-1"]);
        assert_eq!(pedalled(b"\xb0\x78"), [" 60 0-0.5 62 0.25-0.5"]);
        [b"\xb1\x79", b"\xb1\x7b"]
            .iter()
            .for_each(|other| assert_eq!(pedalled(*other), [" 60 0-1 62 0.25-1.5"]));
    }

    #[test]
    fn a_missing_note_off_spoils_one_note_and_notes_that_overlap_keep_their_last() {
        let missing = file(&[b"\0\x90\x3c\x40\x64\x3c\x40\x32\x3c\0\x32\x3c\x40\x32\x3c\0"]);
        assert_eq!(played(&missing), [" 60 0-0.5 60 0.5-0.75 60 1-1.25"]);
        let overlapping = file(&[b"\0\x90\x3c\x40\x64\x3c\x40\x05\x3c\0\x5f\x3c\0"]);
        assert_eq!(played(&overlapping), [" 60 0-0.5 60 0.5-1"]);
        assert_eq!((guesses(&missing), guesses(&overlapping)), (vec![Guess::UnendedNote], vec![]));
    }
}

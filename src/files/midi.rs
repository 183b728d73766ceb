//! The notes of a standard MIDI file, as a piano would sound them.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use midly::{Format, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::limits::{MOST_HOURS, MOST_MIDI_BYTES, MOST_TRACKS};
use super::text::{decode_name, read_bytes};
use crate::dsp::pitch::KEYS;
use crate::error::{JobError, Result};
use crate::model::NoteEvent;
use crate::score::Track;

/// General MIDI's channel 10, whose notes are drums.
const DRUM_CHANNEL: u8 = 9;
const SUSTAIN_CONTROLLER: u8 = 64;
const PEDAL_DOWN: u8 = 64;
/// Until a file sets its tempo.
const SECONDS_PER_BEAT: f64 = 0.5;
const MOST_NAME_CHARACTERS: usize = 40;

/// The tracks that have notes. In a file with only one, each channel counts as a track.
pub fn read_midi(path: &Path) -> Result<Vec<Track>> {
    parse_midi(&read_bytes(path, MOST_MIDI_BYTES)?).map_err(|cause| JobError::file(path, cause))
}

pub fn parse_midi(bytes: &[u8]) -> std::result::Result<Vec<Track>, String> {
    let file = Smf::parse(bytes).map_err(|_| "not a MIDI file, or too damaged to read")?;
    let is_ended = |track: &Vec<TrackEvent>| {
        track.iter().any(|event| event.kind == TrackEventKind::Meta(MetaMessage::EndOfTrack))
    };
    let promised = bytes.strip_prefix(b"MThd").and_then(|header| header.get(6..)?.first_chunk());
    if !file.tracks.iter().all(is_ended)
        || promised.is_some_and(|&count| file.tracks.len() < u16::from_be_bytes(count).into())
    {
        return Err("the MIDI file is damaged or cut off".into());
    }
    if file.header.format == Format::Sequential && file.tracks.len() > 1 {
        return Err("it holds several songs (MIDI format 2); save one of them as format 0 or 1".into());
    }
    let mut piano = Piano::default();
    for (seconds, _, track, kind) in timed_events(&file) {
        if let TrackEventKind::Midi { channel, message } = kind
            && channel != DRUM_CHANNEL
        {
            if !(0.0..3600.0 * MOST_HOURS).contains(&seconds) {
                return Err(format!("it is longer than {MOST_HOURS} hours, or its clock is damaged"));
            }
            piano.play(seconds as f32, (track, channel.as_int()), message);
        }
    }
    let is_one_track = piano.strokes.iter().all(|(player, _)| player.0 == piano.strokes[0].0.0);
    let mut parts = BTreeMap::<Player, Vec<NoteEvent>>::new();
    for ((track, channel), stroke) in piano.strokes {
        parts.entry((track, if is_one_track { channel } else { 0 })).or_default().push(stroke);
    }
    let is_split = is_one_track && parts.len() > 1;
    let track = |((track, channel), strokes): (Player, Vec<NoteEvent>)| Track {
        name: if is_split { format!("Channel {}", channel + 1) } else { name(&file.tracks[track]) },
        strokes,
    };
    match parts.len() {
        0 => Err("it has no notes for a piano's keys".into()),
        1..=MOST_TRACKS => Ok(parts.into_iter().map(track).collect()),
        count => Err(format!("it has {count} tracks of notes; up to {MOST_TRACKS} are supported")),
    }
}

/// When each bar begins, up to the first that begins after `last_seconds`; unless there are more than `most`. A file
/// that counts in frames has a bar every four beats at the usual tempo.
pub fn bar_starts(bytes: &[u8], last_seconds: f32, most: usize) -> Option<Vec<f32>> {
    let file = Smf::parse(bytes).ok()?;
    let (mut starts, mut bar_beats, mut last) = (vec![0.0], 4.0, [0.0; 2]);
    // The beats at which the last bar began.
    let mut begun = 0.0;
    for (seconds, beats, _, kind) in timed_events(&file) {
        while begun + bar_beats <= beats && starts[starts.len() - 1] <= last_seconds && starts.len() <= most {
            begun += bar_beats;
            starts.push((last[0] + (seconds - last[0]) * (begun - last[1]) / (beats - last[1])) as f32);
        }
        if let TrackEventKind::Meta(MetaMessage::TimeSignature(count @ 1.., unit @ ..=6, ..)) = kind {
            starts.extend(
                (beats > begun && starts[starts.len() - 1] <= last_seconds).then_some(seconds as f32),
            );
            (begun, bar_beats) = (beats, 4.0 * f64::from(count) / f64::from(1 << unit));
        }
        last = [seconds, beats];
    }
    starts.extend(
        (starts[starts.len() - 1] <= last_seconds)
            .then_some(last_seconds + (bar_beats * SECONDS_PER_BEAT) as f32),
    );
    (starts.len() <= most).then_some(starts)
}

/// Every event with its time in seconds and in beats, and its track, in order. A change of tempo in any track holds for all.
fn timed_events<'a>(file: &Smf<'a>) -> impl Iterator<Item = (f64, f64, usize, TrackEventKind<'a>)> {
    let mut events = Vec::new();
    for (track, own) in file.tracks.iter().enumerate() {
        events.extend(own.iter().scan(0, |tick: &mut u64, event| {
            *tick += u64::from(event.delta.as_int());
            Some((*tick, track, event.kind))
        }));
    }
    events.sort_by_key(|event| event.0);
    let (timing, mut beat_seconds, mut now) = (file.header.timing, SECONDS_PER_BEAT, (0, 0.0));
    events.into_iter().map(move |(tick, track, kind)| {
        let tick_seconds = match timing {
            Timing::Metrical(ticks) => beat_seconds / f64::from(ticks.as_int()),
            Timing::Timecode(frames, ticks) => 1.0 / (f64::from(frames.as_f32()) * f64::from(ticks)),
        };
        now = (tick, now.1 + (tick - now.0) as f64 * tick_seconds);
        if let TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) = kind {
            beat_seconds = 1e-6 * f64::from(microseconds.as_int());
        }
        let beats = match timing {
            Timing::Metrical(ticks) => tick as f64 / f64::from(ticks.as_int()),
            Timing::Timecode(..) => now.1 / SECONDS_PER_BEAT,
        };
        (now.1, beats, track, kind)
    })
}

fn name(track: &[TrackEvent]) -> String {
    let named = |event: &TrackEvent| match event.kind {
        TrackEventKind::Meta(MetaMessage::TrackName(bytes)) => Some(decode_name(bytes)),
        _ => None,
    };
    let name = track.iter().find_map(named).unwrap_or_default();
    name.trim().chars().filter(|c| !c.is_control()).take(MOST_NAME_CHARACTERS).collect()
}

/// A track and a channel.
type Player = (usize, u8);

/// Every track plays the one instrument, so the pedal in any of them holds the notes of all.
#[derive(Default)]
struct Piano {
    strokes: Vec<(Player, NoteEvent)>,
    /// The strokes whose keys are down, the oldest first, and those that only the pedal holds.
    held: BTreeMap<(Player, u8), VecDeque<usize>>,
    sustained: Vec<usize>,
    is_pedal_down: bool,
}

impl Piano {
    fn play(&mut self, seconds: f32, player: Player, message: MidiMessage) {
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 && KEYS.contains(&key.as_int()) => {
                self.held.entry((player, key.as_int())).or_default().push_back(self.strokes.len());
                self.strokes.push((player, NoteEvent::supplied(key.as_int(), seconds, vel.as_int())));
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                self.sustained
                    .extend(self.held.get_mut(&(player, key.as_int())).and_then(VecDeque::pop_front));
            }
            MidiMessage::Controller { controller, value } if controller == SUSTAIN_CONTROLLER => {
                self.is_pedal_down = value >= PEDAL_DOWN;
            }
            _ => {}
        }
        if !self.is_pedal_down {
            for index in self.sustained.drain(..) {
                let stroke = &mut self.strokes[index].1;
                stroke.end_seconds = stroke.end_seconds.min(seconds);
            }
        }
    }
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
        let stroke =
            |stroke: &NoteEvent| format!(" {} {}-{}", stroke.key, stroke.onset_seconds, stroke.end_seconds);
        let track = |track: Track| track.name + &track.strokes.iter().map(stroke).collect::<String>();
        parse_midi(bytes).unwrap().into_iter().map(track).collect()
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

    #[test]
    fn a_file_cut_anywhere_is_refused_and_so_is_one_with_no_notes() {
        let whole = file(&[b"\0\x90\x3c\x40\x64\x3c\0", b"\0\x90\x30\x40\x64\x30\0"]);
        // The last byte is the zero length of the end of the track.
        assert!((0..whole.len() - 1).all(|length| parse_midi(&whole[..length]).is_err()));
        assert!(parse_midi(&file(&[b"\0\x99\x24\x40"])).unwrap_err().contains("no notes"));
    }
}

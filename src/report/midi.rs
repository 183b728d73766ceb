//! The notes and drum hits of a separation, as a standard MIDI file.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::events::{Event, events};
use super::tempo::{TICKS_PER_QUARTER, TempoMap};
use crate::label::{Drum, Label, Voice};
use crate::render::Summary;
use crate::score::{Beat, Metre};

const NOTE_CHANNEL: u8 = 0;
const SOLOIST_CHANNEL: u8 = 1;
/// General MIDI's channel 10.
const DRUM_CHANNEL: u8 = 9;
/// General MIDI's toms, congas and low wood block, for drums that have no name.
const PERCUSSION_KEYS: [u8; 6] = [45, 47, 50, 63, 64, 77];

/// A key going down, or coming up if the velocity is 0. Sorts by time, with releases first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct KeyEvent {
    tick: u32,
    velocity: u8,
    channel: u8,
    key: u8,
}

/// The bytes of a MIDI file with notes on channel 1, a soloist's on channel 2 and drums on channel 10. With supplied
/// tracks it has one for each, and one for any drums. Otherwise it has one for the soloist, if any, and one for the
/// rest.
pub fn midi(summary: &Summary) -> Vec<u8> {
    midi_of_events(
        &events(summary),
        &summary.tracks,
        summary.review.as_ref().map_or(&[], |review| &review.beats),
    )
}

/// As [`midi`], for any `events`, with the names of their `supplied` tracks and a score's `beats`, if there are any.
pub fn midi_of_events(events: &[Event], supplied: &[String], beats: &[Beat]) -> Vec<u8> {
    let (map, has_soloist) = (TempoMap::of(beats), events.iter().any(|event| event.voice.is_solo));
    let names = match supplied {
        [] if has_soloist => vec!["Piano", "Soloist"],
        [] => vec![""],
        supplied => supplied.iter().map(String::as_str).chain(["Drums"]).collect(),
    };
    let mut keyed = vec![Vec::new(); names.len()];
    for &Event { voice, start_seconds, end_seconds, velocity, .. } in events {
        let Some((channel, key)) = channel_and_key(voice) else { continue };
        let track = match supplied.len() {
            0 => usize::from(voice.is_solo),
            drums if channel == DRUM_CHANNEL => drums,
            _ => voice.track,
        };
        let start = map.tick(start_seconds);
        keyed[track].push(KeyEvent { tick: start, velocity, channel, key });
        keyed[track].push(KeyEvent { tick: map.tick(end_seconds).max(start + 1), velocity: 0, channel, key });
    }
    // The tempo map goes in the first track. With a score, that track holds nothing else.
    let mut tracks =
        Vec::from_iter((!map.metres.is_empty()).then(|| track("", tempo_events(&map), Vec::new())));
    for (index, (name, events)) in names
        .into_iter()
        .zip(keyed)
        .enumerate()
        .filter(|(index, (_, events))| *index == 0 || !events.is_empty())
    {
        let heading = if index == 0 && tracks.is_empty() { tempo_events(&map) } else { Vec::new() };
        tracks.push(track(name, heading, events));
    }
    let format = if tracks.len() == 1 { Format::SingleTrack } else { Format::Parallel };
    let (header, mut bytes) = (Header::new(format, Timing::Metrical(TICKS_PER_QUARTER.into())), Vec::new());
    Smf { header, tracks }.write_std(&mut bytes).expect("a score's tracks always fit in a MIDI file");
    bytes
}

/// The time signatures and tempos, each with its tick.
fn tempo_events(map: &TempoMap) -> Vec<(u32, TrackEventKind<'static>)> {
    // A click on each beat, at 24 clocks and eight 32nd notes to a quarter note.
    let signature =
        |Metre { beats, unit }| MetaMessage::TimeSignature(beats, unit.ilog2() as u8, (96 / unit).max(1), 8);
    let metres = map.metres.iter().map(|&(tick, metre)| (tick, signature(metre)));
    let tempos = map.tempos.iter().map(|tempo| (tempo.tick, MetaMessage::Tempo(tempo.microseconds.into())));
    metres.chain(tempos).map(|(tick, message)| (tick, TrackEventKind::Meta(message))).collect()
}

fn track<'a>(
    name: &'a str,
    mut timed: Vec<(u32, TrackEventKind<'a>)>,
    mut events: Vec<KeyEvent>,
) -> Vec<TrackEvent<'a>> {
    timed.extend(
        (!name.is_empty()).then_some((0, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())))),
    );
    events.sort_unstable();
    timed.extend(events.into_iter().map(|KeyEvent { tick, velocity, channel, key }| {
        let (key, vel) = (key.into(), velocity.into());
        let message =
            if velocity > 0 { MidiMessage::NoteOn { key, vel } } else { MidiMessage::NoteOff { key, vel } };
        (tick, TrackEventKind::Midi { channel: channel.into(), message })
    }));
    timed.sort_by_key(|event| event.0);
    timed.push((timed.last().map_or(0, |last| last.0), TrackEventKind::Meta(MetaMessage::EndOfTrack)));
    let mut now = 0;
    timed
        .into_iter()
        .map(|(tick, kind)| TrackEvent { delta: (tick - std::mem::replace(&mut now, tick)).into(), kind })
        .collect()
}

fn channel_and_key(Voice { label, is_solo, .. }: Voice) -> Option<(u8, u8)> {
    let Label::Drum(drum) = label else {
        return label.midi().map(|key| (if is_solo { SOLOIST_CHANNEL } else { NOTE_CHANNEL }, key));
    };
    let key = match drum {
        Drum::Kick => 36,
        Drum::Snare => 38,
        Drum::Hihat => 42,
        Drum::Metronome => 76,
        Drum::Percussion(number) => {
            PERCUSSION_KEYS[usize::from(number.saturating_sub(1)) % PERCUSSION_KEYS.len()]
        }
    };
    Some((DRUM_CHANNEL, key))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::Spec;
    use crate::model::NoteEvent;
    use crate::render::Picture;

    #[test]
    fn clear_notes_and_drums_are_played_in_time_on_their_channels_and_the_pedal_is_not() {
        let note = |onset_seconds, end_seconds, velocity, salience| NoteEvent {
            key: 60,
            onset_seconds,
            end_seconds,
            velocity,
            salience,
            ..NoteEvent::default()
        };
        let summary = Summary {
            spec: Spec { rate: 8000, channels: 1, length: 4800 },
            components: 3,
            pruning: Vec::new(),
            tuning_hz: 440.0,
            stems: Vec::new(),
            unpitched: [
                (Label::Pedal, vec![0.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
                (Label::Drum(Drum::Snare), vec![0.0, 0.0, 0.0, 0.01, 0.001, 0.0]),
            ]
            .into(),
            notes: vec![note(0.1, 0.3, 0.4, 1.0), note(0.2, 0.3, 0.8, 0.01), note(0.3, 0.5, 0.1, 1.0)],
            line: Default::default(),
            noises: None,
            tracks: Vec::new(),
            review: None,
            hop_seconds: 0.1,
            picture: Picture { power: Vec::new(), owner: Vec::new() },
        };
        let bytes = midi(&summary);
        let (mut tick, mut heard) = (0, Vec::new());
        for event in &Smf::parse(&bytes).unwrap().tracks[0] {
            tick += event.delta.as_int();
            if let TrackEventKind::Midi { channel, message } = event.kind
                && let MidiMessage::NoteOn { key, vel } | MidiMessage::NoteOff { key, vel } = message
            {
                heard.push((tick, channel.as_int(), key.as_int(), vel.as_int()));
            }
        }
        let expected = [
            (96, 0, 60, 77),
            (288, 0, 60, 0),
            (288, 0, 60, 38),
            (288, 9, 38, 127),
            (480, 0, 60, 0),
            (480, 9, 38, 0),
        ];
        assert_eq!(heard, expected);
    }
}

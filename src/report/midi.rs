//! The notes and drum hits of a separation, as a standard MIDI file.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::events::{Event, events};
use crate::label::{Drum, Label, Voice};
use crate::render::Summary;

/// The recording's tempo is not known, so the file runs at 120 beats a minute and keeps real time.
const MICROSECONDS_PER_BEAT: u32 = 500_000;
const TICKS_PER_BEAT: u16 = 480;
const TICKS_PER_SECOND: f32 = TICKS_PER_BEAT as f32 * 1e6 / MICROSECONDS_PER_BEAT as f32;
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

/// The bytes of a MIDI file with notes on channel 1 and drums on channel 10. Any soloist has a second track, on channel 2.
pub fn midi(summary: &Summary) -> Vec<u8> {
    let (solos, others): (Vec<_>, Vec<_>) =
        key_events(summary).into_iter().partition(|event| event.channel == SOLOIST_CHANNEL);
    let tempo = MetaMessage::Tempo(MICROSECONDS_PER_BEAT.into());
    let (format, tracks) = if solos.is_empty() {
        (Format::SingleTrack, vec![track(&[tempo], &others)])
    } else {
        let [piano, soloist] = [&b"Piano"[..], b"Soloist"].map(MetaMessage::TrackName);
        (Format::Parallel, vec![track(&[tempo, piano], &others), track(&[soloist], &solos)])
    };
    let (header, mut bytes) = (Header::new(format, Timing::Metrical(TICKS_PER_BEAT.into())), Vec::new());
    Smf { header, tracks }.write_std(&mut bytes).expect("two tracks always fit in memory");
    bytes
}

fn track<'a>(heading: &[MetaMessage<'a>], events: &[KeyEvent]) -> Vec<TrackEvent<'a>> {
    let meta = |message| TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(message) };
    let (mut track, mut now) = (Vec::from_iter(heading.iter().copied().map(meta)), 0);
    for &KeyEvent { tick, velocity, channel, key } in events {
        let (key, vel) = (key.into(), velocity.into());
        let message =
            if velocity > 0 { MidiMessage::NoteOn { key, vel } } else { MidiMessage::NoteOff { key, vel } };
        let kind = TrackEventKind::Midi { channel: channel.into(), message };
        track.push(TrackEvent { delta: (tick - now).into(), kind });
        now = tick;
    }
    track.push(meta(MetaMessage::EndOfTrack));
    track
}

fn key_events(summary: &Summary) -> Vec<KeyEvent> {
    let tick = |seconds: f32| (seconds * TICKS_PER_SECOND).round() as u32;
    let mut keyed = Vec::new();
    for Event { voice, start_seconds, end_seconds, velocity, .. } in events(summary) {
        if let Some((channel, key)) = channel_and_key(voice) {
            let start = tick(start_seconds);
            keyed.push(KeyEvent { tick: start, velocity, channel, key });
            keyed.push(KeyEvent { tick: tick(end_seconds).max(start + 1), velocity: 0, channel, key });
        }
    }
    keyed.sort_unstable();
    keyed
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

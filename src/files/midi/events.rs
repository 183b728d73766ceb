//! The events of a standard MIDI file. Where a file bends the standard, this guesses as players do, and records the
//! guess.
//!
//! midly, which writes Unbraid's MIDI files, is not used here, since it silently ends a track at the first such place.

use std::collections::BTreeSet;
use std::fmt;

use crate::score::Metre;

use crate::files::bytes::ByteOrder::Big;

/// A RIFF wrapper, or a MacBinary one, puts the header no further in than this.
const MOST_WRAPPER_BYTES: usize = 128;
const SEQUENTIAL_FORMAT: u64 = 2;
const META: u8 = 0xff;
const TRACK_NAME: u8 = 0x03;
const END_OF_TRACK: u8 = 0x2f;
const TEMPO: u8 = 0x51;
const TIME_SIGNATURE: u8 = 0x58;
/// The tempo until a file sets one.
pub const SECONDS_PER_BEAT: f64 = 0.5;

/// A way in which a file bends the standard, which the user is warned of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Guess {
    RunningStatus,
    OutOfRange,
    Length,
    Unended,
    UnendedNote,
}

impl fmt::Display for Guess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::RunningStatus => {
                "events have no status after a meta or system event; using the one before it"
            }
            Self::OutOfRange => "it has values over 127; using 127",
            Self::Length => "a track is longer than it says; using all of it",
            Self::Unended => "it is cut off, or a track has no proper end; using the events that it holds",
            Self::UnendedNote => {
                "a note has no note-off; it sounds until its key is played again, or dies away"
            }
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message<'a> {
    /// A note-on, or a note-off if the velocity is zero.
    Note {
        channel: u8,
        key: u8,
        velocity: u8,
    },
    Controller {
        channel: u8,
        number: u8,
        value: u8,
    },
    Tempo {
        beat_seconds: f64,
    },
    TimeSignature(Metre),
    TrackName(&'a [u8]),
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct TimedMessage<'a> {
    pub seconds: f64,
    pub beats: f64,
    pub track: usize,
    pub message: Message<'a>,
}

/// The events of all the tracks, in order. A change of tempo in any track holds for all.
pub fn events<'a>(bytes: &'a [u8], guesses: &mut BTreeSet<Guess>) -> Result<Vec<TimedMessage<'a>>, String> {
    let start = bytes.windows(4).take(MOST_WRAPPER_BYTES + 1).position(|name| name == b"MThd");
    let mut rest = &bytes[start.ok_or("not a MIDI file")?..];
    let header = take_chunk(&mut rest, guesses)
        .and_then(|(_, header)| header.first_chunk::<6>())
        .ok_or("the MIDI file is cut off")?;
    let (mut ticked, mut tracks) = (Vec::new(), 0);
    while let Some((name, body)) = take_chunk(&mut rest, guesses) {
        if name == b"MTrk" {
            let mut reader =
                TrackReader { rest: body, status: None, is_interrupted: false, tick: 0, guesses };
            ticked
                .extend(std::iter::from_fn(|| reader.next()).map(|(tick, message)| (tick, tracks, message)));
            tracks += 1;
        }
    }
    if Big.number(&header[..2]) == SEQUENTIAL_FORMAT && tracks > 1 {
        return Err("it holds several songs (MIDI format 2); save one of them as format 0 or 1".into());
    }
    guesses.extend((tracks < Big.number(&header[2..4]) as usize).then_some(Guess::Unended));
    ticked.sort_by_key(|event| event.0);
    Ok(timed(ticked, [header[4], header[5]]))
}

/// Converts ticks to seconds and beats. The `division` is the ticks in a beat or, with its top bit set, the frames in a
/// second and the ticks in a frame.
fn timed<'a>(ticked: Vec<(u64, usize, Message<'a>)>, division: [u8; 2]) -> Vec<TimedMessage<'a>> {
    let ticks_a_second = (division[0] >= 0x80).then(|| match division[0].wrapping_neg() {
        29 => 30.0 / 1.001 * f64::from(division[1]),
        frames => f64::from(frames) * f64::from(division[1]),
    });
    let (ticks_a_beat, mut tempo, mut now) =
        (f64::from(u16::from_be_bytes(division)), SECONDS_PER_BEAT, (0, 0.0));
    let event = |(tick, track, message): (u64, usize, Message<'a>)| {
        now = (tick, now.1 + (tick - now.0) as f64 * ticks_a_second.map_or(tempo / ticks_a_beat, f64::recip));
        if let Message::Tempo { beat_seconds } = message {
            tempo = beat_seconds;
        }
        let beats =
            if ticks_a_second.is_some() { now.1 / SECONDS_PER_BEAT } else { tick as f64 / ticks_a_beat };
        TimedMessage { seconds: now.1, beats, track, message }
    };
    ticked.into_iter().map(event).collect()
}

/// Takes a chunk's name and body. If no chunk follows where the stated length ends, the body runs to the next track or
/// the end.
fn take_chunk<'a>(rest: &mut &'a [u8], guesses: &mut BTreeSet<Guess>) -> Option<(&'a [u8], &'a [u8])> {
    let (name, stated_length) = rest.split_off(..8)?.split_at(4);
    let is_chunk = |next: &[u8]| {
        next.is_empty() || next.get(..4).is_some_and(|name| name.iter().all(u8::is_ascii_alphanumeric))
    };
    let stated =
        Some(Big.number(stated_length) as usize).filter(|&length| rest.get(length..).is_some_and(is_chunk));
    let length = stated.or_else(|| rest.windows(4).position(|name| name == b"MTrk")).unwrap_or(rest.len());
    // Padding after a track's proper end needs no warning.
    let ends_track = rest
        .get(..Big.number(stated_length) as usize)
        .is_some_and(|body| body.ends_with(&[META, END_OF_TRACK, 0]));
    guesses.extend(
        (name == b"MTrk" && Big.number(stated_length) < length as u64 && !ends_track)
            .then_some(Guess::Length),
    );
    Some((name, rest.split_off(..length)?))
}

struct TrackReader<'a, 'b> {
    rest: &'a [u8],
    /// The running status.
    status: Option<u8>,
    /// Whether a meta or system event has come since the last channel message, which should cancel the running status.
    is_interrupted: bool,
    tick: u64,
    guesses: &'b mut BTreeSet<Guess>,
}

impl<'a> TrackReader<'a, '_> {
    /// The next message and its tick, or none at the track's end.
    fn next(&mut self) -> Option<(u64, Message<'a>)> {
        let event = self.event();
        self.guesses.extend(event.is_none().then_some(Guess::Unended));
        Some((self.tick, event??))
    }

    /// `None` if the bytes run out or make no sense, and `Some(None)` at a proper end of track.
    fn event(&mut self) -> Option<Option<Message<'a>>> {
        self.tick += self.number()?;
        let status = if *self.rest.first()? < 0x80 {
            self.guesses.extend(self.is_interrupted.then_some(Guess::RunningStatus));
            self.status?
        } else {
            *self.rest.split_off_first()?
        };
        self.is_interrupted = status >= 0xf0;
        let message = match status {
            META => {
                let (kind, length) = (*self.rest.split_off_first()?, self.number()?);
                return Some(meta(kind, self.rest.split_off(..length as usize)?));
            }
            // System exclusive.
            0xf0 | 0xf7 => self.number().and_then(|length| self.skip(length as usize))?,
            // System common and real-time messages, which do not belong in a file.
            0xf1 | 0xf3 => self.skip(1)?,
            0xf2 => self.skip(2)?,
            0xf4.. => Message::Other,
            _ => self.channel_message(status)?,
        };
        Some(Some(message))
    }

    fn channel_message(&mut self, status: u8) -> Option<Message<'a>> {
        let (kind, channel) = (status >> 4, status & 15);
        let data = self.rest.split_off(..if matches!(kind, 0xc | 0xd) { 1 } else { 2 })?;
        self.guesses.extend(data.iter().any(|&byte| byte > 127).then_some(Guess::OutOfRange));
        self.status = Some(status);
        let [first, second] = [data[0], data[data.len() - 1]].map(|byte| byte.min(127));
        Some(match kind {
            0x8 => Message::Note { channel, key: first, velocity: 0 },
            0x9 => Message::Note { channel, key: first, velocity: second },
            0xb => Message::Controller { channel, number: data[0], value: second },
            _ => Message::Other,
        })
    }

    fn skip(&mut self, bytes: usize) -> Option<Message<'a>> {
        self.rest.split_off(..bytes).map(|_| Message::Other)
    }

    /// A variable-length quantity: seven bits in each of up to four bytes, of which all but the last have their top bit
    /// set.
    fn number(&mut self) -> Option<u64> {
        let bytes = self.rest.split_off(..=self.rest.iter().take(4).position(|&byte| byte < 0x80)?)?;
        Some(bytes.iter().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
    }
}

/// None for the end of the track.
fn meta(kind: u8, data: &[u8]) -> Option<Message<'_>> {
    Some(match (kind, data) {
        (END_OF_TRACK, _) => return None,
        (TRACK_NAME, _) => Message::TrackName(data),
        (TEMPO, [_, _, _, ..]) if data[..3] != [0; 3] => {
            Message::Tempo { beat_seconds: 1e-6 * Big.number(&data[..3]) as f64 }
        }
        (TIME_SIGNATURE, &[count @ 1..=255, unit @ 0..=6, ..]) => {
            Message::TimeSignature(Metre { beats: count, unit: 1 << unit })
        }
        _ => Message::Other,
    })
}

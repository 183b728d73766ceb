//! From MIDI messages to the notes that a piano would sound. Every track plays the one instrument, so the pedal in any
//! of them holds the notes of all.

use std::collections::BTreeMap;

use super::events::Message;
use crate::dsp::pitch::KEYS;
use crate::model::NoteEvent;

/// General MIDI's channel 10, whose notes are drums.
const DRUM_CHANNEL: u8 = 9;
const SUSTAIN: u8 = 64;
const PEDAL_DOWN: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const RESET_CONTROLLERS: u8 = 121;
/// The mode messages, which are the controllers above this one, also turn all notes off.
const ALL_NOTES_OFF: u8 = 123;

/// A track and a channel.
pub type TrackChannel = (usize, u8);

/// The state of one key on one track and channel.
struct Key {
    /// The index of its latest note.
    note: usize,
    is_down: bool,
    /// The note-offs that are still to come for notes that were cut short by a later one.
    owed: usize,
}

#[derive(Default)]
pub struct Piano {
    pub notes: Vec<(TrackChannel, NoteEvent)>,
    keys: BTreeMap<(TrackChannel, u8), Key>,
    /// The indices of the notes that only the pedal holds.
    sustained: Vec<usize>,
    /// The channel that has the pedal down, if any.
    pedal: Option<u8>,
}

impl Piano {
    pub fn play(&mut self, seconds: f32, track: usize, message: Message) {
        match message {
            Message::Note { channel: DRUM_CHANNEL, .. }
            | Message::Controller { channel: DRUM_CHANNEL, .. } => {}
            Message::Note { channel, key, velocity: 0 } => self.release((track, channel), key),
            Message::Note { channel, key, velocity } if KEYS.contains(&key) => {
                self.press((track, channel), NoteEvent::supplied(key, seconds, velocity))
            }
            Message::Controller { channel, number, value } => self.control(seconds, channel, number, value),
            _ => {}
        }
        if self.pedal.is_none() {
            self.damp(seconds, |_| true);
        }
    }

    /// Whether any note has had no note-off.
    pub fn has_unended_note(&self) -> bool {
        self.keys.values().any(|key| key.is_down || key.owed > 0)
    }

    /// A key that is struck while it is down is released first, so that a missing note-off spoils only one note.
    fn press(&mut self, part: TrackChannel, note: NoteEvent) {
        let key = self.keys.entry((part, note.key)).or_insert(Key { note: 0, is_down: false, owed: 0 });
        self.sustained.extend(key.is_down.then_some(key.note));
        *key = Key { note: self.notes.len(), is_down: true, owed: key.owed + usize::from(key.is_down) };
        self.notes.push((part, note));
    }

    /// Where notes of a key overlap, the last of their note-offs ends the last of them.
    fn release(&mut self, part: TrackChannel, key: u8) {
        let Some(key) = self.keys.get_mut(&(part, key)).filter(|key| key.is_down || key.owed > 0) else {
            return;
        };
        if !std::mem::take(&mut key.is_down) {
            let note = &mut self.notes[key.note].1;
            (note.end_seconds, key.owed) =
                (NoteEvent::supplied(note.key, note.onset_seconds, 0).end_seconds, key.owed - 1);
        }
        self.sustained.push(key.note);
    }

    fn control(&mut self, seconds: f32, channel: u8, number: u8, value: u8) {
        match number {
            SUSTAIN => self.pedal = (value >= PEDAL_DOWN).then_some(channel),
            RESET_CONTROLLERS => self.pedal = self.pedal.filter(|&holder| holder != channel),
            ALL_SOUND_OFF | ALL_NOTES_OFF..=127 => {
                let released = self.keys.extract_if(.., |((_, key_channel), _), _| *key_channel == channel);
                self.sustained.extend(released.filter(|(_, key)| key.is_down).map(|(_, key)| key.note));
            }
            _ => {}
        }
        if number == ALL_SOUND_OFF {
            self.damp(seconds, |(_, note_channel)| note_channel == channel);
        }
    }

    /// Ends the sustained notes of the tracks and channels that `is_meant` accepts.
    fn damp(&mut self, seconds: f32, is_meant: impl Fn(TrackChannel) -> bool) {
        self.sustained.retain(|&index| {
            let (part, note) = &mut self.notes[index];
            if is_meant(*part) {
                note.end_seconds = note.end_seconds.min(seconds);
            }
            !is_meant(*part)
        });
    }
}

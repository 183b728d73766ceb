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
/// The changes of mode after it imply it.
const ALL_NOTES_OFF: u8 = 123;

/// A track and a channel.
pub type Player = (usize, u8);

/// One key of one player.
struct Key {
    /// Its latest note.
    note: usize,
    is_down: bool,
    /// The note-offs that are still to come for notes that were cut short by a later one.
    owed: usize,
}

#[derive(Default)]
pub struct Piano {
    pub notes: Vec<(Player, NoteEvent)>,
    keys: BTreeMap<(Player, u8), Key>,
    /// The notes that only the pedal holds, and the channel that has it down.
    sustained: Vec<usize>,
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

    /// A key that is played while it is down is let go first, so a missing note-off spoils only its own note.
    fn press(&mut self, player: Player, note: NoteEvent) {
        let key = self.keys.entry((player, note.key)).or_insert(Key { note: 0, is_down: false, owed: 0 });
        self.sustained.extend(key.is_down.then_some(key.note));
        *key = Key { note: self.notes.len(), is_down: true, owed: key.owed + usize::from(key.is_down) };
        self.notes.push((player, note));
    }

    /// Where notes of a key overlap, the last of their note-offs ends the last of them.
    fn release(&mut self, player: Player, key: u8) {
        let Some(key) = self.keys.get_mut(&(player, key)).filter(|key| key.is_down || key.owed > 0) else {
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
            RESET_CONTROLLERS => self.pedal = self.pedal.filter(|&own| own != channel),
            ALL_SOUND_OFF | ALL_NOTES_OFF..=127 => {
                let own = self.keys.extract_if(.., |((_, own), _), _| *own == channel);
                self.sustained.extend(own.filter(|(_, key)| key.is_down).map(|(_, key)| key.note));
            }
            _ => {}
        }
        if number == ALL_SOUND_OFF {
            self.damp(seconds, |(_, own)| own == channel);
        }
    }

    /// Ends the sustained notes of the players that `is_meant` accepts.
    fn damp(&mut self, seconds: f32, is_meant: impl Fn(Player) -> bool) {
        self.sustained.retain(|&index| {
            let (player, note) = &mut self.notes[index];
            if is_meant(*player) {
                note.end_seconds = note.end_seconds.min(seconds);
            }
            !is_meant(*player)
        });
    }
}

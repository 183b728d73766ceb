//! MIDI in and out: the keys that MIDI holds down, and the notes that the engine detects.

use std::ops::Range;

use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::live::shared::keyset::KeySet;
use crate::live::shared::report::Note;
use crate::model::KeyState;

/// The range of a note's summed magnitudes, in dB, that is mapped onto the range of velocities.
const VELOCITY_DB: Range<f32> = -54.0..6.0;
const LEAST_VELOCITY: f32 = 1.0 / 127.0;

/// The keys that are down, or whose sound is still on its way through the engine.
pub struct HeldKeys {
    pub keys: KeySet,
    /// For each key that has been released, the number of samples until it stops counting as held.
    lingering: [Option<usize>; KEY_COUNT],
}

impl Default for HeldKeys {
    fn default() -> Self {
        Self { keys: KeySet::default(), lingering: [None; KEY_COUNT] }
    }
}

impl HeldKeys {
    pub fn press(&mut self, key: usize) {
        self.keys.set(key, true);
        self.lingering[key] = None;
    }

    /// Lets go of a key, `samples` from now.
    pub fn release(&mut self, key: usize, samples: usize) {
        self.lingering[key].get_or_insert(samples);
    }

    pub fn advance(&mut self, samples: usize) {
        if self.keys.is_empty() {
            return;
        }
        for key in self.keys.iter() {
            let Some(left) = self.lingering[key] else { continue };
            self.lingering[key] = left.checked_sub(samples);
            self.keys.set(key, self.lingering[key].is_some());
        }
    }
}

/// The start or the end of a note that a [`Stream`](crate::Stream) has detected.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KeyEvent {
    /// The offset into the block. With the default settings, that is in time with the output.
    pub sample: usize,
    /// The note's MIDI number.
    pub key: u8,
    /// Above 0 and up to 1 for a note's start, and 0 for its end.
    pub velocity: f32,
}

/// Remembers what the host has been sent, so that every note that begins also ends.
pub struct NoteSender([KeyState; KEY_COUNT]);

impl Default for NoteSender {
    fn default() -> Self {
        Self([KeyState::default(); KEY_COUNT])
    }
}

impl NoteSender {
    /// Calls `send` with the note-offs and note-ons that bring the host up to date with `keys`.
    pub fn follow(&mut self, keys: &[KeyState; KEY_COUNT], mut send: impl FnMut(Note)) {
        for (key, (sent, now)) in
            self.0.iter_mut().zip(keys).enumerate().filter(|(_, (sent, now))| sent != now)
        {
            let (midi, Range { start: least_db, end: most_db }) = (key_midi(key), VELOCITY_DB);
            if sent.velocity > 0.0 {
                send(Note { midi, velocity: 0.0 });
            }
            if now.velocity > 0.0 {
                let velocity = (20.0 * now.velocity.log10() - least_db) / (most_db - least_db);
                send(Note { midi, velocity: velocity.clamp(LEAST_VELOCITY, 1.0) });
            }
            *sent = *now;
        }
    }
}

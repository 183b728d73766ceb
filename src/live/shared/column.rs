//! One column of the editor's spectrogram and meters, and the queue that takes it there from the audio
//! thread.

use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_queue::ArrayQueue;

use super::keyset::KeySet;
use super::rows::Rows;
use crate::dsp::pitch::KEY_COUNT;
use crate::label::Label;
use crate::model::{KeyState, LIVE_STEMS};

/// About a second of columns. If the queue fills, the editor is taken to be closed.
const QUEUED_COLUMNS: usize = 64;

/// What a cell of the spectrogram is attributed to, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// Separate's mask is largest for this stem.
    Stem(Label),
    /// Denoise or Repair lets the cell through.
    Kept,
    /// Denoise removes the cell as noise.
    Removed,
    /// Repair has filled the cell.
    Filled,
}

/// What the editor draws for one moment of the sound. A power of 1 is that of a full-scale sine.
#[derive(Clone)]
pub struct Column {
    /// The power in each row, from the lowest frequency up.
    pub power: [f32; Rows::COUNT],
    /// What each row is attributed to.
    pub owner: [Owner; Rows::COUNT],
    /// Denoise: the power of the noise in each row.
    pub floor: [f32; Rows::COUNT],
    /// Separate: each stem that sounds, with the power of its loudest partial before any fader.
    pub stems: [Option<(Label, f32)>; LIVE_STEMS],
    /// Separate: the peak power of the hammer strikes within the notes.
    pub attacks: f32,
    /// Separate: the state of each key, from the onset detector.
    pub keys: [KeyState; KEY_COUNT],
    /// The keys that MIDI holds down.
    pub held: KeySet,
}

impl Column {
    /// Columns in each second of audio.
    pub const PER_SECOND: usize = 50;

    /// A column of silence.
    pub fn silent() -> Self {
        Self {
            power: [0.0; Rows::COUNT],
            owner: [Owner::Stem(Label::Residual); Rows::COUNT],
            floor: [0.0; Rows::COUNT],
            stems: [None; LIVE_STEMS],
            attacks: 0.0,
            keys: [KeyState::default(); KEY_COUNT],
            held: KeySet::default(),
        }
    }
}

/// A lock-free queue of columns for the editor. The audio thread makes columns only while the editor takes
/// them.
pub struct ColumnQueue {
    columns: ArrayQueue<Column>,
    watched: AtomicBool,
}

impl Default for ColumnQueue {
    fn default() -> Self {
        let columns = ArrayQueue::new(QUEUED_COLUMNS);
        // The system maps the queue's pages when they are first written, which must not be left to the audio thread.
        while columns.push(Column::silent()).is_ok() {}
        while columns.pop().is_some() {}
        Self { columns, watched: AtomicBool::new(false) }
    }
}

impl ColumnQueue {
    /// The oldest column that has not been taken.
    pub fn take(&self) -> Option<Column> {
        self.watched.store(true, Ordering::Relaxed);
        self.columns.pop()
    }

    pub(in crate::live) fn is_watched(&self) -> bool {
        self.watched.load(Ordering::Relaxed)
    }

    pub(in crate::live) fn show(&self, column: Column) {
        if self.columns.push(column).is_err() {
            self.watched.store(false, Ordering::Relaxed);
        }
    }
}

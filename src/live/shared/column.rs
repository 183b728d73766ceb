//! One moment of the editor's pictures, and its way there from the audio thread.

use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_queue::ArrayQueue;

use super::keyset::KeySet;
use super::rows::Rows;
use crate::dsp::pitch::KEY_COUNT;
use crate::label::Label;
use crate::model::{KeyState, LIVE_STEMS};

/// About a second's worth. An editor that lets these gather has been closed.
const QUEUED_COLUMNS: usize = 64;

/// Whose colour a cell of the picture takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// Separate gives most of it to this stem.
    Stem(Label),
    /// Denoise or Repair lets it through.
    Kept,
    /// Denoise takes it for noise.
    Removed,
    /// Repair made it up.
    Filled,
}

/// One moment of the sound. Powers are 1 for a full-scale sine.
#[derive(Clone)]
pub struct Column {
    /// In each row, from the bottom.
    pub power: [f32; Rows::COUNT],
    /// Of each row.
    pub owner: [Owner; Rows::COUNT],
    /// Denoise: the power of the noise in each row.
    pub floor: [f32; Rows::COUNT],
    /// Separate: each stem that sounds, with the power of its loudest partial before any fader.
    pub stems: [Option<(Label, f32)>; LIVE_STEMS],
    /// Separate: the same for the hammer strikes within the notes.
    pub attacks: f32,
    /// Separate: the notes.
    pub keys: [KeyState; KEY_COUNT],
    /// By MIDI.
    pub held: KeySet,
}

impl Column {
    /// The rate at which columns come.
    pub const PER_SECOND: usize = 50;

    /// No sound.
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

/// Carries columns to the editor. The audio thread makes them only while they are being taken.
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

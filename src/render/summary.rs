//! What a separation found, small enough to keep in memory for an hour of audio.

use std::collections::BTreeMap;

use crate::audio::Spec;
use crate::edit::Bus;
use crate::label::Label;
use crate::model::{Line, NoiseEvent, NoteEvent};
use crate::score::Review;

/// Everything that the table, `stems.json`, the report and the MIDI file tell.
#[derive(Clone, Debug)]
pub struct Summary {
    pub spec: Spec,
    /// The components that pruning kept.
    pub components: usize,
    /// The number of components after each iteration; empty if a saved model was applied.
    pub pruning: Vec<usize>,
    /// The frequency of A4 that the notes are named by.
    pub tuning_hz: f32,
    /// In the order of the stem files, with the residual last.
    pub stems: Vec<StemSummary>,
    /// The envelope of each stem that is no key, whichever file it is in.
    pub unpitched: BTreeMap<Label, Vec<f32>>,
    /// In the order of their onsets.
    pub notes: Vec<NoteEvent>,
    /// The pitch curve of the soloist's notes.
    pub line: Line,
    /// The pedal's events and other noises, in order. It is `None` for the live engine, which cannot look for them.
    pub noises: Option<Vec<NoiseEvent>>,
    /// The names of the notes' tracks, if those were supplied.
    pub tracks: Vec<String>,
    /// How the performance compares with its score, if it has one.
    pub review: Option<Review>,
    /// The time between the values of an envelope. The first is at time zero.
    pub hop_seconds: f32,
    pub picture: Picture,
}

/// One stem file in outline.
#[derive(Clone, Debug)]
pub struct StemSummary {
    pub bus: Bus,
    /// Its mean power in each of the picture's rows.
    pub template: Vec<f32>,
    /// Its mean square at each hop; a full-scale sine gives 0.5.
    pub envelope: Vec<f32>,
}

impl StemSummary {
    /// RMS over the whole recording, in dB below full scale.
    pub fn level_db(&self) -> f32 {
        let sum: f64 = self.envelope.iter().copied().map(f64::from).sum();
        10.0 * (sum / self.envelope.len().max(1) as f64).max(1e-20).log10() as f32
    }
}

/// A log-frequency spectrogram of the whole recording. Cells run from low to high within a
/// column, and columns from start to end.
#[derive(Clone, Debug)]
pub struct Picture {
    /// The loudest power in each cell; a full-scale sine gives 1.
    pub power: Vec<f32>,
    /// For each cell, the index of the stem with the largest share of it.
    pub owner: Vec<u16>,
}

impl Picture {
    /// Three to a semitone.
    pub const ROWS: usize = 336;
    /// Longer recordings are squeezed into this many columns.
    pub const MOST_COLUMNS: usize = 4096;
    /// The centre of the bottom row, A0.
    pub const LOWEST_HZ: f32 = 27.5;
    pub const ROWS_PER_OCTAVE: f32 = 36.0;

    pub fn columns(&self) -> usize {
        self.power.len() / Self::ROWS
    }

    /// The frequency at a row's centre; rows may be fractional.
    pub fn row_hz(row: f32) -> f32 {
        Self::LOWEST_HZ * (row / Self::ROWS_PER_OCTAVE).exp2()
    }
}

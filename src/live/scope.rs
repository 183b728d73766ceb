//! The picture that the audio thread makes for the editor, a column at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam::queue::ArrayQueue;

use super::analyser::Analyser;
use super::block::Block;
use super::controls::Controls;
use super::modes::Modes;
use super::rows::Rows;
use super::separator::Separator;
use super::slots::RESIDUAL;
use crate::dsp::{Bands, Framing};
use crate::label::Label;
use crate::settings::Mode;

/// About a second's worth. An editor that lets these gather has been closed.
const QUEUED_COLUMNS: usize = 64;
/// Denoise is shown to remove a cell when it takes half of its amplitude.
const REMOVED_SHARE: f32 = 0.25;
/// Repair is shown to fill a cell when its change is within 20 dB of the result.
const FILLED_SHARE: f32 = 0.01;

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
    /// Separate: the power of the loudest partial in each slot, before its fader.
    pub activity: [f32; RESIDUAL + 1],
    /// Separate: the same for the hammer strikes within the notes.
    pub strikes: f32,
}

impl Column {
    /// The rate at which columns come.
    pub const PER_SECOND: usize = 50;
    /// No sound.
    pub const SILENT: Self = Self {
        power: [0.0; Rows::COUNT],
        owner: [Owner::Stem(Label::Residual); Rows::COUNT],
        floor: [0.0; Rows::COUNT],
        activity: [0.0; RESIDUAL + 1],
        strikes: 0.0,
    };
}

/// Carries columns to the editor. The audio thread makes them only while they are being taken.
pub struct Screen {
    columns: ArrayQueue<Column>,
    watched: AtomicBool,
}

impl Default for Screen {
    fn default() -> Self {
        Self { columns: ArrayQueue::new(QUEUED_COLUMNS), watched: AtomicBool::new(false) }
    }
}

impl Screen {
    /// The oldest column that has not been taken.
    #[cfg(any(test, feature = "plugin", feature = "internals"))]
    pub fn take(&self) -> Option<Column> {
        self.watched.store(true, Ordering::Relaxed);
        self.columns.pop()
    }

    pub(super) fn is_watched(&self) -> bool {
        self.watched.load(Ordering::Relaxed)
    }

    fn show(&self, column: Column) {
        if self.columns.push(column).is_err() {
            self.watched.store(false, Ordering::Relaxed);
        }
    }
}

/// Makes columns. Denoise and Repair are drawn from the difference that they make to the audio.
pub struct Scope {
    bands: Arc<Bands>,
    rows: Rows,
    whole: Analyser,
    change: Analyser,
    floor: Vec<f32>,
    column_samples: usize,
    undrawn_samples: usize,
}

impl Scope {
    pub fn new(framing: Framing, bands: Arc<Bands>, channels: usize) -> Self {
        Self {
            rows: Rows::new(&bands),
            whole: Analyser::new(framing, &bands, channels),
            change: Analyser::new(framing, &bands, channels),
            floor: vec![0.0; bands.len()],
            column_samples: (framing.rate as usize).div_ceil(Column::PER_SECOND),
            undrawn_samples: 0,
            bands,
        }
    }

    pub fn listen(&mut self, mode: Mode, dry: &Block, wet: &Block, controls: &Controls) {
        self.undrawn_samples += dry.samples();
        for (channel, (dry, wet)) in dry.iter().zip(wet.iter()).enumerate() {
            let wet_is_the_change = mode == Mode::Denoise && controls.settings.removed_only;
            let change =
                dry.iter().zip(wet).map(|(dry, &wet)| if wet_is_the_change { wet } else { dry - wet });
            self.change.push(channel, change.map(|change| if mode == Mode::Separate { 0.0 } else { change }));
            self.whole.push(channel, if mode == Mode::Repair { wet } else { dry }.iter().copied());
        }
    }

    /// Sends a column, if one is due.
    pub fn draw(&mut self, mode: Mode, modes: &Modes, screen: &Screen) {
        if self.undrawn_samples < self.column_samples {
            return;
        }
        self.undrawn_samples %= self.column_samples;
        let mut column = Column::SILENT;
        match mode {
            Mode::Separate => self.draw_stems(&modes.separator, &mut column),
            Mode::Repair => self.draw_change(Owner::Filled, FILLED_SHARE, &mut column),
            Mode::Denoise => {
                self.draw_change(Owner::Removed, REMOVED_SHARE, &mut column);
                self.bands.gather(modes.denoiser.floor(), &mut self.floor);
                column
                    .floor
                    .iter_mut()
                    .zip(self.rows.sample(&self.floor))
                    .for_each(|(row, (power, _))| *row = power);
            }
        }
        screen.show(column);
    }

    fn draw_stems(&self, separator: &Separator, column: &mut Column) {
        let (power, slots) = (&separator.analyser.power, separator.slots());
        let masks = || separator.separation.iter().flat_map(|separation| separation.masks());
        for (row, (level, band)) in self.rows.sample(power).enumerate() {
            let owner = masks().max_by(|(_, a), (_, b)| a[band].total_cmp(&b[band]));
            column.owner[row] =
                Owner::Stem(owner.and_then(|(slot, _)| slots.label(slot)).unwrap_or(Label::Residual));
            column.power[row] = level;
        }
        let peak = |mask: &[f32]| {
            power.iter().zip(mask).map(|(power, share)| power * share * share).fold(0.0, f32::max)
        };
        masks().for_each(|(slot, mask)| column.activity[slot] = peak(mask));
        column.strikes = separator.separation.as_ref().map_or(0.0, |separation| peak(separation.strikes()));
    }

    fn draw_change(&mut self, changed: Owner, least_share: f32, column: &mut Column) {
        self.whole.analyse(&self.bands);
        self.change.analyse(&self.bands);
        for (row, (level, band)) in self.rows.sample(&self.whole.power).enumerate() {
            let is_changed = self.change.power[band] > least_share * self.whole.power[band];
            column.owner[row] = if is_changed { changed } else { Owner::Kept };
            column.power[row] = level;
        }
    }
}

//! Computes the columns of the editor's spectrogram and meters, on the audio thread.

use std::sync::Arc;

use super::block::Block;
use super::modes::Modes;
use super::separator::Separator;
use crate::dsp::{Agenda, Bands, Framing, Overlap, Work};
use crate::label::Label;
use crate::live::shared::column::{Column, Owner};
use crate::live::shared::controls::Controls;
use crate::live::shared::rows::Rows;
use crate::settings::Mode;

/// A cell is drawn as removed when Denoise takes over this share of its power, which is half its amplitude.
const REMOVED_SHARE: f32 = 0.25;
/// A cell is drawn as filled when Repair's change has over this share of the result's power: −20 dB.
const FILLED_SHARE: f32 = 0.01;

/// The work on a frame of one of the two signals.
#[derive(Clone, Copy)]
enum ScopeStep {
    Analyse { signal: usize, channel: usize },
    Measure,
}

impl Work for ScopeStep {
    fn cost(self) -> usize {
        Self::EVERY_BIN
    }
}

/// Makes the columns. Separate is drawn from its masks; Denoise and Repair from the difference that they make
/// to the audio.
pub struct Scope {
    bands: Arc<Bands>,
    rows: Rows,
    agenda: Agenda<ScopeStep>,
    /// The whole sound and the change to it, each with its power in the bands.
    signals: [(Overlap, Vec<f32>); 2],
    floor: Vec<f32>,
    column_samples: usize,
    undrawn_samples: usize,
}

impl Scope {
    pub fn new(bands: Arc<Bands>, channels: usize) -> Self {
        let framing: Framing = bands.framing();
        let steps =
            (0..2 * channels).map(|index| ScopeStep::Analyse { signal: index % 2, channel: index / 2 });
        Self {
            rows: Rows::new(&bands),
            agenda: Agenda::new(framing, Vec::new(), steps.chain([ScopeStep::Measure]).collect()),
            signals: [(); 2].map(|()| (Overlap::new(framing, channels, 0), vec![0.0; bands.len()])),
            floor: vec![0.0; bands.len()],
            column_samples: (framing.rate as usize).div_ceil(Column::PER_SECOND),
            undrawn_samples: 0,
            bands,
        }
    }

    pub fn listen(&mut self, mode: Mode, dry: &Block, wet: &Block, controls: &Controls) {
        self.undrawn_samples += dry.samples();
        let mut rest = 0..if mode == Mode::Separate { 0 } else { dry.samples() };
        let wet_is_the_change = mode == Mode::Denoise && controls.settings.removed_only;
        while let Some(piece) = self.agenda.next_piece(&mut rest) {
            let [(whole, _), (change, _)] = &mut self.signals;
            for (channel, (dry, wet)) in dry.iter().zip(wet.iter()).enumerate() {
                let (dry, wet) = (&dry[piece.clone()], &wet[piece.clone()]);
                whole.write(channel, if mode == Mode::Repair { wet } else { dry }.iter().copied());
                change.write(
                    channel,
                    dry.iter().zip(wet).map(|(dry, &wet)| if wet_is_the_change { wet } else { dry - wet }),
                );
            }
            self.signals.iter_mut().for_each(|(signal, _)| signal.advance(piece.len()));
            while let Some(step) = self.agenda.next_step() {
                match step {
                    ScopeStep::Analyse { signal, channel } => {
                        self.signals[signal].0.window(channel);
                        self.signals[signal].0.analyser.transform(channel);
                    }
                    ScopeStep::Measure => self
                        .signals
                        .iter_mut()
                        .for_each(|(signal, power)| signal.analyser.power(&self.bands, power)),
                }
            }
        }
    }

    /// A column, if one is due.
    pub fn draw(&mut self, mode: Mode, modes: &Modes) -> Option<Column> {
        // While a frame is being processed, its masks are incomplete and the callbacks have no time to spare.
        let is_free = mode != Mode::Separate || modes.separator.is_between_frames();
        self.undrawn_samples = self.undrawn_samples.checked_sub(self.column_samples).filter(|_| is_free)?;
        let mut column = Column::silent();
        match mode {
            Mode::Separate => self.draw_stems(&modes.separator, &mut column),
            Mode::Repair => self.draw_change(Owner::Filled, FILLED_SHARE, &mut column),
            Mode::Denoise => {
                self.draw_change(Owner::Removed, REMOVED_SHARE, &mut column);
                self.bands.gather(modes.denoiser.floor(0), &mut self.floor);
                column
                    .floor
                    .iter_mut()
                    .zip(self.rows.sample(&self.floor))
                    .for_each(|(row, (power, _))| *row = power);
            }
        }
        Some(column)
    }

    fn draw_stems(&self, separator: &Separator, column: &mut Column) {
        let (masker, mut bands, mut shares) = (&separator.masker, [0; Rows::COUNT], [0.0; Rows::COUNT]);
        for (row, sample) in self.rows.sample(&masker.power).enumerate() {
            (column.power[row], bands[row]) = sample;
        }
        for (stem, mask) in masker.masks.sounding() {
            let (label, mut peak) = (masker.dictionary.labels[stem].unwrap_or(Label::Residual), 0.0_f32);
            for row in 0..Rows::COUNT {
                let share = mask[bands[row]];
                peak = peak.max(column.power[row] * share * share);
                if share > shares[row] {
                    (shares[row], column.owner[row]) = (share, Owner::Stem(label));
                }
            }
            column.stems[stem] = Some((label, peak));
        }
        column.attacks = masker
            .power
            .iter()
            .zip(&masker.hammers)
            .map(|(power, share)| power * share * share)
            .fold(0.0, f32::max);
        column.keys = separator.keys;
    }

    fn draw_change(&self, changed: Owner, least_share: f32, column: &mut Column) {
        let [(_, whole), (_, change)] = &self.signals;
        for (row, (level, band)) in self.rows.sample(whole).enumerate() {
            column.owner[row] = if change[band] > least_share * whole[band] { changed } else { Owner::Kept };
            column.power[row] = level;
        }
    }
}

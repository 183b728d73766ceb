//! The note-event fit: a key sounds only after an onset. If it is struck it only decays until the next, and if
//! it is held it is free until its end (`held.rs`).
//!
//! ```text
//! minimise  D_½( V | Σ_sources level(t) · w[age(t)] )  +  the templates' priors
//! ```
//!
//! `V` is magnitude^1.4, and `D_½` the β-divergence with β = ½. That weighs faint and loud as the pruning fit
//! does, but lets sounds add up more nearly as they do in the air. The levels take multiplicative updates,
//! projected on to decays by isotonic regression (`source.rs`); so do the templates (`templates.rs`).
//!
//! Templates that follow a note's age are after Ewert and Sandler, "Piano transcription in the studio using an
//! extensible alternating directions framework", 2016, and Cheng, Mauch, Benetos and Dixon, "An attack/decay model for
//! piano transcription", 2016.

use std::iter::repeat_n;

use ndarray::{Array2, ArrayView1};
use rayon::prelude::*;

use super::event::{LONGEST_SECONDS, NoteEvent};
use super::held::update_timbres;
use super::source::{Scope, Source};
use super::sums::{Learns, Stack, Sums, Term};
use super::templates::AgedTemplates;
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::dsp::envelope::without_spikes;
use crate::dsp::kernels::row;
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::Family;
use crate::model::dictionary::table::{AGES, WHOLE_AGE};
use crate::model::fit::timing::{is_band, timing_slope};
use crate::model::fit::{PARTS, Spectrogram};
use crate::model::scales::{FAINT_SHARE, NEGLIGIBLE_SHARE, NOTE_SECONDS};

const ITERATIONS: usize = 20;
/// The levels settle for this many before any template moves.
const SETTLING_ITERATIONS: usize = 2;
/// An onset or an end passes through the window in this many hops either way.
const PASSING_HOPS: f32 = -AGES[0];

/// A model and its notes, fitted to some frames.
pub struct EventFit {
    sources: Vec<Source>,
    /// The source of each column. A key's held part has one for each comb, and any other source has one.
    owners: Vec<usize>,
    /// A row for each frame. A zero stays a zero, and costs nothing.
    levels: Array2<f32>,
    /// Laid out as `levels`: the row of templates in use, which may lie between two.
    ages: Array2<f32>,
}

impl EventFit {
    pub fn new(scope: Scope, bands: &Bands, observed: &Spectrogram, progress: OnProgress) -> Result<Self> {
        let (mut fit, frames) = (Self::start(scope, bands, observed), observed.frames());
        let mut stack = Stack::new(&fit.sources, bands.len());
        let part = |part: usize| {
            Sums::new(&stack, observed, fit.owners.len(), part * frames / PARTS..(part + 1) * frames / PARTS)
        };
        let mut sums: Vec<Sums> = (0..PARTS).into_par_iter().map(part).collect();
        // Free columns are more alike than keys, and take longer to tell apart.
        let iterations = if scope.notes.is_some() { ITERATIONS } else { 3 * ITERATIONS };
        for iteration in 0..iterations {
            progress((iteration + 1) as f32 / iterations as f32)?;
            // The keys start near their templates, and move at every other update. The pedal starts far from its own.
            let learns = match iteration.checked_sub(SETTLING_ITERATIONS).filter(|_| scope.notes.is_some()) {
                None => Learns::Nothing,
                Some(since) if since % 2 == 0 => Learns::All,
                Some(_) => Learns::Pedal,
            };
            fit.update(observed, bands, &mut stack, &mut sums, learns);
        }
        Ok(fit)
    }

    /// The stem, level and template of everything that sounds in a frame.
    pub fn terms(&self, frame: usize) -> impl Iterator<Item = (usize, f32, &[f32])> {
        self.terms_of(frame).map(|Term { source, age, level, .. }| {
            (self.sources[source].stem, level, self.sources[source].templates.at(age))
        })
    }

    /// The stem of each key that has just been played, its level, and its template at that moment
    /// and once it rings. What the first has over the second is the hammer's.
    pub fn attacks(&self, frame: usize) -> impl Iterator<Item = (usize, f32, [&[f32]; 2])> {
        let is_young = |term: &Term| term.age < WHOLE_AGE && !self.sources[term.source].decays.is_empty();
        self.terms_of(frame).filter(is_young).map(|Term { source, age, level, .. }| {
            (
                self.sources[source].stem,
                level,
                [age, WHOLE_AGE].map(|age| self.sources[source].templates.at(age)),
            )
        })
    }

    fn start(scope: Scope, bands: &Bands, observed: &Spectrogram) -> Self {
        let sources = Source::all(scope, bands, observed.exponent);
        let owners = sources.iter().enumerate().flat_map(|(index, source)| repeat_n(index, source.columns()));
        let owners = Vec::from_iter(owners);
        let shape = (observed.frames(), owners.len());
        let mut fit = Self { sources, owners, levels: Array2::zeros(shape), ages: Array2::zeros(shape) };
        let sums = &observed.sums + observed.tiny;
        for index in 0..fit.owners.len() {
            let Source { role, held_by, .. } = fit.sources[fit.owners[index]];
            if let Some(notes) = scope.notes.filter(|_| role.is_key()) {
                let own = notes.iter().filter(|note| role.label == Label::Note(note.key));
                match held_by {
                    Some(track) => {
                        let own = own.filter(|note| note.track == track);
                        fit.lay_out_held(index, own, sums.view(), observed.frame_seconds)
                    }
                    None => fit.lay_out(index, own, sums.view(), observed.frame_seconds),
                }
                continue;
            }
            // Free columns can imitate anything, and would take from the piano long after they have stopped.
            let pruned = if role.family() == Family::Unpitched { scope.pitched_only } else { &[] };
            for (frame, level) in fit.levels.column_mut(index).iter_mut().enumerate() {
                let is_pruned =
                    pruned.iter().any(|span| span.contains(&(frame as f32 * observed.frame_seconds)));
                *level = if is_pruned { 0.0 } else { FAINT_SHARE * sums[frame] };
            }
        }
        fit
    }

    fn terms_of(&self, frame: usize) -> impl Iterator<Item = Term> {
        let sources = row(&self.levels, frame).iter().zip(row(&self.ages, frame)).enumerate();
        let blended = sources.filter(|(_, (level, _))| **level > 0.0).flat_map(|(column, (level, &age))| {
            let (younger, share) = (age as usize, age - (age as usize) as f32);
            let term =
                |(age, share)| Term { source: self.owners[column], column, age, share, level: level * share };
            [(younger, 1.0 - share), (younger + 1, share)].map(term)
        });
        blended.filter(|term| term.level > 0.0)
    }

    /// Opens a key's frames from each of its onsets on; a later note takes over from one that still rings
    /// at the frame nearest to its onset.
    fn lay_out<'a>(
        &mut self,
        index: usize,
        notes: impl Iterator<Item = &'a NoteEvent>,
        sums: ArrayView1<f32>,
        hop_seconds: f32,
    ) {
        let decays = &mut self.sources[self.owners[index]].decays;
        let frame = |hops: f32| (hops.ceil() as usize).min(sums.len());
        let mut ringing_until = f32::MIN;
        for note in notes {
            let onset = note.onset_seconds / hop_seconds;
            let lead = if note.onset_seconds <= ringing_until { 0.5 } else { PASSING_HOPS };
            let frames = frame(onset - lead)..frame(onset + LONGEST_SECONDS / hop_seconds);
            // Of two parts that fit equally well, the one that starts louder keeps the sound.
            let struck = (1.0 - note.held).powi(4).max(NEGLIGIBLE_SHARE);
            let level = struck * FAINT_SHARE * sums[frame(onset + 1.0).min(sums.len() - 1)];
            for frame in frames.clone() {
                self.ages[[frame, index]] = AgedTemplates::row_at(frame as f32 - onset, hop_seconds);
                self.levels[[frame, index]] = level;
            }
            if let Some(last) = decays.last_mut() {
                *last = last.start.min(frames.start)..last.end.min(frames.start);
            }
            decays.push(frame(onset + PASSING_HOPS)..frames.end);
            ringing_until = ringing_until.max(note.end_seconds);
        }
    }

    /// Opens the frames of one of a key's combs for as long as each note lasts.
    fn lay_out_held<'a>(
        &mut self,
        index: usize,
        notes: impl Iterator<Item = &'a NoteEvent>,
        sums: ArrayView1<f32>,
        hop_seconds: f32,
    ) {
        let comb = index - self.owners.partition_point(|&owner| owner < self.owners[index]);
        let frame =
            |seconds: f32, hops: f32| ((seconds / hop_seconds + hops).ceil() as usize).min(sums.len());
        self.ages.column_mut(index).fill(comb as f32);
        for note in notes.filter(|note| note.may_be_held()) {
            for frame in frame(note.onset_seconds, -PASSING_HOPS)..frame(note.end_seconds, PASSING_HOPS) {
                self.levels[[frame, index]] = FAINT_SHARE * sums[frame] * note.held;
            }
        }
    }

    /// One pass over the frames updates the levels and some of the templates.
    fn update(
        &mut self,
        observed: &Spectrogram,
        bands: &Bands,
        stack: &mut Stack,
        sums: &mut [Sums],
        learns: Learns,
    ) {
        sums.par_iter_mut()
            .for_each(|part| part.gather(stack, observed, learns, |frame| self.terms_of(frame)));
        let total: f32 = sums.iter().map(|part| part.total).sum();
        let is_band = is_band(self.sources.iter().map(|source| source.role.label));
        let columns = Vec::from_iter(self.levels.columns_mut());
        columns.into_par_iter().enumerate().for_each(|(column, mut levels)| {
            let parts = Vec::from_iter(sums.iter().map(|part| part.of_levels(column))).concat();
            let source = &self.sources[self.owners[column]];
            source.update(levels.view_mut(), &parts, observed.tiny);
            if is_band && matches!(source.role.family(), Family::Unpitched | Family::Metronome) {
                let lasting = without_spikes(levels.view(), observed.frames_in(NOTE_SECONDS));
                levels.zip_mut_with(&lasting, |level, lasting| {
                    *level /= 1.0 + timing_slope(&source.role, lasting / level.max(f32::MIN_POSITIVE));
                });
            }
        });
        let parts = |(index, source)| {
            if learns.includes(source) { Sums::of_templates(sums, stack, index) } else { Default::default() }
        };
        let mut parts: Vec<_> = self.sources.par_iter().enumerate().map(parts).collect();
        if learns == Learns::All {
            update_timbres(&mut self.sources, &mut parts, bands, total);
        }
        let learners = self.sources.par_iter_mut().zip(parts).filter(|(source, _)| learns.includes(source));
        learners.for_each(|(source, parts)| source.templates.update(parts, total));
        stack.copy(&self.sources, |source| learns.includes(source));
    }
}

//! The note-event fit: a key sounds only after an onset, and only decays until the next.
//!
//! ```text
//! minimise  D_½( V | Σ_sources level(t) · w[age(t)] )  +  the templates' priors
//! ```
//!
//! `V` is magnitude^1.4, and `D_½` the β-divergence with β = ½. That weighs faint and loud as the pruning fit
//! does, but lets sounds add up more nearly as they do in the air. The levels take multiplicative updates,
//! projected on to decays by isotonic regression (`source.rs`); so do the templates (`templates.rs`).

use ndarray::{Array2, ArrayView1, Axis};
use rayon::prelude::*;

use super::event::{LONGEST_SECONDS, NoteEvent};
use super::source::{Scope, Source};
use super::sums::{Learns, Stack, Sums, Term};
use super::templates::AgedTemplates;
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::dsp::kernels::row;
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::Family;
use crate::model::dictionary::table::{AGES, WHOLE_AGE};
use crate::model::fit::{PARTS, Spectrogram};
use crate::model::scales::FAINT_SHARE;

const ITERATIONS: usize = 20;
/// The levels settle for this many before any template moves.
const SETTLING_ITERATIONS: usize = 2;

/// A model and its notes, fitted to some frames.
pub struct EventFit {
    sources: Vec<Source>,
    /// A row for each frame, and a column for each source. A zero stays a zero, and costs nothing.
    levels: Array2<f32>,
    /// Laid out as `levels`: the row of templates in use, which may lie between two.
    ages: Array2<f32>,
}

impl EventFit {
    pub fn new(scope: Scope, bands: &Bands, observed: &Spectrogram, progress: OnProgress) -> Result<Self> {
        let (mut fit, frames) = (Self::start(scope, bands, observed), observed.frames());
        let mut stack = Stack::new(&fit.sources, bands.len());
        let part =
            |part: usize| Sums::new(&stack, observed, part * frames / PARTS..(part + 1) * frames / PARTS);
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
            fit.update(observed, &mut stack, &mut sums, learns);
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
        let shape = (observed.frames(), sources.len());
        let mut fit = Self { sources, levels: Array2::zeros(shape), ages: Array2::zeros(shape) };
        let sums = observed.values.sum_axis(Axis(1)) + observed.tiny;
        for index in 0..fit.sources.len() {
            let role = fit.sources[index].role;
            if let Some(notes) = scope.notes.filter(|_| role.is_key()) {
                fit.lay_out(index, notes, sums.view(), observed.frame_seconds);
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
        let blended = sources.filter(|(_, (level, _))| **level > 0.0).flat_map(|(source, (level, &age))| {
            let (younger, share) = (age as usize, age - (age as usize) as f32);
            let term = |(age, share)| Term { source, age, share, level: level * share };
            [(younger, 1.0 - share), (younger + 1, share)].map(term)
        });
        blended.filter(|term| term.level > 0.0)
    }

    /// Opens a key's frames from each of its onsets on; a later note takes over from one that still rings
    /// at the frame nearest to its onset.
    fn lay_out(&mut self, index: usize, notes: &[NoteEvent], sums: ArrayView1<f32>, hop_seconds: f32) {
        let Source { role, decays, .. } = &mut self.sources[index];
        let frame = |hops: f32| (hops.ceil() as usize).min(sums.len());
        // An onset passes through the window in so many hops either way. After that the level can only fall.
        let (passing, mut ringing_until) = (-AGES[0], f32::MIN);
        for note in notes.iter().filter(|note| role.label == Label::Note(note.key)) {
            let onset = note.onset_seconds / hop_seconds;
            let lead = if note.onset_seconds <= ringing_until { 0.5 } else { passing };
            let frames = frame(onset - lead)..frame(onset + LONGEST_SECONDS / hop_seconds);
            let level = FAINT_SHARE * sums[frame(onset + 1.0).min(sums.len() - 1)];
            for frame in frames.clone() {
                self.ages[[frame, index]] = AgedTemplates::row_at(frame as f32 - onset, hop_seconds);
                self.levels[[frame, index]] = level;
            }
            if let Some(last) = decays.last_mut() {
                *last = last.start.min(frames.start)..last.end.min(frames.start);
            }
            decays.push(frame(onset + passing)..frames.end);
            ringing_until = ringing_until.max(note.end_seconds);
        }
    }

    /// One pass over the frames updates the levels and some of the templates.
    fn update(&mut self, observed: &Spectrogram, stack: &mut Stack, sums: &mut [Sums], learns: Learns) {
        sums.par_iter_mut()
            .for_each(|part| part.gather(stack, observed, learns, |frame| self.terms_of(frame)));
        let total: f32 = sums.iter().map(|part| part.total).sum();
        let sources: Vec<_> = self.sources.iter_mut().zip(self.levels.columns_mut()).collect();
        sources.into_par_iter().enumerate().for_each(|(index, (source, levels))| {
            let parts = Vec::from_iter(sums.iter().map(|part| part.of_levels(index))).concat();
            source.update(levels, &parts, observed.tiny);
            if learns.includes(source) {
                source.templates.update(Sums::of_templates(sums, stack, index), total);
            }
        });
        stack.copy(&self.sources, |source| learns.includes(source));
    }
}

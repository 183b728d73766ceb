//! Fitting the strokes: a key sounds only after an onset, and only decays until the next.
//!
//! The updates lower the β-divergence with β = ½, on magnitude^1.4. That weighs faint and loud as
//! the first fit does, but lets sounds add up more nearly as they do in the air.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip};
use rayon::prelude::*;

use super::ageing::Ageing;
use super::evidence::{Evidence, Learns, Term};
use super::sound::Sound;
use super::stroke::{LONGEST_SECONDS, Stroke};
use crate::audio::OnProgress;
use crate::dsp::envelope::{frames_in, highest, mean_near};
use crate::dsp::kernels::row;
use crate::dsp::{Bands, Matrix};
use crate::error::Result;
use crate::label::{Kind, Label};
use crate::model::dictionary::table::WHOLE_AGE;
use crate::model::dictionary::{EXPONENT, Model};
use crate::model::fit::{Observed, PARTS};

const ITERATIONS: usize = 20;
/// Free columns are more alike than keys, and take longer to tell apart.
const FREE_ITERATIONS: usize = 60;
/// The levels settle for this many before any template moves.
const SETTLING_ITERATIONS: usize = 2;
/// The keys start near their templates, and are moved at only one update in this many. The pedal starts far from its own.
const KEY_LEARNING_STEP: usize = 2;
/// A stroke starts with this share of its frame, and any other sound with the second share.
const START_SHARES: [f32; 2] = [0.05, 0.015];
/// A stroke is heard from this many hops before its onset, as it enters the window; or, if the key
/// still rings, from the second number, when it outweighs the last.
const LEAD_HOPS: [f32; 2] = [1.4, 0.6];
/// From this many hops after its onset, its level can only fall.
const FALLING_HOPS: f32 = 1.4;
/// Drums and other sounds are absent where, over this long either way, they explain under this
/// share of what the keys do.
const PRESENCE: (f32, f32) = (0.7, 0.1);

/// A model and its strokes, fitted to some frames.
pub struct StrokeFit {
    sounds: Vec<Sound>,
    /// A row for each frame, and a column for each sound. A zero stays a zero, and costs nothing.
    levels: Array2<f32>,
    /// Laid out as `levels`: the row of templates in use, which may lie between two.
    ages: Array2<f32>,
}

impl StrokeFit {
    /// Strokes are fitted to power raised to this.
    pub const EXPONENT: f32 = 2.0 * EXPONENT;

    /// The `strokes` are in order, and timed from the centre of the first frame. With `None`, each
    /// component of the model keeps its template and is free in every frame.
    pub fn new(
        model: &Model,
        strokes: Option<&[Stroke]>,
        bands: &Bands,
        observed: &Observed,
        progress: OnProgress,
    ) -> Result<Self> {
        let sounds = Sound::all(model, strokes.is_some(), bands, observed.exponent);
        let shape = (observed.frames(), sounds.len());
        let mut fit = Self { sounds, levels: Array2::zeros(shape), ages: Array2::zeros(shape) };
        let sums = observed.values.sum_axis(Axis(1)) + observed.tiny;
        for index in 0..fit.sounds.len() {
            match fit.sounds[index].role.label.midi().and(strokes) {
                Some(strokes) => fit.lay_out(index, strokes, sums.view(), observed.frame_seconds),
                None => fit.levels.column_mut(index).scaled_add(START_SHARES[1], &sums),
            }
        }
        let (frames, bands) = observed.values.dim();
        let part = |part: usize| {
            Evidence::new(&fit.sounds, part * frames / PARTS..(part + 1) * frames / PARTS, bands)
        };
        let mut parts: Vec<Evidence> = (0..PARTS).into_par_iter().map(part).collect();
        let mut templates =
            Matrix::zeros(fit.sounds.iter().map(|sound| sound.ageing.templates.nrows()).sum(), bands);
        Evidence::stack(&fit.sounds, |_| true, &mut templates);
        let iterations = if strokes.is_some() { ITERATIONS } else { FREE_ITERATIONS };
        for iteration in 0..iterations {
            progress((iteration + 1) as f32 / iterations as f32)?;
            let learns = match iteration.checked_sub(SETTLING_ITERATIONS).filter(|_| strokes.is_some()) {
                None => Learns::Nothing,
                Some(since) if since % KEY_LEARNING_STEP == 0 => Learns::All,
                Some(_) => Learns::Pedal,
            };
            fit.update(observed, &mut templates, &mut parts, learns);
            if strokes.is_some() && iteration == ITERATIONS / 2 {
                fit.silence_the_absent(observed.frame_seconds);
            }
        }
        Ok(fit)
    }

    /// The stem, level and template of everything that sounds in a frame.
    pub fn terms(&self, frame: usize) -> impl Iterator<Item = (usize, f32, &[f32])> {
        self.terms_of(frame)
            .map(|term| (self.sounds[term.sound].stem, term.level, self.template(term.sound, term.age)))
    }

    /// The stem of each key that has just been struck, its level, and its template at that moment
    /// and once it rings. What the first has over the second is the hammer's.
    pub fn attacks(&self, frame: usize) -> impl Iterator<Item = (usize, f32, [&[f32]; 2])> {
        let young = self
            .terms_of(frame)
            .filter(|term| term.age < WHOLE_AGE && !self.sounds[term.sound].decays.is_empty());
        young.map(|Term { sound, age, level, .. }| {
            (self.sounds[sound].stem, level, [age, WHOLE_AGE].map(|age| self.template(sound, age)))
        })
    }

    fn template(&self, index: usize, age: usize) -> &[f32] {
        row(&self.sounds[index].ageing.templates, age)
    }

    fn terms_of(&self, frame: usize) -> impl Iterator<Item = Term> {
        let sounds = row(&self.levels, frame).iter().zip(row(&self.ages, frame)).enumerate();
        let blended = sounds.filter(|(_, (level, _))| **level > 0.0).flat_map(|(sound, (level, &age))| {
            let (younger, share) = (age as usize, age - (age as usize) as f32);
            [(younger, 1.0 - share), (younger + 1, share)].map(|(age, share)| Term {
                sound,
                age,
                share,
                level: level * share,
            })
        });
        blended.filter(|term| term.level > 0.0)
    }

    /// Opens a key's frames from each of its onsets on; a later stroke takes over from an earlier.
    fn lay_out(&mut self, index: usize, strokes: &[Stroke], sums: ArrayView1<f32>, hop_seconds: f32) {
        let Sound { role, decays, .. } = &mut self.sounds[index];
        let frame = |hops: f32| (hops.ceil() as usize).min(sums.len());
        let mut ringing_until = f32::MIN;
        for stroke in strokes.iter().filter(|stroke| role.label == Label::Note(stroke.key)) {
            let onset = stroke.onset_seconds / hop_seconds;
            let lead = LEAD_HOPS[usize::from(stroke.onset_seconds <= ringing_until)];
            let frames = frame(onset - lead)..frame(onset + LONGEST_SECONDS / hop_seconds);
            let level = START_SHARES[0] * sums[frame(onset + 1.0).min(sums.len() - 1)];
            for frame in frames.clone() {
                self.ages[[frame, index]] = Ageing::row_at(frame as f32 - onset, hop_seconds);
                self.levels[[frame, index]] = level;
            }
            if let Some(last) = decays.last_mut() {
                *last = last.start.min(frames.start)..last.end.min(frames.start);
            }
            decays.push(frame(onset + FALLING_HOPS)..frames.end);
            ringing_until = ringing_until.max(stroke.end_seconds);
        }
    }

    /// One pass over the frames updates the levels and some of the templates.
    fn update(
        &mut self,
        observed: &Observed,
        templates: &mut Matrix,
        parts: &mut [Evidence],
        learns: Learns,
    ) {
        parts.par_iter_mut().for_each(|part| {
            part.weigh((&self.sounds, templates), observed, learns, |frame| self.terms_of(frame))
        });
        let total: f32 = parts.iter().map(|part| part.total).sum();
        let sounds: Vec<_> = self.sounds.iter_mut().zip(self.levels.columns_mut()).collect();
        sounds.into_par_iter().enumerate().for_each(|(index, (sound, levels))| {
            let tallies = Vec::from_iter(parts.iter().map(|part| part.tallies(index))).concat();
            sound.update(levels, &tallies, observed.tiny);
            if learns.includes(sound) {
                sound.ageing.learn([0, 1].map(|side| Evidence::sum(parts, index, side)), total);
            }
        });
        Evidence::stack(&self.sounds, |sound| learns.includes(sound), templates);
    }

    /// Free columns can imitate anything, so those learnt from a speech or a drummer would take
    /// from the piano long after they have stopped.
    fn silence_the_absent(&mut self, frame_seconds: f32) {
        let is_free = |sound: &Sound| matches!(sound.role.label.kind(), Kind::Drum | Kind::Other);
        let explained = |counts: &dyn Fn(&Sound) -> bool| {
            let size =
                |sound: &Sound| f32::from(counts(sound)) * highest(&sound.ageing.templates.sum_axis(Axis(1)));
            let sums = self.levels.dot(&self.sounds.iter().map(size).collect::<Array1<f32>>());
            mean_near(sums.view(), frames_in(PRESENCE.0, frame_seconds))
        };
        let (free, keys) = (explained(&is_free), explained(&|sound| !sound.decays.is_empty()));
        for (_, levels) in
            self.sounds.iter().zip(self.levels.columns_mut()).filter(|(sound, _)| is_free(sound))
        {
            Zip::from(levels)
                .and(&free)
                .and(&keys)
                .for_each(|level, &free, keys| *level *= f32::from(free > PRESENCE.1 * keys));
        }
    }
}

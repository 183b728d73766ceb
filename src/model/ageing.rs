//! Templates that change with the time since a note was struck.
//!
//! A piano note starts as a knock, and its partials then die and beat at their own rates. Giving it
//! several free templates lets it imitate other notes. Here the note's age picks its template, so
//! it still has one free value a frame.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, s};

use super::Model;
use super::fit::{Fit, Observed, PARTS, normalise};
use super::kernels::{add_scaled, dot, into_ratios, row, row_mut};
use super::strikes::Claims;
use super::templates::Role;
use crate::dsp::envelope::{at, highest, local_maxima, without_spikes};
use crate::label::Label;

/// The first frame of each age, counted from two frames before the onset, when it enters the window.
const AGE_STARTS: [usize; 12] = [0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 29, 42];
const AGES: usize = AGE_STARTS.len();
const LEAD_FRAMES: usize = 2;
/// Up to this age the level jumps, and is not smoothed.
const STRUCK_AGES: usize = 5;
/// An onset is a rise of this share of the note's highest level.
const LEAST_ONSET_SHARE: f32 = 0.12;
/// And of this share of the level that it rises to, which beating partials do not reach.
const LEAST_ONSET_SHARE_OF_LEVEL: f32 = 0.3;
const ITERATIONS: usize = 8;
/// A template stays near its start until it has seen this many frames at the loudest note's level.
const PRIOR_FRAMES: f32 = 0.2;
/// Every age starts with this share of each noise, since an update cannot grow a zero.
const SEED_SHARE: f32 = 0.02;
/// How far a level is drawn to its neighbours' at each iteration.
const SMOOTHING: f32 = 0.6;
/// The pedal, and a note from [`RINGING_AGE`] on, keep only what they sustain for this many frames
/// either way. Briefer peaks are other keys being struck, and would tick in a stem played alone.
const SUSTAIN_FRAMES: usize = 3;
const RINGING_AGE: usize = 7;

/// One component of a frame.
#[derive(Clone, Copy)]
struct Voice {
    role: Role,
    stem: usize,
    /// Its first row of templates. A note has one for each age.
    first_row: usize,
}

/// A fit in which each voice uses one of its templates in each frame.
pub struct Aged {
    voices: Vec<Voice>,
    templates: Array2<f32>,
    /// A row for each frame, and a column for each voice.
    levels: Array2<f32>,
    /// Laid out as `levels`; zero for all but the notes.
    ages: Array2<u8>,
}

impl Aged {
    /// Finds the onsets in `fit`, and folds into the notes the strikes that have no stem.
    pub fn new(model: &Model, fit: &Fit, frame_seconds: f32) -> Self {
        let (notes, stems, frames) = (model.notes(), model.stems(), fit.activations.nrows());
        let (voiced, strikes): (Vec<usize>, Vec<usize>) =
            (0..stems.len()).partition(|&index| stems[index].is_some());
        let first_row = |voice: usize| voice.min(notes) * AGES + voice.saturating_sub(notes);
        let voices = voiced.iter().zip(stems.iter().flatten()).enumerate();
        let mut aged = Self {
            voices: voices
                .map(|(voice, (&index, &stem))| Voice {
                    role: fit.roles[index],
                    stem,
                    first_row: first_row(voice),
                })
                .collect(),
            templates: Array2::zeros((first_row(voiced.len()), fit.templates.ncols())),
            levels: fit.select(&voiced).activations,
            ages: Array2::zeros((frames, voiced.len())),
        };
        for (voice, &index) in voiced.iter().enumerate().skip(notes) {
            aged.templates.row_mut(first_row(voice)).assign(&fit.templates.row(index));
        }
        let shares = strike_shares(fit, notes, frame_seconds);
        for note in 0..notes {
            aged.ages.column_mut(note).assign(&ages(fit.activations.column(note)));
            aged.start_note(note, fit, &strikes, shares.column(note));
        }
        normalise(&mut aged.templates);
        aged
    }

    /// Each age starts as the mean of what the note, and its share of the strikes, explain at that age.
    fn start_note(&mut self, note: usize, fit: &Fit, strikes: &[usize], shares: ArrayView1<f32>) {
        let mut weights = Array2::zeros((AGES, fit.roles.len()));
        weights.column_mut(note).fill(f32::MIN_POSITIVE.sqrt());
        for (frame, activations) in fit.activations.rows().into_iter().enumerate() {
            let age = usize::from(self.ages[[frame, note]]);
            weights[[age, note]] += activations[note];
            for &strike in strikes {
                let taken = shares[frame] * activations[strike];
                weights[[age, strike]] += taken;
                self.levels[[frame, note]] += taken;
            }
        }
        normalise(&mut weights);
        for (index, role) in fit.roles.iter().enumerate() {
            if strikes.contains(&index) || (role.label == Label::Pedal && !strikes.is_empty()) {
                weights.column_mut(index).mapv_inplace(|weight| weight + SEED_SHARE);
            }
        }
        self.templates.slice_mut(s![note * AGES..(note + 1) * AGES, ..]).assign(&weights.dot(&fit.templates));
    }

    /// Fits the levels and the templates, which are held near their start.
    pub fn adapt(&mut self, observed: &Observed) {
        let prior = &self.templates * (PRIOR_FRAMES * highest(&self.levels)).max(observed.tiny);
        for _ in 0..ITERATIONS {
            let mut pull = self.update_levels(observed);
            for voice in self.voices.iter().filter(|voice| voice.role.ceiling.is_some()) {
                pull.row_mut(voice.first_row).fill(1.0);
            }
            Zip::from(&mut self.templates)
                .and(&pull)
                .and(&prior)
                .for_each(|value, pull, prior| *value = *value * pull + prior);
            normalise(&mut self.templates);
            self.steady_levels(observed.tiny);
        }
    }

    /// The stem, level and template of each voice in a frame.
    pub fn terms(&self, frame: usize) -> impl Iterator<Item = (usize, f32, &[f32])> {
        let voices = self.voices.iter().zip(self.levels.row(frame)).zip(self.ages.row(frame));
        voices.map(|((voice, &level), &age)| {
            (voice.stem, level, row(&self.templates, voice.first_row + usize::from(age)))
        })
    }

    /// Returns the factor by which the data pull on each template value.
    fn update_levels(&mut self, observed: &Observed) -> Array2<f32> {
        let part_frames = observed.frames().div_ceil(PARTS).max(1);
        let (voices, templates, ages) = (&self.voices, &self.templates, &self.ages);
        let levels = self.levels.axis_chunks_iter_mut(Axis(0), part_frames);
        let mut parts: Vec<_> = levels.map(|levels| (levels, Array2::zeros(templates.dim()))).collect();
        observed.threads.for_chunks(&mut parts, 1, |index, part| {
            let ((levels, pull), mut ratios) = (&mut part[0], vec![0.0; templates.ncols()]);
            for (frame, mut levels) in (index * part_frames..).zip(levels.rows_mut()) {
                let rows = voices
                    .iter()
                    .zip(ages.row(frame))
                    .map(|(voice, &age)| voice.first_row + usize::from(age));
                ratios.fill(0.0);
                for (index, &level) in rows.clone().zip(&levels) {
                    add_scaled(&mut ratios, level, row(templates, index));
                }
                into_ratios(&mut ratios, row(&observed.values, frame), observed.tiny);
                for (index, level) in rows.zip(&mut levels) {
                    add_scaled(row_mut(pull, index), *level, &ratios);
                    *level *= dot(&ratios, row(templates, index));
                }
            }
        });
        parts.into_iter().fold(Array2::zeros(templates.dim()), |sum, (_, pull)| sum + pull)
    }

    /// A ringing string and a rumble change slowly, whatever else is struck meanwhile.
    fn steady_levels(&mut self, tiny: f32) {
        for ((voice, mut levels), ages) in
            self.voices.iter().zip(self.levels.columns_mut()).zip(self.ages.columns())
        {
            let (before, is_pedal) = (levels.to_owned(), voice.role.label == Label::Pedal);
            let ceiling = voice.role.ceiling.unwrap_or(f32::MAX);
            for (frame, level) in levels.iter_mut().enumerate() {
                if is_pedal || usize::from(ages[frame]) >= STRUCK_AGES {
                    let neighbours = 0.5 * (at(before.view(), frame, -1) + at(before.view(), frame, 1));
                    *level += SMOOTHING * (neighbours - *level);
                }
                *level = level.max(tiny).min(ceiling);
            }
            if is_pedal || voice.role.label.midi().is_some() {
                let sustained = without_spikes(levels.view(), SUSTAIN_FRAMES);
                Zip::from(levels).and(&sustained).and(ages).for_each(|level, &sustained, &age| {
                    if is_pedal || usize::from(age) >= RINGING_AGE {
                        *level = sustained;
                    }
                });
            }
        }
    }
}

/// A note's age in each frame. Before its first onset it counts as old.
fn ages(levels: ArrayView1<f32>) -> Array1<u8> {
    let slopes = Array1::from_shape_fn(levels.len(), |frame| at(levels, frame, 1) - at(levels, frame, -1));
    let least_rise = LEAST_ONSET_SHARE * highest(levels);
    let mut onsets = local_maxima(slopes.view(), 3, 0.0);
    onsets.retain(|&frame| {
        let held = at(levels, frame, 2).min(at(levels, frame, 4));
        held - at(levels, frame, -2) > least_rise.max(LEAST_ONSET_SHARE_OF_LEVEL * held)
    });
    Array1::from_shape_fn(levels.len(), |frame| {
        let begun = &onsets[..onsets.partition_point(|&onset| onset <= frame + LEAD_FRAMES)];
        let frames_old = begun.last().map_or(usize::MAX, |onset| frame + LEAD_FRAMES - onset);
        AGE_STARTS.partition_point(|&start| start <= frames_old) as u8 - 1
    })
}

/// Each note's share of the strikes, with a row for each frame.
fn strike_shares(fit: &Fit, notes: usize, frame_seconds: f32) -> Array2<f32> {
    let (mut claims, levels) = (Claims::new(notes, frame_seconds), fit.activations.slice(s![.., ..notes]));
    let mut shares = Array2::zeros(levels.dim());
    for (frame, mut shares) in shares.rows_mut().into_iter().enumerate() {
        claims.advance(levels.columns().into_iter().map(|note| at(note, frame, 2) - at(note, frame, -2)));
        shares.iter_mut().zip(claims.shares()).for_each(|(slot, share)| *slot = share);
    }
    shares
}

//! What some frames say of a fit: the gradient of the divergence, gathered for levels and for templates.

use std::ops::Range;

use ndarray::{Array2, s};

use super::sound::{Sound, Tally};
use crate::dsp::Matrix;
use crate::dsp::kernels::{add_scaled, dot, into_ratios, multiply, row, split_gradient};
use crate::label::Label;
use crate::model::fit::Observed;

/// Frames that are weighed at a time. With more, fewer of them share each template.
const TILE_FRAMES: usize = 6;
/// Noise seldom stands this many times over what is expected of it. A band that does is the partial
/// of some key, and counts for no more in the pedal's fit.
const MOST_NOISE_RATIO: f32 = 3.0;

/// One template's part in a frame.
#[derive(Clone, Copy)]
pub struct Term {
    pub sound: usize,
    /// Which of the sound's templates, and its share of the sound, which may lie between two.
    pub age: usize,
    pub share: f32,
    /// With that share in it.
    pub level: f32,
}

/// Whose templates an update moves.
#[derive(Clone, Copy, PartialEq)]
pub enum Learns {
    Nothing,
    Pedal,
    All,
}

impl Learns {
    pub fn includes(self, sound: &Sound) -> bool {
        sound.role.ceiling.is_none()
            && (self == Self::All || self == Self::Pedal && sound.role.label == Label::Pedal)
    }
}

/// What one thread gathers. Each pair is of what was heard and what was expected: the two sides of the gradient.
pub struct Evidence {
    frames: Range<usize>,
    /// For each sound and frame.
    levels: Array2<Tally>,
    /// A row for each template of each sound.
    templates: [Matrix; 2],
    /// The first such row of each sound, and then the number of rows.
    firsts: Vec<usize>,
    /// What was heard of every sound together.
    pub total: f32,
    /// For the frames in hand: what all sounds explain, what the pedal does, and the gradient.
    all: Matrix,
    pedal: Matrix,
    gradient: [Matrix; 2],
}

/// The terms of some frames, as a matrix.
struct Weights {
    terms: Vec<(usize, Term)>,
    /// The templates in use, and a level for each frame and each of those.
    rows: Vec<usize>,
    levels: Array2<f32>,
    /// For each template that is in use, its column there.
    columns: Vec<usize>,
}

impl Evidence {
    /// Copies the templates of the sounds that `has_changed` to their rows: one sound after another.
    pub fn stack(sounds: &[Sound], has_changed: impl Fn(&Sound) -> bool, templates: &mut Matrix) {
        let ages =
            sounds.iter().flat_map(|sound| (0..sound.ageing.templates.nrows()).map(move |age| (sound, age)));
        for (index, (sound, age)) in ages.enumerate().filter(|(_, (sound, _))| has_changed(sound)) {
            templates.row_mut(index).copy_from_slice(row(&sound.ageing.templates, age));
        }
    }

    pub fn new(sounds: &[Sound], frames: Range<usize>, bands: usize) -> Self {
        let mut firsts = vec![0];
        sounds
            .iter()
            .for_each(|sound| firsts.push(firsts[firsts.len() - 1] + sound.ageing.templates.nrows()));
        let pair = |rows: usize| [(); 2].map(|()| Matrix::zeros(rows, bands));
        Self {
            levels: Array2::default((sounds.len(), frames.len())),
            templates: pair(firsts[sounds.len()]),
            total: 0.0,
            all: Matrix::zeros(TILE_FRAMES, bands),
            pedal: Matrix::zeros(TILE_FRAMES, bands),
            gradient: pair(TILE_FRAMES),
            frames,
            firsts,
        }
    }

    /// What each of its frames says of a sound's level.
    pub fn tallies(&self, sound: usize) -> &[Tally] {
        self.levels.row(sound).to_slice().unwrap_or_default()
    }

    /// One side of what all the `parts` say of a sound's templates.
    pub fn sum(parts: &[Self], sound: usize, side: usize) -> Array2<f32> {
        let own = s![parts[0].firsts[sound]..parts[0].firsts[sound + 1], ..];
        let first = parts[0].templates[side].view().slice(own).to_owned();
        parts[1..].iter().fold(first, |sum, part| sum + part.templates[side].view().slice(own))
    }

    /// `templates` are as [`Self::stack`] leaves them, and `terms` gives those of a frame.
    pub fn weigh<Terms: Iterator<Item = Term>>(
        &mut self,
        (sounds, templates): (&[Sound], &Matrix),
        observed: &Observed,
        learns: Learns,
        terms: impl Fn(usize) -> Terms,
    ) {
        self.levels.fill([0.0; 2]);
        for (_, &[first, end]) in
            sounds.iter().zip(self.firsts.array_windows()).filter(|(sound, _)| learns.includes(sound))
        {
            self.templates.iter_mut().for_each(|side| side.clear_rows(first..end));
        }
        self.total = 0.0;
        for first in self.frames.clone().step_by(TILE_FRAMES) {
            let frames = Vec::from_iter(0..TILE_FRAMES.min(self.frames.end - first));
            let all = frames.iter().flat_map(|&frame| terms(first + frame).map(move |term| (frame, term)));
            let (pedal, others) = all.partition(|(_, term)| sounds[term.sound].role.label == Label::Pedal);
            let [others, pedal] = [others, pedal].map(|terms| self.weights(terms, frames.len()));
            for (explained, weights) in [(&mut self.all, &others), (&mut self.pedal, &pedal)] {
                explained.clear();
                explained.add_mix(&frames, weights.levels.view(), templates, &weights.rows);
            }
            frames.iter().for_each(|&frame| self.differentiate(observed, first, frame));
            self.tally(&others, templates, first);
            if learns == Learns::All {
                self.teach(&others, &frames);
            }
            if pedal.terms.is_empty() {
                continue;
            }
            frames.iter().for_each(|&frame| self.clip(frame));
            self.tally(&pedal, templates, first);
            if learns != Learns::Nothing {
                frames.iter().for_each(|&frame| self.expose(frame));
                self.teach(&pedal, &frames);
            }
        }
    }

    fn weights(&self, terms: Vec<(usize, Term)>, frames: usize) -> Weights {
        let mut is_used = vec![false; self.firsts[self.firsts.len() - 1]];
        terms.iter().for_each(|(_, term)| is_used[self.row_of(term)] = true);
        let rows: Vec<usize> = (0..is_used.len()).filter(|&row| is_used[row]).collect();
        let (mut levels, mut columns) = (Array2::zeros((frames, rows.len())), vec![0; is_used.len()]);
        rows.iter().enumerate().for_each(|(column, &row)| columns[row] = column);
        for (frame, term) in &terms {
            levels[[*frame, columns[self.row_of(term)]]] = term.level;
        }
        Weights { terms, rows, levels, columns }
    }

    fn row_of(&self, term: &Term) -> usize {
        self.firsts[term.sound] + term.age
    }

    fn differentiate(&mut self, observed: &Observed, first: usize, frame: usize) {
        let [heard, expected] = &mut self.gradient;
        let (all, heard) = (self.all.row_mut(frame), heard.row_mut(frame));
        all.iter_mut().for_each(|value| *value += observed.tiny);
        add_scaled(all, 1.0, self.pedal.row(frame));
        split_gradient(
            row(&observed.values, first + frame),
            all,
            observed.weights[first + frame],
            [heard, expected.row_mut(frame)],
        );
        self.total += dot(heard, all);
    }

    /// Takes the partials of keys out of what the pedal hears.
    fn clip(&mut self, frame: usize) {
        let [heard, expected] = &mut self.gradient;
        for (heard, expected) in heard.row_mut(frame).iter_mut().zip(expected.row(frame)) {
            *heard = heard.min(MOST_NOISE_RATIO * expected);
        }
    }

    /// The pedal's spectrum is learnt where it is exposed, or it would learn the bass notes.
    fn expose(&mut self, frame: usize) {
        let shares = self.all.row_mut(frame);
        into_ratios(shares, self.pedal.row(frame), 0.0);
        self.gradient.iter_mut().for_each(|side| multiply(side.row_mut(frame), shares));
    }

    /// Gathers the gradient for the levels of some terms.
    fn tally(&mut self, weights: &Weights, templates: &Matrix, first: usize) {
        let [heard, expected] =
            self.gradient.each_ref().map(|side| side.dots(weights.levels.view(), templates, &weights.rows));
        for (frame, term) in &weights.terms {
            let place = [*frame, weights.columns[self.row_of(term)]];
            let tally = &mut self.levels[[term.sound, first + frame - self.frames.start]];
            *tally = [tally[0] + term.level * heard[place], tally[1] + term.share * expected[place]];
        }
    }

    /// And for their templates.
    fn teach(&mut self, weights: &Weights, frames: &[usize]) {
        for (sums, side) in self.templates.iter_mut().zip(&self.gradient) {
            sums.add_mix(&weights.rows, weights.levels.t(), side, frames);
        }
    }
}

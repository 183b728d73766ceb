//! The gradient of the note-event fit, summed over some frames: for the levels, and for the templates.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::field::Field;
use super::layer::{Adaptation, Layer, Parts};
use super::spectrogram::Spectrogram;
use crate::airls::groups::gradient::{Divergence, Gradient};
use crate::airls::lane::vectorised;
use crate::airls::matrix::Matrix;
use crate::dsp::envelope::lowest_near;
use crate::dsp::kernels::{add_scaled, dot, into_ratios, multiply, row, row_mut};
use crate::model::scales::OUTLIER_RATIO;

/// Frames that are taken at a time. With more, fewer of them share each template.
const TILE_FRAMES: usize = 12;
/// A frame shares samples with this many on either side, at the usual overlap.
const HOPS_PER_WINDOW: usize = 4;
/// The field could explain anything, so it has an L1 penalty of this slope, and the keys keep their own attacks.
const FIELD_SLOPE: f32 = 0.1;

/// One template's part in a frame.
#[derive(Clone, Copy)]
pub struct Term {
    pub layer: usize,
    /// Which of all the layers' levels it has.
    pub column: usize,
    /// Which of the layer's templates, and its share of the layer, which may lie between two.
    pub age: usize,
    pub share: f32,
    /// With that share in it.
    pub level: f32,
}

/// The templates of all layers as the rows of one matrix, with those of the background first:
/// the layers that adapt [where they are exposed](Adaptation::WhereExposed).
pub struct Stack {
    templates: Matrix,
    /// The first row of each layer, and then the number of rows.
    firsts: Vec<usize>,
    background_rows: usize,
}

impl Stack {
    pub fn new(layers: &[Layer], bands: usize) -> Self {
        let mut firsts = vec![0];
        layers.iter().for_each(|layer| firsts.push(firsts[firsts.len() - 1] + layer.templates.ages()));
        let background_rows =
            firsts[layers.iter().take_while(|layer| layer.adaptation == Adaptation::WhereExposed).count()];
        let mut stack =
            Self { templates: Matrix::zeros(firsts[layers.len()], bands), firsts, background_rows };
        stack.copy(layers, |_| true);
        stack
    }

    /// Takes the templates of the layers that `has_changed`.
    pub fn copy(&mut self, layers: &[Layer], has_changed: impl Fn(&Layer) -> bool) {
        for (layer, &first) in layers.iter().zip(&self.firsts).filter(|(layer, _)| has_changed(layer)) {
            for age in 0..layer.templates.ages() {
                self.templates.row_mut(first + age).copy_from_slice(layer.templates.at(age));
            }
        }
    }

    pub fn rows(&self, layer: usize) -> Range<usize> {
        self.firsts[layer]..self.firsts[layer + 1]
    }
}

/// What one thread sums. Each pair is a numerator and a denominator.
pub struct Sums {
    frames: Range<usize>,
    /// What each frame of the passage counts for in the templates.
    learning_weights: Array1<f32>,
    /// For each column and frame.
    levels: Array2<Parts>,
    /// Laid out as the [`Stack`].
    templates: [Matrix; 2],
    /// The numerator of all layers together.
    pub total: f32,
    /// For the frames in hand: the gradient, the activation of each row of the stack, and its two parts.
    gradient: Gradient,
    activations: Array2<f32>,
    parts: [Array2<f32>; 2],
    /// What the background explains of them.
    background: Matrix,
    /// In its own frames. No constraint ties those together, so each is updated as soon as its gradient is known.
    field: Field,
}

impl Sums {
    pub fn new(
        stack: &Stack,
        field: &Field,
        observed: &Spectrogram,
        columns: usize,
        frames: Range<usize>,
    ) -> Self {
        let (rows, bands) = stack.templates.view().dim();
        Self {
            // The further out a thump lies, the less it teaches; and so for the frames that overlap it.
            learning_weights: lowest_near(observed.weights.view(), HOPS_PER_WINDOW).pow2(),
            levels: Array2::default((columns, frames.len())),
            templates: [(); 2].map(|()| Matrix::zeros(rows, bands)),
            total: 0.0,
            gradient: Gradient::new(Divergence::Half, TILE_FRAMES, bands),
            activations: Array2::zeros((TILE_FRAMES, rows)),
            parts: [(); 2].map(|()| Array2::zeros((TILE_FRAMES, rows))),
            background: Matrix::zeros(TILE_FRAMES, bands),
            field: Field {
                knots: field.knots.clone(),
                levels: field.levels.slice(s![frames.clone(), ..]).to_owned(),
            },
            frames,
        }
    }

    /// Writes its frames of the field into that of the `whole` passage.
    pub fn copy_field_to(&self, whole: &mut Field) {
        whole.levels.slice_mut(s![self.frames.clone(), ..]).assign(&self.field.levels);
    }

    /// What each of its frames says of a column's level.
    pub fn of_levels(&self, column: usize) -> &[Parts] {
        self.levels.row(column).to_slice().unwrap_or_default()
    }

    /// What `all` of the sums say of a layer's templates.
    pub fn of_templates(all: &[Self], stack: &Stack, layer: usize) -> [Array2<f32>; 2] {
        [0, 1].map(|side| {
            let mut total = Array2::zeros((stack.rows(layer).len(), stack.templates.row(0).len()));
            for (age, index) in stack.rows(layer).enumerate() {
                all.iter().for_each(|sums| {
                    add_scaled(row_mut(&mut total, age), 1.0, sums.templates[side].row(index))
                });
            }
            total
        })
    }

    /// Sums the gradient over its frames. `terms` gives those of a frame. The templates' is summed for the layers
    /// that adapt as `learns` or sooner.
    pub fn gather<Terms: Iterator<Item = Term>>(
        &mut self,
        stack: &Stack,
        observed: &Spectrogram,
        learns: Option<Adaptation>,
        terms: impl Fn(usize) -> Terms,
    ) {
        let learnt_rows = if learns == Some(Adaptation::Gradual) {
            self.activations.ncols()
        } else {
            stack.background_rows
        };
        self.templates.iter_mut().for_each(|side| side.clear_rows(0..learnt_rows));
        self.levels.fill([0.0; 2]);
        self.total = 0.0;
        let mut listed = Vec::new();
        for first in self.frames.clone().step_by(TILE_FRAMES) {
            let frames = first..self.frames.end.min(first + TILE_FRAMES);
            listed.clear();
            frames.clone().for_each(|frame| terms(frame).for_each(|term| listed.push((frame, term))));
            self.activations.fill(0.0);
            for &(frame, term) in &listed {
                self.activations[[frame - first, stack.firsts[term.layer] + term.age]] = term.level;
            }
            self.gather_tile(stack, observed, frames, learns);
            for &(frame, term) in &listed {
                let (at, weight) =
                    ([frame - first, stack.firsts[term.layer] + term.age], observed.weights[frame]);
                let [numerator, denominator] = &mut self.levels[[term.column, frame - self.frames.start]];
                *numerator += weight * term.level * self.parts[0][at];
                *denominator += weight * term.share * self.parts[1][at];
            }
        }
    }

    fn gather_tile(
        &mut self,
        stack: &Stack,
        observed: &Spectrogram,
        frames: Range<usize>,
        learns: Option<Adaptation>,
    ) {
        let first = frames.start - self.frames.start;
        let Self { gradient, activations, parts: [up, down], field: Field { knots, levels }, .. } = self;
        let mut activations = activations.slice_mut(s![..frames.len(), ..]);
        let (values, weights) =
            (observed.values.slice(s![frames.clone(), ..]), observed.weights.slice(s![frames.clone()]));
        gradient.evaluate_over(values, activations.view(), &stack.templates, |model| {
            model.fill_rows(0..frames.len(), observed.tiny);
            (0..frames.len())
                .for_each(|frame| knots.spread(row(levels, first + frame), model.row_mut(frame)));
        });
        gradient.of_activations(activations.view(), &stack.templates, [up.view_mut(), down.view_mut()]);
        for (frame, weight) in weights.iter().enumerate() {
            self.total += weight * dot(gradient.numerator.row(frame), gradient.model.row(frame));
            let parts = knots.gather([gradient.numerator.row(frame), gradient.denominator.row(frame)]);
            let open = row_mut(levels, first + frame).iter_mut().take_while(|level| **level > 0.0);
            open.zip(parts).for_each(|(level, [up, down])| {
                *level = (*level * up / (down * (1.0 + FIELD_SLOPE))).max(observed.tiny)
            });
        }
        let weights = self.learning_weights.slice(s![frames]).to_owned().insert_axis(Axis(1));
        let background = activations.slice(s![.., ..stack.background_rows]).to_owned();
        if learns == Some(Adaptation::Gradual) {
            activations.slice_mut(s![.., ..stack.background_rows]).fill(0.0);
            activations *= &weights;
            gradient.add_to_templates(activations.view(), &mut self.templates);
        }
        if background.iter().any(|&level| level > 0.0) {
            self.gather_background(stack, background.view());
            if learns.is_some() {
                self.expose_background(stack, background.view());
                self.gradient.add_to_templates((background * weights).view(), &mut self.templates);
            }
        }
    }

    /// The background's parts once more, without the partials of keys: those are the bands that stand far out of it.
    fn gather_background(&mut self, stack: &Stack, background: ArrayView2<f32>) {
        let Self { gradient, parts: [up, down], .. } = self;
        vectorised!(|_simd| for frame in 0..background.nrows() {
            for (up, down) in
                gradient.numerator.row_mut(frame).iter_mut().zip(gradient.denominator.row(frame))
            {
                *up = if *up < OUTLIER_RATIO * down { *up } else { OUTLIER_RATIO * down };
            }
        });
        gradient.of_activations(background, &stack.templates, [up.view_mut(), down.view_mut()]);
    }

    /// Weights each band by the background's share of it. Its spectrum is learnt only where it is exposed, or it
    /// would learn the bass notes.
    fn expose_background(&mut self, stack: &Stack, background: ArrayView2<f32>) {
        let Gradient { model, numerator, denominator, .. } = &mut self.gradient;
        self.background.clear();
        self.background.add_product(background, &stack.templates);
        for frame in 0..background.nrows() {
            into_ratios(model.row_mut(frame), self.background.row(frame), 0.0);
            multiply(numerator.row_mut(frame), model.row(frame));
            multiply(denominator.row_mut(frame), model.row(frame));
        }
    }
}

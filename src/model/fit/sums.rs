//! The gradient of the note-event fit, summed over some frames: for the levels, and for the templates.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::field::Field;
use super::layer::{Adaptation, Layer};
use super::levels::{Levels, Parts};
use super::spectrogram::Spectrogram;
use super::templates::AgedTemplates;
use crate::airls::groups::gradient::{Divergence, Gradient};
use crate::airls::lane::vectorised;
use crate::airls::matrix::Matrix;
use crate::dsp::envelope::lowest_near;
use crate::dsp::kernels::{add_product, dot, into_ratios, multiply, row, row_mut};
use crate::model::scales::OUTLIER_RATIO;

/// The frames in one matrix product. A product reads every template that sounds in any of them, so more would waste work.
const TILE_FRAMES: usize = 12;
/// A frame shares samples with this many on either side, at the usual overlap.
const HOPS_PER_WINDOW: usize = 4;
/// The slope of the noise field's L1 penalty. With none, the field would take the keys' attacks.
const FIELD_SLOPE: f32 = 0.1;

/// The templates of all layers as the rows of one matrix. The first rows are the *background*: the layers that adapt
/// [where they are exposed](Adaptation::WhereExposed).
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
        for (mut rows, layer) in stack.layers_mut().into_iter().zip(layers) {
            rows.assign(&layer.templates.all());
        }
        stack
    }

    /// The rows of each layer.
    pub fn layers_mut(&mut self) -> Vec<ArrayViewMut2<'_, f32>> {
        let (mut rest, mut layers) = (self.templates.view_mut(), Vec::new());
        for [first, end] in self.firsts.array_windows() {
            let rows;
            (rows, rest) = rest.split_at(Axis(0), end - first);
            layers.push(rows);
        }
        layers
    }
}

/// The gradient over one part of the passage, which one thread sums. Each pair is a numerator and a denominator.
pub struct Sums {
    frames: Range<usize>,
    /// The weight of each frame of the passage in the templates' gradient.
    learning_weights: Array1<f32>,
    /// For each layer: a row for each of its levels, and a column for each of these frames in which it can sound.
    levels: Vec<Array2<Parts>>,
    /// The templates' gradient. It has the background's rows, and then those of the other layers that adapt and sound in these
    /// frames. `template_rows` gives each such layer's first row.
    templates: [Matrix; 2],
    template_rows: Vec<Option<usize>>,
    /// The numerator of all layers together.
    pub total: f32,
    /// For the current tile: the divergence's gradient, the activation of each row of the [`Stack`], and that activation's
    /// numerator and denominator.
    gradient: Gradient,
    activations: Array2<f32>,
    parts: [Array2<f32>; 2],
    /// The tile's activations times their learning weights, with a column for each row of `templates`. The background's are zero.
    learning: Array2<f32>,
    /// What the background explains of the tile.
    background: Matrix,
    /// The noise field in these frames. No constraint ties its frames together, so each is updated as soon as its gradient is known.
    field: Field,
}

impl Sums {
    pub fn new(
        layers: &[Layer],
        levels: &[Levels],
        stack: &Stack,
        field: &Field,
        observed: &Spectrogram,
        frames: Range<usize>,
    ) -> Self {
        let ((rows, bands), mut learnt_rows) = (stack.templates.view().dim(), 0);
        let template_rows = Vec::from_iter(layers.iter().zip(levels).map(|(layer, levels)| {
            let is_learnt = match layer.adaptation {
                Adaptation::WhereExposed => true,
                Adaptation::Gradual => !levels.within(&frames).is_empty(),
                Adaptation::Never => false,
            };
            let first = learnt_rows;
            learnt_rows += if is_learnt { layer.templates.ages() } else { 0 };
            is_learnt.then_some(first)
        }));
        let level_parts = |levels: &Levels| Array2::default((levels.choices(), levels.within(&frames).len()));
        Self {
            // A frame that is an outlier, such as a thump, teaches the templates little. So do the frames that overlap it.
            learning_weights: lowest_near(observed.weights.view(), HOPS_PER_WINDOW).pow2(),
            levels: levels.iter().map(level_parts).collect(),
            templates: [(); 2].map(|()| Matrix::zeros(learnt_rows, bands)),
            template_rows,
            total: 0.0,
            gradient: Gradient::new(Divergence::Half, TILE_FRAMES, bands),
            activations: Array2::zeros((TILE_FRAMES, rows)),
            parts: [(); 2].map(|()| Array2::zeros((TILE_FRAMES, rows))),
            learning: Array2::zeros((TILE_FRAMES, learnt_rows)),
            background: Matrix::zeros(TILE_FRAMES, bands),
            field: Field {
                knots: field.knots.clone(),
                levels: field.levels.slice(s![frames.clone(), ..]).to_owned(),
            },
            frames,
        }
    }

    /// Writes its frames of the field into the field of the `whole` passage.
    pub fn copy_field_to(&self, whole: &mut Field) {
        whole.levels.slice_mut(s![self.frames.clone(), ..]).assign(&self.field.levels);
    }

    /// The parts of one of a `layer`'s levels, in those of these frames in which the layer can sound.
    pub fn of_levels(&self, layer: usize, choice: usize) -> &[Parts] {
        self.levels[layer].row(choice).to_slice().unwrap_or_default()
    }

    /// The numerator and denominator of a `layer`'s templates over `all` the parts of the passage, each times the template. Templates
    /// that have no ages share one gain, so their rows are summed.
    pub fn of_templates(all: &[Self], layer: usize, templates: &AgedTemplates) -> [Array2<f32>; 2] {
        let rows = if templates.has_ages() { templates.ages() } else { 1 };
        [0, 1].map(|side| {
            let mut total = Array2::zeros((rows, templates.all().ncols()));
            for (sums, first) in all.iter().filter_map(|sums| Some((sums, sums.template_rows[layer]?))) {
                for age in 0..templates.ages() {
                    let sum = row_mut(&mut total, age.min(rows - 1));
                    add_product(sum, sums.templates[side].row(first + age), templates.at(age));
                }
            }
            total
        })
    }

    /// Sums the gradient over its frames, at these `levels` of the layers. The templates' gradient is summed for the layers whose
    /// [`Adaptation`] is `learns` or an earlier one.
    pub fn gather(
        &mut self,
        levels: &[Levels],
        stack: &Stack,
        observed: &Spectrogram,
        learns: Option<Adaptation>,
    ) {
        let learns_all = learns == Some(Adaptation::Gradual);
        let learnt_rows = if learns_all { self.learning.ncols() } else { stack.background_rows };
        self.templates.iter_mut().for_each(|side| side.clear_rows(0..learnt_rows));
        self.levels.iter_mut().for_each(|parts| parts.fill([0.0; 2]));
        self.total = 0.0;
        let mut terms = Vec::new();
        for first in self.frames.clone().step_by(TILE_FRAMES) {
            let frames = first..self.frames.end.min(first + TILE_FRAMES);
            terms.clear();
            for (layer, levels) in levels.iter().enumerate() {
                levels.for_each_term(&frames, |term| terms.push((layer, term)));
            }
            self.activations.fill(0.0);
            self.learning.fill(0.0);
            for &(layer, term) in &terms {
                self.activations[[term.frame - first, stack.firsts[layer] + term.age]] = term.level;
                if let Some(row) = self.template_rows[layer].filter(|&row| row >= stack.background_rows) {
                    self.learning[[term.frame - first, row + term.age]] =
                        term.level * self.learning_weights[term.frame];
                }
            }
            self.gather_tile(stack, observed, frames, learns);
            for &(layer, term) in &terms {
                let (at, weight) =
                    ([term.frame - first, stack.firsts[layer] + term.age], observed.weights[term.frame]);
                let column = term.frame - self.frames.start.max(levels[layer].frames.start);
                let [numerator, denominator] = &mut self.levels[layer][[term.choice, column]];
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
        let activations = activations.slice(s![..frames.len(), ..]);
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
            let levels = row_mut(levels, first + frame);
            if levels.first().is_some_and(|&level| level > 0.0) {
                knots.gather(
                    [gradient.numerator.row(frame), gradient.denominator.row(frame)],
                    |knot, [up, down]| {
                        levels[knot] = (levels[knot] * up / (down * (1.0 + FIELD_SLOPE))).max(observed.tiny);
                    },
                );
            }
        }
        let background = activations.slice(s![.., ..stack.background_rows]).to_owned();
        if learns == Some(Adaptation::Gradual) {
            gradient.add_to_templates(self.learning.slice(s![..frames.len(), ..]), &mut self.templates);
        }
        let weights = self.learning_weights.slice(s![frames]).to_owned().insert_axis(Axis(1));
        if background.iter().any(|&level| level > 0.0) {
            self.gather_background(stack, background.view());
            if learns.is_some() {
                self.expose_background(stack, background.view());
                self.gradient.add_to_templates((background * weights).view(), &mut self.templates);
            }
        }
    }

    /// Takes the background's activation gradient again, with each band's ratio of observed to modelled level clipped. A band that
    /// stands far over the model is a key's partial, and must not raise the background.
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

    /// Weights the gradient in each band by the background's share of the model there. The background would otherwise learn the
    /// bass notes.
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

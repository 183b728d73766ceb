//! The note-event fit: with the onsets known, each layer's level is held to its source's constraint in time.
//!
//! ```text
//! minimise  D_½( V | Σ_layers level(t) · w[age(t)] + field(t) )  +  the templates' priors
//! ```
//!
//! `V` is magnitude^1.4, and `D_½` the β-divergence with β = ½. That weighs faint and loud as the pruning fit
//! does, but lets sounds add up more nearly as they do in the air. The levels take multiplicative updates,
//! projected on to their constraints (`levels.rs`). The templates (`templates.rs`) and the noise field (`field.rs`) take them too.
//!
//! Templates that follow a note's age are after Ewert and Sandler, "Piano transcription in the studio using an
//! extensible alternating directions framework", 2016, and Cheng, Mauch, Benetos and Dixon, "An attack/decay model for
//! piano transcription", 2016.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, Axis, aview1};
use rayon::prelude::*;

use super::field::Field;
use super::layer::{Adaptation, Layer};
use super::levels::Levels;
use super::spectrogram::{PARTS, Spectrogram};
use super::sums::{Stack, Sums};
use super::timbre::update_timbres;
use super::timing::Timing;
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::dsp::kernels::{row, row_mut};
use crate::error::Result;
use crate::model::dictionary::table::WHOLE_AGE;

const ITERATIONS: usize = 20;
/// The levels settle for this many before any template moves.
const SETTLING_ITERATIONS: usize = 2;

/// What each mask explains in each frame.
pub struct Explanation {
    /// The mask that each template belongs to.
    pub masks: Vec<usize>,
    pub templates: Array2<f32>,
    /// A row for each frame, and a column for each template.
    pub activations: Array2<f32>,
    /// The noise that belongs to no mask yet.
    pub field: Field,
}

impl Explanation {
    /// The mask, the level and the template of each thing that sounds in a frame.
    pub fn sounding(&self, frame: usize) -> impl Iterator<Item = (usize, f32, &[f32])> {
        let levels = row(&self.activations, frame).iter().enumerate().filter(|(_, level)| **level > 0.0);
        levels.map(|(index, &level)| (self.masks[index], level, row(&self.templates, index)))
    }

    /// Adds the field in a frame to a `spectrum`.
    pub fn add_field(&self, frame: usize, spectrum: &mut [f32]) {
        self.field.knots.spread(row(&self.field.levels, frame), spectrum);
    }
}

/// Fits some `layers` and a `field` to the `observed` frames. The templates move only if it `adapts`.
pub fn fit_events(
    mut layers: Vec<Layer>,
    mut field: Field,
    adapts: bool,
    bands: &Bands,
    observed: &Spectrogram,
    progress: OnProgress,
) -> Result<Explanation> {
    layers.sort_by_key(|layer| layer.adaptation);
    let (levels, stack) = rayon::join(
        || layers.par_iter().map(Levels::of).collect::<Vec<_>>(),
        || Stack::new(&layers, bands.len()),
    );
    let part = |part: usize| {
        let frames = part * observed.frames() / PARTS..(part + 1) * observed.frames() / PARTS;
        Sums::new(&layers, &levels, &stack, &field, observed, frames)
    };
    let sums = (0..PARTS).into_par_iter().map(part).collect();
    let mut fit = EventFit { layers, levels, stack, sums };
    // Fixed templates are free columns, which are more alike than keys, and take longer to tell apart.
    let iterations = if adapts { ITERATIONS } else { 3 * ITERATIONS };
    for iteration in 0..iterations {
        progress((iteration + 1) as f32 / iterations as f32)?;
        let learns = iteration.checked_sub(SETTLING_ITERATIONS).filter(|_| adapts);
        let learns = learns.map(|since| [Adaptation::Gradual, Adaptation::WhereExposed][since % 2]);
        fit.update(observed, bands, learns);
    }
    fit.sums.iter().for_each(|part| part.copy_field_to(&mut field));
    Ok(fit.explanation(field, observed))
}

struct EventFit {
    layers: Vec<Layer>,
    /// One for each layer.
    levels: Vec<Levels>,
    stack: Stack,
    /// One for each of the [`PARTS`] of the passage.
    sums: Vec<Sums>,
}

impl EventFit {
    /// One iteration: a pass over the frames, and then an update of every level, and of the templates whose [`Adaptation`] is
    /// `learns` or an earlier one.
    fn update(&mut self, observed: &Spectrogram, bands: &Bands, learns: Option<Adaptation>) {
        let Self { layers, levels, stack, sums } = self;
        sums.par_iter_mut().for_each(|part| part.gather(levels, stack, observed, learns));
        let total: f32 = sums.iter().map(|part| part.total).sum();
        let has_contrast = Timing::contrast(layers.iter().map(|layer| layer.timing));
        let moves = |layer: &Layer| Some(layer.adaptation) <= learns;
        let update_levels = |(index, (levels, layer)): (usize, (&mut Levels, &Layer))| {
            let mut parts = Vec::with_capacity(levels.frames.len());
            for choice in 0..levels.choices() {
                parts.clear();
                sums.iter().for_each(|part| parts.extend_from_slice(part.of_levels(index, choice)));
                levels.update(layer, choice, &parts, observed, has_contrast);
            }
            if moves(layer) { Sums::of_templates(sums, index, &layer.templates) } else { Default::default() }
        };
        let mut parts: Vec<_> = levels.par_iter_mut().zip(&*layers).enumerate().map(update_levels).collect();
        if learns == Some(Adaptation::Gradual) {
            pool_strings(layers, &mut parts);
            update_timbres(layers, &mut parts, bands, total);
        }
        // The layers are sorted, so those that move come first.
        let moving = layers.partition_point(moves);
        layers[..moving].par_iter_mut().zip(parts).zip(stack.layers_mut()).for_each(
            |((layer, parts), mut rows)| {
                layer.templates.update(parts, total);
                rows.assign(&layer.templates.all());
            },
        );
    }

    /// The result, with a column of activations for each template. Where attacks have a stem, a young template is split in two:
    /// the part that exceeds the ringing template goes to the attacks' mask.
    fn explanation(&self, field: Field, observed: &Spectrogram) -> Explanation {
        let (mut masks, mut templates, mut columns) =
            (Vec::new(), Array2::zeros((0, observed.values.ncols())), Vec::new());
        for layer in &self.layers {
            let place = |(age, template)| {
                let mut parts: Vec<(usize, Array1<f32>)> =
                    vec![(layer.mask, Array1::from(Vec::from(template)))];
                if let Some(mask) = layer.attack_mask.filter(|_| age < WHOLE_AGE) {
                    let attack =
                        (&parts[0].1 - &aview1(layer.templates.at(WHOLE_AGE))).mapv(|over| over.max(0.0));
                    parts[0].1 -= &attack;
                    parts.push((mask, attack));
                }
                let first = masks.len();
                for (mask, template) in parts {
                    masks.push(mask);
                    templates.push(Axis(0), template.view()).expect("the bands are the same");
                }
                first..masks.len()
            };
            let ages = (0..layer.templates.ages()).map(|age| (age, layer.templates.at(age)));
            columns.push(Vec::from_iter(ages.map(place)));
        }
        let mut activations = Array2::zeros((observed.frames(), masks.len()));
        for (levels, columns) in self.levels.iter().zip(columns) {
            levels.for_each_term(&levels.frames, |term| {
                row_mut(&mut activations, term.frame)[columns[term.age].clone()].fill(term.level);
            });
        }
        Explanation { masks, templates, activations, field }
    }
}

/// Gives each of the layers that are one string the sum of their templates' gradients.
fn pool_strings(layers: &[Layer], parts: &mut [[Array2<f32>; 2]]) {
    let mut sums = BTreeMap::<usize, [Array2<f32>; 2]>::new();
    for (string, [up, down]) in
        layers.iter().zip(&*parts).filter_map(|(layer, parts)| Some((layer.string?, parts)))
    {
        let sum = sums.entry(string).or_insert_with(|| [up, down].map(|side| Array2::zeros(side.dim())));
        *sum = [&sum[0] + up, &sum[1] + down];
    }
    for (layer, parts) in layers.iter().zip(parts) {
        layer.string.inspect(|string| parts.clone_from(&sums[string]));
    }
}

//! The note-event fit: with the onsets known, each layer's level is held to its source's constraint in time.
//!
//! ```text
//! minimise  D_½( V | Σ_layers level(t) · w[age(t)] + field(t) )  +  the templates' priors
//! ```
//!
//! `V` is magnitude^1.4, and `D_½` the β-divergence with β = ½. That weighs faint and loud as the pruning fit
//! does, but lets sounds add up more nearly as they do in the air. The levels take multiplicative updates,
//! projected on to their constraints (`layer.rs`); so do the templates (`templates.rs`) and the noise field (`field.rs`).
//!
//! Templates that follow a note's age are after Ewert and Sandler, "Piano transcription in the studio using an
//! extensible alternating directions framework", 2016, and Cheng, Mauch, Benetos and Dixon, "An attack/decay model for
//! piano transcription", 2016.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use ndarray::{Array1, Array2, Axis, aview1, s};
use rayon::prelude::*;

use super::field::Field;
use super::layer::{Adaptation, Layer};
use super::spectrogram::{PARTS, Spectrogram};
use super::sums::{Stack, Sums, Term};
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

/// Fits some `layers` and a `field` to the `observed` frames. Unless it `adapts`, they keep their templates.
pub fn fit_events(
    layers: Vec<Layer>,
    mut field: Field,
    adapts: bool,
    bands: &Bands,
    observed: &Spectrogram,
    progress: OnProgress,
) -> Result<Explanation> {
    let (mut fit, frames) = (EventFit::new(layers, observed.frames()), observed.frames());
    let mut stack = Stack::new(&fit.layers, bands.len());
    let part = |part: usize| {
        Sums::new(
            &stack,
            &field,
            observed,
            fit.owners.len(),
            part * frames / PARTS..(part + 1) * frames / PARTS,
        )
    };
    let mut sums: Vec<Sums> = (0..PARTS).into_par_iter().map(part).collect();
    // Fixed templates are free columns, which are more alike than keys, and take longer to tell apart.
    let iterations = if adapts { ITERATIONS } else { 3 * ITERATIONS };
    for iteration in 0..iterations {
        progress((iteration + 1) as f32 / iterations as f32)?;
        let learns = iteration.checked_sub(SETTLING_ITERATIONS).filter(|_| adapts);
        let learns = learns.map(|since| [Adaptation::Gradual, Adaptation::WhereExposed][since % 2]);
        fit.update(observed, bands, &mut stack, &mut sums, learns);
    }
    sums.iter().for_each(|part| part.copy_field_to(&mut field));
    Ok(fit.explanation(field, bands.len()))
}

struct EventFit {
    layers: Vec<Layer>,
    /// The layer of each column of `levels` and `ages`, which are those of all the layers side by side.
    owners: Vec<usize>,
    levels: Array2<f32>,
    ages: Array2<f32>,
}

impl EventFit {
    fn new(mut layers: Vec<Layer>, frames: usize) -> Self {
        layers.sort_by_key(|layer| layer.adaptation);
        let owners =
            layers.iter().enumerate().flat_map(|(index, layer)| repeat_n(index, layer.levels.ncols()));
        let owners = Vec::from_iter(owners);
        let [mut levels, mut ages] = [(); 2].map(|()| Array2::zeros((frames, owners.len())));
        let mut end = 0;
        for layer in &layers {
            end += layer.levels.ncols();
            let columns = s![.., end - layer.levels.ncols()..end];
            levels.slice_mut(columns).assign(&layer.levels);
            ages.slice_mut(columns).assign(&layer.ages);
        }
        Self { layers, owners, levels, ages }
    }

    fn terms(&self, frame: usize) -> impl Iterator<Item = Term> {
        let columns = row(&self.levels, frame).iter().zip(row(&self.ages, frame)).enumerate();
        let blended = columns.filter(|(_, (level, _))| **level > 0.0).flat_map(|(column, (level, &age))| {
            let (younger, share) = (age as usize, age - (age as usize) as f32);
            let term =
                |(age, share)| Term { layer: self.owners[column], column, age, share, level: level * share };
            [(younger, 1.0 - share), (younger + 1, share)].map(term)
        });
        blended.filter(|term| term.level > 0.0)
    }

    /// One pass over the frames updates the levels, and the templates that adapt as `learns` or sooner.
    fn update(
        &mut self,
        observed: &Spectrogram,
        bands: &Bands,
        stack: &mut Stack,
        sums: &mut [Sums],
        learns: Option<Adaptation>,
    ) {
        sums.par_iter_mut().for_each(|part| part.gather(stack, observed, learns, |frame| self.terms(frame)));
        let total: f32 = sums.iter().map(|part| part.total).sum();
        let has_contrast = Timing::contrast(self.layers.iter().map(|layer| layer.timing));
        let columns = Vec::from_iter(self.levels.columns_mut());
        columns.into_par_iter().enumerate().for_each(|(column, levels)| {
            let parts = Vec::from_iter(sums.iter().map(|part| part.of_levels(column))).concat();
            self.layers[self.owners[column]].update(levels, &parts, observed, has_contrast);
        });
        let moves = |layer: &Layer| Some(layer.adaptation) <= learns;
        let parts = |(index, layer)| {
            if moves(layer) { Sums::of_templates(sums, stack, index) } else { Default::default() }
        };
        let mut parts: Vec<_> = self.layers.par_iter().enumerate().map(parts).collect();
        if learns == Some(Adaptation::Gradual) {
            pool_strings(&self.layers, &mut parts);
            update_timbres(&mut self.layers, &mut parts, bands, total);
        }
        let moving = self.layers.par_iter_mut().zip(parts).filter(|(layer, _)| moves(layer));
        moving.for_each(|(layer, parts)| layer.templates.update(parts, total));
        stack.copy(&self.layers, moves);
    }

    /// Where attacks are kept apart, what a young template has over the ringing one is a template of theirs.
    fn explanation(&self, field: Field, bands: usize) -> Explanation {
        let (mut masks, mut templates, mut columns) = (Vec::new(), Array2::zeros((0, bands)), Vec::new());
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
        let mut activations = Array2::zeros((self.levels.nrows(), masks.len()));
        for frame in 0..activations.nrows() {
            for Term { layer, age, level, .. } in self.terms(frame) {
                row_mut(&mut activations, frame)[columns[layer][age].clone()].fill(level);
            }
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

//! Masks for one frame at a time, from the frames so far: the audio thread's part of the model.

use ndarray::Array2;

use super::strikes::Claims;
use super::wiener::Masks;
use crate::dsp::Bands;
use crate::dsp::kernels::{add_scaled, combine, dot, into_ratios, raise, row, row_mut};
use crate::model::dictionary::{Model, Role};
use crate::model::fit::TINY_SHARE;

/// Updates of a frame's activations, which start from the last frame's.
const ITERATIONS: usize = 6;
/// Each activation starts with at least this share of an equal split, or a new note could not grow.
const FRESH_SHARE: f32 = 0.1;
/// A rise is measured against the activation smoothed over about this long.
const RISE_SECONDS: f32 = 0.05;

/// Fits a model to each new frame. Only `new` allocates, and `fit` does the same work every time.
#[derive(Clone)]
pub struct Masker {
    roles: Vec<Role>,
    /// Each component's stem; none for a strike that goes to the notes.
    stems: Vec<Option<usize>>,
    notes: usize,
    exponent: f32,
    /// A row for each component.
    templates: Array2<f32>,
    /// A row for each stem and the residual, for drawing.
    outlines: Array2<f32>,
    activations: Vec<f32>,
    /// The activations a moment ago.
    recent: Vec<f32>,
    /// The share of the way that `recent` moves in a frame.
    following: f32,
    claims: Claims,
    observed: Vec<f32>,
    ratios: Vec<f32>,
    /// What the strikes explain, and then their share of each band.
    strikes: Vec<f32>,
    masks: Masks,
}

impl Masker {
    pub fn new(model: &Model, bands: &Bands) -> Self {
        let (model, hop_seconds) = (model.on(bands, model.exponent), bands.framing().hop_seconds());
        let (stems, templates) = (model.stems(), model.templates());
        let mut outlines = Array2::zeros((model.labels().len() + 1, bands.len()));
        for (component, stem) in stems.iter().enumerate() {
            stem.inspect(|&stem| add_scaled(row_mut(&mut outlines, stem), 1.0, row(&templates, component)));
        }
        Self {
            roles: model.roles(),
            notes: model.notes(),
            exponent: model.exponent,
            activations: vec![0.0; stems.len()],
            recent: vec![0.0; stems.len()],
            following: 1.0 - (-hop_seconds / RISE_SECONDS).exp(),
            claims: Claims::new(model.notes(), hop_seconds),
            observed: vec![0.0; bands.len()],
            ratios: vec![0.0; bands.len()],
            strikes: vec![0.0; bands.len()],
            masks: Masks::new(model.labels().len(), bands.len(), model.exponent),
            stems,
            templates,
            outlines,
        }
    }

    /// Works out the masks for the next frame.
    pub fn fit(&mut self, band_power: &[f32], sharpness: f32) {
        self.observed.copy_from_slice(band_power);
        raise(&mut self.observed, self.exponent);
        self.activate();
        self.claims.advance(self.activations.iter().zip(&self.recent).map(|(now, recent)| now - recent));
        for (recent, now) in self.recent.iter_mut().zip(&self.activations) {
            *recent += self.following * (now - *recent);
        }
        self.explain();
        self.masks.finish(&self.observed, sharpness);
    }

    /// A stem's mask for each band, with the residual after the last stem. They sum to one.
    pub fn mask(&self, stem: usize) -> &[f32] {
        self.masks.mask(stem)
    }

    /// The share of each band that is a hammer strike inside the notes' masks.
    pub fn strikes(&self) -> &[f32] {
        &self.strikes
    }

    /// A stem's spectrum, compressed.
    pub fn template(&self, stem: usize) -> &[f32] {
        row(&self.outlines, stem)
    }

    fn activate(&mut self) {
        let total: f32 = self.observed.iter().sum();
        let tiny = (TINY_SHARE * total / self.observed.len() as f32).max(1e-20);
        let fresh = FRESH_SHARE * total / self.activations.len() as f32;
        self.activations.iter_mut().for_each(|activation| *activation += fresh);
        for _ in 0..ITERATIONS {
            combine(&mut self.ratios, &self.activations, &self.templates);
            into_ratios(&mut self.ratios, &self.observed, tiny);
            for (component, (activation, role)) in self.activations.iter_mut().zip(&self.roles).enumerate() {
                let updated = *activation * dot(&self.ratios, row(&self.templates, component));
                *activation = updated.max(tiny).min(role.ceiling.unwrap_or(f32::MAX));
            }
        }
    }

    fn explain(&mut self) {
        self.masks.clear();
        self.strikes.fill(0.0);
        combine(&mut self.ratios, &self.activations, &self.templates);
        for (component, (&stem, &activation)) in self.stems.iter().zip(&self.activations).enumerate() {
            let template = row(&self.templates, component);
            match stem {
                Some(stem) => add_scaled(self.masks.explained(stem), activation, template),
                None => add_scaled(&mut self.strikes, activation, template),
            }
        }
        for (stem, share) in self.stems[..self.notes].iter().flatten().zip(self.claims.shares()) {
            add_scaled(self.masks.explained(*stem), share, &self.strikes);
        }
        into_ratios(&mut self.ratios, &self.strikes, f32::MIN_POSITIVE);
        self.strikes.copy_from_slice(&self.ratios);
    }
}

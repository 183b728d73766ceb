//! Where each stem is between two channels, as a running mean over the frames so far.

use ndarray::Array2;

use super::stereo::{Covariance, DIFFUSE_SHARE, LEAST_MASK, LOUDNESS_EXPONENT};
use crate::airls::lane::vectorised;
use crate::dsp::kernels::{raise, row, row_mut};
use crate::dsp::{Analyser, Bands};

/// A place moves by at least this share for each frame that the stem has to itself, so that it follows
/// a change of microphones within some seconds.
const FORGETTING: f32 = 0.005;
/// A frame's own power counts this much for the place staying as it is, so that a stem is not placed
/// by its leakage.
const INERTIA: f32 = 0.003;
/// Not zero, or the system would map its pages only when the audio thread first wrote to them.
const LEAST_EVIDENCE: f32 = 1e-20;

/// Only `new` allocates.
pub struct Places {
    /// Each has unit power in every band.
    pub stems: Vec<Covariance>,
    /// Scratch space for [`Covariance::whiten`].
    pub total: Covariance,
    /// For each stem and band, how much its place rests on.
    evidence: Array2<f32>,
    /// Stems that have not sounded since they were forgotten.
    forgotten: Vec<bool>,
    /// The latest frame with unit power, and how much each of its bands counts.
    frame: Covariance,
    loudness: Vec<f32>,
    steps: Vec<f32>,
}

impl Places {
    pub fn new(stems: usize, bands: usize) -> Self {
        let mut places = Self {
            stems: vec![Covariance::zeros(bands); stems],
            total: Covariance::zeros(bands),
            evidence: Array2::zeros((stems, bands)),
            forgotten: vec![false; stems],
            frame: Covariance::zeros(bands),
            loudness: vec![0.0; bands],
            steps: vec![0.0; bands],
        };
        (0..stems).for_each(|stem| places.forget(stem));
        places
    }

    /// Takes a stem to come from everywhere.
    pub fn forget(&mut self, stem: usize) {
        if !std::mem::replace(&mut self.forgotten[stem], true) {
            (0..4).for_each(|part| {
                row_mut(&mut self.stems[stem].0, part).fill(if part < 2 { 0.5 } else { 0.0 })
            });
            row_mut(&mut self.evidence, stem).fill(LEAST_EVIDENCE);
        }
    }

    /// Takes the frame that `analyser` holds, and gives its mean `power` in each band.
    pub fn hear(&mut self, analyser: &mut Analyser, bands: &Bands, power: &mut [f32]) {
        analyser.products(bands, self.frame.0.as_slice_mut().unwrap_or_default());
        for ((power, scale), (left, right, _)) in
            power.iter_mut().zip(&mut self.steps).zip(self.frame.bands())
        {
            *power = 0.5 * (left + right);
            *scale = (1.0 - 2.0 * DIFFUSE_SHARE) / (left + right).max(f32::MIN_POSITIVE);
        }
        for part in 0..4 {
            let diffuse = if part < 2 { DIFFUSE_SHARE } else { 0.0 };
            row_mut(&mut self.frame.0, part)
                .iter_mut()
                .zip(&self.steps)
                .for_each(|(value, scale)| *value = *value * scale + diffuse);
        }
        self.loudness.copy_from_slice(power);
        raise(&mut self.loudness, LOUDNESS_EXPONENT);
    }

    /// Moves each stem towards that frame, in the bands where its mask says that it is nearly alone.
    pub fn follow<'a>(&mut self, masks: impl Iterator<Item = (usize, &'a [f32])>) {
        for (stem, mask) in masks {
            self.forgotten[stem] = false;
            let (evidence, place) = (row_mut(&mut self.evidence, stem), &mut self.stems[stem]);
            vectorised!(|_simd| {
                for (((step, evidence), mask), loudness) in
                    self.steps.iter_mut().zip(evidence).zip(mask).zip(&self.loudness)
                {
                    let alone = mask.max(LEAST_MASK).powi(5);
                    *evidence += alone * (loudness - FORGETTING * *evidence);
                    *step = alone * loudness / (*evidence + INERTIA * loudness + f32::MIN_POSITIVE);
                }
                for part in 0..4 {
                    for ((value, heard), step) in
                        row_mut(&mut place.0, part).iter_mut().zip(row(&self.frame.0, part)).zip(&self.steps)
                    {
                        *value += step * (heard - *value);
                    }
                }
            });
        }
    }
}

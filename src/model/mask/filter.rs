//! What one output takes of a frame: any mix of stems.

use super::stereo::Covariance;
use crate::airls::lane::vectorised;
use crate::dsp::{Bands, Complex};

/// A gain for each band, or in stereo a matrix. Only `new` and `clone` allocate.
#[derive(Clone)]
pub struct Filter {
    /// The sum of the stems' masks times their gains, which is all there is to it unless in stereo.
    pub gains: Vec<f32>,
    stereo: Option<Covariance>,
    scratch: Vec<f32>,
}

impl Filter {
    pub fn new(bands: &Bands, channels: usize) -> Self {
        let (gains, stereo) =
            (vec![0.0; bands.len()], (channels == 2).then(|| Covariance::zeros(bands.len())));
        Self { scratch: gains.clone(), gains, stereo }
    }

    pub fn clear(&mut self) {
        self.gains.fill(0.0);
        self.stereo.iter_mut().for_each(|stereo| stereo.0.fill(0.0));
    }

    /// Adds a stem: its gain in each band, its mask and its place.
    pub(super) fn add(&mut self, gains: impl Iterator<Item = f32>, mask: &[f32], place: Option<&Covariance>) {
        vectorised!(|_simd| {
            for (((sum, scaled), share), gain) in
                self.gains.iter_mut().zip(&mut self.scratch).zip(mask).zip(gains)
            {
                *scaled = gain * share;
                *sum += *scaled;
            }
        });
        if let Some((stereo, place)) = self.stereo.as_mut().zip(place) {
            stereo.add(&self.scratch, place);
        }
    }

    /// Gives one channel of the output. Stereo `spectra` must have been whitened.
    pub fn apply(&self, bands: &Bands, spectra: &[Complex], channel: usize, output: &mut [Complex]) {
        let length = output.len();
        let spectrum = |channel: usize| &spectra[channel * length..][..length];
        let Some(stereo) = &self.stereo else {
            for (gain, bins) in self.gains.iter().zip(bands.bins()) {
                output[bins.clone()]
                    .iter_mut()
                    .zip(&spectrum(channel)[bins])
                    .for_each(|(output, own)| *output = gain * own);
            }
            return;
        };
        let (own, other) = (spectrum(channel), spectrum(1 - channel));
        vectorised!(|_simd| {
            for ((left, right, cross), bins) in stereo.bands().zip(bands.bins()) {
                let (direct, across) = if channel == 0 { (left, cross) } else { (right, cross.conj()) };
                for ((output, own), other) in
                    output[bins.clone()].iter_mut().zip(&own[bins.clone()]).zip(&other[bins])
                {
                    *output = direct * own + across * other;
                }
            }
        });
    }
}

//! What one output takes of a frame: any mix of stems.

use super::covariance::Covariance;
use crate::airls::lane::vectorised;
use crate::dsp::kernels::row;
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

    /// Adds a stem: its gain in each band, its mask and its spatial covariance.
    pub(super) fn add(
        &mut self,
        gains: impl Iterator<Item = f32>,
        mask: &[f32],
        covariance: Option<&Covariance>,
    ) {
        vectorised!(|_simd| {
            for (((sum, scaled), share), gain) in
                self.gains.iter_mut().zip(&mut self.scratch).zip(mask).zip(gains)
            {
                *scaled = gain * share;
                *sum += *scaled;
            }
        });
        if let Some((stereo, covariance)) = self.stereo.as_mut().zip(covariance) {
            stereo.add(&self.scratch, covariance);
        }
    }

    /// Gives one channel of the output. Stereo `spectra` must have been whitened.
    /// A shorter `output`, which ends with a band, gets only the lowest bins.
    pub fn apply(&self, bands: &Bands, spectra: &[Complex], channel: usize, output: &mut [Complex]) {
        let (length, single) = (output.len(), bands.single().min(output.len()));
        let spectrum = |channel: usize| &spectra[channel * bands.framing().bins()..][..length];
        let merged = || (single..).zip(bands.bins_from(single)).take_while(|(_, bins)| bins.end <= length);
        let own = spectrum(channel);
        let Some(stereo) = &self.stereo else {
            return vectorised!(|_simd| {
                for ((output, own), gain) in output[..single].iter_mut().zip(own).zip(&self.gains) {
                    *output = gain * own;
                }
                for (band, bins) in merged() {
                    let gain = self.gains[band];
                    output[bins.clone()]
                        .iter_mut()
                        .zip(&own[bins])
                        .for_each(|(output, own)| *output = gain * own);
                }
            });
        };
        let (other, sign) = (spectrum(1 - channel), if channel == 0 { 1.0 } else { -1.0 });
        let [direct, real, imaginary] = [channel, 2, 3].map(|part| row(&stereo.0, part));
        vectorised!(|_simd| {
            let weights = direct.iter().zip(real).zip(imaginary);
            for (((output, own), other), ((direct, &real), imaginary)) in
                output[..single].iter_mut().zip(own).zip(other).zip(weights)
            {
                *output = direct * own + Complex::new(real, sign * imaginary) * other;
            }
            for (band, bins) in merged() {
                let (direct, across) = (direct[band], Complex::new(real[band], sign * imaginary[band]));
                for ((output, own), other) in
                    output[bins.clone()].iter_mut().zip(&own[bins.clone()]).zip(&other[bins])
                {
                    *output = direct * own + across * other;
                }
            }
        });
    }
}

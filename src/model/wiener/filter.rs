//! What one output takes of a frame: any mix of stems.

use std::ops::Range;

use pulp::Simd;

use super::covariance::Covariance;
use crate::airls::lane::vectorised;
use crate::dsp::kernels::row;
use crate::dsp::{Bands, Complex};

/// A gain for each band, or in stereo a matrix. Only `new` and `clone` allocate.
#[derive(Clone)]
pub struct Filter {
    /// The sum of the stems' masks times their gains. In mono that is the whole filter.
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
    pub(in crate::model) fn add(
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
        let merged = (single..).zip(bands.bins_from(single)).take_while(|(_, bins)| bins.end <= length);
        let same = spectrum(channel);
        let Some(stereo) = &self.stereo else {
            return vectorised!(|simd| {
                for ((output, same), gain) in output[..single].iter_mut().zip(same).zip(&self.gains) {
                    *output = gain * same;
                }
                for (band, bins) in merged {
                    combine(simd, output, bins, (self.gains[band], same), None);
                }
            });
        };
        let (other, sign) = (spectrum(1 - channel), if channel == 0 { 1.0 } else { -1.0 });
        let [direct, real, imaginary] = [channel, 2, 3].map(|part| row(&stereo.0, part));
        vectorised!(|simd| {
            let weights = direct.iter().zip(real).zip(imaginary);
            for (((output, same), other), ((direct, &real), imaginary)) in
                output[..single].iter_mut().zip(same).zip(other).zip(weights)
            {
                *output = direct * same + Complex::new(real, sign * imaginary) * other;
            }
            for (band, bins) in merged {
                let across = Complex::new(real[band], sign * imaginary[band]);
                combine(simd, output, bins, (direct[band], same), Some((across, other)));
            }
        });
    }
}

/// Sets some `bins` of the `output` to the `same` channel's spectrum times its gain, plus any `other` channel's times
/// its gain.
///
/// It writes whole registers, which may reach into the bins above. So bands must be done from the bottom up.
#[inline(always)]
fn combine<S: Simd>(
    simd: S,
    output: &mut [Complex],
    bins: Range<usize>,
    (gain, same): (f32, &[Complex]),
    other: Option<(Complex, &[Complex])>,
) {
    let (width, mut first) = (size_of::<S::c32s>() / size_of::<Complex>(), bins.start);
    while first < bins.end && first + width <= output.len() {
        let load = |spectrum: &[Complex]| -> S::c32s {
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&spectrum[first..first + width]))
        };
        let mut sum = simd.mul_e_c32s(simd.splat_c32s(gain.into()), load(same));
        if let Some((across, other)) = other {
            sum = simd.mul_add_e_c32s(simd.splat_c32s(across), load(other), sum);
        }
        output[first..first + width].copy_from_slice(bytemuck::cast_slice(std::slice::from_ref(&sum)));
        first += width;
    }
    for bin in first..bins.end {
        output[bin] = gain * same[bin] + other.map_or(Complex::ZERO, |(across, other)| across * other[bin]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Framing;

    #[test]
    fn each_bin_gets_its_own_band_s_weights_however_short_the_output() {
        let (bands, mut random) = (Bands::new(Framing::of_size(8000, 4096)), fastrand::Rng::with_seed(1));
        let bins = bands.framing().bins();
        let spectra = Vec::from_iter((0..2 * bins).map(|_| Complex::new(random.f32(), random.f32())));
        for (channels, top) in [(1, bands.len()), (2, bands.len()), (1, 300), (2, 300), (2, 5)] {
            let mut filter = Filter::new(&bands, channels);
            let weights = ndarray::Array2::from_shape_simple_fn((4, bands.len()), || random.f32());
            filter.gains = weights.row(0).to_vec();
            filter.stereo.iter_mut().for_each(|stereo| stereo.0.assign(&weights));
            let mut output = vec![Complex::ZERO; bands.bins().take(top).flatten().count()];
            filter.apply(&bands, &spectra, 0, &mut output);
            for (band, bin) in
                bands.bins().take(top).enumerate().flat_map(|(band, bins)| bins.map(move |bin| (band, bin)))
            {
                let across = Complex::new(weights[[2, band]], weights[[3, band]]) * (channels - 1) as f32;
                assert!(
                    (weights[[0, band]] * spectra[bin] + across * spectra[bins + bin] - output[bin]).norm()
                        < 1e-6
                );
            }
        }
    }
}

//! Offline, the noise in some seconds of one channel.
//!
//! A long window parts steady tones from noise best, but would spread an attack. So the work is
//! done with a short window too, and at each moment the one that expects the smaller error leads.

use ndarray::{Array2, ArrayView1, Zip};

use super::floor::FloorTracker;
use super::gain::{DenoiseControls, excess, noise_share, taper};
use super::patches::low_rank;
use super::profile::NoiseProfile;
use crate::dsp::{Complex, Framing};
use crate::restore::spectrogram::Spectrogram;

/// The long window over the short one.
const WINDOW_RATIO: usize = 4;
/// The two estimates are weighted by their expected errors to this power: nearly a choice, but smooth.
const PREFERENCE: i32 = -6;

/// What should be taken from `samples`. With no `profile`, the floor is found in them.
pub fn noise_in(
    samples: &[f32],
    framing: Framing,
    profile: Option<&NoiseProfile>,
    controls: DenoiseControls,
) -> Vec<f32> {
    let mut long = Spectrogram::new(framing);
    let spectra = long.analyse(samples);
    let mut floor = vec![0.0; framing.bins()];
    match profile {
        Some(profile) => profile.to_floor(framing, &mut floor),
        None => floor = find_floor(&spectra, &long, samples.len()),
    }
    let mut short =
        Spectrogram::new(Framing::of_size(framing.rate, (framing.size / WINDOW_RATIO).next_multiple_of(4)));
    let (steady, sudden) = rayon::join(
        || Estimate::new(spectra, &floor, &mut long, samples.len(), controls),
        || {
            Estimate::new(
                short.analyse(samples),
                &coarser(&floor, short.framing.bins()),
                &mut short,
                samples.len(),
                controls,
            )
        },
    );

    let steps = (0..samples.len() + short.framing.hop).step_by(short.framing.hop).map(|sample| {
        let reach = framing.hop as f64 * 2.0;
        let ratio = steady.error_near(&long, sample, reach) / sudden.error_near(&short, sample, reach);
        (1.0 + ratio.powi(PREFERENCE)).recip()
    });
    let (sudden_shares, hop) = (steps.collect::<Vec<f32>>(), short.framing.hop);
    let blend = |(index, (steady, sudden)): (usize, (&f32, &f32))| {
        let (before, after) = (sudden_shares[index / hop], sudden_shares[index.div_ceil(hop)]);
        steady + (sudden - steady) * (before + (after - before) * (index % hop) as f32 / hop as f32)
    };
    steady.noise.iter().zip(&sudden.noise).enumerate().map(blend).collect()
}

fn find_floor(spectra: &Array2<Complex>, spectrogram: &Spectrogram, length: usize) -> Vec<f32> {
    let mut tracker = FloorTracker::new(spectrogram.framing, length as f32 / spectrogram.framing.rate as f32);
    for spectrum in spectra.rows().into_iter().take(spectrogram.whole_frames(length).end) {
        tracker.hear(&spectrum.iter().map(Complex::norm_sqr).collect::<Vec<_>>());
    }
    tracker.refresh();
    tracker.floor().to_vec()
}

/// The same noise as a shorter window sees it: each of its `bins` gathers three of its own widths.
fn coarser(floor: &[f32], bins: usize) -> Vec<f32> {
    let ratio = (floor.len() - 1) as f32 / (bins - 1) as f32;
    let reach = (1.5 * ratio).round() as usize;
    let gather = |bin: usize| {
        let centre = (bin as f32 * ratio).round() as usize;
        let nearby = (0..=2 * reach).map(|offset| {
            floor[(centre + offset).abs_diff(reach).min(floor.len() - 1)] * taper(offset, 2 * reach + 1)
        });
        nearby.sum::<f32>() * ratio / (reach as f32 + 0.5)
    };
    (0..bins).map(gather).collect()
}

/// The noise as one window length sees it.
struct Estimate {
    noise: Vec<f32>,
    /// For each frame, the squared error that its Wiener filter expects.
    errors: Vec<f32>,
}

impl Estimate {
    fn new(
        mut spectra: Array2<Complex>,
        floor: &[f32],
        spectrogram: &mut Spectrogram,
        length: usize,
        controls: DenoiseControls,
    ) -> Self {
        let (floor, most_removed) = (ArrayView1::from(floor), controls.most_removed());
        let ratios =
            Zip::from(&spectra).and_broadcast(floor).map_collect(|bin, floor| bin.norm_sqr() / floor);
        let mut shares = low_rank(ratios.mapv(excess).view());
        shares.zip_mut_with(&ratios, |share, &ratio| *share = noise_share(ratio, *share));
        spectra.zip_mut_with(&shares, |bin, share| *bin *= share.min(most_removed));
        let errors = shares.rows().into_iter().map(|shares| (1.0 - &shares).dot(&floor)).collect();
        Self { noise: spectrogram.synthesise(spectra, length), errors }
    }

    /// The mean expected error within `reach` of a sample.
    fn error_near(&self, spectrogram: &Spectrogram, sample: usize, reach: f64) -> f32 {
        let (mut sum, mut weights) = (f32::MIN_POSITIVE, f32::MIN_POSITIVE);
        let first = spectrogram.frame_at(sample as f64 - reach).ceil() as usize;
        for (frame, error) in self.errors.iter().enumerate().skip(first) {
            let weight = 1.0 - ((spectrogram.centre_of(frame) - sample as f64).abs() / reach) as f32;
            if weight < 0.0 {
                break;
            }
            sum += weight * error;
            weights += weight;
        }
        sum / weights
    }
}

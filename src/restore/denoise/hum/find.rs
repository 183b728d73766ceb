//! Finds the frequency of the mains, and tells its hum from music.
//!
//! Hum keeps its phase through the whole stretch, where a key that is played again starts a new one. So each harmonic
//! of each candidate is summed coherently over the quarters of the stretch, and must show in three of the four.
//!
//! The sum is the detector for a sinusoid of unknown phase (Kay, "Fundamentals of Statistical Signal Processing",
//! volume 2). The tests against music are this project's own.

use std::ops::Range;

use ndarray::{Array2, ArrayView1};

use super::spectra::LowSpectra;
use crate::dsp::Complex;
use crate::dsp::envelope::quantile;
use crate::dsp::pitch::{MAINS_HZ, semitones};
use crate::restore::denoise::ramp::ramp;
use crate::restore::scales::{NOTE_SECONDS, ROUNDING_SHARE};

/// A tape may run fast or slow by this share.
const SPEED_ERROR: f64 = 0.025;
/// The search's step in speed, which moves the twelfth harmonic by 0.03 Hz.
const SPEED_STEP: f64 = 5e-5;
pub const HIGHEST_MAINS_HZ: f64 = MAINS_HZ[1] * (1.0 + SPEED_ERROR);
/// The stretch is cut into this many parts, and a harmonic must show in all but one.
const PARTS: usize = 4;
/// How many harmonics give evidence of hum.
pub const SEARCHED: usize = 12;
/// How many of the lowest harmonics count in full. The higher ones lie among the music's partials, and count half.
const LEADING: usize = 4;
/// A harmonic's count rises from 0 to 1 over this range of its coherent sum, in which noise has a deviation of
/// about 1.
const PERSISTENT: Range<f32> = 1.8..3.2;
/// A harmonic's count falls to 0 over this range of a nearby line's sum, as a share of the harmonic's. Hum stands
/// alone, but a loop makes a comb of lines, spaced at its repetition rate.
const RIVAL_SHARE: Range<f32> = 0.35..0.6;
/// Rival lines are sought this far each side of a harmonic.
const RIVAL_HZ: f64 = 12.0;
/// Beyond this distance a rival must show on both sides, since a line on one side alone is a held note.
const LONE_RIVAL_HZ: f64 = 4.5;
/// The drift of the mains spreads a harmonic by this much, so no rival is sought as close.
const DRIFT_HZ: f64 = 0.15;
/// A harmonic's count falls to 0 over this range of the ratio of the same sum in a nearby bin to that in its
/// nearest bin. The sum is then leakage from a note that lies a multiple of the frame rate away.
const ALIAS_RATIO: Range<f32> = 10.0..30.0;
/// Such a note is sought this many bins each way.
const ALIAS_BINS: usize = 13;
/// The count of harmonics that hum needs at exactly 50 or 60 Hz.
const NEEDED: f32 = 0.75;
/// The further count that it needs off speed.
const NEEDED_OFF_SPEED: f32 = 1.0;
/// That further count is phased in over this range of the relative error in speed.
const OFF_SPEED: Range<f32> = 0.002..0.006;
/// The further count that it needs near a key at concert pitch, such as G1 at 49 Hz. It is more than there can be.
const NEEDED_AT_KEY: f32 = 8.0;
/// That further count is phased out over this range of the distance from the key.
const NEAR_KEY_CENTS: Range<f32> = 6.0..14.0;
/// The weight of the sums themselves. Among neighbouring candidates that count alike, the highest marks the exact frequency.
const TIE_BREAK: f32 = 0.01;

/// The frequency of the hum, if there is any.
pub fn mains(spectra: &LowSpectra) -> Option<f64> {
    // In less time, a note keeps its phase as well as hum does.
    if spectra.frames() as f32 * spectra.framing.hop_seconds() < NOTE_SECONDS {
        return None;
    }
    let (limited, steps) = (LimitedSpectra::new(spectra), (SPEED_ERROR / SPEED_STEP) as i32);
    let candidates = MAINS_HZ
        .iter()
        .flat_map(|hz| (-steps..=steps).map(move |step| hz * (1.0 + f64::from(step) * SPEED_STEP)));
    let judged = candidates.map(|hz| {
        let sums: [f32; SEARCHED] = std::array::from_fn(|index| limited.persistence((index + 1) as f64 * hz));
        let counts = sums.map(|sum| ramp(sum, PERSISTENT));
        let strength: f32 = sums.iter().zip(counts).map(|(sum, count)| sum * count).sum();
        (hz, counts, surplus(hz, counts) + TIE_BREAK * strength)
    });
    let (hz, mut counts, _) = judged.max_by(|a, b| a.2.total_cmp(&b.2))?;
    for (count, harmonic) in counts.iter_mut().zip(1..).filter(|(count, _)| **count > 0.0) {
        let hz = f64::from(harmonic) * hz;
        *count *= (1.0 - ramp(limited.rival_share(hz), RIVAL_SHARE))
            * (1.0 - ramp(limited.alias_ratio(hz), ALIAS_RATIO));
    }
    (surplus(hz, counts) > 0.0).then_some(hz)
}

/// The count of the harmonics of `hz`, less the count that hum needs there. The partials of one held note count as
/// one.
fn surplus(hz: f64, mut counts: [f32; SEARCHED]) -> f32 {
    counts[LEADING..].iter_mut().for_each(|count| *count *= 0.5);
    let overtones = |fundamental: usize| {
        let partials = counts.iter().skip(fundamental - 1).step_by(fundamental);
        partials.clone().sum::<f32>() - partials.fold(0.0, |most, count| count.max(most))
    };
    // A rectifier's hum has only the even harmonics, so the second is no note's fundamental.
    let counted = counts.iter().sum::<f32>() - (3..=SEARCHED / 2).map(overtones).fold(0.0, f32::max);
    let speed_error = MAINS_HZ.iter().map(|mains| (hz / mains - 1.0).abs() as f32).fold(1.0, f32::min);
    let semitones = semitones(hz as f32);
    let at_key = 1.0 - ramp(100.0 * (semitones - semitones.round()).abs(), NEAR_KEY_CENTS);
    counted - NEEDED - NEEDED_OFF_SPEED * ramp(speed_error, OFF_SPEED) - NEEDED_AT_KEY * at_key
}

/// The bins with each value limited to the bin's median size, so that no loud note outweighs the rest of the time.
struct LimitedSpectra<'a> {
    spectra: &'a LowSpectra,
    /// The spectra, each bin divided by its median magnitude and limited to 1.
    limited: Array2<Complex>,
    medians: Vec<f32>,
}

impl<'a> LimitedSpectra<'a> {
    fn new(spectra: &'a LowSpectra) -> Self {
        let (mut limited, mut medians) = (spectra.bins.clone(), Vec::new());
        let searched = spectra
            .nearest(SEARCHED as f64 * HIGHEST_MAINS_HZ + RIVAL_HZ)
            .map_or(usize::MAX, |last| last + 1);
        for mut bin in limited.rows_mut().into_iter().take(searched) {
            // Rounding a steady tone leaves faint lines, which must not count in full.
            let median = quantile(&bin.mapv(Complex::norm), 0.5)
                .max(ROUNDING_SHARE.sqrt() * spectra.level)
                .max(f32::MIN_POSITIVE);
            bin.mapv_inplace(|value| value / value.norm().max(median));
            medians.push(median);
        }
        Self { spectra, limited, medians }
    }

    /// The second lowest of the parts' coherent sums at `hz`, each projected on the phase of their total.
    fn persistence(&self, hz: f64) -> f32 {
        let Some(bin) = self.spectra.nearest(hz) else { return 0.0 };
        let parts = self.sums(self.limited.row(bin), hz);
        let whole: Complex = parts.iter().sum();
        let mut agreeing = parts.map(|part| (part * whole.conj()).re / whole.norm().max(f32::MIN_POSITIVE));
        agreeing.sort_unstable_by(f32::total_cmp);
        agreeing[1]
    }

    /// The highest coherent sum of another line near `hz`, as a share of the sum at `hz`. A fainter line counts for
    /// less.
    fn rival_share(&self, hz: f64) -> f32 {
        let measure = |hz: f64| {
            let bin = self.spectra.nearest(hz)?;
            Some((self.sums(self.limited.row(bin), hz).iter().sum::<Complex>().norm(), self.medians[bin]))
        };
        let Some((line_sum, line_median)) = measure(hz) else { return 0.0 };
        let resolution_hz =
            (f64::from(self.spectra.framing.hop_seconds()) * self.spectra.frames() as f64).recip();
        // Half steps of the resolution, from two whole ones away, which is clear of the line itself.
        let offsets = (4..).map(|step| DRIFT_HZ + 0.5 * f64::from(step) * resolution_hz);
        let share = |hz: f64| {
            measure(hz).map_or(0.0, |(sum, median)| sum / line_sum * (median / line_median).min(1.0))
        };
        let rival = |offset: f64| {
            let [below, above] = [hz - offset, hz + offset].map(share);
            if offset < LONE_RIVAL_HZ { below.max(above) } else { below.min(above) }
        };
        offsets.take_while(|&offset| offset < RIVAL_HZ).map(rival).fold(0.0, f32::max)
    }

    /// The highest coherent sum at `hz` in any nearby bin, as a multiple of that in the nearest bin.
    fn alias_ratio(&self, hz: f64) -> f32 {
        let (bins, Some(nearest)) = (&self.spectra.bins, self.spectra.nearest(hz)) else { return 0.0 };
        let size = |bin: usize| self.sums(bins.row(bin), hz).iter().sum::<Complex>().norm();
        (nearest.saturating_sub(ALIAS_BINS)..bins.nrows().min(nearest + ALIAS_BINS + 1))
            .map(size)
            .fold(0.0, f32::max)
            / size(nearest)
    }

    /// For each part, Σ x[m] exp(−j 2π hz m T) / √n over its n frames.
    fn sums(&self, values: ArrayView1<Complex>, hz: f64) -> [Complex; PARTS] {
        let (hop, length) = (self.spectra.framing.hop as f64, values.len() / PARTS);
        let turn = |frames: usize| Complex::cis(-self.spectra.phase(hz, frames as f64 * hop) as f32);
        let (step, mut sums) = (turn(1), [Complex::ZERO; PARTS]);
        for frame in (0..length).rev() {
            sums = std::array::from_fn(|part| sums[part] * step + values[part * length + frame]);
        }
        std::array::from_fn(|part| sums[part] * turn(part * length) / (length as f32).sqrt())
    }
}

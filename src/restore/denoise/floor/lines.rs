//! Tells spectral lines that are noise, such as hum or a whistle, from held notes.
//!
//! Lasting long does not make a line noise. It is noise if it is a harmonic of the mains, or if it has been there
//! from the start, never dips, and is either heard alone in the music's pauses or too faint to be the music.

use std::f32::consts::TAU;
use std::ops::Range;

use super::level::UNLIKE;
use super::moments::Moments;
use super::quiet::QuietLevels;
use crate::dsp::pitch::MAINS_HZ;
use crate::dsp::{Complex, Framing};
use crate::restore::denoise::ramp::ramp;
use crate::restore::scales::ROUNDING_SHARE;

/// A bin's score as a line rises from 0 to 1 over this range of its phase coherence.
const STEADY_PHASE: Range<f32> = 0.5..0.8;
/// The score also rises over this range of the bin's height over the valleys nearby, in ln power. That catches
/// notes with vibrato, whose phase is not coherent.
const PEAK_HEIGHT: Range<f32> = 1.0..1.8;
/// Below this, a peak with no steady phase is rumble.
const RUMBLE_HZ: f32 = 100.0;
/// A bin's origin is judged only if more than this share of its moments are quiet.
const SEEN_SHARE: f32 = 0.5;
/// No origin is judged from less sound than this.
const SEEN_SECONDS: f32 = 1.0;
/// No line is taken for noise from less sound than this, in which a held note may well be faint, or sound alone.
const ADMIT_SECONDS: f32 = 3.0;
/// A line that is noise dips in no more than this share of its quiet moments.
const LEAST_DIPS: f32 = 0.04;
/// The noise under a low line makes it dip too, in a further share of this over the root of the line's power ratio.
const CHANCE_DIPS: f32 = 0.7;
/// A line that grows to this many times its power has had a note laid over it.
const COVERED: f32 = 3.0;

/// The mains strays by at most this share of its frequency. No key at concert pitch is so close to a leading
/// harmonic.
const MAINS_TOLERANCE: f32 = 0.004;
/// One line among this many of the lowest harmonics is evidence of hum.
const LEADING_HARMONICS: usize = 4;
/// Two lines among this many of the lowest harmonics are evidence too.
const HIGHER_HARMONICS: usize = 10;
/// How many harmonics are marked as hum.
const HARMONICS: usize = 40;
/// Once one harmonic is found, the next must lie this close to a multiple of the frequency that it implies.
const HARMONIC_TOLERANCE_HZ: f32 = 0.25;
/// A harmonic of the mains dips in no more than this share of its quiet moments.
const HUM_DIPS: f32 = 0.3;
/// The window spreads a line over this many bins on each side.
const LOBE_BINS: f32 = 2.2;
/// A neighbour may have this many times the power of a line's bin, since a line half-way between two is as high in either.
const PEAK_TOLERANCE: f32 = 1.6;

/// A moment is a pause if its total power is within this of the floor's, in ln power.
const PAUSE_TOLERANCE: f32 = 0.4;
/// Music has pauses if more than this share of its moments are.
const PAUSE_SHARE: f32 = 0.08;
/// A recording has pauses only if its sound is, on the whole, this many times the floor.
const MUSIC_RATIO: f32 = 2.0;
/// Lines that together hold less than this share of the sound are faint.
const FAINT_SHARE: f32 = 0.03;
/// A whistle is reported if it stands this far over the valleys, in ln power: 13 dB.
const WHISTLE_HEIGHT: f32 = 3.0;
/// Hum's harmonics fall with frequency. A line with this many times the power of the first ten together is a
/// separate tone.
const TOWERING: f32 = 30.0;

/// The steady tones in a floor.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tones {
    /// The frequency of the mains.
    pub hum_hz: Option<f32>,
    /// The frequency of the most prominent line that is noise, but no harmonic of the mains.
    pub whistle_hz: Option<f32>,
}

/// Where the line in a bin, if it has one, came from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Unknown,
    /// The bin has been seen without one, so a line there came with the music.
    Music,
    /// The line is noise. The number is its power when that was decided.
    Noise(f32),
}

#[derive(Clone, Copy)]
struct Bin {
    /// From 0 for plain noise to 1 for a line.
    line: f32,
    /// The bin's quiet level over the valleys nearby, in ln power.
    height: f32,
    /// The bin's quiet level, as a power.
    power: f32,
    is_mains: bool,
    origin: Origin,
}

pub struct Lines {
    bin_hz: f32,
    moment_seconds: f32,
    bins: Vec<Bin>,
    /// The lowest noise level, in ln power, at which the origins were learnt. They are forgotten if it rises far
    /// above this.
    learnt_at: f32,
    pub tones: Tones,
}

impl Lines {
    pub fn new(framing: Framing, moment_seconds: f32) -> Self {
        let bin = Bin { line: 0.0, height: 0.0, power: 0.0, is_mains: false, origin: Origin::Unknown };
        let bins = vec![bin; framing.bins()];
        Self { bin_hz: framing.bin_hz(), moment_seconds, bins, learnt_at: f32::MAX, tones: Tones::default() }
    }

    /// The share of a bin's moments that are noise: its quiet ones, unless they hold a note.
    pub fn noise_share(&self, quiet: &QuietLevels, bin: usize) -> f32 {
        quiet.shares[bin] * if self.is_noise(bin) { 1.0 } else { 1.0 - self.bins[bin].line }
    }

    /// Whether the bin holds a harmonic of the mains, to which the bound from other frequencies does not apply.
    pub fn is_mains(&self, bin: usize) -> bool {
        self.bins[bin].is_mains
    }

    fn is_noise(&self, bin: usize) -> bool {
        self.bins[bin].is_mains || matches!(self.bins[bin].origin, Origin::Noise(_))
    }

    /// Sets the height, the power and the score as a line of each of the `bins`.
    pub fn weigh(&mut self, quiet: &QuietLevels, log_valleys: &[f32], bins: Range<usize>) {
        for (index, bin) in bins.clone().zip(&mut self.bins[bins]) {
            (bin.height, bin.power) =
                (quiet.log_levels[index] - log_valleys[index], quiet.log_levels[index].exp());
            let peak =
                if index as f32 * self.bin_hz < RUMBLE_HZ { 0.0 } else { ramp(bin.height, PEAK_HEIGHT) };
            (bin.line, bin.is_mains) =
                (peak.max(ramp(quiet.turns[index].norm_sqr().sqrt(), STEADY_PHASE)), false);
        }
    }

    /// Marks the bins that hold harmonics of 50 or 60 Hz, and reports the stronger hum if there are both.
    pub fn find_mains(&mut self, quiet: &QuietLevels) {
        let mut most_power = self.rounding_power();
        self.tones.hum_hz = None;
        for nominal_hz in MAINS_HZ.map(|hz| hz as f32) {
            let (mains_hz, harmonics) = self.harmonics(quiet, nominal_hz);
            let mut power = 0.0;
            let power_at =
                |hz: &f32| self.bins.get((hz / self.bin_hz).round() as usize).map_or(0.0, |bin| bin.power);
            let leading: f32 = harmonics[..HIGHER_HARMONICS].iter().flatten().map(power_at).sum();
            let harmonics = harmonics.map(|hz| hz.filter(|hz| power_at(hz) < TOWERING * leading));
            for hz in harmonics.into_iter().flatten() {
                let [low, high] =
                    [1.0 - LOBE_BINS, 1.0 + LOBE_BINS].map(|side| (hz / self.bin_hz + side) as usize);
                for bin in self.bins.iter_mut().take(high).skip(low) {
                    (bin.is_mains, power) = (true, power + bin.power);
                }
            }
            if power > most_power {
                (self.tones.hum_hz, most_power) = (mains_hz, power);
            }
        }
    }

    /// A line with less power than this is only the rounding of a louder one, and is not reported.
    fn rounding_power(&self) -> f32 {
        ROUNDING_SHARE * self.bins.iter().map(|bin| bin.power).sum::<f32>()
    }

    /// The frequency of the mains and of each harmonic that is present. The search goes upwards, and each harmonic
    /// that is found refines the frequency.
    fn harmonics(&self, quiet: &QuietLevels, nominal_hz: f32) -> (Option<f32>, [Option<f32>; HARMONICS]) {
        let (mut mains_hz, mut found) = (None, [None; HARMONICS]);
        for (harmonic, slot) in (1_u8..).map(f32::from).zip(&mut found) {
            let tolerance_hz = match mains_hz {
                None => MAINS_TOLERANCE * nominal_hz * harmonic.min(LEADING_HARMONICS as f32),
                Some(_) => HARMONIC_TOLERANCE_HZ,
            };
            *slot = self.line_near(quiet, harmonic * mains_hz.unwrap_or(nominal_hz), tolerance_hz);
            mains_hz = slot.map(|hz| hz / harmonic).or(mains_hz);
        }
        let count = |harmonics: usize| found[..harmonics].iter().flatten().count();
        let is_mains = count(LEADING_HARMONICS) > 0 || count(HIGHER_HARMONICS) >= 2;
        if is_mains { (mains_hz, found) } else { (None, [None; HARMONICS]) }
    }

    /// The exact frequency of a steady line within `tolerance_hz` of `hz`, from its phase advance. None if there is
    /// no such line.
    fn line_near(&self, quiet: &QuietLevels, hz: f32, tolerance_hz: f32) -> Option<f32> {
        let bin = (hz / self.bin_hz).round() as usize;
        let [below, centre, above] = self.bins.get(bin.checked_sub(1)?..bin + 2)? else { return None };
        let turn = quiet.turns[bin] * Complex::cis(-TAU * (hz * self.moment_seconds).fract());
        let error_hz = turn.arg() / (TAU * self.moment_seconds);
        let peaks_here = PEAK_TOLERANCE * centre.power > below.power.max(above.power);
        let is_steady = turn.norm() > STEADY_PHASE.start && quiet.dips[bin] <= HUM_DIPS * quiet.shares[bin];
        (peaks_here && is_steady && error_hz.abs() < tolerance_hz).then_some(hz + error_hz)
    }

    /// Updates each bin's [`Origin`], and finds the whistle. `level` is the noise's, in ln power.
    pub fn admit(&mut self, quiet: &QuietLevels, moments: &Moments, level: f32) {
        let starts_afresh = level > self.learnt_at + UNLIKE;
        self.learnt_at = if starts_afresh { level } else { level.min(self.learnt_at) };
        let has_listened = quiet.chosen().len() as f32 * self.moment_seconds >= SEEN_SECONDS;
        let are_noise = quiet.chosen().len() as f32 * self.moment_seconds >= ADMIT_SECONDS
            && self.lines_are_noise(quiet, moments);
        let (mut highest, rounding_power) = (WHISTLE_HEIGHT, self.rounding_power());
        self.tones.whistle_hz = None;
        for (index, (bin, &share)) in self.bins.iter_mut().zip(&quiet.shares).enumerate() {
            let is_seen = has_listened && share > SEEN_SHARE;
            let is_level =
                || quiet.dips[index] <= share * (LEAST_DIPS + CHANCE_DIPS * (-0.5 * bin.height).exp());
            // A DC offset spreads over the lowest bins. It cannot be heard, and is left.
            let is_audible = index as f32 > LOBE_BINS;
            bin.origin = match if starts_afresh { Origin::Unknown } else { bin.origin } {
                _ if is_seen && bin.line == 0.0 => Origin::Music,
                Origin::Unknown if is_seen && are_noise && is_audible && is_level() => {
                    Origin::Noise(bin.power)
                }
                Origin::Noise(power) if bin.power > COVERED * power => Origin::Music,
                origin => origin,
            };
            if is_seen
                && matches!(bin.origin, Origin::Noise(_))
                && !bin.is_mains
                && bin.height > highest
                && bin.power > rounding_power
                && quiet.dips[index] <= LEAST_DIPS * share
            {
                (self.tones.whistle_hz, highest) = (Some(index as f32 * self.bin_hz), bin.height);
            }
        }
    }

    /// Whether the lines are heard alone in the music's pauses, or are faint beside it.
    fn lines_are_noise(&self, quiet: &QuietLevels, moments: &Moments) -> bool {
        let (mut floor, mut lines) = (0.0, 0.0);
        for (bin, &share) in self.bins.iter().zip(&quiet.shares) {
            floor += bin.power;
            lines += if share > SEEN_SHARE && !bin.is_mains { bin.line * bin.power } else { 0.0 };
        }
        let totals = quiet.chosen().iter().map(|&(slot, scale)| moments.totals()[slot] * scale);
        let pauses = totals.clone().filter(|total| (total / floor).ln().abs() < PAUSE_TOLERANCE).count();
        let (count, sound) = (totals.len() as f32, totals.sum::<f32>());
        let has_pauses = pauses as f32 > PAUSE_SHARE * count && sound > MUSIC_RATIO * floor * count;
        has_pauses || lines * count < FAINT_SHARE * sound
    }
}

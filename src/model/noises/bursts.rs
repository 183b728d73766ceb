//! The moments at which there is more noise than the notes and the room explain, and what each is.
//!
//! A spectrum alone cannot tell the dampers from a breath. But the dampers make the same sound at about the same level, every
//! bar or so, and no listener does.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, s};

use super::evidence::{audibility, audibility_at, decibels, overlap};
use super::trace::NoiseTrace;
use crate::dsp::Framing;
use crate::dsp::envelope::{frames_in, highest, mean_near, swells, without_spikes};
use crate::dsp::kernels::raised;
use crate::model::dictionary::{ADDITIVE_EXPONENT, EXPONENT};
use crate::model::fit::Knots;
use crate::model::odds::chance_from;
use crate::model::scales::{ONSET_SECONDS, PHRASE_SECONDS};

/// Bursts are judged here. Lower down there is little between the partials, and higher up many recordings have nothing.
const JUDGED_HZ: Range<f32> = 380.0..11_000.0;
/// Noise counts as excess only above this ratio to what is expected, since the piano's noise scatters that far: 1.6 dB.
const PIANO_NOISE_MARGIN: f32 = 1.3;
/// A burst lasts while its contrast is over this, and another begins after a dip of as much.
const EDGE_DB: f32 = 3.0;
/// The odds against a noise are even at this contrast, and at this level against the music.
const EVEN_CONTRAST_DB: f32 = 7.0;
const EVEN_LEVEL_DB: f32 = -22.0;
/// The level for a swish is lower, since its repetition is evidence too.
const EVEN_SWISH_DB: f32 = -40.0;
/// Two bursts are alike if neither is much more than this over the other.
const ALIKE_DB: f32 = 6.0;
/// The odds against a burst being the dampers are even if so many bursts like it lie within [`NEAR_SECONDS`].
const EVEN_LIKES: f32 = 3.0;
const NEAR_SECONDS: f32 = 5.0 * PHRASE_SECONDS;
/// A burst is also the pedal's if a thump comes with it. Those odds are even if the thump is this many times as loud as
/// the burst: −3 dB. A cough has less in the bass.
const EVEN_THUMP: f32 = 0.8;
/// The keys' attacks also repeat. The odds that a burst is only attacks are even if this share of the keys' level
/// during it was already ringing.
const EVEN_UNSTRUCK: f32 = 0.7;

pub struct Bursts {
    /// For each frame and knot, the noise that is over what is expected.
    pub excess: Array2<f32>,
    /// For each frame, the mean over the knots of the ratio of the noise to what is expected, in dB. Peaks shorter than
    /// a window are cut off.
    pub contrast: Array1<f32>,
    pub judged: Range<usize>,
    pub each: Vec<Burst>,
}

pub struct Burst {
    pub frames: Range<usize>,
    /// The chance that it is the dampers, and that it is another noise.
    pub swish: f32,
    pub other: f32,
}

/// A burst before it is compared with the others.
struct Measured {
    frames: Range<usize>,
    /// The chance that it is a real sound, from its contrast; and its peak [`audibility`].
    distinct: f32,
    audibility: f32,
    /// The chance that it is the pedal's, by how far the thump outweighs it.
    thump_chance: f32,
    /// The chance that it is more than the keys' attacks.
    unstruck: f32,
    /// Bounds on its spectrum, in dB at the judged knots: the excess over what is expected, and all that was observed.
    least: Array1<f32>,
    most: Array1<f32>,
}

impl Bursts {
    /// Finds and weighs the bursts in a `trace`. The user has marked the pedal in the `pressed` frames.
    pub fn of(trace: &NoiseTrace, knots: &Knots, pressed: &[Range<usize>], framing: Framing) -> Self {
        let (hats, frame_seconds) = (knots.hats(), framing.hop_seconds());
        let [first, end] =
            [JUDGED_HZ.start, JUDGED_HZ.end].map(|edge| hats.partition_point(|hat| hat.centre_hz < edge));
        let excess = (&trace.observed - &trace.expected * PIANO_NOISE_MARGIN).mapv(|over| over.max(0.0));
        let lasting =
            |levels: ArrayView1<f32>| without_spikes(levels, frames_in(2.0 * ONSET_SECONDS, frame_seconds));
        let ratios = (&trace.observed / &trace.expected).slice_move(s![.., first..end]);
        let mut contrast = ratios.map_axis(Axis(1), contrast_db);
        // Where the recording was cut there is a click.
        let cut = (framing.size / framing.hop).min(contrast.len());
        contrast.slice_mut(s![..cut]).fill(0.0);
        contrast.slice_mut(s![trace.frames() - cut..]).fill(0.0);
        let contrast = lasting(contrast.view());
        // A real noise is broad, whereas what the keys miss of a trill stands out at single knots. So those peaks are
        // cut off.
        let mut broad = &excess * (&excess / &trace.observed);
        for mut levels in broad.rows_mut() {
            let opened = without_spikes(levels.view(), 1);
            levels.assign(&opened);
        }
        let exposed = power(&broad, knots);
        let heard = audibility(&lasting(mean_near(exposed.view(), 1).view()), trace, frame_seconds);

        let measure = |swell: Range<usize>| {
            let peak = swell
                .clone()
                .max_by(|&a, &b| contrast[a].total_cmp(&contrast[b]))
                .filter(|&peak| contrast[peak] > EDGE_DB)?;
            let is_over = |frame: &usize| contrast[*frame] > EDGE_DB;
            let frames = (swell.start..=peak).rev().take_while(is_over).last()?
                ..(peak..swell.end).take_while(is_over).last()? + 1;
            let weights = contrast.slice(s![frames.clone()]).pow2();
            let mean = |levels: &Array2<f32>| {
                (weights.dot(&levels.slice(s![frames.clone(), first..end])) / weights.sum()).mapv(decibels)
            };
            let sum = |power: &Array1<f32>| power.slice(s![frames.clone()]).sum();
            Some(Measured {
                distinct: chance_from(contrast[peak], EVEN_CONTRAST_DB),
                audibility: highest(heard.slice(s![frames.clone()])),
                thump_chance: chance_from(
                    (sum(&trace.exposed_thump) / (sum(&exposed) + f32::MIN_POSITIVE)).powf(EXPONENT),
                    EVEN_THUMP,
                ),
                unstruck: chance_from(
                    1.0 - weights.dot(&trace.attack.slice(s![frames.clone()])) / weights.sum(),
                    EVEN_UNSTRUCK,
                ),
                least: mean(&excess),
                most: mean(&trace.observed),
                frames,
            })
        };
        let measured = Vec::from_iter(swells(contrast.view(), EDGE_DB).into_iter().filter_map(measure));
        let each = measured
            .iter()
            .map(|burst| burst.among(&measured, pressed, frames_in(NEAR_SECONDS, frame_seconds)))
            .collect();
        Self { excess, contrast, judged: first..end, each }
    }
}

impl Measured {
    /// Weighs it against those of `all` the bursts, which are in order, that lie within `reach` frames.
    fn among(&self, all: &[Self], pressed: &[Range<usize>], reach: usize) -> Burst {
        let near = all[all.partition_point(|other| other.frames.start + reach < self.frames.start)..].iter();
        let near = near.take_while(|other| other.frames.start < self.frames.start + reach);
        let likes = near
            .filter(|other| other.frames != self.frames)
            .map(|other| other.chance_against_level(EVEN_SWISH_DB) * self.likeness(other));
        let is_pressed = pressed.iter().any(|mark| overlap(mark, &self.frames));
        let pedal = chance_from(likes.sum(), EVEN_LIKES).max(self.thump_chance).max(is_pressed.into());
        Burst {
            frames: self.frames.clone(),
            swish: pedal * self.unstruck * self.chance_against_level(EVEN_SWISH_DB),
            other: (1.0 - pedal) * self.chance_against_level(EVEN_LEVEL_DB),
        }
    }

    /// The chance that it is a real sound, if the odds are even at `even_db` against the music.
    fn chance_against_level(&self, even_db: f32) -> f32 {
        self.distinct * chance_from(self.audibility, audibility_at(even_db))
    }

    /// `exp(−d²)`, where `d` is how far either burst's lower bound exceeds the other's upper bound. Bounds are compared
    /// because the music hides each burst differently.
    fn likeness(&self, other: &Self) -> f32 {
        let over = Zip::from(&(&self.least - &other.most))
            .and(&(&other.least - &self.most))
            .map_collect(|a, b| a.max(*b).max(0.0));
        (-(over / ALIKE_DB).pow2().mean().unwrap_or(0.0)).exp()
    }
}

/// The mean of some `ratios` of observed to expected noise, in dB. A ratio under 1 counts as 0 dB.
pub fn contrast_db(ratios: ArrayView1<f32>) -> f32 {
    ratios.mapv(|ratio| decibels(ratio.max(1.0))).mean().unwrap_or(0.0)
}

/// The power in each frame of a field that has these `levels`.
pub fn power(levels: &Array2<f32>, knots: &Knots) -> Array1<f32> {
    let bins = Array1::from_iter(knots.hats().iter().map(|hat| hat.bins));
    raised(levels.view(), 1.0 / ADDITIVE_EXPONENT).dot(&bins)
}

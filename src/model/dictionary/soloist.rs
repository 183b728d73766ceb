//! What is learnt of a singer or a soloist: a timbre, and a register.
//!
//! ```text
//! w[pitch, band] = comb[pitch, band] · envelope[band] · partials[the number of the partial in that band]
//! ```
//!
//! The combs are 20 cents apart. The envelope is the body's or the mouth's, whatever the pitch, as in the source-filter model
//! of Durrieu, David and Richard, "A musically motivated mid-level representation for pitch estimation and musical audio source
//! separation", 2011. The partials' own levels are for a clarinet, which lacks the even ones.

use std::ops::{Range, RangeInclusive};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::combs::smeared;
use super::units::EXPONENT;
use crate::airls::Threads;
use crate::dsp::Bands;
use crate::dsp::kernels::{normalise, row_mut};
use crate::dsp::pitch::pitch_hz;
use crate::model::scales::TINY_SHARE;

/// The soloist's pitches run from A1, under a bassoon's lowest, to E7, at the top of a violin.
const LOWEST_PITCH: f32 = 33.0;
pub const STEPS_PER_SEMITONE: usize = 5;
pub const STEPS: usize = 67 * STEPS_PER_SEMITONE + 1;
/// The envelope is a line between its knots, which are spaced evenly in log(frequency + `KNEE_HZ`) up to `TOP_HZ`. So they are about
/// as far apart as a formant is wide.
const KNOTS: usize = 16;
const KNEE_HZ: f32 = 300.0;
const TOP_HZ: f32 = 10_000.0;
/// So many of the lowest partials have a level of their own.
const PARTIALS: usize = 8;
/// The weights of the priors, as shares of all that the soloist explained. The envelope is nearly free, and a partial's
/// level moves only if the envelope cannot explain it.
const ENVELOPE_PRIOR: f32 = 0.002;
const PARTIALS_PRIOR: f32 = 0.02;
const FACTORS: RangeInclusive<f32> = 1e-4..=1e4;
const ITERATIONS: usize = 4;
/// The least spread of the register, in semitones. A few notes say little of where the next will be.
const LEAST_SPREAD: f32 = 4.0;
/// Live, no pitch is listened for that is further than this from the centre of the register.
const WIDEST_SEMITONES: f32 = 24.0;
/// The pitch moves within a window, so the combs sound for so many steps either side of the line.
const BESIDE_STEPS: usize = 2;

/// The MIDI number of a step.
pub fn pitch_of(step: f32) -> f32 {
    LOWEST_PITCH + step / STEPS_PER_SEMITONE as f32
}

/// The step that is nearest to a MIDI number.
pub fn step_of(pitch: f32) -> usize {
    (((pitch - LOWEST_PITCH) * STEPS_PER_SEMITONE as f32).round() as usize).min(STEPS - 1)
}

/// A step of pitch, and its neighbours that sound with it.
pub fn beside(step: usize) -> Range<usize> {
    step.saturating_sub(BESIDE_STEPS)..STEPS.min(step + BESIDE_STEPS + 1)
}

/// A soloist's timbre and register. They apply at any sample rate and window length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Soloist {
    /// Factors on power raised to [`EXPONENT`].
    pub envelope: [f32; KNOTS],
    pub partials: [f32; PARTIALS],
    /// Its mean pitch, and the standard deviation, in semitones.
    pub centre: f32,
    pub spread: f32,
    /// Falls while it is not heard, and it is forgotten at zero.
    pub trust: f32,
}

/// The combs of some steps, before any timbre.
pub struct Combs<'a> {
    pub steps: Range<usize>,
    /// A row for each step.
    plain: Array2<f32>,
    bands: &'a Bands,
    tuning: f32,
}

impl<'a> Combs<'a> {
    /// The combs of some `steps`, in tune with a piano that is `tuning` semitones sharp.
    pub fn new(steps: Range<usize>, tuning: f32, bands: &'a Bands, threads: Threads) -> Self {
        let mut plain = Array2::zeros((steps.len(), bands.len()));
        threads.for_chunks(plain.as_slice_mut().unwrap_or_default(), bands.len(), |index, comb| {
            let pitch = pitch_of((steps.start + index) as f32) + tuning;
            comb.copy_from_slice(&smeared(pitch, 1.0 / STEPS_PER_SEMITONE as f32, bands));
        });
        Self { steps, plain, bands, tuning }
    }

    /// The combs times a `soloist`'s timbre. Each sums to one.
    pub fn of(&self, soloist: &Soloist) -> Array2<f32> {
        let envelope = self
            .knots()
            .map(|(knot, share)| (1.0 - share) * soloist.envelope[knot] + share * soloist.envelope[knot + 1]);
        let mut combs = &self.plain * &Array1::from_iter(envelope);
        for index in 0..self.steps.len() {
            for (bands, gain) in self.partials(index).zip(soloist.partials) {
                row_mut(&mut combs, index)[bands].iter_mut().for_each(|value| *value *= gain);
            }
        }
        normalise(&mut combs);
        combs
    }

    /// Only some of its `rows`.
    fn rows(&self, rows: Range<usize>) -> Self {
        let steps = self.steps.start + rows.start..self.steps.start + rows.end;
        Self { steps, plain: self.plain.slice(s![rows, ..]).to_owned(), ..*self }
    }

    /// For each band, the knot under it and its share of the way to the next.
    fn knots(&self) -> impl Iterator<Item = (usize, f32)> {
        self.bands.centres_hz().iter().map(|hz| {
            let place =
                (KNOTS - 1) as f32 * (1.0 + hz.min(TOP_HZ) / KNEE_HZ).ln() / (1.0 + TOP_HZ / KNEE_HZ).ln();
            let knot = (place as usize).min(KNOTS - 2);
            (knot, place - knot as f32)
        })
    }

    /// The bands about each of the lowest partials of one comb.
    fn partials(&self, index: usize) -> impl Iterator<Item = Range<usize>> {
        let hz = pitch_hz(pitch_of((self.steps.start + index) as f32) + self.tuning);
        let band = move |number: f32| self.bands.centres_hz().partition_point(|&centre| centre < number * hz);
        (1..=PARTIALS).map(move |number| band(number as f32 - 0.5)..band(number as f32 + 0.5))
    }
}

impl Soloist {
    /// Plain combs, most likely in the middle of the keyboard.
    pub const UNKNOWN: Self =
        Self { envelope: [1.0; _], partials: [1.0; _], centre: 63.0, spread: 12.0, trust: 1.0 };

    /// A low instrument, which is too small to radiate its fundamental.
    pub fn low() -> Self {
        let hz =
            |knot: usize| KNEE_HZ * ((1.0 + TOP_HZ / KNEE_HZ).powf(knot as f32 / (KNOTS - 1) as f32) - 1.0);
        // In magnitude it rises by 12 dB an octave to 500 Hz, and falls by 6 from 1 kHz.
        let magnitude = |hz: f32| (hz / 500.0).clamp(0.1, 1.0).powi(2) / (hz / 1000.0).hypot(1.0);
        let envelope = std::array::from_fn(|knot| magnitude(hz(knot)).powf(2.0 * EXPONENT));
        Self { envelope, centre: 52.0, spread: 6.0, ..Self::UNKNOWN }
    }

    /// Whether it has been heard, and is not only presumed.
    pub fn is_learnt(&self) -> bool {
        self.envelope != Self::UNKNOWN.envelope
    }

    /// Whether its values, as read from a file, are within their ranges.
    pub(super) fn is_valid(&self) -> bool {
        let mut factors = self.envelope.iter().chain(&self.partials).chain([&self.spread]);
        factors.all(|factor| FACTORS.contains(factor))
            && [self.centre, self.trust].iter().all(|value| (0.0..128.0).contains(value))
    }

    /// The steps that are worth listening for.
    pub fn register(&self) -> Range<usize> {
        let reach = (3.0 * self.spread).min(WIDEST_SEMITONES);
        step_of(self.centre - reach)..step_of(self.centre + reach) + 1
    }

    /// From 0 to 1: how well a pitch suits its register.
    pub fn affinity(&self, pitch: f32) -> f32 {
        1.0 / (1.0 + ((pitch - self.centre) / (2.0 * self.spread)).powi(4))
    }

    /// The timbre that best explains what each of the `combs` was `heard` to have, and the register that they are in. The
    /// updates are those of the Kullback-Leibler divergence, with a gamma prior on each factor whose mode is 1.
    pub fn learnt(mut self, combs: &Combs, heard: ArrayView2<f32>) -> Self {
        let levels = heard.sum_axis(Axis(1));
        let total = levels.sum();
        if total < TINY_SHARE {
            return self;
        }
        // The combs outside the range that was heard add nothing to any sum.
        let is_heard = |level: &f32| *level > 0.0;
        let rows = levels.iter().position(is_heard).unwrap_or(0)
            ..levels.iter().rposition(is_heard).map_or(0, |last| last + 1);
        let (combs, heard) = (&combs.rows(rows.clone()), heard.slice(s![rows.clone(), ..]));
        let levels = levels.slice(s![rows]);
        let update = |factors: &mut [f32], parts: &[[f32; 2]], prior: f32| {
            for (factor, [up, down]) in factors.iter_mut().zip(parts) {
                let moved = *factor * (up + prior * total) / (down + prior * total * *factor);
                *factor = moved.clamp(*FACTORS.start(), *FACTORS.end());
            }
        };
        for iteration in 0..2 * ITERATIONS {
            let model = combs.of(&self) * levels.view().insert_axis(Axis(1));
            let sides = [heard, model.view()];
            if iteration % 2 == 0 {
                let (sums, mut parts) = (sides.map(|side| side.sum_axis(Axis(0))), [[0.0; 2]; KNOTS]);
                for (band, (knot, share)) in combs.knots().enumerate() {
                    for side in 0..2 {
                        parts[knot][side] += (1.0 - share) * sums[side][band];
                        parts[knot + 1][side] += share * sums[side][band];
                    }
                }
                update(&mut self.envelope, &parts, ENVELOPE_PRIOR);
            } else {
                let mut parts = [[0.0; 2]; PARTIALS];
                for index in (0..levels.len()).filter(|&index| levels[index] > 0.0) {
                    for (parts, bands) in parts.iter_mut().zip(combs.partials(index)) {
                        (0..2).for_each(|side| {
                            parts[side] += sides[side].slice(s![index, bands.clone()]).sum()
                        });
                    }
                }
                update(&mut self.partials, &parts, PARTIALS_PRIOR);
            }
        }
        self.with_register(combs.steps.clone(), levels.view())
    }

    fn with_register(self, steps: Range<usize>, levels: ArrayView1<f32>) -> Self {
        let (pitches, total) = (Array1::from_iter(steps.map(|step| pitch_of(step as f32))), levels.sum());
        let centre = pitches.dot(&levels) / total;
        let spread = ((pitches - centre).pow2().dot(&levels) / total).sqrt();
        Self { centre, spread: spread.max(LEAST_SPREAD), ..self }
    }
}

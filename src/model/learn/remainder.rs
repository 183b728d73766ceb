//! The sound that the stand-ins explain, divided into drum hits and the rest.
//!
//! A spectrum cannot tell a snare from a distorted guitar or a consonant, but time can. With `h` a stand-in's
//! activation and `opened h` the most of it that lasts for a beat,
//!
//! ```text
//! hits(t) = P(drums at t) · ( h(t) − P(a band plays at t) · opened h(t) )
//! ```
//!
//! So a kit alone keeps its ring, and beside other players only what is brief is the drums'.
//!
//! The opening is that of mathematical morphology (Serra, 1982). Its use here is this project's own.

use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, ArrayView3, Axis, s};

use crate::dsp::envelope::{mean_near, without_spikes};
use crate::dsp::kernels::raised;
use crate::model::dictionary::{Family, Part, Role};
use crate::model::fit::{Fit, Spectrogram};
use crate::model::observe::Observation;
use crate::model::odds::{chance_at, chance_from, odds_against};
use crate::model::scales::{BEAT_SECONDS, PHRASE_SECONDS, STEP_SECONDS, TOP_HZ};
use crate::model::sources::EVEN_KEYS;

/// The odds against drums are even at this [`abruptness`]. Kits and bands have 0.35 to 0.8, and applause 0.1.
const EVEN_ABRUPTNESS: f32 = 0.26;
/// The odds against drums are even at this [`misfit`]. Kits have about 0.3, bands up to 0.43, and speech over 0.5.
const EVEN_MISFIT: f32 = 0.46;

/// Power by frame, layer and band.
pub type Remainder = Array3<f32>;

/// The layer of a [`Remainder`] that has its drum hits.
pub(super) const HITS: usize = 0;
/// The layer with the rest of what the stand-ins explain.
pub(super) const REST: usize = 1;
/// The layer with the power of the built-in sounds, against which the other two are weighed.
const KNOWN: usize = 2;
const LAYERS: usize = 3;

/// A remainder with no frames yet, on so many `bands`.
pub fn no_remainder(bands: usize) -> Remainder {
    Remainder::zeros((0, LAYERS, bands))
}

/// A remainder in which no hits are looked for.
pub fn undivided(power: ArrayView2<f32>) -> Remainder {
    let mut remainder = Remainder::zeros((power.nrows(), LAYERS, power.ncols()));
    remainder.index_axis_mut(Axis(1), REST).assign(&power);
    remainder
}

/// The power of the hits and the rest together.
pub fn unexplained(remainder: ArrayView3<f32>) -> f32 {
    remainder.slice(s![.., HITS..=REST, ..]).sum()
}

/// Returns the stand-ins' Wiener share of some `frames`, divided into hits and the rest, and the odds against drums in
/// every frame. If the fit has no keys, the share also takes in the room's floor, which is only modelled to keep it out
/// of the keys.
pub fn divide(fit: &Fit, frames: &[usize], observation: &Observation) -> (Remainder, Array1<f32>) {
    let Observation { power, spectrogram, loudness, .. } = observation;
    let (has_keys, bands) = (fit.has_keys(), observation.learner.bands);
    let counts = |role: &Role| {
        f32::from(role.part == Part::StandIn || !has_keys && role.family() != Family::Metronome)
    };
    let counts = Array1::from_iter(fit.dictionary.roles.iter().map(counts));
    if frames.is_empty() || counts.sum() == 0.0 {
        return (no_remainder(bands.len()), Array1::zeros(loudness.len()));
    }
    let (unpitched, keys) = (&fit.activations * &counts, fit.level(fit.dictionary.family(Family::Keys)));
    let band = over_phrase((keys / loudness).view(), spectrogram)
        .mapv(|share| f32::from(has_keys) * chance_from(share, EVEN_KEYS));
    let mut brief = unpitched.clone();
    for mut levels in brief.columns_mut().into_iter().filter(|levels| levels.sum() > 0.0) {
        levels -= &(without_spikes(levels.view(), spectrogram.frames_in(0.5 * BEAT_SECONDS)) * &band);
    }

    // The evidence for drums is taken below `TOP_HZ`. Higher up, a cymbal's wash hides the hits, and a voice has no
    // partials to be told by.
    let body = bands.centres_hz().partition_point(|&hz| hz < TOP_HZ);
    let mut level = unpitched.dot(&fit.templates.slice(s![.., ..body]).sum_axis(Axis(1))) / loudness;
    // The cut at the recording's start is no hit, so a sound that is there from the start is extended back over the
    // first frames.
    let first = observation.intact.first().copied().unwrap_or(0);
    let lasting = without_spikes(level.view(), spectrogram.frames_in(0.5 * BEAT_SECONDS))[first];
    level.slice_mut(s![..first]).mapv_inplace(|level| level.max(lasting));
    // The misfit varies over a narrow range, so its ratio is cubed before it becomes odds.
    let odds = abruptness(level.view(), spectrogram)
        .mapv(|abruptness| odds_against(abruptness, EVEN_ABRUPTNESS))
        + misfit(fit, &brief, body, observation)
            .mapv(|misfit| odds_against((EVEN_MISFIT / misfit).powi(3), 1.0));

    let [known, brief, lasting] =
        [&fit.activations - &unpitched, brief.clone(), unpitched - brief].map(|activations| {
            raised(
                fit.explained_by(activations.select(Axis(0), frames).view(), bands.len()).view(),
                1.0 / spectrogram.exponent,
            )
        });
    let scale = power.select(Axis(0), frames) / (&known + &brief + &lasting + f32::MIN_POSITIVE);
    let chance = odds.select(Axis(0), frames).mapv(chance_at).insert_axis(Axis(1));
    let hits = &brief * &chance;
    let mut remainder = undivided(((brief * (1.0 - chance) + lasting) * &scale).view());
    remainder.index_axis_mut(Axis(1), HITS).assign(&(hits * &scale));
    remainder.index_axis_mut(Axis(1), KNOWN).assign(&(known * scale));
    (remainder, odds)
}

/// How percussive a `level` is about each frame, from 0 to 1. With `d` its change in one step, the measure is the skew
/// `Σ d³ / Σ |d|³`, since a drum rises faster than it falls. A hit that is shorter than the window shows no skew, so
/// the result is at least the share of the level's energy that arrives within three steps.
fn abruptness(level: ArrayView1<f32>, spectrogram: &Spectrogram) -> Array1<f32> {
    let change = |steps: f32| {
        let lag = spectrogram.frames_in(steps * STEP_SECONDS);
        Array1::from_shape_fn(level.len(), |frame| level[frame] - level[frame.saturating_sub(lag)])
    };
    let (cubes, rises) = (change(1.0).powi(3), change(3.0).mapv(|change| change.max(0.0).powi(2)));
    let [skew, punch] =
        [[cubes.clone(), cubes.abs()], [rises, level.pow2()]].map(|sums| ratio(sums, spectrogram));
    ndarray::Zip::from(&skew).and(&punch).map_collect(|skew, punch| skew.max(*punch).min(1.0))
}

/// `Σ |v − model| / Σ v` about each frame, over the lowest `bands`, each weighted by the `brief` activations' share of
/// it. Smooth templates fit a drum's noise well, and fit a voice's partials and formants badly.
fn misfit(fit: &Fit, brief: &Array2<f32>, bands: usize, observation: &Observation) -> Array1<f32> {
    let Observation { spectrogram, loudness, .. } = observation;
    let model = fit.explained_by(fit.activations.view(), bands) + spectrogram.tiny;
    let (weights, observed) =
        (fit.explained_by(brief.view(), bands) / &model, spectrogram.values.slice(s![.., ..bands]));
    let sums = [(model - observed).abs(), observed.to_owned()]
        .map(|values| (values * &weights).sum_axis(Axis(1)) / loudness);
    ratio(sums, spectrogram)
}

fn ratio(sums: [Array1<f32>; 2], spectrogram: &Spectrogram) -> Array1<f32> {
    let [numerator, denominator] = sums.map(|sums| over_phrase(sums.view(), spectrogram));
    numerator / (denominator + f32::MIN_POSITIVE)
}

fn over_phrase(values: ArrayView1<f32>, spectrogram: &Spectrogram) -> Array1<f32> {
    mean_near(values, spectrogram.frames_in(PHRASE_SECONDS))
}

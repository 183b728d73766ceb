//! What the keys leave unexplained, and whether it is a sound of its own.

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, s};

use crate::dsp::Bands;
use crate::dsp::envelope::{
    frames_in, highest, highest_near, lowest_near, mean_near, quantile, without_spikes,
};
use crate::dsp::kernels::raised;
use crate::label::Label;
use crate::model::dictionary::{EXPONENT, Role};
use crate::model::fit::{Fit, Observed};

/// Other sounds are told by what lies above this, where a pedal has little.
const ABOVE_PEDAL_HZ: f32 = 250.0;
/// A hit is over within this long either way, and a key's attack within the second.
const HIT_SECONDS: f32 = 0.2;
const ATTACK_SECONDS: f32 = 0.07;
/// Another sound is present where, over this long either way, it has this share of what the keys
/// explain. A piano's own knocks stay under 0.1, a harpsichord's under 0.25, and drums pass 0.35.
const FOREIGN: (f32, f32) = (1.5, 0.33);
/// Unless it is under this share of the keys' loudest: the room, in a pause.
const AUDIBLE_SHARE: f32 = 0.15;
/// A knock is over within this long either way, and a pedal's rumble is not.
const KNOCK_SECONDS: f32 = 0.1;
/// A partial is this many bands wide either way, and beside it the window leaks this share: −29 dB.
const PARTIAL_REACH: usize = 2;
const SIDE_LOBES: f32 = 0.1;
/// There is a pedal if the lasting low noise has this share of the keys' power: −47 dB.
const PEDAL_SHARE: f32 = 2e-5;
/// The keys' power is summed over one frame in this many, since they overlap so far.
const SAMPLED_FRAMES: usize = 4;
/// It is a hum if even its quietest moments have this share of the power of its loud ones.
const HUM_SHARE: f32 = 0.15;

/// What a passage has besides its keys.
pub struct Remainder {
    /// The power of whatever is not the piano, in the frames that have any.
    pub power: Array2<f32>,
    /// What makes the noise in the pedal's columns, if it is more than the keys' knocks.
    pub low_noise: Option<Label>,
}

impl Remainder {
    /// `fit` explains `power`. Where a frame has no weight, what its keys explain is not theirs.
    pub fn of(power: ArrayView2<f32>, fit: &Fit, observed: &Observed, bands: &Bands) -> Self {
        let is_floor = |role: &Role| role.ceiling.is_some();
        let is_noise = |role: &Role| !role.is_key() && !is_floor(role);
        let counted: [&dyn Fn(&Role) -> bool; 3] = [&Role::is_key, &is_floor, &is_noise];
        let pitched: Array1<f32> = observed.weights.iter().map(|&weight| f32::from(weight > 0.0)).collect();

        let first = bands.centres_hz().partition_point(|&hz| hz < ABOVE_PEDAL_HZ);
        let [keys, floor, noises] = counted.map(|counts| fit.explained_above(counts, first));
        let played = &keys * &pitched;
        let foreign = foreign(&played + floor, noises + keys - &played, &pitched, observed.frame_seconds);

        let frames: Vec<usize> = (0..foreign.len()).filter(|&frame| foreign[frame]).collect();
        let [keys, floor, noises] = counted.map(|counts| fit.explained(counts, &frames, 0..bands.len()));
        let played = &keys * &pitched.select(Axis(0), &frames).insert_axis(Axis(1));
        let [known, unknown] =
            [&played + floor, noises + (keys - &played)].map(|part| raised(part.view(), 1.0 / EXPONENT));
        let shares = &unknown / (known + &unknown + f32::MIN_POSITIVE);
        Self {
            power: power.select(Axis(0), &frames) * shares,
            low_noise: low_noise(fit, observed, &foreign, first),
        }
    }
}

/// Whether each frame holds something that is not the piano. Among the keys only hits count, and only
/// by what they have over the keys' own attacks: a wash that lasts is the room, and a hit that comes
/// with a stroke is a hammer or a plectrum.
fn foreign(
    explained: Array1<f32>,
    mut left: Array1<f32>,
    pitched: &Array1<f32>,
    frame_seconds: f32,
) -> Vec<bool> {
    let [hit, attack, reach] =
        [HIT_SECONDS, ATTACK_SECONDS, FOREIGN.0].map(|seconds| frames_in(seconds, frame_seconds));
    let own = without_spikes(left.view(), hit) + highest_near(explained.view(), attack)
        - lowest_near(explained.view(), attack);
    Zip::from(&mut left)
        .and(&own)
        .and(pitched)
        .for_each(|left, own, pitched| *left = (*left - pitched * own).max(0.0));
    let [explained, left] = [explained, left].map(|sums| mean_near(sums.view(), reach));
    let audible = AUDIBLE_SHARE * highest(&explained);
    left.iter().zip(explained).map(|(&left, explained)| left > audible.max(FOREIGN.1 * explained)).collect()
}

/// The source of any noise that lasts between the partials in the lowest `bands`. Keys knock as low as a
/// pedal, but only as they are struck. What is louder than they are is no pedal.
fn low_noise(fit: &Fit, observed: &Observed, foreign: &[bool], bands: usize) -> Option<Label> {
    let weights: Array1<f32> = observed.weights.iter().map(|weight| weight.powf(1.0 / EXPONENT)).collect();
    let unweighted = |explained: &Array2<f32>| raised(explained.view(), 1.0 / EXPONENT).sum_axis(Axis(1));
    let power = |explained: &Array2<f32>| unweighted(explained) * &weights;
    let [all, sampled] = [1, SAMPLED_FRAMES].map(|step| Vec::from_iter((0..weights.len()).step_by(step)));
    let keys = unweighted(&fit.explained(Role::is_key, &sampled, 0..observed.values.ncols()));
    let keys_power = SAMPLED_FRAMES as f32 * keys.dot(&weights.select(Axis(0), &sampled));
    let mut low = fit.explained(|role| role.label == Label::Pedal, &all, 0..bands);
    let smooth = mean_near(power(&low).view(), frames_in(HIT_SECONDS, observed.frame_seconds));
    let is_hum = quantile(&smooth, 0.02) > HUM_SHARE * quantile(&smooth, 0.75);
    for (mut low, heard) in low.rows_mut().into_iter().zip(observed.values.rows()) {
        let heard = heard.slice(s![..bands]);
        let between_partials =
            without_spikes(heard, PARTIAL_REACH) - SIDE_LOBES * highest_near(heard, 2 * PARTIAL_REACH);
        low.zip_mut_with(&between_partials, |low, heard| *low = low.min(heard.max(0.0)));
    }
    let low = power(&low);
    let lasting = without_spikes(low.view(), frames_in(KNOCK_SECONDS, observed.frame_seconds));
    let own: f32 =
        lasting.iter().zip(foreign).filter(|(_, foreign)| !**foreign).map(|(power, _)| power).sum();
    (PEDAL_SHARE..1.0).contains(&(own / keys_power)).then_some(if is_hum {
        Label::Noise
    } else {
        Label::Pedal
    })
}

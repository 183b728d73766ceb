//! Stems for what is not pitched music: components that sound at the same events are one thing.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use crate::airls::Factors;
use crate::dsp::envelope::{at, frames_in, highest, local_maxima};
use crate::label::{Drum, Label};
use crate::model::scales::{BEAT_SECONDS, QUIET_SHARE, STEP_SECONDS};

/// Groups whose levels correlate this well from event to event are joined.
const ALIKE: f32 = 0.55;
/// More stems than this are no help to anyone.
const MOST_GROUPS: usize = 6;
/// A group with a smaller share of the compressed energy joins its nearest.
const LEAST_GROUP_SHARE: f32 = 0.02;
/// An event enters the window this many frames before its steepest rise.
const LEAD_FRAMES: usize = 2;
/// A drum's [`Shape::punch`] is above this, and speech's and held sounds' mostly below.
const DRUM_PUNCH: f32 = 0.2;
/// A drum's [`Shape::skew`] is above this; speech rises as slowly as it falls.
const DRUM_SKEW: f32 = 0.22;
/// In a mix that is not all drums, a group must exceed both by this factor to be called one.
const MIX_CAUTION: f32 = 1.6;
/// A sound that is over within one window has more punch than this.
const CLICK_PUNCH: f32 = 0.65;
/// A sound with less punch than this is steady.
const STEADY_PUNCH: f32 = 0.02;
/// A kick's power is centred below the first, a snare's between, and a hi-hat's above the second.
const DRUM_BOUNDS_HZ: [f32; 2] = [130.0, 2500.0];

/// A label for each component of `factors`, which describe power raised to `exponent`.
pub fn group(factors: &Factors, centres_hz: &[f32], exponent: f32, frame_seconds: f32) -> Vec<Label> {
    let levels = &factors.u * &factors.v.sum_axis(Axis(0));
    let whole = Shape::of(levels.sum_axis(Axis(1)).view(), frame_seconds);
    let mut labels = vec![Label::Residual; factors.rank()];
    for members in cluster(factors, frame_seconds) {
        let shape = Shape::of(levels.select(Axis(1), &members).sum_axis(Axis(1)).view(), frame_seconds);
        let spectrum =
            factors.v.select(Axis(1), &members).dot(&factors.u.select(Axis(1), &members).sum_axis(Axis(0)));
        let centre_hz = centre_hz(spectrum.view(), centres_hz, exponent);
        let unused = |label: &Label| !labels.contains(label);
        let label = if shape.punch < STEADY_PUNCH {
            Some(Label::Noise)
        } else if whole.is_percussive(1.0) || shape.is_percussive(MIX_CAUTION) {
            let named =
                [Drum::Kick, Drum::Snare, Drum::Hihat][DRUM_BOUNDS_HZ.partition_point(|&hz| hz < centre_hz)];
            let joins_named = |label: &Label| *label == Label::Drum(named) && shape.is_click();
            [named]
                .into_iter()
                .chain((1..u8::MAX).map(Drum::Percussion))
                .map(Label::Drum)
                .find(|label| unused(label) || joins_named(label))
        } else {
            (1..u16::MAX).map(Label::Other).find(unused)
        };
        members.iter().for_each(|&member| labels[member] = label.unwrap_or(Label::Residual));
    }
    labels
}

/// The geometric mean of frequency, weighted by power.
fn centre_hz(spectrum: ArrayView1<f32>, centres_hz: &[f32], exponent: f32) -> f32 {
    let peak = highest(spectrum);
    let power = spectrum.mapv(|value| (value / peak).powf(1.0 / exponent));
    let octaves: Array1<f32> = centres_hz.iter().map(|hz| hz.max(20.0).log2()).collect();
    (power.dot(&octaves) / power.sum()).exp2()
}

/// How a level moves.
struct Shape {
    /// The share of its energy that arrives within 70 ms.
    punch: f32,
    /// From −1 to 1: how much faster it rises than it falls.
    skew: f32,
}

impl Shape {
    fn of(levels: ArrayView1<f32>, frame_seconds: f32) -> Self {
        let step = frames_in(STEP_SECONDS, frame_seconds) as isize;
        let changes = |from: isize| {
            (2 * step as usize..levels.len().saturating_sub(step as usize))
                .map(move |frame| at(levels, frame, step) - at(levels, frame, from))
        };
        let (signed, size) = changes(0).fold((0.0, 0.0), |(signed, size), change: f32| {
            (signed + change.powi(3), size + change.abs().powi(3))
        });
        let rises: f32 = changes(-2 * step).map(|change| change.max(0.0).powi(2)).sum();
        Self { punch: rises / levels.dot(&levels), skew: signed / size }
    }

    /// A spike no longer than the window, with no decay: the front edge of a drum, not another drum.
    fn is_click(&self) -> bool {
        self.punch > CLICK_PUNCH && self.skew < DRUM_SKEW
    }

    fn is_percussive(&self, caution: f32) -> bool {
        self.punch > caution * DRUM_PUNCH && self.skew > caution * DRUM_SKEW
    }
}

/// Components that have been joined.
struct Cluster {
    members: Vec<usize>,
    /// Their level at each event, about its mean.
    profile: Array1<f32>,
    energy: f32,
}

impl Cluster {
    fn likeness(&self, other: &Self) -> f32 {
        let norms = (self.profile.dot(&self.profile) * other.profile.dot(&other.profile)).sqrt();
        if norms > 0.0 { self.profile.dot(&other.profile) / norms } else { 1.0 }
    }
}

/// Joins the two most alike clusters until none are alike, too small or too many. The largest is first.
fn cluster(factors: &Factors, frame_seconds: f32) -> Vec<Vec<usize>> {
    let profiles = event_profiles(factors.u.view(), frame_seconds);
    let mut clusters: Vec<Cluster> = (0..factors.rank())
        .map(|index| {
            let (norm_squared, profile) =
                (factors.u.column(index).dot(&factors.u.column(index)), profiles.column(index));
            let centred = &profile - profile.mean().unwrap_or(0.0);
            let scale = norm_squared / centred.dot(&centred).sqrt().max(f32::MIN_POSITIVE);
            Cluster {
                members: vec![index],
                profile: centred.mapv(|level| if level == 0.0 { 0.0 } else { level * scale }),
                energy: norm_squared.powi(2),
            }
        })
        .collect();
    let least_energy = LEAST_GROUP_SHARE * clusters.iter().map(|cluster| cluster.energy).sum::<f32>();
    loop {
        let pairs = (0..clusters.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        let joinable = pairs
            .map(|(first, second)| (first, second, clusters[first].likeness(&clusters[second])))
            .filter(|&(first, second, likeness)| {
                likeness > ALIKE
                    || clusters.len() > MOST_GROUPS
                    || clusters[first].energy.min(clusters[second].energy) < least_energy
            });
        let Some((first, second, _)) = joinable.max_by(|a, b| a.2.total_cmp(&b.2)) else { break };
        let joined = clusters.remove(second);
        clusters[first].members.extend(joined.members);
        clusters[first].profile += &joined.profile;
        clusters[first].energy += joined.energy;
    }
    clusters.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    clusters.into_iter().map(|cluster| cluster.members).collect()
}

/// The square of each component's level at each event, with a row for each event.
fn event_profiles(activations: ArrayView2<f32>, frame_seconds: f32) -> Array2<f32> {
    let frames = activations.nrows();
    let rise = |frame: usize| {
        activations
            .columns()
            .into_iter()
            .map(|levels| (at(levels, frame, 1) - at(levels, frame, -1)).max(0.0).powi(2))
            .sum::<f32>()
            .sqrt()
    };
    let rises = Array1::from_shape_fn(frames, rise);
    let reach = frames_in(3.0 * STEP_SECONDS, frame_seconds);
    let events = local_maxima(rises.view(), reach, QUIET_SHARE * highest(&rises));
    let starts: Vec<usize> =
        events.iter().map(|event| event.saturating_sub(LEAD_FRAMES)).chain([frames]).collect();
    let profiles = Array2::from_shape_fn((events.len(), activations.ncols()), |(event, component)| {
        let end = starts[event + 1].min(starts[event] + frames_in(0.5 * BEAT_SECONDS, frame_seconds));
        highest(activations.slice(s![starts[event]..end, component]))
    });
    profiles.mapv(|level| level * level)
}

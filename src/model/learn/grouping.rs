//! Groups unpitched columns into stems, by agglomerative clustering: columns whose levels rise and fall together are
//! one sound.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use crate::dsp::envelope::{at, frames_in, highest, local_maxima};
use crate::label::{Drum, Label};
use crate::model::scales::{BEAT_SECONDS, QUIET_SHARE, STEP_SECONDS};
use crate::model::sources::TOM;

/// Groups whose levels correlate this well from event to event are joined.
const ALIKE: f32 = 0.55;
/// Two named drums are often played together, so they are one sound only if they correlate this well.
const SAME: f32 = 0.95;
/// A column whose level follows a drum's this well from frame to frame is a part of it.
const COPY: f32 = 0.7;
/// The most unnamed stems. More would be no use to anyone.
const MOST_GROUPS: usize = 6;
/// A group with a smaller share of the compressed energy joins its nearest.
const LEAST_GROUP_SHARE: f32 = 0.02;
/// An event enters the window this many frames before its steepest rise.
const LEAD_FRAMES: usize = 2;
/// A sound is steady if less than this share of its energy arrives within 70 ms.
const STEADY_PUNCH: f32 = 0.02;

/// One column of a factorisation.
pub struct Column {
    /// Its activations, scaled to have the same norm as its template.
    levels: Array1<f32>,
    /// The built-in drum that it began as.
    drum: Option<Drum>,
}

impl Column {
    pub fn new(levels: Array1<f32>, template: ArrayView1<f32>, drum: Option<Drum>) -> Self {
        let balance = (template.dot(&template) / levels.dot(&levels).max(f32::MIN_POSITIVE)).powf(0.25);
        Self { levels: levels * balance, drum }
    }
}

/// A label for each of `columns`. They were learnt from a remainder in which hits have `hit_share` of the power. If the
/// recording `is_kit`, every column goes to some drum. A column that is discarded is labelled as the residual.
pub fn group(columns: &[&Column], hit_share: f32, is_kit: bool, frame_seconds: f32) -> Vec<Label> {
    let mut labels = vec![Label::Residual; columns.len()];
    for Cluster { members, drum, .. } in cluster(columns, hit_share, is_kit, frame_seconds) {
        let unused = |label: &Label| !labels.contains(label);
        let percussion = (1..u8::MAX).map(|number| Label::Drum(Drum::Percussion(number))).find(unused);
        let joined = members.iter().map(|&member| columns[member]);
        let label = match drum {
            Some(TOM) => percussion,
            Some(named) => Some(Label::Drum(named)),
            None if is_kit => percussion,
            None if is_steady(joined, frame_seconds) => Some(Label::Noise),
            None => (1..u16::MAX).map(Label::Other).find(unused),
        };
        members.iter().for_each(|&member| labels[member] = label.unwrap_or(Label::Residual));
    }
    labels
}

fn is_steady<'a>(columns: impl Iterator<Item = &'a Column>, frame_seconds: f32) -> bool {
    let weighted = columns.map(|column| &column.levels * column.levels.dot(&column.levels).sqrt());
    let (levels, step) =
        (weighted.reduce(|a, b| a + b).unwrap_or_default(), frames_in(STEP_SECONDS, frame_seconds));
    let rises =
        levels.iter().zip(levels.iter().skip(3 * step)).map(|(before, after)| (after - before).max(0.0));
    rises.map(|rise| rise * rise).sum::<f32>() < STEADY_PUNCH * levels.dot(&levels)
}

/// Columns that have been joined.
struct Cluster {
    members: Vec<usize>,
    /// Their summed level at each event, less its mean.
    profile: Array1<f32>,
    /// The same in each frame.
    course: Array1<f32>,
    energy: f32,
    drum: Option<Drum>,
}

impl Cluster {
    /// Merges `other` into it. The result is named after the louder built-in drum among them, with the tom as the last
    /// choice.
    fn absorb(&mut self, other: Self) {
        let rank = |cluster: &Self| (cluster.drum.is_some(), cluster.drum != Some(TOM), cluster.energy);
        self.drum = if rank(&other) > rank(self) { other.drum } else { self.drum };
        self.members.extend(other.members);
        self.profile += &other.profile;
        self.course += &other.course;
        self.energy += other.energy;
    }
}

/// Repeatedly joins the two most alike clusters, until no two are alike, none is too small and there are not too many.
/// The result is sorted, loudest first.
fn cluster(columns: &[&Column], hit_share: f32, is_kit: bool, frame_seconds: f32) -> Vec<Cluster> {
    let frames = columns.first().map_or(0, |column| column.levels.len());
    let levels =
        Array2::from_shape_fn((frames, columns.len()), |(frame, index)| columns[index].levels[frame]);
    let profiles = event_profiles(levels.view(), frame_seconds);
    let alone = |(index, Column { levels, drum }): (usize, &Column)| {
        let (norm_squared, profile) = (levels.dot(levels), profiles.column(index));
        let centred = &profile - profile.mean().unwrap_or(0.0);
        let scale = norm_squared / centred.dot(&centred).sqrt().max(f32::MIN_POSITIVE);
        let profile = centred.mapv(|level| if level == 0.0 { 0.0 } else { level * scale });
        let course = (levels - levels.mean().unwrap_or(0.0)) * norm_squared.sqrt();
        Cluster { members: vec![index], profile, course, energy: norm_squared.powi(2), drum: *drum }
    };
    let mut clusters = Vec::from_iter(columns.iter().copied().enumerate().map(alone));
    let least_energy = LEAST_GROUP_SHARE * clusters.iter().map(|cluster| cluster.energy).sum::<f32>();
    loop {
        let is_crowded = clusters.iter().filter(|cluster| cluster.drum.is_none()).count() > MOST_GROUPS;
        // The priority for joining two clusters, or `None` if they must stay apart.
        let affinity = |a: &Cluster, b: &Cluster| {
            let is_small = |cluster: &Cluster| {
                cluster.drum.is_none_or(|drum| drum == TOM) && cluster.energy < least_energy
            };
            let (likeness, is_small) = (cosine(&a.profile, &b.profile), is_small(a) || is_small(b));
            // A hi-hat that plays at every event has a flat profile, so a copy of it is recognised by its level from
            // frame to frame.
            let is_copy = || cosine(&a.course, &b.course) * hit_share.sqrt() > COPY;
            let joins = match (a.drum, b.drum) {
                (Some(a), Some(b)) if a == b => return Some(f32::MAX),
                (Some(TOM), Some(_)) | (Some(_), Some(TOM)) => likeness > ALIKE || is_small || is_copy(),
                // With only one or two events any two profiles correlate, which is no evidence.
                (Some(_), Some(_)) => likeness > SAME && a.profile.len() > 2,
                (None, None) => likeness > ALIKE || is_small || is_crowded,
                // Other players rise and fall with the drummer, so the likeness is discounted by the share of the sound
                // that is not hits.
                _ => likeness * hit_share > ALIKE || is_small && is_kit || is_copy(),
            };
            joins.then_some(likeness)
        };
        let pairs = (0..clusters.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        let joinable = pairs.filter_map(|(a, b)| Some((a, b, affinity(&clusters[a], &clusters[b])?)));
        let Some((first, second, _)) = joinable.max_by(|a, b| a.2.total_cmp(&b.2)) else { break };
        // A faint tom is mostly what the other drums left unexplained. It is discarded, since its template would take
        // their sound.
        let is_phantom = |&at: &usize| clusters[at].drum == Some(TOM) && clusters[at].energy < least_energy;
        let phantom = [first, second].into_iter().find(is_phantom);
        let gone = clusters.remove(phantom.unwrap_or(second));
        if phantom.is_none() {
            clusters[first].absorb(gone);
        }
    }
    clusters.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    clusters
}

fn cosine(a: &Array1<f32>, b: &Array1<f32>) -> f32 {
    let norms = a.dot(a).sqrt() * b.dot(b).sqrt();
    if norms > 0.0 { a.dot(b) / norms } else { 1.0 }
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

//! A patch: the audio that the edits of one note or event add to the input, and a signature that identifies
//! that input.

use std::ops::Range;
use std::sync::Arc;

use crate::label::Label;

/// The most channels that a patch can have.
pub const MOST_CHANNELS: usize = 2;
/// A signature keeps about this many input samples a second, its *points*. They are not low-pass filtered
/// first, so a change at any frequency shows.
const POINTS_A_SECOND: u32 = 1400;

/// Samples in 16 bits, with the channels interleaved.
#[derive(Default)]
pub struct Samples {
    pub values: Vec<i16>,
    /// The amplitude that a value of 1 stands for.
    pub scale: f32,
    pub channels: usize,
}

impl Samples {
    pub fn new(interleaved: &[f32], channels: usize) -> Self {
        let peak = interleaved.iter().fold(f32::MIN_POSITIVE, |peak, sample| peak.max(sample.abs()));
        let scale = peak / f32::from(i16::MAX);
        Self {
            values: interleaved.iter().map(|sample| (sample / scale).round() as i16).collect(),
            scale,
            channels,
        }
    }

    /// The number of samples in each channel.
    pub fn length(&self) -> usize {
        self.values.len() / self.channels.max(1)
    }

    /// One sample, or 0 outside the range. Mono samples serve for every channel.
    #[inline]
    pub fn at(&self, channel: usize, sample: i64) -> f32 {
        let place = usize::try_from(sample)
            .ok()
            .map(|sample| sample * self.channels + channel.min(self.channels - 1));
        place.and_then(|place| self.values.get(place)).map_or(0.0, |&value| self.scale * f32::from(value))
    }
}

/// A set of stems: a bit for each key by its MIDI number, one for the pedal, and one for all the others.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StemSet(pub u128);

impl StemSet {
    pub fn of(label: Label) -> Self {
        Self(1 << label.midi().unwrap_or(u8::from(label != Label::Pedal)).min(127))
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

pub struct Patch {
    /// A hash of the edits' lines. Patches that make the same edits in different audio share it.
    pub group: u64,
    pub stems: StemSet,
    pub rate: u32,
    /// The take's sample at which the signature begins. The landmarks and `sound_first` are counted from
    /// there.
    pub first: i64,
    /// One in every [`Self::step`] samples of the input, from a little before the sound until the edits are over.
    pub signature: Samples,
    /// The input's landmarks: each hash, with its position in samples.
    pub landmarks: Vec<(u32, f64)>,
    /// The edited audio less the original. It is empty in a marker, which only locates an edit of a stretch.
    pub sound: Samples,
    /// The sample at which `sound` begins.
    pub sound_first: usize,
}

impl Patch {
    /// The number of samples from one point of a signature to the next.
    pub fn step(rate: u32) -> usize {
        (rate / POINTS_A_SECOND).max(1) as usize
    }

    /// The take's times that the signature covers.
    pub fn seconds(&self) -> Range<f64> {
        let seconds = |sample: usize| (self.first + sample as i64) as f64 / f64::from(self.rate);
        seconds(0)..seconds(self.signature.length() * Self::step(self.rate))
    }
}

/// All the patches, indexed by time and by landmark for the audio thread. Only `new` allocates.
#[derive(Default)]
pub struct Patches {
    /// The patches in order of their starts, each with the latest end among it and those before it.
    listed: Vec<(Arc<Patch>, f64)>,
    /// Every landmark, sorted: its hash, its patch's index in `listed`, and its index in that patch.
    landmarks: Vec<(u32, u32, u32)>,
}

impl Patches {
    pub fn new(mut patches: Vec<Arc<Patch>>) -> Self {
        patches.sort_by(|a, b| a.seconds().start.total_cmp(&b.seconds().start));
        let each = patches.iter().zip(0..).flat_map(|(patch, place)| {
            patch.landmarks.iter().zip(0..).map(move |(&(hash, _), index)| (hash, place, index))
        });
        let (mut landmarks, mut end) = (Vec::from_iter(each), f64::MIN);
        landmarks.sort_unstable();
        let with_end = |patch: Arc<Patch>| {
            end = end.max(patch.seconds().end);
            (patch, end)
        };
        Self { listed: patches.into_iter().map(with_end).collect(), landmarks }
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// The patches that overlap some `seconds` of the take.
    pub fn during(&self, seconds: Range<f64>) -> impl Iterator<Item = &Patch> {
        let later = self.listed[self.listed.partition_point(|&(_, end)| end <= seconds.start)..]
            .iter()
            .map(|(patch, _)| &**patch);
        later
            .take_while(move |patch| patch.seconds().start < seconds.end)
            .filter(move |patch| patch.seconds().end > seconds.start)
    }

    /// The patches that have a landmark with this `hash`, each with that landmark's position in samples.
    pub fn marked(&self, hash: u32) -> impl Iterator<Item = (&Patch, f64)> {
        let alike = self.landmarks[self.landmarks.partition_point(|landmark| landmark.0 < hash)..]
            .iter()
            .take_while(move |landmark| landmark.0 == hash);
        alike.map(|&(_, place, index)| {
            (&*self.listed[place as usize].0, self.listed[place as usize].0.landmarks[index as usize].1)
        })
    }
}

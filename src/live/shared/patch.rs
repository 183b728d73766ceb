//! A patch: what the edits of one note or event add to the input, with what that input is known by.

use std::ops::Range;
use std::sync::Arc;

use crate::label::Label;

/// A patch is for no more channels than this.
pub const MOST_CHANNELS: usize = 2;
/// A signature has about so many of the input's samples in each second. They are not filtered, so any change to the sound shows.
const POINTS_A_SECOND: u32 = 1400;

/// Samples in 16 bits, with the channels interleaved.
#[derive(Default)]
pub struct Samples {
    pub values: Vec<i16>,
    /// What a value of 1 stands for.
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

    /// In one channel.
    pub fn length(&self) -> usize {
        self.values.len() / self.channels.max(1)
    }

    /// It is silent before its start and after its end. A mono one is the same in any channel.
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
pub struct Stems(pub u128);

impl Stems {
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
    /// The same for the patches that make the same edits in different audio, and for no others.
    pub group: u64,
    pub stems: Stems,
    pub rate: u32,
    /// Its signature's first sample in the take. All else is counted from there.
    pub first: i64,
    /// One in every [`Self::step`] samples of the input, from a little before the sound until the edits are over.
    pub signature: Samples,
    /// The input's, each with its sample.
    pub landmarks: Vec<(u32, f64)>,
    /// The edited audio less the original. A patch that only marks where an edit of a stretch is has none.
    pub sound: Samples,
    pub sound_first: usize,
}

impl Patch {
    pub fn step(rate: u32) -> usize {
        (rate / POINTS_A_SECOND).max(1) as usize
    }

    /// Those of the take that its signature has.
    pub fn seconds(&self) -> Range<f64> {
        let seconds = |sample: usize| (self.first + sample as i64) as f64 / f64::from(self.rate);
        seconds(0)..seconds(self.signature.length() * Self::step(self.rate))
    }
}

/// All the patches, as the audio thread looks them up. Only making it allocates.
#[derive(Default)]
pub struct Patches {
    /// In the order of their starts, each with the latest end so far.
    listed: Vec<(Arc<Patch>, f64)>,
    /// In order: each landmark's hash, and its patch's place in that list and its own in the patch.
    landmarks: Vec<(u32, u32, u32)>,
}

impl Patches {
    pub fn new(mut patches: Vec<Arc<Patch>>) -> Self {
        patches.sort_by(|a, b| a.seconds().start.total_cmp(&b.seconds().start));
        let each = patches.iter().zip(0..).flat_map(|(patch, place)| {
            patch.landmarks.iter().zip(0..).map(move |(own, index)| (own.0, place, index))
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

    /// Those that have any of some `seconds` of the take.
    pub fn during(&self, seconds: Range<f64>) -> impl Iterator<Item = &Patch> {
        let later = self.listed[self.listed.partition_point(|own| own.1 <= seconds.start)..]
            .iter()
            .map(|own| &*own.0);
        later
            .take_while(move |patch| patch.seconds().start < seconds.end)
            .filter(move |patch| patch.seconds().end > seconds.start)
    }

    /// Those that have a landmark with this `hash`, each with its sample.
    pub fn marked(&self, hash: u32) -> impl Iterator<Item = (&Patch, f64)> {
        let alike = self.landmarks[self.landmarks.partition_point(|own| own.0 < hash)..]
            .iter()
            .take_while(move |own| own.0 == hash);
        alike.map(|&(_, place, index)| {
            (&*self.listed[place as usize].0, self.listed[place as usize].0.landmarks[index as usize].1)
        })
    }
}

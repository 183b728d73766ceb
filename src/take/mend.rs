//! A mend: a patch with the lines of the edits that it makes, and the form in which a project saves it.
//!
//! A new patch is encoded and decoded before it is played, so a project sounds the same when it is opened
//! again.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::codec;
use crate::audio::Spec;
use crate::dsp::Landmarks;
use crate::edit::{Edit, EditsFile, Refusal};
use crate::live::{Patch, Patches, Samples, Script, StemSet};
use crate::varint::{self, from_zigzag, zigzag};

/// All the patches together hold no more values than this: 20 minutes of stereo at 48 kHz, or about 400 notes.
pub const MOST_VALUES: usize = 115_200_000;
/// The longest that one patch can last.
const MOST_SECONDS: usize = 200;
/// A landmark's position is saved in units of a sample divided by this.
const LANDMARK_GRAIN: f64 = 32.0;
/// The largest scale of 16-bit samples that is accepted, which puts their peak 96 dB over full scale.
const MOST_SCALE: f32 = 2.0;

/// What a project holds of one patch. Lists of numbers are [as text](varint).
#[derive(Serialize, Deserialize)]
struct Stored {
    lines: Vec<String>,
    /// The stems that those lines change, as bits in hexadecimal, and the times at which they do.
    stems: String,
    taken: Range<f64>,
    rate: u32,
    channels: usize,
    first: i64,
    scale: f32,
    signature: String,
    /// Each landmark's hash, and then its position.
    landmarks: String,
    /// The samples that `sound` covers, counted from `first`.
    sounding: Range<usize>,
    sound: String,
}

pub struct Mend {
    /// The lines of the edits that the patch makes. A marker has one line, which the live mask makes.
    pub lines: Vec<String>,
    /// The times at which those edits take sound from the patch's stems.
    pub taken: Range<f64>,
    pub patch: Arc<Patch>,
    json: String,
}

/// What a mend is made from.
pub struct Draft<'a> {
    pub lines: Vec<String>,
    pub stems: StemSet,
    pub taken: Range<f64>,
    /// The format of `input`, which is the original audio from the take's sample `first` on. The signature is
    /// made from it.
    pub spec: Spec,
    pub first: i64,
    pub input: &'a [f32],
    /// The edited audio less `input`. It is empty for a marker.
    pub change: &'a [f32],
}

impl Mend {
    pub fn new(
        Draft { lines, stems, taken, spec: Spec { rate, channels, .. }, first, input, change }: Draft,
    ) -> Result<Self, String> {
        let points = Vec::from_iter(input.chunks(channels).step_by(Patch::step(rate)).flatten().copied());
        let (signature, mut landmarks) = (Samples::new(&points, channels), Vec::new());
        Landmarks::new(rate).follow(input.chunks(channels).map(|frame| frame.iter().sum()), |mark| {
            landmarks.extend([mark.hash, (mark.sample * LANDMARK_GRAIN).round() as u32]);
        });
        // Samples at either end that are 80 dB under the peak are trimmed.
        let floor = 1e-4 * change.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs()));
        let is_heard = |sample: &f32| sample.abs() > floor;
        let sounding = change.iter().position(is_heard).zip(change.iter().rposition(is_heard));
        let sounding = sounding.map_or(0..0, |(start, last)| start / channels..last / channels + 1);
        let stored = Stored {
            lines,
            stems: format!("{:x}", stems.0),
            taken,
            rate,
            channels,
            first,
            scale: signature.scale,
            signature: varint::to_text(signature.values.iter().map(|&value| zigzag(value.into()))),
            landmarks: varint::to_text(landmarks),
            sound: varint::to_text(codec::encode(
                &change[sounding.start * channels..sounding.end * channels],
                channels,
            )),
            sounding,
        };
        Self::of_stored(stored).ok_or_else(|| format!("it lasts for over {MOST_SECONDS} s"))
    }

    fn of_stored(stored: Stored) -> Option<Self> {
        let Stored { rate, channels, first, scale, ref sounding, .. } = stored;
        Spec { rate, channels, length: usize::try_from(first.checked_add(rate.into())?).ok()? }
            .check()
            .ok()?;
        let values = varint::from_text(&stored.signature)?
            .into_iter()
            .map(|number| i16::try_from(from_zigzag(number)).ok());
        let signature = Samples { values: values.collect::<Option<_>>()?, scale, channels };
        let length = signature.length() * Patch::step(rate);
        let is_sound = channels <= 2
            && (0.0..=MOST_SCALE).contains(&scale)
            && length <= MOST_SECONDS * rate as usize
            && sounding.start <= sounding.end
            && sounding.end <= length
            && !stored.lines.is_empty();
        let numbers = varint::from_text(&stored.sound).filter(|_| is_sound)?;
        let sound = Samples::new(&codec::decode(&numbers, sounding.len(), channels)?, channels);
        let landmarks = varint::from_text(&stored.landmarks).filter(|_| sound.scale <= MOST_SCALE)?;
        let mut hasher = DefaultHasher::new();
        stored.lines.hash(&mut hasher);
        let patch = Patch {
            group: hasher.finish(),
            stems: StemSet(u128::from_str_radix(&stored.stems, 16).ok()?),
            rate,
            first,
            signature,
            landmarks: landmarks
                .as_chunks()
                .0
                .iter()
                .map(|&[hash, time]| (hash, f64::from(time) / LANDMARK_GRAIN))
                .collect(),
            sound,
            sound_first: sounding.start,
        };
        let json = serde_json::to_string(&stored).ok()?;
        Some(Self { lines: stored.lines, taken: stored.taken, patch: Arc::new(patch), json })
    }

    /// Whether it has no sound, and only locates the audio of an edit that the live mask makes.
    pub fn is_marker(&self) -> bool {
        self.patch.stems == StemSet::default()
    }

    /// The number of 16-bit values that it holds in memory.
    pub fn values(&self) -> usize {
        self.patch.sound.values.len() + self.patch.signature.values.len()
    }
}

/// The mends of an edits file. Of two with the same lines, the later was made from later audio.
#[derive(Clone, Default)]
pub struct Mends(pub(super) Vec<Arc<Mend>>);

impl Mends {
    /// A JSON list.
    pub fn to_text(&self) -> String {
        format!("[{}]", Vec::from_iter(self.0.iter().map(|mend| &mend.json[..])).join(","))
    }

    pub fn from_text(text: &str) -> Result<Self, String> {
        let stored: Vec<Stored> = serde_json::from_str(text).map_err(|error| error.to_string())?;
        if stored
            .iter()
            .map(|mend| mend.sounding.len().saturating_mul(mend.channels))
            .fold(0, usize::saturating_add)
            > MOST_VALUES
        {
            return Err("there are too many".into());
        }
        let mends: Option<_> = stored.into_iter().map(|mend| Mend::of_stored(mend).map(Arc::new)).collect();
        mends.map(Self).ok_or_else(|| "one is damaged".into())
    }

    /// Removes and returns the mends whose lines are not all in a `file`. If two groups want one line, the
    /// first gets it.
    pub(super) fn prune(&mut self, file: &EditsFile) -> Vec<Arc<Mend>> {
        let claims = self.claims(file);
        self.0.extract_if(.., |mend| !claims.contains_key(&mend.patch.group)).collect()
    }

    /// The script for the timeline: a `file`, with these patches and the indices of the edits that they make.
    pub(super) fn script(&self, file: &Arc<EditsFile>, refusals: &BTreeMap<String, String>) -> Script {
        let claims = self.claims(file);
        let mending =
            self.0.iter().filter(|mend| !mend.is_marker()).filter_map(|mend| claims.get(&mend.patch.group));
        let mut patched = Vec::from_iter(mending.flatten().copied());
        patched.sort_unstable();
        patched.dedup();
        let refusal = |(index, edit): (usize, &Edit)| -> Option<Refusal> {
            Some((index, refusals.get(&edit.to_string())?.clone()))
        };
        Script {
            file: Arc::clone(file),
            patches: Arc::new(Patches::new(
                self.0.iter().rev().map(|mend| Arc::clone(&mend.patch)).collect(),
            )),
            patched,
            refusals: file
                .edits()
                .iter()
                .enumerate()
                .filter(|_| !refusals.is_empty())
                .filter_map(refusal)
                .collect(),
        }
    }

    /// For each group of patches whose lines are all in a `file`, the indices of those edits.
    fn claims(&self, file: &EditsFile) -> BTreeMap<u64, Vec<usize>> {
        let (mut free, mut claims) = (BTreeMap::<String, Vec<usize>>::new(), BTreeMap::new());
        for (index, edit) in file.edits().iter().enumerate().filter(|_| !self.0.is_empty()) {
            free.entry(edit.to_string()).or_default().push(index);
        }
        for Mend { lines, patch, .. } in self.0.iter().map(Arc::as_ref) {
            let is_free = |line: &String| {
                free.get(line).map_or(0, Vec::len) >= lines.iter().filter(|&other| other == line).count()
            };
            if !claims.contains_key(&patch.group) && lines.iter().all(is_free) {
                claims
                    .insert(patch.group, lines.iter().filter_map(|line| free.get_mut(line)?.pop()).collect());
            }
        }
        claims
    }
}

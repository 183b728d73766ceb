//! A patch with the lines of the edits that it makes, and the form in which a project saves it.
//!
//! A patch is always played as it comes back from that form, so a project that is opened again sounds the same.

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
/// One lasts no longer than this.
const MOST_SECONDS: usize = 200;
/// A landmark's time is saved in this fraction of a sample.
const LANDMARK_GRAIN: f64 = 32.0;
/// No scale is past this, which is 96 dB over full scale.
const MOST_SCALE: f32 = 2.0;

/// What a project holds of one patch. Lists of numbers are [as text](varint).
#[derive(Serialize, Deserialize)]
struct Stored {
    lines: Vec<String>,
    /// The stems that they take, in hexadecimal, and when.
    stems: String,
    taken: Range<f64>,
    rate: u32,
    channels: usize,
    first: i64,
    scale: f32,
    signature: String,
    /// Each hash, and its time.
    landmarks: String,
    /// Its samples, counted from `first`.
    sounding: Range<usize>,
    sound: String,
}

pub struct Mend {
    /// In order. A marker has one line, which it does not make.
    pub lines: Vec<String>,
    /// The seconds that those take of the patch's stems.
    pub taken: Range<f64>,
    pub patch: Arc<Patch>,
    json: String,
}

/// What a mend is made from.
pub struct Draft<'a> {
    pub lines: Vec<String>,
    pub stems: StemSet,
    pub taken: Range<f64>,
    /// The audio that it is to be known by, from the `first` sample of the take.
    pub spec: Spec,
    pub first: i64,
    pub input: &'a [f32],
    /// What the edits add to that, as far as they add anything.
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
        // What is 80 dB under its peak at either end is left out.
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

    /// Whether it only marks where its edit is, which the live mask makes.
    pub fn is_marker(&self) -> bool {
        self.patch.stems == StemSet::default()
    }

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
            .map(|own| own.sounding.len().saturating_mul(own.channels))
            .fold(0, usize::saturating_add)
            > MOST_VALUES
        {
            return Err("there are too many".into());
        }
        let mends: Option<_> = stored.into_iter().map(|own| Mend::of_stored(own).map(Arc::new)).collect();
        mends.map(Self).ok_or_else(|| "one is damaged".into())
    }

    /// Takes out and returns those that a `file` has no use for. The first mends to claim a line have it.
    pub(super) fn prune(&mut self, file: &EditsFile) -> Vec<Arc<Mend>> {
        let claims = self.claims(file);
        self.0.extract_if(.., |mend| !claims.contains_key(&mend.patch.group)).collect()
    }

    /// What the timeline is to play of a `file`.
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

    /// For each group whose lines a `file` has, the indices of its edits.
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

//! Decides whether the input is the audio that a patch was made from, and at what gain.
//!
//! The input `x` is compared with the patch's signature `y` by least squares, in each channel:
//!
//! ```text
//! gain = Σxy / Σy²        a match:  Σ(x − gain · y)² < tolerance · Σx²
//! ```

use std::ops::{Index, IndexMut, Range};

use super::history::{History, Placed};
use crate::dsp::{Agreement, LOOSEST_SHARE, SAME_SHARE};
use crate::live::shared::patch::{MOST_CHANNELS, Patch};

/// The match is tested again after this many points of the signature, which is about 6 ms.
pub const STEP_POINTS: usize = 8;
/// Each test compares this many points, up to the end of the step.
pub const WINDOW_POINTS: usize = 32;
/// The tolerance widens from [`SAME_SHARE`] to an error of this share of the power of the patch's sound. With
/// more, a patch could subtract a note that the input lacks.
const PATCH_SHARE: f64 = 0.25;
/// The tolerance, −45 dB, for a test on one step's points alone. Just after a cut the whole window cannot match.
const BRIEF_SHARE: f64 = 3e-5;
/// The most pairs of a patch and an origin that are tracked at once.
pub const MOST_MATCHES: usize = 48;

/// The state of one patch at one origin.
#[derive(Clone, Copy, Default)]
pub struct PatchMatch {
    /// The patch's address, which identifies it. It is 0 in an unused entry.
    patch: usize,
    /// The take's time at the input's sample 0.
    pub origin: f64,
    /// The gain of each channel at the end of the last step. All are 0 if the patch did not match.
    pub gains: [f32; MOST_CHANNELS],
    /// What the patch added to the last sample of each channel.
    pub added: [f32; MOST_CHANNELS],
    /// The sums of [`History::likeness`] since the patch last matched, with exponential decay.
    pub likeness: [f32; 3],
    /// The input sample at which the last step ended.
    pub until: i64,
}

impl PatchMatch {
    pub fn is_of(&self, patch: &Patch) -> bool {
        self.patch == address(patch)
    }

    /// Whether the patch matched in the step that ended at this input `sample`.
    pub fn matched_until(&self, sample: i64) -> bool {
        self.until == sample && self.gains != [0.0; MOST_CHANNELS]
    }
}

/// A table of fixed size, whose entries are reused once their patches have passed.
pub struct PatchMatches([PatchMatch; MOST_MATCHES]);

impl Default for PatchMatches {
    fn default() -> Self {
        Self([PatchMatch::default(); MOST_MATCHES])
    }
}

impl PatchMatches {
    /// The index of the entry for a `patch` at an `origin`, for the input from sample `start` on. A new entry
    /// replaces one that ended before then. Returns `None` if the table is full.
    pub fn entry(&mut self, history: &History, patch: &Patch, origin: f64, start: i64) -> Option<usize> {
        let is_wanted = |entry: &PatchMatch| {
            entry.is_of(patch) && history.is_same_origin(entry.origin, origin) && entry.until >= start
        };
        self.0.iter().position(is_wanted).or_else(|| {
            let free = self.0.iter().position(|entry| entry.patch == 0 || entry.until < start)?;
            self.0[free] =
                PatchMatch { patch: address(patch), origin, until: start, ..PatchMatch::default() };
            Some(free)
        })
    }

    /// The entries whose patches matched in the step that ended at this input `sample`.
    pub fn matched_until(&self, sample: i64) -> impl Iterator<Item = &PatchMatch> {
        self.0.iter().filter(move |entry| entry.matched_until(sample))
    }
}

impl Index<usize> for PatchMatches {
    type Output = PatchMatch;

    fn index(&self, entry: usize) -> &PatchMatch {
        &self.0[entry]
    }
}

impl IndexMut<usize> for PatchMatches {
    fn index_mut(&mut self, entry: usize) -> &mut PatchMatch {
        &mut self.0[entry]
    }
}

/// The gain of each channel, if a patch matches one `step` of the input. Where the input and the signature are
/// both silent, the gains from `before` stand.
pub fn matching_gains(
    history: &History,
    placed: &Placed,
    step: &Range<i64>,
    before: [f32; MOST_CHANNELS],
) -> Option<[f32; MOST_CHANNELS]> {
    let (end, spacing) = (placed.points_in(step.clone()).end, Patch::step(history.rate));
    let [window, brief] = [WINDOW_POINTS, STEP_POINTS].map(|points| end.saturating_sub(points)..end);
    let sums = history.agreement(placed, window.clone());
    if sums.iter().all(|sum| sum.heard == 0.0 && sum.known == 0.0) {
        return Some(before);
    }
    let sound_energy: f32 = (step.end - (window.len() * spacing) as i64..step.end)
        .step_by(spacing)
        .map(|sample| (0..sums.len()).map(|channel| placed.sound(channel, sample).powi(2)).sum::<f32>())
        .sum();
    let signature_energy = sums.iter().map(|sum| sum.known).sum::<f64>().max(f64::MIN_POSITIVE);
    let tolerance =
        (PATCH_SHARE * f64::from(sound_energy) / signature_energy).clamp(SAME_SHARE, LOOSEST_SHARE);
    let is_match = window.len() == WINDOW_POINTS && Agreement::is_within(&sums, tolerance);
    let briefly = || {
        let sums = history.agreement(placed, brief.clone());
        (brief.len() == STEP_POINTS && Agreement::is_within(&sums, BRIEF_SHARE)).then_some(sums)
    };
    is_match.then_some(sums).or_else(briefly).map(|sums| sums.map(|sum| sum.gain() as f32))
}

fn address(patch: &Patch) -> usize {
    std::ptr::from_ref(patch).addr()
}

//! Mixes each patch into the input, for as long as the input is the audio that the patch was made from.
//!
//! A hop is patched when its frame is complete and before that frame is analysed. So patching adds no latency,
//! and the faders and outputs act on the edited sound.
//!
//! An *origin* is a guess at the take's time at the input's sample 0. The host's position gives one, the *hint*,
//! and [`patch_search`](super::patch_search) finds others. [`patch_match`](super::patch_match) tests each.
//!
//! If a patch is due at the hint and does not match, but the input has the same notes, its edits are left to
//! the live mask.

use std::ops::Range;

use super::history::{History, Placed};
use super::patch_match::{MOST_MATCHES, PatchMatch, PatchMatches, STEP_POINTS, matching_gains};
use super::patch_search::PatchSearch;
use super::playhead::Playhead;
use crate::dsp::Framing;
use crate::live::shared::patch::{MOST_CHANNELS, Patch, Patches, StemSet};

/// The input has the same notes as a signature if their magnitude spectra correlate by more than this.
const SAME_NOTES_CORRELATION: f32 = 0.6;
/// The time constant with which that correlation is averaged.
const CORRELATION_SECONDS: f32 = 0.5;
/// When a sounding patch is removed, its last sample ramps to zero in this long, to avoid a click.
const RELEASE_SECONDS: f32 = 0.005;

/// What became of the patches in one hop.
#[derive(Clone, Copy, Default)]
pub struct PatchStatus {
    /// The stems whose edits the live mask must make, since their patches do not match.
    pub unpatched: StemSet,
    /// Whether a patch matched at the hint. It is `None` if none is due there, or the audio is silent.
    pub fits: Option<bool>,
    /// If a patch has just matched at another origin: that origin less the hint.
    pub error_seconds: Option<f64>,
}

/// Only `new` allocates.
pub struct Patcher {
    history: History,
    search: PatchSearch,
    matches: PatchMatches,
    /// The factor by which the correlation's sums decay in each hop.
    decay: f32,
    /// Whether the history is out of date. It is not fed while there are no patches.
    is_idle: bool,
}

impl Patcher {
    pub fn new(framing: Framing, channels: usize) -> Self {
        let history = History::new(framing.rate, channels, framing.hop);
        Self {
            search: PatchSearch::new(&history),
            history,
            matches: PatchMatches::default(),
            decay: (-framing.hop_seconds() / CORRELATION_SECONDS).exp(),
            is_idle: true,
        }
    }

    pub fn reset(&mut self) {
        self.is_idle = true;
    }

    /// Patches one hop in place. It has a lane for each channel, and ends `offset` samples after the `playhead`.
    pub fn patch(
        &mut self,
        lanes: &mut [&mut [f32]],
        patches: &Patches,
        playhead: &Playhead,
        offset: usize,
    ) -> PatchStatus {
        let left = self.left_by_removed(patches);
        self.is_idle |= patches.is_empty();
        let status = (!patches.is_empty()).then(|| self.patch_hop(lanes, patches, playhead, offset));
        for (lane, left) in lanes.iter_mut().zip(left).filter(|(_, left)| *left != 0.0) {
            let length = ((RELEASE_SECONDS * self.history.rate as f32) as usize).min(lane.len());
            for (value, to_go) in lane.iter_mut().zip((0..length).rev()) {
                *value += left * to_go as f32 / length as f32;
            }
        }
        status.unwrap_or_default()
    }

    /// What was added to each channel's last sample by patches that have since been removed, as by an undo.
    fn left_by_removed(&self, patches: &Patches) -> [f32; MOST_CHANNELS] {
        let last = self.history.now - 1..self.history.now;
        let is_removed = |entry: &&PatchMatch| {
            !self.is_idle
                && !patches
                    .during(self.history.take_seconds(entry.origin, &last))
                    .any(|patch| entry.is_of(patch))
        };
        self.matches.matched_until(last.end).filter(is_removed).fold([0.0; MOST_CHANNELS], |sum, entry| {
            std::array::from_fn(|channel| sum[channel] + entry.added[channel])
        })
    }

    /// Mixes in the `patches` that match the hop at any of the candidate origins.
    fn patch_hop(
        &mut self,
        lanes: &mut [&mut [f32]],
        patches: &Patches,
        playhead: &Playhead,
        offset: usize,
    ) -> PatchStatus {
        if std::mem::take(&mut self.is_idle) {
            self.history.clear();
            (self.search, self.matches) = (PatchSearch::new(&self.history), PatchMatches::default());
        }
        self.history.push(lanes);
        let (hop, rate) = (self.history.now - lanes[0].len() as i64..self.history.now, self.history.rate);
        let hint = |sample: i64| {
            let position = playhead.at(offset as isize + (sample - hop.end) as isize)?;
            Some(position.seconds - sample as f64 / f64::from(rate))
        };
        // The origin by the host's position alone, which is right again once a moved clip has been put back.
        let undisplaced = |hint: Option<f64>| hint.map(|origin| origin - playhead.displacement());
        let last_hint = hint(hop.end - 1);

        let is_playing =
            |patch: &Patch| self.matches.matched_until(hop.start).any(|entry| entry.is_of(patch));
        let found = match playhead.is_exact {
            true => None,
            false => self.search.search(&self.history, lanes, patches, last_hint, is_playing),
        };
        let length = lanes[0].len().div_ceil((lanes[0].len() / (STEP_POINTS * Patch::step(rate))).max(1));
        for start in hop.clone().step_by(length) {
            let step = start..hop.end.min(start + length as i64);
            let (hinted, [latest, earlier]) = (hint(step.end - 1), self.search.origins);
            let within = (step.start - hop.start) as usize..(step.end - hop.start) as usize;
            self.patch_step(&step, (lanes, within), patches, [hinted, latest, earlier, undisplaced(hinted)]);
        }

        let Some(hint) = last_hint else { return PatchStatus::default() };
        let status = self.status_at(hint, &hop, patches);
        let has_match = |&origin: &f64| {
            self.matches.matched_until(hop.end).any(|entry| self.history.is_same_origin(entry.origin, origin))
        };
        let elsewhere =
            found.or(undisplaced(last_hint).filter(has_match)).filter(|_| status.fits != Some(true));
        PatchStatus { error_seconds: elsewhere.map(|origin| origin - hint), ..status }
    }

    /// Mixes in the patches that match one `step` of the input, which lies `within` the `lanes`. The `origins`
    /// are in order of preference.
    fn patch_step(
        &mut self,
        step: &Range<i64>,
        (lanes, within): (&mut [&mut [f32]], Range<usize>),
        patches: &Patches,
        origins: [Option<f64>; 4],
    ) {
        let mut patched = StemSet::default();
        for (rank, origin) in origins.iter().enumerate().filter_map(|(rank, origin)| Some((rank, (*origin)?)))
        {
            if origins[..rank].iter().flatten().any(|&earlier| self.history.is_same_origin(earlier, origin)) {
                continue;
            }
            let (mut groups, mut count, patched_elsewhere) = ([0; MOST_MATCHES], 0, patched);
            for patch in patches.during(self.history.take_seconds(origin, step)) {
                let placed = Placed::new(patch, origin, self.history.rate);
                // A note must not be patched twice: by two patches of the same edits, or from two origins.
                let is_made = groups[..count].contains(&patch.group) || patch.stems.meets(patched_elsewhere);
                let entry = self.matches.entry(&self.history, patch, origin, step.start);
                let Some(entry) = entry.filter(|_| count < MOST_MATCHES) else { continue };
                let entry = &mut self.matches[entry];
                let before = entry.gains;
                let gains = matching_gains(&self.history, &placed, step, before)
                    .filter(|_| !is_made)
                    .unwrap_or_default();
                entry.added =
                    std::array::from_fn(|channel| gains[channel] * placed.sound(channel, step.end - 1));
                (entry.gains, entry.until) = (gains, step.end);
                if gains != [0.0; MOST_CHANNELS] && placed.sounds_in(step) {
                    (groups[count], count, patched) = (patch.group, count + 1, patched.with(patch.stems));
                    self.mix(&placed, step.start, [before, gains], lanes, within.clone());
                }
            }
        }
    }

    /// Adds a patch's sound, starting at the input's sample `first`. The gains ramp `from` their last values `to`
    /// their new ones in a millisecond.
    fn mix(
        &self,
        placed: &Placed,
        first: i64,
        [from, to]: [[f32; MOST_CHANNELS]; 2],
        lanes: &mut [&mut [f32]],
        within: Range<usize>,
    ) {
        let expects_silence = placed
            .points_in(first..first + within.len() as i64)
            .any(|point| placed.patch.signature.at(0, point as i64) == 0.0);
        let is_silence = |sample: i64| self.history.is_silent(sample) && self.history.is_silent(sample - 1);
        for (channel, lane) in lanes.iter_mut().enumerate() {
            for (at, value) in lane[within.clone()].iter_mut().enumerate() {
                // A clip may end between two points of the signature, and the patch must end with it.
                if expects_silence || !is_silence(first + at as i64) {
                    let done = ((at + 1) as f32 * 1e3 / self.history.rate as f32).min(1.0);
                    let gain = from[channel] + (to[channel] - from[channel]) * done;
                    *value += gain * placed.sound(channel, first + at as i64);
                }
            }
        }
    }

    /// Whether the patches that are due at the `hint` have matched this `hop`, and which stems need the live mask.
    fn status_at(&mut self, hint: f64, hop: &Range<i64>, patches: &Patches) -> PatchStatus {
        let (seconds, mut status) = (self.history.take_seconds(hint, hop), PatchStatus::default());
        for patch in patches.during(seconds.clone()) {
            let Some(entry) = self.matches.entry(&self.history, patch, hint, hop.start) else { continue };
            let is_group_playing = patches.during(seconds.clone()).any(|twin| {
                twin.group == patch.group
                    && self.matches.matched_until(hop.end).any(|entry| entry.is_of(twin))
            });
            let entry = &mut self.matches[entry];
            if is_group_playing {
                status.fits =
                    status.fits.filter(|&fits| fits).or(entry.matched_until(hop.end).then_some(true));
                entry.likeness = [0.0; 3];
                continue;
            }
            let latest = self.history.likeness(&Placed::new(patch, hint, self.history.rate));
            let [_, input_energy, signature_energy] = latest;
            // Where the signature is silent, the last verdict stands.
            if signature_energy > 0.0 {
                entry.likeness = std::array::from_fn(|sum| self.decay * entry.likeness[sum] + latest[sum]);
                status.fits = status.fits.or((input_energy > 0.0).then_some(false));
            }
            let [cross, input, signature] = entry.likeness;
            if cross >= SAME_NOTES_CORRELATION * input.sqrt() * signature.sqrt()
                && !self.history.is_silent(hop.end - 1)
            {
                status.unpatched = status.unpatched.with(patch.stems);
            }
        }
        status
    }
}

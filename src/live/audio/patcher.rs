//! Adds each patch to the input, only while that is the audio that the patch was made from, times a gain.
//!
//! It works on each hop as its frame is complete, before the frame is analysed. So it needs no more latency, and the faders and
//! outputs act on the edited sound. The host's position is a hint of where the input is in the take, and the input's landmarks
//! give others. The signature is the proof: it is compared every 6 ms, and gives the gain of each channel.
//!
//! Where the hint says that a patch is due and the input does not fit it, but has the same notes, the live mask makes its edits.

use std::ops::Range;

use super::history::{HELD_SECONDS, History, Placed};
use super::playhead::Playhead;
use crate::dsp::{Agreement, FOUND_SHARE, Framing, LOOSEST_SHARE, Landmark, Landmarks, SAME_SHARE};
use crate::live::shared::patch::{MOST_CHANNELS, Patch, Patches, Stems};

/// The input is judged in steps of so many points of a signature, by the second number of them until the step's end.
const STEP_POINTS: usize = 8;
const WINDOW_POINTS: usize = 32;
/// An error over [`SAME_SHARE`] is allowed there up to this share of the patch's own power, so that a patch never puts in what the
/// input lacks.
const PATCH_SHARE: f64 = 0.25;
/// Just after a cut a step has only its own points, and those must agree to −45 dB.
const BRIEF_SHARE: f64 = 3e-5;
/// Two spectra are of the same notes if their correlation is over this. It is taken over about so many seconds.
const ALIKE: f32 = 0.6;
const ALIKE_SECONDS: f32 = 0.5;
/// A patch that is taken away while it sounds goes from its last sample to zero in this long.
const RELEASE_SECONDS: f32 = 0.005;
/// No more patches than this are followed at once, nor landmarks in a hop, nor patches for a landmark.
const MOST_TRIALS: usize = 48;
const MOST_LANDMARKS: usize = 16;
const MOST_MARKED: usize = 8;

/// How one patch has fared at one place in the input.
#[derive(Clone, Copy, Default)]
struct Trial {
    /// The patch's address, which tells it from the others, and the take's time at the input's sample 0.
    patch: usize,
    origin: f64,
    /// In each channel, at the end of the last step.
    gains: [f32; MOST_CHANNELS],
    /// What it added to each channel's last sample.
    added: [f32; MOST_CHANNELS],
    /// The decaying sums of [`History::likeness`], since it last fitted.
    likeness: [f32; 3],
    /// The input's sample at which that step ended.
    until: i64,
}

/// What has become of the patches in one hop.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// The stems whose edits the live mask must make.
    pub unpatched: Stems,
    /// Whether a patch at the hint has fitted, if the input says anything of that.
    pub fits: Option<bool>,
    /// How far the input is ahead of the hint in the take, if a patch has just been found there.
    pub error_seconds: Option<f64>,
}

/// Only `new` allocates.
pub struct Patcher {
    rate: u32,
    history: History,
    landmarks: Landmarks,
    /// The input's sample that the landmarks count from.
    landmarks_first: i64,
    /// The origins at which patches were found last, the latest first.
    found: [Option<f64>; 2],
    trials: [Trial; MOST_TRIALS],
    decay: f32,
    /// Whether the history has fallen behind, as it does while there are no patches.
    is_idle: bool,
}

impl Patcher {
    pub fn new(framing: Framing, channels: usize) -> Self {
        Self {
            rate: framing.rate,
            history: History::new(framing.rate, channels, framing.hop),
            landmarks: Landmarks::new(framing.rate),
            landmarks_first: 0,
            found: [None; 2],
            trials: [Trial::default(); MOST_TRIALS],
            decay: (-framing.hop_seconds() / ALIKE_SECONDS).exp(),
            is_idle: true,
        }
    }

    pub fn reset(&mut self) {
        self.is_idle = true;
    }

    /// Patches a hop, which has a lane for each channel and ends `offset` samples after the `playhead`.
    pub fn patch(
        &mut self,
        lanes: &mut [&mut [f32]],
        patches: &Patches,
        playhead: &Playhead,
        offset: usize,
    ) -> Outcome {
        let left = self.left_by_removed(patches);
        self.is_idle |= patches.is_empty();
        let outcome = (!patches.is_empty()).then(|| self.follow(lanes, patches, playhead, offset));
        for (lane, left) in lanes.iter_mut().zip(left).filter(|own| own.1 != 0.0) {
            let length = ((RELEASE_SECONDS * self.rate as f32) as usize).min(lane.len());
            for (value, to_go) in lane.iter_mut().zip((0..length).rev()) {
                *value += left * to_go as f32 / length as f32;
            }
        }
        outcome.unwrap_or_default()
    }

    /// What was added to each channel's last sample by patches that are no longer among the `patches`, as after an undo.
    fn left_by_removed(&self, patches: &Patches) -> [f32; MOST_CHANNELS] {
        let last = self.history.now - 1..self.history.now;
        let is_removed = |trial: &&Trial| {
            !self.is_idle
                && self.has_fitted(trial, 0)
                && patches
                    .during(self.seconds(trial.origin, &last))
                    .all(|patch| address(patch) != trial.patch)
        };
        let removed = self.trials.iter().filter(is_removed);
        removed.fold([0.0; MOST_CHANNELS], |sum, trial| {
            std::array::from_fn(|channel| sum[channel] + trial.added[channel])
        })
    }

    /// Adds the `patches` that fit the hop, wherever in the take that is from.
    fn follow(
        &mut self,
        lanes: &mut [&mut [f32]],
        patches: &Patches,
        playhead: &Playhead,
        offset: usize,
    ) -> Outcome {
        if std::mem::take(&mut self.is_idle) {
            self.history.clear();
            (self.landmarks, self.landmarks_first) = (Landmarks::new(self.rate), self.history.now);
            (self.found, self.trials) = ([None; 2], [Trial::default(); MOST_TRIALS]);
        }
        self.history.push(lanes);
        let (hop, rate) = (self.history.now - lanes[0].len() as i64..self.history.now, f64::from(self.rate));
        let hint = |sample: i64| {
            playhead
                .at(offset as isize + (sample - hop.end) as isize)
                .map(|place| place.seconds - sample as f64 / rate)
        };
        let (latest, mut outcome) = (hint(hop.end - 1), Outcome::default());
        let found = if playhead.is_exact { None } else { self.search(lanes, patches, latest) };
        let length =
            lanes[0].len().div_ceil((lanes[0].len() / (STEP_POINTS * Patch::step(self.rate))).max(1));
        for start in hop.clone().step_by(length) {
            let step = start..hop.end.min(start + length as i64);
            let hinted = hint(step.end - 1);
            let origins =
                [hinted, self.found[0], self.found[1], hinted.map(|origin| origin - playhead.displacement())];
            let within = (step.start - hop.start) as usize..(step.end - hop.start) as usize;
            self.patch_step(&step, (lanes, within), patches, origins);
        }
        latest.inspect(|&origin| self.judge(&hop, patches, origin, &mut outcome));
        let home =
            latest.map(|origin| origin - playhead.displacement()).filter(|&origin| self.is_fitting(origin));
        outcome.error_seconds = found
            .or(home)
            .zip(latest)
            .filter(|_| outcome.fits != Some(true))
            .map(|(found, hint)| found - hint);
        outcome
    }

    /// Looks up the landmarks of the latest hop, and returns any origin away from the `hint` at which a patch is found.
    fn search(&mut self, lanes: &[&mut [f32]], patches: &Patches, hint: Option<f64>) -> Option<f64> {
        let (mut marks, mut count) = ([Landmark { hash: 0, sample: 0.0 }; MOST_LANDMARKS], 0);
        self.landmarks.follow(
            (0..lanes[0].len()).map(|at| lanes.iter().map(|lane| lane[at]).sum()),
            |mark| {
                marks[count % MOST_LANDMARKS] = mark;
                count += 1;
            },
        );
        let sightings = marks
            .iter()
            .take(count)
            .flat_map(|mark| patches.marked(mark.hash).take(MOST_MARKED).map(move |own| (mark, own)));
        let origins = sightings.map(|(mark, (patch, sample))| {
            let heard_seconds = (self.landmarks_first as f64 + mark.sample) / f64::from(self.rate);
            (patch, patch.seconds().start + sample / f64::from(patch.rate) - heard_seconds)
        });
        let is_known = |origin: f64| {
            [hint, self.found[0], self.found[1]]
                .into_iter()
                .flatten()
                .any(|known| self.is_same(known, origin))
        };
        let is_followed = |patch: &Patch| {
            self.trials
                .iter()
                .any(|trial| trial.patch == address(patch) && self.has_fitted(trial, lanes[0].len()))
        };
        let mut new = origins.filter(|&(patch, origin)| !is_known(origin) && !is_followed(patch));
        let (_, origin) =
            new.find(|&(patch, origin)| self.is_found(&Placed::new(patch, origin, self.rate)))?;
        self.found = [Some(origin), self.found[0]];
        Some(origin)
    }

    /// Whether all the history since the last silence is what a patch's signature has.
    fn is_found(&self, placed: &Placed) -> bool {
        let earliest = self.history.now - (HELD_SECONDS * f64::from(self.rate)) as i64;
        let step = Patch::step(self.rate);
        let is_silence = |&sample: &i64| (0..step as i64).all(|back| self.history.is_silent(sample - back));
        let begun = (earliest..self.history.now)
            .rev()
            .step_by(step)
            .find(is_silence)
            .map_or(earliest, |sample| sample + 2 * step as i64);
        let points = placed.points_in(begun..self.history.now);
        let share = if placed.is_resampled() { SAME_SHARE } else { FOUND_SHARE };
        let mut windows = (points.start + WINDOW_POINTS..=points.end).rev().step_by(WINDOW_POINTS);
        points.len() >= WINDOW_POINTS
            && windows.all(|end| {
                Agreement::is_within(&self.history.agreement(placed, end - WINDOW_POINTS..end), share)
            })
    }

    /// Adds the patches that fit one `step` of the input, which is `within` the `lanes`. The first of the `origins` comes first.
    fn patch_step(
        &mut self,
        step: &Range<i64>,
        (lanes, within): (&mut [&mut [f32]], Range<usize>),
        patches: &Patches,
        origins: [Option<f64>; 4],
    ) {
        let mut taken = Stems::default();
        for (rank, origin) in origins.iter().enumerate().filter_map(|(rank, origin)| Some((rank, (*origin)?)))
        {
            if origins[..rank].iter().flatten().any(|&earlier| self.is_same(earlier, origin)) {
                continue;
            }
            let (mut groups, mut count, elsewhere) = ([0; MOST_TRIALS], 0, taken);
            for patch in patches.during(self.seconds(origin, step)) {
                let placed = Placed::new(patch, origin, self.rate);
                // One note must not be mended twice: by two patches of the same edits, or by its own and a copy's.
                let is_made = groups[..count].contains(&patch.group) || patch.stems.meets(elsewhere);
                let Some(trial) = self.trial(patch, origin, step).filter(|_| count < MOST_TRIALS) else {
                    continue;
                };
                let before = self.trials[trial].gains;
                let gains = self.gains(&placed, step, before).filter(|_| !is_made).unwrap_or_default();
                let added =
                    std::array::from_fn(|channel| gains[channel] * placed.sound(channel, step.end - 1));
                self.trials[trial] = Trial { gains, added, until: step.end, ..self.trials[trial] };
                if gains != [0.0; MOST_CHANNELS] && placed.sounds_in(step) {
                    (groups[count], count, taken) = (patch.group, count + 1, taken.with(patch.stems));
                    self.add(&placed, step.start, [before, gains], lanes, within.clone());
                }
            }
        }
    }

    /// The gain of each channel, if a patch fits a `step` of the input. Where both are silent it keeps the gains from `before`.
    fn gains(
        &self,
        placed: &Placed,
        step: &Range<i64>,
        before: [f32; MOST_CHANNELS],
    ) -> Option<[f32; MOST_CHANNELS]> {
        let last = |points: usize| {
            placed.points_in(step.clone()).end.saturating_sub(points)..placed.points_in(step.clone()).end
        };
        let (window, brief) = (last(WINDOW_POINTS), last(STEP_POINTS));
        let sums = self.history.agreement(placed, window.clone());
        if sums.iter().all(|sum| sum.heard == 0.0 && sum.known == 0.0) {
            return Some(before);
        }
        let points = (step.end - (window.len() * Patch::step(self.rate)) as i64..step.end)
            .step_by(Patch::step(self.rate));
        let sound: f32 = points
            .map(|sample| (0..sums.len()).map(|channel| placed.sound(channel, sample).powi(2)).sum::<f32>())
            .sum();
        let share = PATCH_SHARE * f64::from(sound)
            / sums.iter().map(|sum| sum.known).sum::<f64>().max(f64::MIN_POSITIVE);
        let is_fit = window.len() == WINDOW_POINTS
            && Agreement::is_within(&sums, share.clamp(SAME_SHARE, LOOSEST_SHARE));
        let briefly = || {
            let sums = self.history.agreement(placed, brief.clone());
            (brief.len() == STEP_POINTS && Agreement::is_within(&sums, BRIEF_SHARE)).then_some(sums)
        };
        is_fit.then_some(sums).or_else(briefly).map(|sums| sums.map(|sum| sum.gain() as f32))
    }

    /// Adds a patch's sound from the input's sample `first`, at gains that go from the first to the second in a millisecond.
    fn add(
        &self,
        placed: &Placed,
        first: i64,
        [from, to]: [[f32; MOST_CHANNELS]; 2],
        lanes: &mut [&mut [f32]],
        within: Range<usize>,
    ) {
        let is_silence_known = placed
            .points_in(first..first + within.len() as i64)
            .any(|point| placed.patch.signature.at(0, point as i64) == 0.0);
        for (channel, lane) in lanes.iter_mut().enumerate() {
            for (at, value) in lane[within.clone()].iter_mut().enumerate() {
                // A clip may end between two points of the signature.
                if is_silence_known
                    || !(self.history.is_silent(first + at as i64)
                        && self.history.is_silent(first + at as i64 - 1))
                {
                    let done = ((at + 1) as f32 * 1e3 / self.rate as f32).min(1.0);
                    let gain = from[channel] + (to[channel] - from[channel]) * done;
                    *value += gain * placed.sound(channel, first + at as i64);
                }
            }
        }
    }

    /// Says which of the patches that are due at the hinted `origin` are left to the live mask.
    fn judge(&mut self, hop: &Range<i64>, patches: &Patches, origin: f64, outcome: &mut Outcome) {
        let seconds = self.seconds(origin, hop);
        for patch in patches.during(seconds.clone()) {
            let Some(trial) = self.trial(patch, origin, hop) else { continue };
            let is_twin_fitting = |other: &Patch| {
                other.group == patch.group
                    && self
                        .trials
                        .iter()
                        .any(|trial| trial.patch == address(other) && self.has_fitted(trial, 0))
            };
            if patches.during(seconds.clone()).any(is_twin_fitting) {
                outcome.fits = outcome
                    .fits
                    .filter(|&fits| fits)
                    .or(self.has_fitted(&self.trials[trial], 0).then_some(true));
                self.trials[trial].likeness = [0.0; 3];
                continue;
            }
            let (latest, sums) = (
                self.history.likeness(&Placed::new(patch, origin, self.rate)),
                &mut self.trials[trial].likeness,
            );
            // Where the signature is silent, the last verdict stands.
            if latest[2] > 0.0 {
                *sums = std::array::from_fn(|sum| self.decay * sums[sum] + latest[sum]);
                outcome.fits = outcome.fits.or((latest[1] > 0.0).then_some(false));
            }
            if sums[0] >= ALIKE * sums[1].sqrt() * sums[2].sqrt() && !self.history.is_silent(hop.end - 1) {
                outcome.unpatched = outcome.unpatched.with(patch.stems);
            }
        }
    }

    /// Which trial is that of a `patch` at an `origin`. A new one takes the place of any that ended before some `samples`.
    fn trial(&mut self, patch: &Patch, origin: f64, samples: &Range<i64>) -> Option<usize> {
        let is_it = |trial: &Trial| {
            trial.patch == address(patch)
                && self.is_same(trial.origin, origin)
                && trial.until >= samples.start
        };
        self.trials.iter().position(is_it).or_else(|| {
            let free =
                self.trials.iter().position(|trial| trial.patch == 0 || trial.until < samples.start)?;
            self.trials[free] =
                Trial { patch: address(patch), origin, until: samples.start, ..Trial::default() };
            Some(free)
        })
    }

    /// Whether it fitted in the step that ended so many `samples` ago.
    fn has_fitted(&self, trial: &Trial, samples: usize) -> bool {
        trial.until == self.history.now - samples as i64 && trial.gains != [0.0; MOST_CHANNELS]
    }

    fn is_fitting(&self, origin: f64) -> bool {
        self.trials.iter().any(|trial| self.is_same(trial.origin, origin) && self.has_fitted(trial, 0))
    }

    /// Whether two origins are within a quarter of a sample.
    fn is_same(&self, a: f64, b: f64) -> bool {
        (a - b).abs() * f64::from(self.rate) < 0.25
    }

    /// Those of the take that some `samples` are, from an `origin`.
    fn seconds(&self, origin: f64, samples: &Range<i64>) -> Range<f64> {
        origin + samples.start as f64 / f64::from(self.rate)
            ..origin + samples.end as f64 / f64::from(self.rate)
    }
}

fn address(patch: &Patch) -> usize {
    std::ptr::from_ref(patch).addr()
}

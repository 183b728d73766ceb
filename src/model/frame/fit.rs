//! The audio thread's fit: the solver's update on one frame, with the window behind it.
//!
//! Earlier frames cannot change, so a group's window reduces to a running mean square, and each frame starts from the
//! previous one's activations. The window is one step long, since a longer one would delay each onset. The divergence
//! has β = ½, as in the note-event fit.
//!
//! Only the groups that the worker kept are updated. The others are zero, which is the optimum for as long as
//! their gradient is positive. So each is probed in a few bands, and joins when its gradient turns negative,
//! as in an active-set method. It leaves again as soon as an update prunes it.
//!
//! Fitting fixed templates a frame at a time follows Dessein, Cont and Lemaitre, "Real-time polyphonic music
//! transcription with non-negative matrix factorization and beta-divergence", 2010.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::dictionary::{Entry, LIVE_STEMS, LiveDictionary};
use super::soloist::{HANDED_SHARE, LineFollower, PRESUMED_WEIGHT, SoloistRows};
use crate::airls::groups::gradient::{Divergence, Gradient};
use crate::airls::groups::penalty::reweighting;
use crate::airls::groups::update::step;
use crate::dsp::kernels::raise;
use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::label::Label;
use crate::model::dictionary::{EXPONENT, Part, Role};
use crate::model::fit::{KeyLevels, Timing};
use crate::model::odds::chance_from;
use crate::model::scales::{BEAT_SECONDS, CAUTION, STEP_SECONDS, TINY_SHARE};

/// This share of the frame is added to each activation before its updates, or a new note could not grow from zero. An
/// activation that falls to a tenth of that is zero until the next frame.
const FRESH_SHARE: f32 = 0.0008;
/// A smooth source's level in the last frame counts this much beside the new frame.
const SMOOTH_MEMORY: f32 = 0.5;
/// A key that the model lacks is as likely played as not where such keys have this share of the loudness.
const EVEN_NEW_KEYS: f32 = 0.02;

/// Finds the activations of a dictionary's entries. Only `new` allocates.
pub struct FrameFit {
    /// Whether the dictionary's activations are those of the last frame.
    is_warm: bool,
    /// The summed activations of each stem.
    pub levels: [f32; LIVE_STEMS],
    /// The frame's compressed power.
    pub observed: Vec<f32>,
    /// The keys that the user says are being played. They are not pruned.
    pub named: [bool; KEY_COUNT],
    gradient: Gradient,
    /// For each stem, before this frame: its level, and the mean square of its share of the loudness.
    last_levels: [f32; LIVE_STEMS],
    mean_squares: [f32; LIVE_STEMS],
    /// For each stem, the part of its level that has lasted. It is kept only if there are drums to tell from other
    /// sounds.
    lasting: Option<[f32; LIVE_STEMS]>,
    /// The loudness `ℓ`, and a new frame's weight in it and in a group's window.
    loudness: f32,
    loudness_weight: f32,
    window_weight: f32,
    tiny: f32,
    fresh: f32,
    /// The updates that this frame has had, and the number after which the soloist's pitch is picked.
    updates: usize,
    free_updates: usize,
    pub line: LineFollower,
}

impl FrameFit {
    /// For frames that each get so many `updates`.
    pub fn new(bands: usize, frame_seconds: f32, updates: usize) -> Self {
        let weight = |seconds: f32| 1.0 - (-frame_seconds / seconds).exp();
        Self {
            is_warm: false,
            levels: [0.0; LIVE_STEMS],
            observed: vec![0.0; bands],
            named: [false; KEY_COUNT],
            gradient: Gradient::new(Divergence::Half, 1, bands),
            last_levels: [0.0; LIVE_STEMS],
            mean_squares: [0.0; LIVE_STEMS],
            lasting: None,
            loudness: 0.0,
            loudness_weight: weight(BEAT_SECONDS),
            window_weight: weight(STEP_SECONDS),
            tiny: 0.0,
            fresh: 0.0,
            updates: 0,
            free_updates: updates.div_ceil(2),
            line: LineFollower::new(frame_seconds),
        }
    }

    pub fn reset(&mut self) {
        self.is_warm = false;
        self.lasting = None;
        self.line.reset();
        (self.levels, self.mean_squares, self.loudness) = ([0.0; LIVE_STEMS], [0.0; LIVE_STEMS], 0.0);
    }

    /// Tells it that the dictionary has been replaced. The next frame then starts from each stem's level, shared among
    /// its new entries.
    pub fn change_dictionary(&mut self) {
        self.is_warm = false;
    }

    /// Takes the next frame.
    pub fn begin(&mut self, dictionary: &mut LiveDictionary, band_power: &[f32]) {
        if !std::mem::replace(&mut self.is_warm, true) {
            let (sustains, mut counts) =
                (|entry: &Entry| f32::from(entry.role.part != Part::Attack), [0.0_f32; LIVE_STEMS]);
            dictionary.entries.iter().for_each(|entry| counts[entry.stem] += sustains(entry));
            let share =
                |entry: &Entry| sustains(entry) * self.levels[entry.stem] / counts[entry.stem].max(1.0);
            dictionary
                .activations
                .iter_mut()
                .zip(&dictionary.entries)
                .for_each(|(activation, entry)| *activation = share(entry));
        }
        let flushed = |mean: f32| if mean > TINY_SHARE * TINY_SHARE { mean } else { 0.0 };
        (self.mean_squares, self.last_levels) =
            (std::array::from_fn(|stem| flushed(self.mean_square(stem))), self.levels);
        let (before, kept) =
            (self.lasting.unwrap_or(self.levels), dictionary.entries.iter().filter(|entry| !entry.is_pruned));
        // The lasting level rises slowly, and falls at once.
        let follow = |stem: usize| {
            self.levels[stem].min(before[stem] + self.loudness_weight * (self.levels[stem] - before[stem]))
        };
        self.lasting = Timing::contrast(kept.map(|entry| entry.timing)).then(|| std::array::from_fn(follow));
        self.observed.copy_from_slice(band_power);
        raise(&mut self.observed, dictionary.exponent);
        let total: f32 = self.observed.iter().sum();
        self.tiny = (TINY_SHARE * TINY_SHARE * total).max(1e-16);
        self.loudness =
            (self.loudness + self.loudness_weight * (total - self.loudness)).max(total).max(self.tiny);
        (self.fresh, self.updates) = (FRESH_SHARE * total, 0);
        for (activation, entry) in dictionary.activations.iter_mut().zip(&dictionary.entries) {
            let is_out = entry.is_pruned
                && self.levels[entry.stem] == 0.0
                && self.named.get(entry.stem) != Some(&true);
            *activation += if is_out { 0.0 } else { self.fresh };
        }
        if let Some(SoloistRows { soloist, entries, .. }) = &dictionary.soloist {
            self.line.resume(soloist, &mut dictionary.activations[entries.clone()]);
        }
        self.sum_stems(dictionary);
    }

    /// One multiplicative update.
    pub fn update(&mut self, dictionary: &mut LiveDictionary) {
        self.gradient.evaluate(
            one_row(&self.observed),
            one_row(&dictionary.activations),
            &dictionary.templates,
            self.tiny,
        );
        // The active groups are updated once before the pruned ones are probed.
        if self.updates % 2 == 1 {
            self.probe(dictionary);
        }
        self.updates += 1;
        let [up, down] = dictionary.parts.each_mut().map(|part| one_row_mut(part));
        self.gradient.of_activations(one_row(&dictionary.activations), &dictionary.templates, [up, down]);
        let least = self.tiny + 0.1 * self.fresh;
        let new_keys = dictionary
            .probes
            .iter()
            .filter(|probe| probe.stem < KEY_COUNT)
            .map(|probe| self.levels[probe.stem]);
        let new_key_chance = chance_from(new_keys.sum::<f32>() / self.loudness, EVEN_NEW_KEYS);
        for (index, entry) in dictionary.entries.iter().enumerate() {
            if dictionary.activations[index] == 0.0 {
                continue;
            }
            let (mut ratio, mut slope) =
                (dictionary.parts[0][index] / dictionary.parts[1][index], self.slope(entry, new_key_chance));
            if dictionary.soloist.is_some() && entry.stem < KEY_COUNT && entry.role.part == Part::Sustain {
                slope += self
                    .line
                    .slope(entry.stem, (self.last_levels[entry.stem] / self.levels[entry.stem]).min(1.0));
            }
            if entry.timing == Timing::Smooth {
                let back = (self.last_levels[entry.stem] / self.levels[entry.stem]).min(2.0);
                ratio = (ratio + SMOOTH_MEMORY * back) / (1.0 + SMOOTH_MEMORY);
            }
            // With a denominator of 1, λ means what it does under the Kullback-Leibler divergence.
            let moved = step(Divergence::Half, dictionary.activations[index], ratio, slope, least);
            dictionary.activations[index] = moved.min(entry.role.ceiling.unwrap_or(f32::MAX));
        }
        if self.updates == self.free_updates {
            self.pick_pitch(dictionary);
        }
        self.sum_stems(dictionary);
    }

    pub fn key_levels(&self, dictionary: &LiveDictionary) -> KeyLevels {
        let mut keys = KeyLevels::SILENT;
        for (entry, activation) in
            dictionary.entries.iter().zip(&dictionary.activations).filter(|(_, level)| **level > 0.0)
        {
            // The soloist's notes are those of the key that it is on.
            let on_key = Role::new(Label::Note(key_midi(self.line.key)), Part::Comb);
            keys.add(
                if entry.role.label == Label::Soloist { &on_key } else { &entry.role },
                (entry.magnitude * activation.powf(0.5 / dictionary.exponent)).powf(2.0 * EXPONENT),
            );
        }
        keys
    }

    /// Picks the soloist's pitch, if there is a soloist, and moves part of that key's level to it.
    fn pick_pitch(
        &mut self,
        LiveDictionary { soloist, entries, activations, exponent, .. }: &mut LiveDictionary,
    ) {
        let Some(SoloistRows { soloist, entries: combs, .. }) = soloist else { return };
        // A soloist that is only presumed counts for less, since its line may be a piano's melody.
        let weight = if soloist.is_learnt() { 1.0 } else { PRESUMED_WEIGHT };
        let share = |level: f32| weight * (level / self.loudness).powf(EXPONENT / *exponent);
        let Some(comb) = self.line.pick(soloist, &mut activations[combs.clone()], share) else { return };
        for (index, entry) in entries.iter().enumerate() {
            if entry.stem == self.line.key && entry.role.part != Part::Attack {
                activations[combs.start + comb] += HANDED_SHARE * activations[index];
                activations[index] *= 1.0 - HANDED_SHARE;
            }
        }
    }

    /// The slope of the penalty on an entry: `λ D s` for its stem's share `s` of the loudness, plus its L1 slopes. A key that the user
    /// has named has no λ. `new_key_chance` is the chance that a key which the model lacks is sounding.
    fn slope(&self, entry: &Entry, new_key_chance: f32) -> f32 {
        let weight = if entry.yields_to_new_keys { new_key_chance } else { 1.0 };
        let lambda = if self.named.get(entry.stem) == Some(&true) { 0.0 } else { weight * entry.lambda };
        let timing = |lasting: &[f32; LIVE_STEMS]| {
            entry.timing.slope((lasting[entry.stem] / self.levels[entry.stem]).min(1.0))
        };
        lambda * reweighting(self.mean_square(entry.stem)) * self.levels[entry.stem] / self.loudness
            + entry.slope
            + self.lasting.as_ref().map_or(0.0, timing)
    }

    /// Activates each pruned group whose probed bands hold [`CAUTION`] times what the fit explains there.
    fn probe(&mut self, dictionary: &mut LiveDictionary) {
        let sides = [&self.gradient.numerator, &self.gradient.denominator].map(|side| side.row(0));
        for probe in dictionary.probes.iter().filter(|probe| self.levels[probe.stem] == 0.0) {
            let [up, down] =
                sides.map(|side| probe.peaks.iter().map(|&(band, value)| value * side[band]).sum::<f32>());
            if up > CAUTION * down {
                dictionary.activations[probe.entries.clone()].fill(self.fresh);
            }
        }
        self.sum_stems(dictionary);
    }

    /// The mean square of a stem's share of the loudness, in the window that ends with this frame.
    fn mean_square(&self, stem: usize) -> f32 {
        let share = self.levels[stem] / self.loudness.max(f32::MIN_POSITIVE);
        self.mean_squares[stem] + self.window_weight * (share * share - self.mean_squares[stem])
    }

    fn sum_stems(&mut self, dictionary: &LiveDictionary) {
        self.levels.fill(0.0);
        for (entry, activation) in dictionary.entries.iter().zip(&dictionary.activations) {
            self.levels[entry.stem] += activation;
        }
    }
}

fn one_row(values: &[f32]) -> ArrayView2<'_, f32> {
    ndarray::aview1(values).insert_axis(Axis(0))
}

fn one_row_mut(values: &mut [f32]) -> ArrayViewMut2<'_, f32> {
    ndarray::aview_mut1(values).insert_axis(Axis(0))
}

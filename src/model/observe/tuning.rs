//! How far a recording is tuned from 440 Hz, and where that changes.
//!
//! Each lasting spectral peak votes with the phasor `exp(2πi · semitones)`, which is the same for every key of one
//! piano. The angle of their sum is the tuning (Dressler and Streich, 2007). A passage is cut in two where
//! `|Σ before| + |Σ after|` most exceeds `|Σ all|`, if it does by as much as half a phrase of peaks that all agree.

use std::f32::consts::TAU;
use std::ops::{Range, RangeInclusive};

use ndarray::{ArrayView2, Axis, s};

use crate::dsp::Complex;
use crate::dsp::envelope::frames_in;
use crate::dsp::kernels::raised;
use crate::dsp::pitch::{peaks, semitones};
use crate::model::dictionary::{EXPONENT, Model, SAME_TUNING_SEMITONES};
use crate::model::learner::Learner;
use crate::model::scales::{BEAT_SECONDS, PHRASE_SECONDS, QUIET_SHARE};

/// Lower peaks are placed too coarsely, and higher ones are mostly sharp partials.
const VOTING_HZ: RangeInclusive<f32> = 150.0..=1300.0;
/// A block's spectrum is the mean of its power raised to this, which is nearly the geometric mean. So a partial with
/// vibrato peaks at its centre, and not at the two ends where it lingers.
const LASTING_EXPONENT: f32 = 0.05;

/// The votes of a passage.
pub struct Tunings {
    /// The summed phasor of each block of half a beat. Its length is at most 1, so that loud and soft blocks count
    /// alike and pauses count little.
    votes: Vec<Complex>,
    block_frames: usize,
    frames: usize,
    /// In semitones: the tuning that the settings name the notes by.
    nominal: f32,
}

impl Tunings {
    /// `power` has a row for each frame.
    pub fn of(power: ArrayView2<f32>, learner: &Learner) -> Self {
        let centres_hz = learner.bands.centres_hz();
        let centres_hz = &centres_hz[..centres_hz.partition_point(|hz| hz <= VOTING_HZ.end())];
        let block_frames = frames_in(0.5 * BEAT_SECONDS, learner.frame_seconds);
        let blocks = Vec::from_iter(power.axis_chunks_iter(Axis(0), block_frames));
        let sums = learner.threads.map(blocks.len(), |block| {
            let spectra = raised(blocks[block].slice(s![.., ..centres_hz.len()]), LASTING_EXPONENT);
            let lasting = (spectra.sum_axis(Axis(0)) / block_frames as f32).powf(EXPONENT / LASTING_EXPONENT);
            let found = peaks(lasting.as_slice().unwrap_or_default(), centres_hz);
            found.into_iter().filter(|peak| VOTING_HZ.contains(&peak.hz)).fold(
                (Complex::ZERO, 0.0),
                |(vote, size), peak| {
                    let weight = peak.height * peak.height;
                    (vote + Complex::from_polar(weight, TAU * semitones(peak.hz)), size + weight)
                },
            )
        });
        // The reference level must last three blocks, so that one thump cannot set it.
        let held = sums.array_windows().map(|[a, b, c]: &[(_, f32); 3]| a.1.min(b.1).min(c.1));
        let quietest = QUIET_SHARE.powi(2) * held.fold(0.0, f32::max) + f32::MIN_POSITIVE;
        let votes = sums.iter().map(|(vote, size)| vote.unscale(size.max(quietest))).collect();
        Self { votes, block_frames, frames: power.nrows(), nominal: semitones(learner.settings.tuning_hz) }
    }

    /// Runs of frames that cover the passage, each at one tuning.
    pub fn runs(&self) -> Vec<Range<usize>> {
        let mut edges = vec![0];
        self.cut(0..self.votes.len(), &mut edges);
        let frame = |block: usize| self.frames.min(block * self.block_frames);
        edges.array_windows().map(|&[first, end]| frame(first)..frame(end)).collect()
    }

    /// How many semitones some `frames` lie above 440 Hz. The votes give that only modulo a semitone. The answer is the
    /// one nearest to the nominal tuning, or to an `earlier` model's if it matches that, so that the notes keep their
    /// names.
    pub fn semitones(&self, frames: &Range<usize>, earlier: Option<&Model>) -> f32 {
        let sum: Complex =
            self.votes[frames.start / self.block_frames..frames.end.div_ceil(self.block_frames)].iter().sum();
        let near = |expected: f32| expected + (sum * Complex::cis(-TAU * expected)).arg() / TAU;
        let same = earlier.filter(|model| model.is_tuned_to(near(model.tuning))).map(|model| model.tuning);
        if sum == Complex::ZERO { self.nominal } else { near(same.unwrap_or(self.nominal)) }
    }

    /// Adds the end of each run within `blocks` to `edges`.
    fn cut(&self, blocks: Range<usize>, edges: &mut Vec<usize>) {
        let (all, mut before) = (self.votes[blocks.clone()].iter().sum::<Complex>(), Complex::ZERO);
        let cuts = blocks.clone().filter_map(|last| {
            before += self.votes[last];
            let differs = ((all - before) * before.conj()).arg().abs() > TAU * SAME_TUNING_SEMITONES;
            differs.then(|| (last + 1, before.norm() + (all - before).norm() - all.norm()))
        });
        match cuts.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|cut| cut.1 * BEAT_SECONDS > PHRASE_SECONDS) {
            Some((at, _)) => {
                [blocks.start..at, at..blocks.end].into_iter().for_each(|side| self.cut(side, edges))
            }
            None => edges.push(blocks.end),
        }
    }
}

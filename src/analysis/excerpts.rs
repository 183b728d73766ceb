//! What free columns are learnt from: a bounded sample of the sound that no built-in template explains.

use ndarray::{ArrayView2, Axis};

use crate::dsp::envelope::{frames_in, quantile};
use crate::model::{Remainder, no_remainder, unexplained};

/// A long recording gives about this many excerpts, spread over its length.
const EXCERPTS: usize = 64;
/// An excerpt holds a few hits or syllables.
const EXCERPT_SECONDS: f32 = 1.0;
/// Beside a piano, an excerpt with under this share of its power (−20 dB) is the room in a pause.
const AUDIBLE_SHARE: f32 = 0.01;

/// The excerpts that have been taken so far.
pub struct Excerpts {
    runs: Vec<Remainder>,
    segments: usize,
    run_frames: usize,
    /// The highest median power of a section that has keys.
    piano_power: f32,
}

impl Excerpts {
    pub fn new(segments: usize, frame_seconds: f32) -> Self {
        Self {
            runs: Vec::new(),
            segments,
            run_frames: frames_in(EXCERPT_SECONDS, frame_seconds),
            piano_power: 0.0,
        }
    }

    /// Takes the loudest excerpts of a section's `remainder`, or all of it if the recording has one segment. `piano` is
    /// the section's whole power spectrogram, if it has keys.
    pub fn add(&mut self, remainder: Remainder, piano: Option<ArrayView2<f32>>) {
        if self.segments == 1 {
            return self.runs.push(remainder);
        }
        let usual = piano.map_or(0.0, |power| quantile(&power.sum_axis(Axis(1)), 0.5));
        self.piano_power = self.piano_power.max(usual);
        let part_frames = remainder.dim().0.div_ceil(EXCERPTS.div_ceil(self.segments)).max(self.run_frames);
        for part in remainder.axis_chunks_iter(Axis(0), part_frames) {
            let runs = part.axis_chunks_iter(Axis(0), self.run_frames);
            self.runs.extend(
                runs.max_by(|a, b| unexplained(a.view()).total_cmp(&unexplained(b.view())))
                    .map(|run| run.to_owned()),
            );
        }
    }

    /// All the excerpts end to end, without those that are only the room in a pause.
    pub fn joined(self, bands: usize) -> Remainder {
        let mut rows = no_remainder(bands);
        for run in self
            .runs
            .iter()
            .filter(|run| unexplained(run.view()) > AUDIBLE_SHARE * self.piano_power * run.dim().0 as f32)
        {
            rows.append(Axis(0), run.view()).expect("the bands are the same");
        }
        rows
    }
}

//! Offline, the noise floor at each moment of one channel, estimated from the sound before and after that moment.

use std::collections::VecDeque;
use std::ops::Range;

use super::floor::FloorTracker;
use super::report::NoiseReport;
use crate::dsp::{Complex, Framing, Stft};
use crate::restore::scales::CONTEXT_SECONDS;

/// The tracker's memory: the context on both sides of a moment.
const MEMORY_SECONDS: f32 = 2.0 * CONTEXT_SECONDS;
/// The context after a moment, and a tenth more for the moments that share its shape.
const LOOK_AHEAD_SECONDS: f32 = 1.1 * CONTEXT_SECONDS;
/// A rise in level must last this long to be taken for noise. Few phrases go on longer with no quiet moment.
const RISE_SECONDS: f32 = 4.0;
/// The floor's spectral shape is estimated once for this many moments, about a second.
const MOMENTS_A_SHAPE: usize = 10;

/// The noise floor at one time.
pub struct Floor {
    /// In samples, except that a [`Resolution`](super::resolution::Resolution) keeps its floors in frames.
    pub position: f64,
    /// The noise power in each bin.
    pub power: Vec<f32>,
}

/// Samples go in by [`Self::push`], and their floors are known some twelve seconds later.
pub struct FloorSeries {
    framing: Framing,
    stft: Stft,
    tracker: FloorTracker,
    /// The floor of a learnt profile, which replaces the tracker's.
    learnt: Option<Vec<f32>>,
    /// The input from the start of the next frame.
    pending: Vec<f32>,
    /// The position at which the next frame ends.
    frame_end: usize,
    /// The centre, in samples, of each moment whose floor is not estimated yet.
    waiting: VecDeque<f64>,
    floors: VecDeque<Floor>,
}

impl FloorSeries {
    /// For a recording of `length` samples, which needs no memory much longer than itself.
    pub fn new(framing: Framing, length: usize, learnt: Option<Vec<f32>>) -> Self {
        let memory_seconds = MEMORY_SECONDS.min(RISE_SECONDS + 2.0 * length as f32 / framing.rate as f32);
        Self {
            framing,
            stft: Stft::new(framing),
            tracker: FloorTracker::new(framing, memory_seconds, RISE_SECONDS),
            learnt,
            pending: vec![0.0; framing.size - framing.hop],
            frame_end: framing.hop,
            waiting: VecDeque::new(),
            floors: VecDeque::new(),
        }
    }

    /// How many samples past a position must have been pushed for its floor to have full context. Digital silence
    /// does not count towards them.
    pub fn look_ahead(framing: Framing) -> usize {
        (LOOK_AHEAD_SECONDS * framing.rate as f32) as usize
    }

    pub fn push(&mut self, samples: &[f32], report: &mut NoiseReport) {
        let Framing { size, hop, .. } = self.framing;
        let mut pending = std::mem::take(&mut self.pending);
        pending.extend(samples);
        let (mut spectrum, mut heard) = (vec![Complex::ZERO; self.framing.bins()], 0);
        for frame in pending.windows(size).step_by(hop) {
            self.stft.analyse(frame, &mut spectrum);
            if self.tracker.hear(&spectrum, &Vec::from_iter(spectrum.iter().map(Complex::norm_sqr))) {
                self.note_moment(report);
            }
            (self.frame_end, heard) = (self.frame_end + hop, heard + hop);
        }
        self.pending = pending.split_off(heard);
    }

    /// The floors in and just around `samples`, in order. Earlier ones are forgotten.
    pub fn floors(&mut self, samples: Range<usize>, report: &mut NoiseReport) -> &[Floor] {
        while self.waiting.front().is_some_and(|&position| position < samples.end as f64) {
            self.settle(report);
        }
        let past = self.floors.partition_point(|floor| floor.position < samples.start as f64);
        self.floors.drain(..past.saturating_sub(1));
        // Too little was heard for even one moment.
        if self.floors.is_empty() {
            self.floors.extend(self.learnt.clone().map(|power| Floor { position: 0.0, power }));
        }
        self.floors.make_contiguous()
    }

    fn note_moment(&mut self, report: &mut NoiseReport) {
        let Framing { size, hop, .. } = self.framing;
        self.waiting.push_back(
            (self.frame_end + hop / 2) as f64 - (size / 2 + self.tracker.frames_a_moment() * hop) as f64,
        );
        let (remembered, capacity) = (self.tracker.remembered(), self.tracker.capacity());
        // The first moments wait for the memory to fill. Meanwhile it learns which lines came before the music.
        if remembered.len() < capacity && remembered.end % MOMENTS_A_SHAPE == 0 {
            self.update(remembered.end - 1..remembered.end);
        }
        while remembered.len() == capacity
            && 2 * self.waiting.len() > capacity + MOMENTS_A_SHAPE.min(capacity / 2)
        {
            self.settle(report);
        }
    }

    /// Estimates the floors of the oldest waiting moments, which share one shape.
    fn settle(&mut self, report: &mut NoiseReport) {
        let first = self.tracker.remembered().end - self.waiting.len();
        let moments = first..first + MOMENTS_A_SHAPE.min(self.waiting.len());
        self.update(moments.clone());
        for (position, moment) in self.waiting.drain(..moments.len()).zip(moments) {
            let share = self.tracker.share_at(moment);
            let found = || Vec::from_iter(self.tracker.floor().iter().map(|power| power * share));
            let power = self.learnt.clone().unwrap_or_else(found);
            report.add_floor(&power, self.tracker.tones());
            self.floors.push_back(Floor { position, power });
        }
    }

    fn update(&mut self, moments: Range<usize>) {
        self.tracker.begin(moments);
        while self.tracker.step() {}
    }
}

//! Offline, the floor at every moment of one channel, each found from the sound on both sides of it.

use std::collections::VecDeque;
use std::ops::Range;

use super::floor::FloorTracker;
use super::report::NoiseReport;
use crate::dsp::{Complex, Framing, Stft};

/// Long enough for every bin to fall quiet, and short enough to follow a change in the noise's colour.
const MEMORY_SECONDS: f32 = 24.0;
/// The noise must stay up this long to be followed. Few phrases leave no valley for longer.
const RISE_SECONDS: f32 = 4.0;
/// The shape is found anew after this many moments, about a second.
const MOMENTS_A_SHAPE: usize = 10;

/// The noise power in each bin, at some time: a sample, unless its holder says otherwise.
pub struct Floor {
    pub position: f64,
    pub power: Vec<f32>,
}

/// Samples go in by [`Self::push`], and their floors are known some twelve seconds later.
pub struct Course {
    framing: Framing,
    stft: Stft,
    tracker: FloorTracker,
    /// Stands in for every floor that is found.
    learnt: Option<Vec<f32>>,
    /// The samples from the start of the next frame, and the position of that frame's end.
    unheard: Vec<f32>,
    frame_end: usize,
    /// The middle of each moment that has no floor yet.
    waiting: VecDeque<f64>,
    floors: VecDeque<Floor>,
}

impl Course {
    /// For a recording of `length` samples, which needs no memory much longer than itself.
    pub fn new(framing: Framing, length: usize, learnt: Option<Vec<f32>>) -> Self {
        let memory_seconds = MEMORY_SECONDS.min(RISE_SECONDS + 2.0 * length as f32 / framing.rate as f32);
        Self {
            framing,
            stft: Stft::new(framing),
            tracker: FloorTracker::new(framing, memory_seconds, RISE_SECONDS),
            learnt,
            unheard: vec![0.0; framing.size - framing.hop],
            frame_end: framing.hop,
            waiting: VecDeque::new(),
            floors: VecDeque::new(),
        }
    }

    /// How far past a sample it must have heard to know the floor there, unless there is digital silence.
    pub fn look_ahead(framing: Framing) -> usize {
        (0.55 * MEMORY_SECONDS * framing.rate as f32) as usize
    }

    pub fn push(&mut self, samples: &[f32], report: &mut NoiseReport) {
        let Framing { size, hop, .. } = self.framing;
        let mut unheard = std::mem::take(&mut self.unheard);
        unheard.extend(samples);
        let (mut spectrum, mut heard) = (vec![Complex::ZERO; self.framing.bins()], 0);
        for frame in unheard.windows(size).step_by(hop) {
            self.stft.analyse(frame, &mut spectrum);
            if self.tracker.hear(&spectrum, &Vec::from_iter(spectrum.iter().map(Complex::norm_sqr))) {
                self.note_moment(report);
            }
            (self.frame_end, heard) = (self.frame_end + hop, heard + hop);
        }
        self.unheard = unheard.split_off(heard);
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

    /// Finds the floors of the first few moments that wait.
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

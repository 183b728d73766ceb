//! The audio thread's side of the take. It sends the input to the keeper, and plays auditions while the
//! transport is stopped.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::block::Block;
use super::playhead::Playhead;
use super::schedule::Schedule;
use crate::dsp::sane;
use crate::live::shared::format::Format;
use crate::live::shared::job::Reply;
use crate::live::shared::patch::MOST_CHANNELS;
use crate::live::shared::tap::{Audition, CHUNK_SAMPLES, Chunk, Tap};

/// The keeper is woken when this many chunks have gathered.
const CHUNKS_AT_ONCE: usize = 16;
/// When an audition is cut short, its last sample decays with this time constant, to avoid a click.
const RELEASE_SECONDS: f32 = 0.002;

/// Only `new` and dropping allocate or free.
pub struct TakeLink {
    tap: Arc<Tap>,
    /// The chunk that is being filled, and whether a run is open.
    chunk: Box<Chunk>,
    is_keeping: bool,
    /// The audition that is playing, and the index of its next sample.
    audition: Option<(Arc<Audition>, usize)>,
    /// The last audition sample in each channel. Index 0 is for auditions that are added to the output, and 1
    /// for those that replace the input.
    last: [[f32; MOST_CHANNELS]; 2],
    /// The decaying tails of auditions that were cut short, indexed in the same way.
    released: [[f32; MOST_CHANNELS]; 2],
}

impl TakeLink {
    pub fn new(tap: &Arc<Tap>, Format { rate, channels, .. }: Format) -> Option<Self> {
        tap.auditions.pop();
        let (run, interleaved) = (fastrand::u64(..u64::MAX / 2), [0.0; CHUNK_SAMPLES * MOST_CHANNELS]);
        let chunk = Box::new(Chunk {
            run,
            seconds: 0.0,
            displacement: 0.0,
            is_certain: false,
            rate,
            channels,
            length: 0,
            interleaved,
        });
        (channels <= MOST_CHANNELS).then(|| Self {
            tap: Arc::clone(tap),
            chunk,
            is_keeping: false,
            audition: None,
            last: Default::default(),
            released: Default::default(),
        })
    }

    /// Tells the keeper whether Keep Take is on.
    pub fn set_keeping(&self, is_on: bool) {
        if self.tap.is_on.swap(is_on, Relaxed) != is_on {
            self.tap.keeper.unpark();
        }
    }

    /// Sends the keeper some `input`, which is at the `playhead`. That position `is_certain` if a patch has
    /// just matched there.
    pub fn keep(&mut self, input: &Block, playhead: &Playhead, is_certain: bool, schedule: &Schedule) {
        for at in 0..input.samples() {
            if self.chunk.length == 0 {
                let Some(position) = playhead.at(at as isize) else { return self.end_run(schedule) };
                (self.chunk.seconds, self.chunk.displacement, self.chunk.is_certain) =
                    (position.seconds, playhead.displacement(), is_certain);
            }
            let frame = &mut self.chunk.interleaved[self.chunk.length * input.len()..];
            frame.iter_mut().zip(input.iter()).for_each(|(slot, lane)| *slot = sane(lane[at]));
            (self.chunk.length, self.is_keeping) = (self.chunk.length + 1, true);
            if self.chunk.length == CHUNK_SAMPLES {
                self.send(schedule);
            }
        }
    }

    /// Ends the run, so that the next input is not taken to follow on from the last.
    pub fn end_run(&mut self, schedule: &Schedule) {
        if std::mem::take(&mut self.is_keeping) {
            self.send(schedule);
            self.chunk.run += 1;
            self.tap.keeper.unpark();
        }
    }

    fn send(&mut self, schedule: &Schedule) {
        schedule.wait_until(|| !self.tap.chunks.is_full());
        // If the queue is full, the chunk is lost and a new run begins. The gap is filled when that passage
        // is next played.
        self.chunk.run += u64::from(self.chunk.length > 0 && self.tap.chunks.push(*self.chunk).is_err());
        self.chunk.length = 0;
        if self.tap.chunks.len() >= CHUNKS_AT_ONCE {
            self.tap.keeper.unpark();
        }
    }

    /// In a declared offline render, waits until the patches are up to date with all the input so far.
    pub fn wait_for_patches(&self, schedule: &Schedule) {
        if schedule.is_offline() && self.tap.is_needed.load(Acquire) {
            let asked = self.tap.asked.fetch_add(1, Release) + 1;
            self.tap.keeper.unpark();
            schedule.wait_until(|| self.tap.answered.load(Acquire) >= asked);
        }
    }

    /// Starts any new audition, and ends one that is over or that the transport has interrupted. Returns
    /// whether the audition has changed while the transport is stopped.
    pub fn update_audition(&mut self, is_running: bool, schedule: &Schedule) -> bool {
        let is_over = |(audition, next): &(Arc<Audition>, usize)| {
            is_running || next * self.chunk.channels >= audition.interleaved.len()
        };
        if !schedule.has_room()
            || self.tap.auditions.is_empty() && !self.audition.as_ref().is_some_and(is_over)
        {
            return false;
        }
        let next = self.tap.auditions.pop().map(|audition| {
            let first = if is_running { audition.interleaved.len() } else { 0 };
            (audition, first)
        });
        let last = std::mem::take(&mut self.last);
        self.released
            .as_flattened_mut()
            .iter_mut()
            .zip(last.as_flattened())
            .for_each(|(sum, last)| *sum += last);
        schedule.free(std::mem::replace(&mut self.audition, next).map(|(last, _)| Reply::Audition(last)));
        !is_running
    }

    /// The take's time at which the current audition begins, if it replaces the input.
    pub fn auditioned_seconds(&self) -> Option<f64> {
        self.audition.as_ref()?.0.seconds
    }

    /// Plays the current audition, if it is of this kind: one that `stands_in` for the input in `block`, or
    /// else one that is added to the output in `block`.
    pub fn play(&mut self, block: &mut Block, stands_in: bool) {
        let (channels, side) = (self.chunk.channels, usize::from(stands_in));
        if let Some((audition, next)) =
            self.audition.as_mut().filter(|(audition, _)| audition.seconds.is_some() == stands_in)
        {
            let first = std::mem::replace(next, *next + block.samples());
            for (channel, lane) in block.iter_mut().take(channels).enumerate() {
                let samples = audition.interleaved.iter().skip(first * channels + channel).step_by(channels);
                for (value, &sample) in lane.iter_mut().zip(samples.chain(std::iter::repeat(&0.0))) {
                    *value = if stands_in { sample } else { *value + sample };
                    self.last[side][channel] = sample;
                }
            }
        }
        let decay = (-1.0 / (RELEASE_SECONDS * self.chunk.rate as f32)).exp();
        for (lane, left) in block.iter_mut().zip(&mut self.released[side]).filter(|(_, left)| **left != 0.0) {
            for value in lane {
                *left = if left.abs() > 1e-7 { *left * decay } else { 0.0 };
                *value += *left;
            }
        }
    }
}

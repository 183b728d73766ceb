//! What passes between the audio thread and whatever keeps the take: the input, and sounds to play while the transport is stopped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::Thread;

use crossbeam_queue::ArrayQueue;

use super::patch::MOST_CHANNELS;

pub const CHUNK_SAMPLES: usize = 256;
/// Twelve seconds at 44.1 kHz, and nearly three at 192.
const QUEUED_CHUNKS: usize = 2048;

/// Some input from one playing, and where it is thought to be.
#[derive(Clone, Copy)]
pub struct Chunk {
    /// Tells that playing from the others. Its chunks follow each other with no gap.
    pub run: u64,
    /// The take's time at its first sample, and how far that is ahead of the host's.
    pub seconds: f64,
    pub displacement: f64,
    /// Whether a patch has just known the input to be from there.
    pub is_certain: bool,
    pub rate: u32,
    pub channels: usize,
    pub length: usize,
    pub interleaved: [f32; CHUNK_SAMPLES * MOST_CHANNELS],
}

/// A sound to play while the transport is stopped. It has the engine's rate and channels, and one with no samples stops the last.
#[derive(Default)]
pub struct Audition {
    pub interleaved: Vec<f32>,
    /// Its time in the take, if it is to be played as the input would be there, with the edits and the faders.
    pub seconds: Option<f64>,
}

pub struct Tap {
    pub chunks: ArrayQueue<Chunk>,
    pub auditions: ArrayQueue<Arc<Audition>>,
    /// The thread that takes the chunks.
    pub keeper: Thread,
    /// From the audio thread: whether the take is to be kept.
    pub is_on: AtomicBool,
    /// Whether any edit is made from the take, so that a render has something to wait for.
    pub is_needed: AtomicBool,
    /// How often the patches have been asked to be brought up to date with all that has been sent, and how many of those
    /// times they have been.
    pub asked: AtomicU64,
    pub answered: AtomicU64,
}

impl Tap {
    pub fn new(keeper: Thread) -> Self {
        Self {
            chunks: ArrayQueue::new(QUEUED_CHUNKS),
            auditions: ArrayQueue::new(1),
            keeper,
            is_on: AtomicBool::new(true),
            is_needed: AtomicBool::new(false),
            asked: AtomicU64::new(0),
            answered: AtomicU64::new(0),
        }
    }
}

//! The queues between the audio thread and the take's threads: the input goes one way, and auditions the
//! other.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::Thread;

use crossbeam_queue::ArrayQueue;

use super::patch::MOST_CHANNELS;

pub const CHUNK_SAMPLES: usize = 256;
/// Twelve seconds at 44.1 kHz, and nearly three at 192.
const QUEUED_CHUNKS: usize = 2048;

/// A piece of the input, with its position in the take as far as the audio thread knows it.
#[derive(Clone, Copy)]
pub struct Chunk {
    /// The number of the run: a stretch of input with no start, stop, jump or lost chunk.
    pub run: u64,
    /// The take's time at the first sample, and the take's time less the host's.
    pub seconds: f64,
    pub displacement: f64,
    /// Whether a patch has just matched the input, which confirms that position.
    pub is_certain: bool,
    pub rate: u32,
    pub channels: usize,
    pub length: usize,
    pub interleaved: [f32; CHUNK_SAMPLES * MOST_CHANNELS],
}

/// Audio to play while the transport is stopped, at the engine's rate and channels. An empty one stops the
/// last.
#[derive(Default)]
pub struct Audition {
    pub interleaved: Vec<f32>,
    /// If it has a time in the take, it replaces the input at that time, so the edits and faders act on it.
    /// Otherwise it is added to the output.
    pub seconds: Option<f64>,
}

pub struct Tap {
    pub chunks: ArrayQueue<Chunk>,
    pub auditions: ArrayQueue<Arc<Audition>>,
    /// The thread that pops the chunks, to be unparked when there are some.
    pub keeper: Thread,
    /// From the audio thread: whether the take is to be kept.
    pub is_on: AtomicBool,
    /// Whether any edit has a time, and so may need a patch that an offline render must wait for.
    pub is_needed: AtomicBool,
    /// A handshake for offline renders. The audio thread increments `asked`. The analyst copies that value to
    /// `answered` once the patches are up to date with all the input that was sent before.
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

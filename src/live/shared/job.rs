//! The jobs that the audio thread gives to the worker, and the worker's replies.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crossbeam_queue::ArrayQueue;

use super::feed::FrameBatch;
use super::format::Format;
use super::plans::Plans;
use super::slots::SLOTS;
use super::tap::Audition;
use crate::dsp::Bands;
use crate::live::audio::chain::Chain;
use crate::live::audio::separator::Separation;
use crate::restore::{Basis, Survivors};
use crate::settings::Settings;

/// The lock-free queues between the audio thread and the worker.
pub struct Queues {
    pub jobs: ArrayQueue<Job>,
    /// The reply to the pending job. Only one job that has a reply is pending at a time.
    pub answer: ArrayQueue<Reply>,
    pub closing: AtomicBool,
}

pub enum Job {
    /// Refits the model to a batch, or with no batch forgets it. The result is dropped if the session's
    /// `epoch` has changed.
    Refit {
        batch: Option<FrameBatch>,
        bands: Arc<Bands>,
        settings: Settings,
        reserved: [bool; SLOTS],
        epoch: u64,
    },
    /// Learns the basis that fills a missing band, by matrix completion on the lowest `bins` of Repair's
    /// frames.
    Complete { batch: FrameBatch, bins: usize },
    /// Learns templates for the sound that stands above the noise in Denoise's frames.
    Denoise { batch: FrameBatch },
    /// Builds a chain for a new window.
    Rebuild { format: Format, settings: Settings },
    /// Frees something for the audio thread. It is the only job that has no reply.
    Free(Reply),
}

/// Something that the worker builds for the audio thread, and takes back to free.
pub enum Reply {
    Separation(Box<Separation>),
    Basis(Box<Basis>),
    Survivors(Box<Survivors>),
    Chain(Box<Chain>),
    /// This and `Audition` are never replies: they come from the timeline and the tap, and go to the worker
    /// to be freed.
    Plans(#[expect(dead_code, reason = "it is carried to be dropped")] Arc<Plans>),
    Audition(#[expect(dead_code, reason = "it is carried to be dropped")] Arc<Audition>),
    /// A state was restored while the job ran, so its result was dropped.
    Nothing,
    Failure,
}

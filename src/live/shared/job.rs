//! What the audio thread asks of the worker, and what comes of it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crossbeam_queue::ArrayQueue;

use super::feed::Claim;
use super::format::Format;
use super::plans::Plans;
use super::slots::SLOTS;
use super::tap::Audition;
use crate::dsp::Bands;
use crate::live::audio::chain::Chain;
use crate::live::audio::separator::Separation;
use crate::restore::{Basis, Survivors};
use crate::settings::Settings;

/// The way between the two threads.
pub struct Queues {
    pub jobs: ArrayQueue<Job>,
    /// The engine has one question open at a time.
    pub answer: ArrayQueue<Reply>,
    pub closing: AtomicBool,
}

pub enum Job {
    /// Changes the model of the session's `epoch`: learns from a batch, or with none forgets it.
    Refit { batch: Option<Claim>, bands: Arc<Bands>, settings: Settings, reserved: [bool; SLOTS], epoch: u64 },
    /// Finds what the lowest `bins` of Repair's frames are made of.
    Complete { batch: Claim, bins: usize },
    /// Finds what stands above the noise in Denoise's frames.
    Denoise { batch: Claim },
    /// Builds a chain for a new window.
    Rebuild { format: Format, settings: Settings },
    /// The only job that has no reply.
    Free(Reply),
}

/// Something that the worker builds for the audio thread, and takes back to free.
pub enum Reply {
    Separation(Box<Separation>),
    Basis(Box<Basis>),
    Survivors(Box<Survivors>),
    Chain(Box<Chain>),
    /// These two are only ever freed: the timeline and the tap hand them over.
    Plans(#[expect(dead_code, reason = "it is carried to be dropped")] Arc<Plans>),
    Audition(#[expect(dead_code, reason = "it is carried to be dropped")] Arc<Audition>),
    /// The job was overtaken by a restored model.
    Nothing,
    Failure,
}

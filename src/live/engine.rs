//! The audio thread's entry point, and its dealings with the worker.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::block::{Block, TICK_SAMPLES};
use super::chain::Chain;
use super::controls::Controls;
use super::fade::Handover;
use super::pace::{Pace, Pacer};
use super::session::{Learnt, Session};
use super::slots::Slots;
use super::worker::{Job, Product, Worker};
use crate::dsp::Framing;
use crate::error::Result;
use crate::settings::Settings;

/// A job takes effect this long after it is ordered: twice what a slow refit takes.
const JOB_SECONDS: f32 = 0.2;

/// The shape of the audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// Samples a second.
    pub rate: u32,
    /// In the input, and in each output.
    pub channels: usize,
    /// Outputs beyond the main one.
    pub extra_outputs: usize,
}

impl Format {
    pub(super) fn output_lanes(&self) -> usize {
        self.channels * (1 + self.extra_outputs)
    }
}

/// A job whose answer has not been taken yet.
struct Pending {
    /// On the engine's clock.
    due: u64,
    /// Cleared when the model that the job started from is replaced.
    wanted: bool,
    /// A stalled worker holds up a bounce only once.
    waited_for: bool,
}

/// Separates, denoises or repairs a stream. Only `new` and dropping allocate, free or lock.
pub struct Engine {
    session: Arc<Session>,
    worker: Worker,
    format: Format,
    chain: Box<Chain>,
    /// A chain with another window, on its way in.
    incoming: Option<(Box<Chain>, Handover)>,
    pending: Option<Pending>,
    pacer: Pacer,
    /// Samples processed.
    clock: u64,
    relearn_was_on: bool,
    input: Block,
}

impl Engine {
    /// Starts from what the session has learnt, and starts the worker.
    pub fn new(session: Arc<Session>, format: Format, settings: &Settings, pace: Pace) -> Result<Self> {
        let worker = Worker::spawn(Arc::clone(&session))?;
        let chain = {
            let mut memory = session.memory();
            memory.format = Some(format);
            session.restored.pop();
            Box::new(Chain::new(format, settings, &memory))
        };
        Ok(Self {
            session,
            worker,
            format,
            chain,
            incoming: None,
            pending: None,
            pacer: Pacer::new(pace),
            clock: 0,
            // A switch that is on from the start has not been pressed.
            relearn_was_on: true,
            input: Block::new(format.channels),
        })
    }

    /// How late the output is, in samples. It follows a change of window once that is heard.
    pub fn latency(&self) -> usize {
        self.chain.framing.span
    }

    /// Where the stems that are sounding sit in the mixer.
    pub fn slots(&self) -> Slots {
        self.chain.modes.separator.slots()
    }

    /// Clears the audio in flight, as when the transport jumps. What has been learnt stays.
    pub fn reset(&mut self) {
        self.chain.reset();
        if let Some((chain, _)) = &mut self.incoming {
            chain.reset();
        }
        self.pacer.reset();
        self.clock = self.clock.next_multiple_of(TICK_SAMPLES as u64);
    }

    /// Ends a stream, and returns what has been learnt once the job in hand is done.
    pub(super) fn finish(self) -> Learnt {
        if self.pending.is_some() {
            self.worker.answer(self.pacer.patience());
        }
        self.session.learnt()
    }

    /// Replaces the input in `main`, one slice a channel, with the main output. The further
    /// outputs go to `extra` in pieces, as `(output from 0, channel, offset in the block, samples)`.
    pub fn process(
        &mut self,
        main: &mut [impl AsMut<[f32]>],
        controls: &Controls,
        mut extra: impl FnMut(usize, usize, usize, &[f32]),
    ) {
        self.take_restored();
        self.relearn_if_pressed(controls);
        let (length, channels) =
            (main.first_mut().map_or(0, |lane| lane.as_mut().len()), self.format.channels);
        let mut start = 0;
        while start < length {
            let into_tick = (self.clock % TICK_SAMPLES as u64) as usize;
            if into_tick == 0 {
                self.tick(controls);
            }
            let piece = start..length.min(start + TICK_SAMPLES - into_tick);
            self.input.silence(piece.len());
            for (lane, channel) in self.input.iter_mut().zip(main.iter_mut()) {
                lane.copy_from_slice(&channel.as_mut()[piece.clone()]);
            }
            let (first, further) = self.render(controls).split_at(channels);
            for (channel, lane) in main.iter_mut().zip(first) {
                channel.as_mut()[piece.clone()].copy_from_slice(lane);
            }
            for (index, lane) in further.iter().enumerate() {
                extra(index / channels, index % channels, start, lane);
            }
            self.clock += piece.len() as u64;
            start = piece.end;
        }
    }

    fn render(&mut self, controls: &Controls) -> &Block {
        let screen = Some(&self.session.screen).filter(|screen| screen.is_watched());
        self.chain.process(&self.input, controls, screen);
        if let Some(noise) = self.chain.modes.take_new_noise() {
            self.session.learnt_noise.force_push(noise);
        }
        if let Some((chain, handover)) = &mut self.incoming {
            chain.process(&self.input, controls, None);
            if handover.blend(&mut self.chain.output, &chain.output) {
                chain.output.copy(&self.chain.output);
                self.finish_handover();
            }
        }
        &self.chain.output
    }

    fn finish_handover(&mut self) {
        if let Some((chain, _)) = self.incoming.take() {
            self.worker.send(Job::Free(Product::Chain(std::mem::replace(&mut self.chain, chain))));
        }
    }

    /// Takes the answer that is due, and orders the next job.
    fn tick(&mut self, controls: &Controls) {
        self.pacer.advance(TICK_SAMPLES as f32 / self.format.rate as f32, Instant::now());
        if !self.worker.has_room() {
            return;
        }
        if let Some(pending) = self.pending.as_ref().filter(|pending| self.clock >= pending.due) {
            // An answer is never taken early, so that a render does not depend on the worker's speed.
            self.collect(if pending.waited_for { Duration::ZERO } else { self.pacer.patience() });
        }
        if self.pending.is_none()
            && self.incoming.is_none()
            && let Some(job) = self.next_job(controls)
        {
            let is_first_window = self.chain.is_fresh() && matches!(job, Job::Rebuild { .. });
            self.worker.send(job);
            let due = self.clock + (JOB_SECONDS * self.format.rate as f32) as u64;
            self.pending = Some(Pending { due, wanted: true, waited_for: false });
            if is_first_window {
                self.collect(self.pacer.patience_at_start());
            }
        }
    }

    fn next_job(&mut self, controls: &Controls) -> Option<Job> {
        let settings = controls.settings;
        if Framing::live(self.format.rate, &settings) != self.chain.framing {
            return Some(Job::Rebuild { format: self.format, settings });
        }
        if controls.freeze {
            return None;
        }
        let batch = self.chain.modes.separator.feed.batch(settings.refit_seconds)?;
        Some(Job::Refit { batch, settings, reserved: controls.reserved(), epoch: self.chain.epoch })
    }

    fn collect(&mut self, patience: Duration) {
        let Some(pending) = &mut self.pending else { return };
        let (answer, wanted) = (self.worker.answer(patience), pending.wanted);
        if !patience.is_zero() {
            pending.waited_for = true;
            self.pacer.excuse_wait();
        }
        self.session.behind.store(matches!(answer, None | Some(Product::Failure)), Ordering::Relaxed);
        let Some(product) = answer else { return };
        self.pending = None;
        match product {
            Product::Separation(separation) if wanted => {
                if let Some(retired) = self.chain.modes.separator.install(Some(separation)) {
                    self.worker.send(Job::Free(Product::Separation(retired)));
                }
            }
            Product::Chain(chain) if wanted => self.bring_in(chain),
            unwanted => self.worker.send(Job::Free(unwanted)),
        }
    }

    fn bring_in(&mut self, mut chain: Box<Chain>) {
        if chain.framing == self.chain.framing {
            self.chain.take_learnt_from(&mut chain);
            self.worker.send(Job::Free(Product::Chain(chain)));
            return;
        }
        let handover = Handover::to(chain.framing);
        self.incoming = Some((chain, handover));
        if self.chain.is_fresh() {
            self.finish_handover();
        }
    }

    fn take_restored(&mut self) {
        if self.incoming.is_none()
            && self.worker.has_room()
            && let Some(chain) = self.session.restored.pop()
        {
            // A state that was saved with Relearn on must not erase its own model.
            self.relearn_was_on = true;
            self.abandon_pending();
            self.bring_in(chain);
        }
    }

    fn relearn_if_pressed(&mut self, controls: &Controls) {
        let was_on = std::mem::replace(&mut self.relearn_was_on, controls.relearn);
        if was_on || !controls.relearn || !self.worker.has_room() {
            return;
        }
        self.abandon_pending();
        self.worker.send(Job::Forget { reserved: controls.reserved(), epoch: self.chain.epoch });
        for chain in std::iter::once(&mut self.chain).chain(self.incoming.as_mut().map(|(chain, _)| chain)) {
            chain.modes.separator.feed.restart(false);
            if let Some(retired) = chain.modes.separator.install(None) {
                self.worker.send(Job::Free(Product::Separation(retired)));
            }
        }
    }

    fn abandon_pending(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.wanted = false;
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.session.memory().format = None;
        self.session.behind.store(false, Ordering::Relaxed);
    }
}

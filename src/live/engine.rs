//! The audio thread's entry point, and its dealings with the worker.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::block::{Block, TICK_SAMPLES};
use super::chain::Chain;
use super::controls::Controls;
use super::fade::Handover;
use super::pace::Pace;
use super::schedule::Schedule;
use super::session::{Learnt, Session};
use super::slots::Slots;
use super::worker::{Job, Product};
use crate::dsp::Framing;
use crate::error::Result;
use crate::settings::Settings;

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

/// Separates, denoises or repairs a stream. Only `new` and dropping allocate, free or lock.
pub struct Engine {
    session: Arc<Session>,
    schedule: Schedule,
    format: Format,
    chain: Box<Chain>,
    /// A chain with another window, on its way in.
    incoming: Option<(Box<Chain>, Handover)>,
    /// Samples since the last tick.
    into_tick: usize,
    relearn_was_on: bool,
    input: Block,
}

impl Engine {
    /// Starts from what the session has learnt, and starts the worker.
    pub fn new(session: Arc<Session>, format: Format, settings: &Settings, pace: Pace) -> Result<Self> {
        let schedule = Schedule::new(Arc::clone(&session), format.rate, pace)?;
        let chain = {
            let mut memory = session.memory();
            memory.format = Some(format);
            session.restored.pop();
            Box::new(Chain::new(format, settings, &memory))
        };
        Ok(Self {
            session,
            schedule,
            format,
            chain,
            incoming: None,
            into_tick: 0,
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
        self.schedule.reset();
        self.into_tick = 0;
    }

    /// Ends a stream, and returns what has been learnt once the job in hand is done.
    pub(super) fn finish(mut self) -> Learnt {
        self.schedule.hurry();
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
            if self.into_tick == 0 {
                self.tick(controls);
            }
            let piece = start..length.min(start + TICK_SAMPLES - self.into_tick);
            self.input.resize(piece.len());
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
            self.into_tick = (self.into_tick + piece.len()) % TICK_SAMPLES;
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
            self.schedule.worker.send(Job::Free(Product::Chain(std::mem::replace(&mut self.chain, chain))));
        }
    }

    /// Takes the answer that is due, and orders the next job.
    fn tick(&mut self, controls: &Controls) {
        if let Some(product) = self.schedule.tick() {
            self.adopt(product);
        }
        if self.schedule.is_idle()
            && self.schedule.worker.has_room()
            && self.incoming.is_none()
            && let Some(job) = self.next_job(controls)
        {
            // Some hosts give the parameters only with the first block.
            let is_first_window = self.chain.is_fresh() && matches!(job, Job::Rebuild { .. });
            self.schedule.order(job);
            if is_first_window && let Some(product) = self.schedule.hurry() {
                self.adopt(product);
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

    fn adopt(&mut self, product: Product) {
        match product {
            Product::Separation(separation) => {
                if let Some(retired) = self.chain.modes.separator.install(Some(separation)) {
                    self.schedule.worker.send(Job::Free(Product::Separation(retired)));
                }
            }
            Product::Chain(chain) => self.bring_in(chain),
            Product::Nothing | Product::Failure => {}
        }
    }

    fn bring_in(&mut self, mut chain: Box<Chain>) {
        if chain.framing == self.chain.framing {
            self.chain.take_learnt_from(&mut chain);
            self.schedule.worker.send(Job::Free(Product::Chain(chain)));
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
            && self.schedule.worker.has_room()
            && let Some(chain) = self.session.restored.pop()
        {
            // A state that was saved with Relearn on must not erase its own model.
            self.relearn_was_on = true;
            self.schedule.abandon();
            self.bring_in(chain);
        }
    }

    fn relearn_if_pressed(&mut self, controls: &Controls) {
        let was_on = std::mem::replace(&mut self.relearn_was_on, controls.relearn);
        if was_on || !controls.relearn || !self.schedule.worker.has_room() {
            return;
        }
        self.schedule.abandon();
        self.schedule.worker.send(Job::Forget { reserved: controls.reserved(), epoch: self.chain.epoch });
        for chain in std::iter::once(&mut self.chain).chain(self.incoming.as_mut().map(|(chain, _)| chain)) {
            chain.modes.separator.feed.restart(false);
            if let Some(retired) = chain.modes.separator.install(None) {
                self.schedule.worker.send(Job::Free(Product::Separation(retired)));
            }
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.session.memory().format = None;
        self.session.behind.store(false, Ordering::Relaxed);
    }
}

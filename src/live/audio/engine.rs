//! The audio thread's entry point. It cuts each block into ticks, and exchanges jobs with the worker.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::block::{Block, TICK_SAMPLES};
use super::chain::Chain;
use super::fade::Handover;
use super::midi::{HeldKeys, KeyEvent, NoteSender};
use super::pace::Pace;
use super::playhead::Playhead;
use super::reporter::Reporter;
use super::schedule::Schedule;
use super::take_link::TakeLink;
use crate::dsp::Framing;
use crate::dsp::pitch::key_index;
use crate::error::Result;
use crate::live::shared::controls::{Controls, Steering};
use crate::live::shared::format::Format;
use crate::live::shared::job::{Job, Reply};
use crate::live::shared::plans::Plans;
use crate::live::shared::session::{Restored, Session};
use crate::live::shared::state::EngineState;
use crate::model::KeyState;
use crate::restore::LiveDenoiser;
use crate::settings::{Mode, Settings};

/// The editor is told that the input has changed once patches have failed to match for this long. A host's
/// fade at a stop is shorter.
const CHANGED_SECONDS: f32 = 0.25;

/// Separates, denoises or repairs a stream. Only `new`, `fix_latency` and dropping allocate, free or lock.
pub struct Engine {
    session: Arc<Session>,
    schedule: Schedule,
    format: Format,
    chain: Box<Chain>,
    /// A chain with another window, which is being faded in.
    incoming: Option<(Box<Chain>, Handover)>,
    is_latency_fixed: bool,
    /// Samples since the last tick.
    into_tick: usize,
    relearn_was_on: bool,
    must_forget: bool,
    held: HeldKeys,
    playhead: Playhead,
    is_running: bool,
    has_jumped: bool,
    plans: Arc<Plans>,
    /// Present if the session has a take.
    take_link: Option<TakeLink>,
    /// Whether a patch has confirmed or corrected the playhead's position in the last frame.
    is_placed: bool,
    /// For how long the patches that were due have failed to match, since the last match, start or jump.
    unfitted_seconds: f32,
    reporter: Reporter,
    /// The notes that the host has been sent. Hand this on to the next engine, so that it can end them.
    pub notes: NoteSender,
    input: Block,
}

impl Engine {
    /// Starts from what the session has learnt, and starts the worker.
    pub fn new(session: Arc<Session>, format: Format, settings: &Settings, pace: Pace) -> Result<Self> {
        let schedule = Schedule::new(Arc::clone(&session), format.rate, pace)?;
        let chain = {
            let mut revision = session.revision();
            revision.running = Some((format, None));
            session.restored.pop();
            revision.chain(format, Framing::live(format.rate, settings), settings)
        };
        let mut playhead = Playhead::new(format.rate);
        playhead.displace(session.timeline.displacement());
        Ok(Self {
            plans: session.timeline.refine(),
            take_link: session.tap.get().and_then(|tap| TakeLink::new(tap, format)),
            is_placed: false,
            unfitted_seconds: 0.0,
            session,
            schedule,
            format,
            chain,
            incoming: None,
            is_latency_fixed: false,
            into_tick: 0,
            // A switch that is on from the start has not been pressed.
            relearn_was_on: true,
            must_forget: false,
            held: HeldKeys::default(),
            playhead,
            is_running: false,
            has_jumped: false,
            reporter: Reporter::default(),
            notes: NoteSender::default(),
            input: Block::new(format.channels),
        })
    }

    /// Keeps the window as it is for the rest of this engine's life.
    pub fn fix_latency(&mut self) {
        self.session.revision().running = Some((self.format, Some(self.chain.framing)));
        self.is_latency_fixed = true;
    }

    /// The delay of the output, in samples. After a change of window it changes once the new one has faded
    /// in.
    pub fn latency(&self) -> usize {
        self.chain.framing.span
    }

    pub fn wanted_framing(&self, settings: &Settings) -> Framing {
        Framing::live(self.format.rate, settings)
    }

    /// Whether its window is the one that `settings` ask for.
    pub fn has_window_of(&self, settings: &Settings) -> bool {
        self.wanted_framing(settings) == self.chain.framing
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    pub fn denoiser(&self) -> &LiveDenoiser {
        &self.chain.modes.denoiser
    }

    /// Stops searching for moved clips. This is for the app, which plays the take itself and so knows the
    /// exact position.
    pub fn trust_position(&mut self) {
        self.playhead.is_exact = true;
    }

    pub fn set_pace(&mut self, pace: Pace) {
        self.schedule.pacer.pace = pace;
    }

    /// Takes the project's time at the next sample, or none while the transport is stopped.
    pub fn locate(&mut self, seconds: Option<f64>) {
        self.is_running = seconds.is_some();
        if self.is_running || self.take_link.as_ref().and_then(TakeLink::auditioned_seconds).is_none() {
            self.move_playhead(seconds);
        }
    }

    fn move_playhead(&mut self, seconds: Option<f64>) {
        self.session
            .timeline
            .restored_displacement
            .take()
            .into_iter()
            .for_each(|seconds| self.displace(seconds));
        if self.playhead.locate(seconds) {
            self.take_link.iter_mut().for_each(|take_link| take_link.end_run(&self.schedule));
            self.schedule.refine_plans();
            (self.has_jumped, self.is_placed, self.unfitted_seconds) = (true, false, 0.0);
        }
    }

    fn displace(&mut self, seconds: f64) {
        self.playhead.displace(seconds);
        self.session.timeline.set_displacement(seconds);
    }

    /// Presses or releases a key for MIDI in. A release takes effect after the latency, once the audio so far
    /// has come out.
    pub fn hold(&mut self, midi: u8, is_down: bool) {
        match key_index(midi) {
            Some(key) if is_down => self.held.press(key),
            Some(key) => self.held.release(key, self.latency()),
            None => {}
        }
    }

    /// Clears the audio in flight, as when the transport jumps. What has been learnt stays.
    pub fn reset(&mut self) {
        self.chain.reset();
        if let Some((chain, _)) = &mut self.incoming {
            chain.reset();
        }
        self.schedule.pacer.reset();
        self.playhead.reset();
        self.take_link.iter_mut().for_each(|take_link| take_link.end_run(&self.schedule));
        self.session.timeline.playing.set(None);
        (self.into_tick, self.held) = (0, HeldKeys::default());
    }

    /// Ends the stream, and returns what has been learnt. Offline, it first waits for the pending job.
    pub(in crate::live) fn finish(mut self) -> EngineState {
        self.schedule.hurry();
        self.session.state()
    }

    /// Replaces the input in `main`, one slice a channel, with the main output. `extra` has the channels of each further
    /// output in turn, and any that is missing or short is left out.
    pub fn process<B: AsMut<[f32]>>(
        &mut self,
        main: &mut [B],
        extra: &mut [B],
        controls: &Controls,
        mut on_key: impl FnMut(KeyEvent),
    ) {
        self.take_restored();
        self.follow_take(controls);
        self.take_plans();
        self.must_forget |= controls.relearn && !self.relearn_was_on;
        self.relearn_was_on = controls.relearn;
        let length = main.first_mut().map_or(0, |lane| lane.as_mut().len());
        let (mut offset, channels) = (0, self.format.channels);
        while offset < length {
            if self.into_tick == 0 {
                self.tick(controls);
            }
            if self.chain.are_keys_due() {
                let keys = if controls.bypass { [KeyState::default(); _] } else { self.chain.keys() };
                self.notes.follow(&keys, |note| {
                    on_key(KeyEvent { sample: offset, key: note.midi, velocity: note.velocity })
                });
                self.report_notes();
            }
            let room = (TICK_SAMPLES - self.into_tick).min(self.chain.samples_until_keys_due());
            let piece = offset..length.min(offset + room);
            self.input.resize(piece.len());
            for (lane, channel) in self.input.iter_mut().zip(main.iter_mut()) {
                lane.copy_from_slice(&channel.as_mut()[piece.clone()]);
            }
            let (first, further) = self.render(controls).split_at(channels);
            for (channel, lane) in main.iter_mut().zip(first) {
                channel.as_mut()[piece.clone()].copy_from_slice(lane);
            }
            for (channel, lane) in extra.iter_mut().zip(further) {
                channel
                    .as_mut()
                    .get_mut(piece.clone())
                    .into_iter()
                    .for_each(|place| place.copy_from_slice(lane));
            }
            self.into_tick = (self.into_tick + piece.len()) % TICK_SAMPLES;
            self.playhead.advance(piece.len());
            self.follow_patches();
            offset = piece.end;
        }
        let heard = self.playhead.at(0).and(self.playhead.about(-(self.latency() as isize), self.latency()));
        self.session.timeline.playing.set(heard.map(|position| position.seconds));
    }

    fn report_notes(&mut self) {
        let (separator, timeline) = (&self.chain.modes.separator, &self.session.timeline);
        // A note that begins as playback does may be found a frame early.
        let position = self.playhead.about(-(separator.keys_lag as isize), self.chain.framing.hop);
        // A count-in has times under zero, and no place in the take.
        let position = position.filter(|position| {
            self.chain.is_separating() && position.seconds > -self.chain.framing.hop_seconds() as f64
        });
        self.reporter
            .follow([&separator.doubtful_keys, &separator.keys], position, |report| timeline.report(report));
    }

    /// Starts or ends an audition, and in real time applies any displacement that the keeper has found.
    fn follow_take(&mut self, controls: &Controls) {
        let Some(take_link) = &mut self.take_link else { return };
        take_link.set_keeping(controls.keeps_take);
        if take_link.update_audition(self.is_running, &self.schedule) {
            let seconds =
                take_link.auditioned_seconds().map(|seconds| seconds - self.playhead.displacement());
            self.move_playhead(None);
            self.move_playhead(seconds);
        }
        let found = self.session.timeline.found_displacement.take();
        found.filter(|_| !self.schedule.is_offline()).into_iter().for_each(|seconds| self.displace(seconds));
    }

    /// Takes the patcher's status. A patch that matches away from the playhead shows that its clip has been
    /// moved.
    fn follow_patches(&mut self) {
        let Some(status) = self.chain.modes.separator.patched.take() else { return };
        // A new position must reach the keeper marked as certain. Otherwise the keeper would put the old one
        // back.
        self.is_placed = status.fits == Some(true) || status.error_seconds.is_some();
        if let Some(fits) = status.fits {
            self.unfitted_seconds =
                if fits { 0.0 } else { self.unfitted_seconds + self.chain.framing.hop_seconds() };
            if fits || self.unfitted_seconds > CHANGED_SECONDS {
                self.session.timeline.is_changed.store(!fits, Ordering::Relaxed);
            }
        }
        status
            .error_seconds
            .into_iter()
            .for_each(|error| self.displace(self.playhead.displacement() + error));
    }

    fn take_plans(&mut self) {
        let timeline = &self.session.timeline;
        if self.schedule.has_room() && (timeline.take_is_edited() | std::mem::take(&mut self.has_jumped)) {
            self.take_link.iter().for_each(|take_link| take_link.wait_for_patches(&self.schedule));
            let retired = timeline.take_plans().map(|plans| std::mem::replace(&mut self.plans, plans));
            self.schedule.free(retired.map(Reply::Plans));
        }
    }

    fn render(&mut self, controls: &Controls) -> &Block {
        if let Some(take_link) = &mut self.take_link {
            match self.is_running && controls.keeps_take && controls.settings.mode == Mode::Separate {
                true => take_link.keep(&self.input, &self.playhead, self.is_placed, &self.schedule),
                false => take_link.end_run(&self.schedule),
            }
            take_link.play(&mut self.input, true);
        }
        let columns = Some(&self.session.columns).filter(|columns| columns.is_watched());
        let steering =
            Steering { controls, held: self.held.keys, plans: &self.plans, playhead: &self.playhead };
        self.chain.process(&self.input, steering, columns);
        if let Some(noise) = self.chain.modes.take_new_noise() {
            self.session.learnt_noise.force_push(noise);
        }
        if let Some((chain, handover)) = &mut self.incoming {
            chain.process(&self.input, steering, None);
            if handover.blend(&mut self.chain.output, &chain.output) {
                chain.output.copy(&self.chain.output);
                self.finish_handover();
            }
        }
        let switched_off = controls.switched_off.iter().take(self.format.extra_outputs).zip(1..);
        for (_, output) in switched_off.filter(|(is_off, _)| **is_off) {
            self.chain.output.move_to_main(output, self.format.channels);
        }
        self.take_link.iter_mut().for_each(|take_link| take_link.play(&mut self.chain.output, false));
        &self.chain.output
    }

    fn finish_handover(&mut self) {
        if let Some((chain, _)) = self.incoming.take() {
            self.schedule.free(Some(Reply::Chain(std::mem::replace(&mut self.chain, chain))));
        }
    }

    /// Takes the reply that is due, and orders the next job.
    fn tick(&mut self, controls: &Controls) {
        self.held.advance(TICK_SAMPLES);
        if let Some(reply) = self.schedule.tick() {
            self.adopt(reply);
        }
        if !self.schedule.has_room() {
            return;
        }
        self.schedule.free(self.chain.modes.separator.retired.take().map(Reply::Separation));
        if self.schedule.is_idle()
            && self.incoming.is_none()
            && let Some(job) = self.next_job(controls)
        {
            // Some hosts give the parameters only with the first block.
            let is_first_window = self.chain.is_fresh() && matches!(job, Job::Rebuild { .. });
            self.schedule.order(job);
            if is_first_window && let Some(reply) = self.schedule.hurry() {
                self.adopt(reply);
            }
        }
    }

    fn next_job(&mut self, controls: &Controls) -> Option<Job> {
        let settings = controls.settings;
        if !self.is_latency_fixed && !self.has_window_of(&settings) {
            return Some(Job::Rebuild { format: self.format, settings });
        }
        let (modes, epoch) = (&mut self.chain.modes, self.chain.epoch);
        let batch = match settings.mode {
            _ if std::mem::take(&mut self.must_forget) => {
                modes.separator.feed.restart(false);
                None
            }
            Mode::Separate if !controls.freeze => Some(modes.separator.feed.batch(settings.refit_seconds)?),
            Mode::Repair => {
                let batch = modes.band_feed.batch(settings.refit_seconds)?;
                return Some(Job::Complete { batch, bins: modes.band_filler.context_bins() });
            }
            Mode::Denoise => {
                return Some(Job::Denoise { batch: modes.noise_feed.batch(settings.refit_seconds)? });
            }
            Mode::Separate => return None,
        };
        Some(Job::Refit {
            batch,
            bands: modes.separator.bands(),
            settings,
            reserved: controls.reserved(),
            epoch,
        })
    }

    fn adopt(&mut self, reply: Reply) {
        let modes = &mut self.chain.modes;
        match reply {
            Reply::Separation(separation) => {
                self.schedule.free(modes.separator.install(separation).map(Reply::Separation))
            }
            Reply::Basis(basis) => self.schedule.free(modes.band_filler.replace(basis).map(Reply::Basis)),
            Reply::Survivors(survivors) => {
                self.schedule.free(Some(Reply::Survivors(modes.denoiser.replace(survivors))))
            }
            Reply::Chain(chain) => self.bring_in(chain),
            Reply::Plans(_) | Reply::Audition(_) | Reply::Nothing | Reply::Failure => {}
        }
    }

    fn bring_in(&mut self, chain: Box<Chain>) {
        let handover = Handover::to(chain.framing);
        self.incoming = Some((chain, handover));
        if self.chain.is_fresh() {
            self.finish_handover();
        }
    }

    fn take_restored(&mut self) {
        if self.incoming.is_some() || !self.schedule.has_room() {
            return;
        }
        let Some(Restored { separation, chain }) = self.session.restored.pop() else { return };
        // A state that was saved with Relearn on must not erase its own model.
        (self.relearn_was_on, self.must_forget) = (true, false);
        self.schedule.abandon();
        if chain.framing == self.chain.framing {
            self.chain.take_state_of(&chain);
            self.adopt(Reply::Separation(separation));
            self.schedule.free(Some(Reply::Chain(chain)));
        } else {
            self.schedule.free(Some(Reply::Separation(separation)));
            self.bring_in(chain);
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.session.revision().running = None;
        self.session.behind.store(false, Ordering::Relaxed);
        self.session.timeline.playing.set(None);
    }
}

//! What every panel sees in one frame, and the changes that it can make to a stem.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::host::Host;
use super::meters::Meters;
use super::remote::Remote;
use crate::dsp::pitch::{KEYS, key_index};
use crate::edit::{Edit, EditsFile, Refusal};
use crate::label::Label;
use crate::live::{Controls, EngineState, KEY_SLOTS, KeySet, Mixer, Plans, RESIDUAL, Strip};
use crate::plugin::instance::Instance;
use crate::plugin::params::{Assign, UnbraidParams};
use crate::plugin::strips::StripParams;
use crate::plugin::transport::{Bars, Transport};
use crate::score::Review;
use crate::take::{AuditionRequest, Findings, Status};

/// What an open editor is attached to.
pub struct Links {
    pub instance: Arc<Instance>,
    pub host: Host,
    pub meters: Meters,
    /// The host's latest transport position.
    pub transport: Option<Transport>,
    /// The app's transport. It is `None` in a plugin.
    pub remote: Option<Arc<Remote>>,
}

/// The state that one frame is drawn from. Its times are the take's.
pub struct Snapshot<'a> {
    pub instance: &'a Instance,
    pub params: &'a UnbraidParams,
    pub host: &'a Host,
    pub meters: &'a Meters,
    pub remote: Option<&'a Remote>,
    pub controls: Controls,
    pub state: EngineState,
    pub edits: Arc<EditsFile>,
    pub plans: Arc<Plans>,
    pub take: Status,
    pub findings: Findings,
    /// The comparison with the score, once one has been followed through the take.
    pub review: Option<Arc<Review>>,
    /// The time that is being heard: while the transport runs, or a stretch is auditioned.
    pub playing: Option<f64>,
    /// The same time, or else the one at which the transport has stopped.
    pub playhead: Option<f64>,
    pub is_running: bool,
    pub bars: Option<Bars>,
    /// Whether there is a transport, or any notes or edits from one. If not, the notes only scroll by.
    pub has_timeline: bool,
}

/// A change to one of a strip's controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Mute(bool),
    Solo(bool),
    Level(f32),
    Output(u8),
}

impl<'a> Snapshot<'a> {
    pub fn new(Links { instance, host, meters, transport, remote }: &'a Links) -> Self {
        let (timeline, edits) = (&instance.session.timeline, instance.edits().current());
        let (plans, has_notes) = {
            let memory = timeline.memory();
            (Arc::clone(&memory.plans), memory.heard.notes.iter().next().is_some())
        };
        let (playing, displacement) = (timeline.playing.get(), timeline.displacement());
        let in_app = remote.as_deref().map(Remote::state).map(|state| (state.seconds, state.is_playing));
        let position = in_app.or(transport.map(|host| (host.seconds + displacement, host.is_playing)));
        let playhead = playing.or(position.map(|(seconds, _)| seconds));
        let bars = transport.and_then(|host| host.bars);
        Self {
            instance,
            params: &instance.params,
            host,
            meters,
            remote: remote.as_deref(),
            controls: instance.controls(),
            state: instance.session.state(),
            has_timeline: playhead.is_some() || has_notes || !edits.edits().is_empty(),
            edits,
            plans,
            take: instance.take.status(),
            findings: instance.take.findings(),
            review: instance.score().as_mut().and_then(|check| check.outcome()?.ok()),
            playing,
            playhead,
            is_running: position.is_some_and(|(_, is_playing)| is_playing),
            bars: bars.map(|bars| Bars { first_seconds: bars.first_seconds + displacement, ..bars }),
        }
    }

    /// Removes the edits at some indices and adds others, as one step to undo. Returns whether that changed
    /// anything.
    pub fn amend(&self, removed: &[usize], added: &[Edit]) -> bool {
        // The indices refer to this frame's edits, so nothing is done if those have changed since.
        let is_current = Arc::ptr_eq(&self.edits, &self.instance.edits().current());
        let amended =
            self.edits.amended(removed, added).ok().filter(|file| is_current && *file != *self.edits);
        let Some(file) = amended else { return false };
        self.instance.is_before.store(false, Relaxed);
        self.instance.edit(|history| history.replace(file));
        true
    }

    /// The edits that cannot be made, with the reasons. None is listed while patches are still being
    /// rendered.
    pub fn refusals(&self) -> &[Refusal] {
        if self.instance.take.is_mending() { &[] } else { &self.plans.whole.refusals }
    }

    /// Asks for an audition, unless the transport is running.
    pub fn audition(&self, wanted: AuditionRequest) {
        if !self.is_running {
            self.instance.take.audition(wanted);
        }
    }

    /// The mixer, without the keys that MIDI holds, which come and go.
    pub fn mixer(&self) -> Mixer<'_> {
        Mixer::new(&self.controls, &self.state.slots, KeySet::default())
    }

    /// Every key, and the stems in the slots.
    pub fn labels(&self) -> impl Iterator<Item = Label> {
        KEYS.map(Label::Note).chain((0..=RESIDUAL).filter_map(|slot| self.state.slots.label(slot)))
    }

    /// Changes a stem's strip. A key that has a slot has two strips: the key's takes the change, and the
    /// slot's is reset.
    pub fn change(&self, label: Label, change: Change) {
        let key = label.midi().and_then(key_index).map(|key| &self.params.keys.0[key]);
        let slot = self.state.slots.find(label).map(|slot| &self.params.strips[slot]);
        key.or(slot).inspect(|strip| self.apply(strip, change));
        let neutral = match change {
            Change::Mute(_) => Change::Mute(false),
            Change::Solo(_) => Change::Solo(false),
            Change::Level(_) => Change::Level(0.0),
            Change::Output(_) => Change::Output(0),
        };
        key.and(slot).inspect(|strip| self.apply(strip, neutral));
    }

    /// Routes to the main output each key slot that is empty or holds a key, and is still at its default
    /// output.
    pub fn gather_keys(&self) {
        for slot in
            (0..KEY_SLOTS).filter(|&slot| self.controls.strips[slot].output == Strip::of_slot(slot).output)
        {
            if self.state.slots.label(slot).is_none_or(|label| label.midi().is_some()) {
                self.apply(&self.params.strips[slot], Change::Output(0));
            }
        }
    }

    fn apply(&self, strip: &StripParams, change: Change) {
        let mut host = self.host;
        match change {
            Change::Mute(is_on) => host.assign(&strip.mute, is_on),
            Change::Solo(is_on) => host.assign(&strip.solo, is_on),
            Change::Level(db) => host.assign(&strip.gain, db),
            Change::Output(output) if self.instance.multi => host.assign(&strip.route, output.into()),
            Change::Output(_) => {}
        }
    }
}

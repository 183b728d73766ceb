//! Sends MIDI to the host. A *release* is a note-off, or a pedal or a bend that returns to rest. One that the host's
//! full queue refuses is sent again, so that nothing hangs.

use std::collections::VecDeque;

use nice_plug::context::process::SendEventError;
use nice_plug::prelude::*;

use super::midi_in::{Deflection, timed};

/// The most refused releases that are kept: more than one for each of our 88 keys and each note that is passed on.
const MOST_REFUSED: usize = 1024;

/// Only making it allocates.
pub struct MidiOut {
    /// The releases that the host has refused, the oldest first.
    refused: VecDeque<NoteEvent<()>>,
}

impl Default for MidiOut {
    fn default() -> Self {
        Self { refused: VecDeque::with_capacity(MOST_REFUSED) }
    }
}

impl MidiOut {
    /// Sends the refused releases at the first sample of a block, until the host refuses one again.
    pub fn resend<P: Plugin<SysExMessage = ()>>(&mut self, context: &mut impl ProcessContext<P>) {
        while self
            .refused
            .pop_front_if(|event| !is_refused(context.try_send_event(timed(*event, 0))))
            .is_some()
        {}
    }

    /// Sends an `event`. It is dropped if a release that is waiting would undo it.
    pub fn send<P: Plugin<SysExMessage = ()>>(
        &mut self,
        event: NoteEvent<()>,
        context: &mut impl ProcessContext<P>,
    ) {
        if self.refused.iter().any(|release| would_undo(release, &event)) {
            return;
        }
        if is_refused(context.try_send_event(event))
            && is_release(&event)
            && self.refused.len() < MOST_REFUSED
        {
            self.refused.push_back(event);
        }
    }
}

/// Whether the host's queue was full. A host that has no queue takes no MIDI at all, so nothing is kept for it.
fn is_refused(result: Result<(), (NoteEvent<()>, SendEventError)>) -> bool {
    matches!(result, Err((_, SendEventError::HostBufferFull)))
}

fn is_release(event: &NoteEvent<()>) -> bool {
    matches!(event, NoteEvent::NoteOff { .. }) || Deflection::of(event).is_some_and(|to| !to.is_deflected)
}

/// Whether an `event` plays the key, or moves the control, that a `release` lets go of.
fn would_undo(release: &NoteEvent<()>, event: &NoteEvent<()>) -> bool {
    let control = |event: &NoteEvent<()>| Deflection::of(event).map(|to| (to.channel, to.control));
    match (release, event) {
        (
            NoteEvent::NoteOff { channel, key, .. },
            NoteEvent::NoteOn { channel: on_channel, key: on_key, .. },
        ) => (channel, key) == (on_channel, on_key),
        _ => control(release).is_some_and(|released| control(event) == Some(released)),
    }
}

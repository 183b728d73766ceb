//! Sends MIDI to the host. A note-off that the host's full queue refuses is sent again, so that no note hangs.

use std::collections::VecDeque;

use nice_plug::context::process::SendEventError;
use nice_plug::prelude::*;

use super::midi_in::timed;

/// The most refused note-offs that are kept: more than one for each of our 88 keys and each note that is passed on.
const MOST_REFUSED: usize = 1024;

/// Only making it allocates.
pub struct MidiOut {
    /// The note-offs that the host has refused, the oldest first.
    refused: VecDeque<NoteEvent<()>>,
}

impl Default for MidiOut {
    fn default() -> Self {
        Self { refused: VecDeque::with_capacity(MOST_REFUSED) }
    }
}

impl MidiOut {
    /// Sends the refused note-offs at the first sample of a block, until the host refuses one again.
    pub fn resend<P: Plugin<SysExMessage = ()>>(&mut self, context: &mut impl ProcessContext<P>) {
        while self.refused.pop_front_if(|off| !is_refused(context.try_send_event(timed(*off, 0)))).is_some() {
        }
    }

    /// Sends an `event`. A note-on is dropped while a note-off of its key is waiting, since that would end it.
    pub fn send<P: Plugin<SysExMessage = ()>>(
        &mut self,
        event: NoteEvent<()>,
        context: &mut impl ProcessContext<P>,
    ) {
        if self.refused.iter().any(|off| would_end(off, &event)) {
            return;
        }
        if is_refused(context.try_send_event(event))
            && matches!(event, NoteEvent::NoteOff { .. })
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

/// Whether an `event` is a note-on with the channel and the key of a note-`off`.
fn would_end(off: &NoteEvent<()>, event: &NoteEvent<()>) -> bool {
    match (off, event) {
        (
            NoteEvent::NoteOff { channel, key, .. },
            NoteEvent::NoteOn { channel: on_channel, key: on_key, .. },
        ) => (channel, key) == (on_channel, on_key),
        _ => false,
    }
}

//! One block: the engine plays from each of the host's events to the next.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;

use super::inbox::{Event, Inbox, set_value};
use super::instance::Instance;
use super::midi_in::MidiIn;
use crate::live::{Controls, Engine, Extra, HeldAction, Note};

pub struct Player<'a> {
    pub instance: &'a Instance,
    pub engine: &'a mut Engine,
    pub midi_in: &'a mut MidiIn,
    /// The events come from here, and from the framework.
    pub inbox: &'a mut Inbox,
}

impl Player<'_> {
    pub fn play<P: Plugin<SysExMessage = ()>>(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<P>,
    ) {
        let (length, mut next_midi, mut start) = (buffer.samples(), context.next_event(), 0);
        let mut controls = self.instance.controls();
        while start < length {
            self.take_inbox(start, &mut controls);
            let sample = |event: &NoteEvent<()>| (event.timing() as usize).min(length - 1);
            while let Some(event) = next_midi.take_if(|event| sample(event) <= start) {
                self.take_midi(event, &controls);
                next_midi = context.next_event();
            }
            // A host that takes no notes loses nothing by it.
            while let Some(event) = self.midi_in.pop(start) {
                _ = context.try_send_event(event);
            }
            let next_to_leave = self.midi_in.samples_to_next().map(|samples| start + samples);
            let stops = [self.inbox.next_sample(), next_midi.as_ref().map(sample), next_to_leave];
            let end = stops.into_iter().flatten().fold(length, usize::min);
            self.engine.process(buffer.as_slice(), start..end, &controls, |extra| match extra {
                Extra::Audio { output, channel, offset, samples } => {
                    let lane =
                        aux.outputs.get_mut(output).and_then(|output| output.as_slice().get_mut(channel));
                    if let Some(place) = lane.and_then(|lane| lane.get_mut(offset..offset + samples.len())) {
                        place.copy_from_slice(samples);
                    }
                }
                Extra::Note { offset, note } => _ = context.try_send_event(event_of(note, offset as u32)),
            });
            self.midi_in.advance(end - start);
            start = end;
        }
        self.inbox.advance(length);
    }

    /// Obeys what is due by a `sample`, and keeps `controls` up to date.
    fn take_inbox(&mut self, sample: usize, controls: &mut Controls) {
        let mut is_stale = false;
        loop {
            let event = self.inbox.pop(sample);
            if !matches!(event, Some(Event::Value(..))) && std::mem::take(&mut is_stale) {
                *controls = self.instance.controls();
            }
            match event {
                Some(Event::Locate(seconds)) => self.engine.locate(seconds),
                Some(Event::Midi(event)) => self.take_midi(event, controls),
                Some(Event::Value(param, value)) => {
                    set_value(param, value);
                    is_stale = true;
                }
                None => return,
            }
        }
    }

    fn take_midi(&mut self, event: NoteEvent<()>, controls: &Controls) {
        self.midi_in.delay = self.engine.latency();
        let passes = controls.bypass || controls.held_action == HeldAction::Nothing;
        self.midi_in.take(event, passes, |midi, is_down| self.engine.hold(midi, is_down));
    }
}

fn event_of(Note { midi, velocity }: Note, timing: u32) -> NoteEvent<()> {
    let (voice_id, channel, key) = (VoiceID::Wildcard, Channel::Number(0), Key::Number(midi));
    if velocity > 0.0 {
        NoteEvent::NoteOn { timing, voice_id, channel, key, velocity }
    } else {
        NoteEvent::NoteOff { timing, voice_id, channel, key, velocity }
    }
}

//! Processes one of the host's blocks, cut into pieces at its events so that each acts at its sample.

use std::iter::once;
use std::ops::Range;

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;

use super::inbox::{HostEvent, Inbox, set_value};
use super::instance::Instance;
use super::midi_in::MidiIn;
use super::midi_out::MidiOut;
use crate::live::{EXTRA_OUTPUTS, HeldAction, KeyEvent, Stream};

/// Every bus is mono or stereo, and the extra ones are stereo.
const MOST_CHANNELS: usize = 2;

/// What the plugin needs to process one block.
pub struct BlockProcessor<'a> {
    pub instance: &'a Instance,
    pub stream: &'a mut Stream,
    pub midi_in: &'a mut MidiIn,
    pub midi_out: &'a mut MidiOut,
    /// The events that the layer has taken from the host. The framework delivers CLAP's MIDI itself.
    pub inbox: &'a mut Inbox,
}

impl BlockProcessor<'_> {
    pub fn play<P: Plugin<SysExMessage = ()>>(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<P>,
    ) {
        let (length, mut next_midi, mut start) = (buffer.samples(), context.next_event(), 0);
        self.stream.controls = self.instance.controls();
        self.midi_out.resend(context);
        while start < length {
            self.take_inbox(start);
            let sample = |event: &NoteEvent<()>| (event.timing() as usize).min(length - 1);
            while let Some(event) = next_midi.take_if(|event| sample(event) <= start) {
                self.take_midi(event);
                next_midi = context.next_event();
            }
            while let Some(event) = self.midi_in.pop(start) {
                self.midi_out.send(event, context);
            }
            let next_to_leave = self.midi_in.samples_to_next().map(|samples| start + samples);
            let stops = [self.inbox.next_sample(), next_midi.as_ref().map(sample), next_to_leave];
            let end = stops.into_iter().flatten().fold(length, usize::min);
            self.process(buffer, aux, start..end, context);
            self.midi_in.advance(end - start);
            start = end;
        }
        self.inbox.advance(length);
    }

    /// Runs the stream on some `samples` of the host's buffers, and sends the host the notes that it detects.
    fn process<P: Plugin<SysExMessage = ()>>(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        samples: Range<usize>,
        context: &mut impl ProcessContext<P>,
    ) {
        let (channels, extra_lanes) =
            (buffer.channels().min(MOST_CHANNELS), MOST_CHANNELS * aux.outputs.len());
        let mut lanes: [[&mut [f32]; MOST_CHANNELS]; 1 + EXTRA_OUTPUTS] = Default::default();
        let outputs = aux.outputs.iter_mut().map(|output| pieces(output, &samples));
        for (output, pieces) in lanes.iter_mut().zip(once(pieces(buffer, &samples)).chain(outputs)) {
            *output = pieces;
        }
        let [main, extra @ ..] = &mut lanes;
        // Buffers of another shape than the host agreed to are left as they are.
        let extra = extra.as_flattened_mut().get_mut(..extra_lanes).unwrap_or_default();
        let on_key = |event: KeyEvent| self.midi_out.send(event_of(event, samples.start), context);
        _ = self.stream.process(&mut main[..channels], extra, on_key);
    }

    /// Applies the events that are due by a `sample`, and keeps the stream's controls up to date.
    fn take_inbox(&mut self, sample: usize) {
        let mut is_stale = false;
        loop {
            let event = self.inbox.pop(sample);
            if !matches!(event, Some(HostEvent::Value(..))) && std::mem::take(&mut is_stale) {
                self.stream.controls = self.instance.controls();
            }
            match event {
                Some(HostEvent::Locate(seconds)) => {
                    let early = self.instance.link.early_seconds(&self.stream.controls.settings);
                    self.stream.engine.locate(seconds.map(|seconds| seconds + early));
                }
                Some(HostEvent::Midi(event)) => self.take_midi(event),
                Some(HostEvent::Value(param, value)) => {
                    set_value(param, value);
                    is_stale = true;
                }
                None => return,
            }
        }
    }

    fn take_midi(&mut self, event: NoteEvent<()>) {
        let Stream { engine, controls, .. } = &mut *self.stream;
        self.midi_in.delay = engine.latency();
        let passes = controls.bypass || controls.held_action == HeldAction::Nothing;
        self.midi_in.take(event, passes, |midi, is_down| engine.hold(midi, is_down));
    }
}

/// Some `samples` of each channel that a `buffer` has.
fn pieces<'a>(buffer: &'a mut Buffer, samples: &Range<usize>) -> [&'a mut [f32]; MOST_CHANNELS] {
    let mut lanes = buffer.as_slice().iter_mut();
    std::array::from_fn(|_| lanes.next().and_then(|lane| lane.get_mut(samples.clone())).unwrap_or_default())
}

/// The MIDI event for a key event in a piece of the block that begins at `start`.
fn event_of(KeyEvent { sample, key: midi, velocity }: KeyEvent, start: usize) -> NoteEvent<()> {
    let timing = (start + sample) as u32;
    let (voice_id, channel, key) = (VoiceID::Wildcard, Channel::Number(0), Key::Number(midi));
    if velocity > 0.0 {
        NoteEvent::NoteOn { timing, voice_id, channel, key, velocity }
    } else {
        NoteEvent::NoteOff { timing, voice_id, channel, key, velocity }
    }
}

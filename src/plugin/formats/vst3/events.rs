//! From a VST3 block's time, automation and notes to the plugin's inbox.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::NoteEvent;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::Event_::EventTypes_;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ProcessContext_::{StatesAndFlags, StatesAndFlags_};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{self, *};
use nice_plug::wrapper::vst3::vst3::Steinberg::{int16, int32, kResultOk};

use super::parameters::{Parameters, Target};
use crate::plugin::inbox::{HostEvent, Inbox};
use crate::plugin::transport::{Bars, Musical, Transport};

/// Queues a block's position, automation and notes in the `inbox`, in order.
///
/// # Safety
/// `block` must be as a host gives it.
pub unsafe fn gather(block: &ProcessData, parameters: &Parameters, rate: u32, inbox: &mut Inbox) {
    let sample = |offset: int32| offset.min(block.numSamples - 1).max(0) as usize;
    // SAFETY: its pointers are null or valid.
    unsafe {
        let playing = block
            .processContext
            .as_ref()
            .filter(|context| context.state as StatesAndFlags & StatesAndFlags_::kPlaying != 0);
        inbox.push(
            0,
            HostEvent::Locate(playing.map(|context| context.projectTimeSamples as f64 / f64::from(rate))),
        );
        if let Some((wrap, seconds)) = playing
            .and_then(|context| wrap(context, rate))
            .filter(|&(sample, _)| sample < block.numSamples.max(0) as usize)
        {
            inbox.push(wrap, HostEvent::Locate(Some(seconds)));
        }
        let notes = ComRef::from_raw(block.inputEvents);
        let note_count = notes.map_or(0, |notes| notes.getEventCount());
        if let Some(changes) = ComRef::from_raw(block.inputParameterChanges) {
            let queue_count = changes.getParameterCount();
            for queue in
                (0..queue_count).filter_map(|index| ComRef::from_raw(changes.getParameterData(index)))
            {
                let Some(target) = parameters.target(queue.getParameterId()) else { continue };
                // If a parameter has more points than the inbox has room for, only its last is kept.
                let room = (inbox.room() as int32).saturating_sub(note_count).saturating_sub(queue_count);
                let (count, mut offset, mut value) = (queue.getPointCount(), 0, 0.0);
                for point in (if count > room { count - 1 } else { 0 }).max(0)..count {
                    if queue.getPoint(point, &mut offset, &mut value) == kResultOk {
                        inbox.push(sample(offset), event_of_point(target, value as f32));
                    }
                }
            }
        }
        for index in 0..note_count {
            let mut event: Vst::Event = std::mem::zeroed();
            if notes.is_some_and(|notes| notes.getEvent(index, &mut event) == kResultOk)
                && let Some(note) = note_of(&event)
            {
                inbox.push(sample(event.sampleOffset), HostEvent::Midi(note));
            }
        }
    }
    inbox.sort();
}

/// The transport as the editor shows it, from a block's `context`.
pub fn transport(context: &ProcessContext, rate: u32) -> Transport {
    use StatesAndFlags_::{kBarPositionValid, kPlaying, kProjectTimeMusicValid, kTempoValid, kTimeSigValid};
    let has = |flags: StatesAndFlags| context.state as StatesAndFlags & flags == flags;
    let seconds = context.projectTimeSamples as f64 / f64::from(rate);
    let moment = has(kProjectTimeMusicValid | kTempoValid | kTimeSigValid).then_some(Musical {
        quarters: context.projectTimeMusic,
        bar_quarters: if has(kBarPositionValid) { context.barPositionMusic } else { 0.0 },
        bars_before: None,
        tempo: context.tempo,
        signature: [context.timeSigNumerator, context.timeSigDenominator],
    });
    Transport {
        seconds,
        is_playing: has(kPlaying),
        bars: moment.and_then(|moment| Bars::of(moment, seconds)),
    }
}

/// If a loop is active: the number of samples until it ends, and the time that it goes back to. A host need
/// not cut its block there.
fn wrap(context: &ProcessContext, rate: u32) -> Option<(usize, f64)> {
    use StatesAndFlags_::{kCycleActive, kCycleValid, kProjectTimeMusicValid, kTempoValid};
    let needed = kCycleActive | kCycleValid | kProjectTimeMusicValid | kTempoValid;
    let samples = |quarters: f64| (quarters * 60.0 / context.tempo * f64::from(rate)).round();
    let (left, length) = (
        samples(context.cycleEndMusic - context.projectTimeMusic),
        samples(context.cycleEndMusic - context.cycleStartMusic),
    );
    let is_looping = context.state as StatesAndFlags & needed == needed && (1.0..=length).contains(&left);
    is_looping.then(|| (left as usize, (context.projectTimeSamples as f64 + left - length) / f64::from(rate)))
}

fn event_of_point(target: Target, value: f32) -> HostEvent {
    match target {
        Target::Param(param) => HostEvent::Value(param, value),
        Target::Controller { channel, cc } => {
            HostEvent::Midi(NoteEvent::MidiCC { timing: 0, channel, cc, value })
        }
    }
}

fn note_of(event: &Vst::Event) -> Option<NoteEvent<()>> {
    let address = |id: int32, channel: int16, pitch: int16| {
        let within = |number: int16, end: u8| u8::try_from(number).ok().filter(|&number| number < end);
        let id = if id == -1 { VoiceID::Wildcard } else { VoiceID::ID(id) };
        (
            id,
            within(channel, 16).map_or(Channel::Wildcard, Channel::Number),
            within(pitch, 128).map_or(Key::Wildcard, Key::Number),
        )
    };
    let (kind, timing) = (event.r#type as Event_::EventTypes, 0);
    // SAFETY: the type says which of the union's fields it is, and all of them are plain numbers.
    let (on, off, touch) =
        unsafe { (event.__field0.noteOn, event.__field0.noteOff, event.__field0.polyPressure) };
    let ((voice_id, channel, key), velocity) = match kind {
        EventTypes_::kNoteOnEvent => (address(on.noteId, on.channel, on.pitch), on.velocity),
        EventTypes_::kNoteOffEvent => (address(off.noteId, off.channel, off.pitch), off.velocity),
        EventTypes_::kPolyPressureEvent => {
            (address(touch.noteId, touch.channel, touch.pitch), touch.pressure)
        }
        _ => return None,
    };
    Some(match kind {
        EventTypes_::kPolyPressureEvent => {
            NoteEvent::PolyPressure { timing, voice_id, channel, key, pressure: velocity }
        }
        // Some hosts pass on MIDI's note-on of no velocity, which is a note-off.
        EventTypes_::kNoteOnEvent if velocity > 0.0 => {
            NoteEvent::NoteOn { timing, voice_id, channel, key, velocity }
        }
        _ => NoteEvent::NoteOff { timing, voice_id, channel, key, velocity },
    })
}

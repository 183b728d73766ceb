//! MIDI in: which keys it holds down, and which events pass through to MIDI out.

use std::collections::VecDeque;

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;

/// The most notes that are held at once. A further one ends the oldest.
const MOST_HELD: usize = 512;
/// The capacity of the queue of events that pass through. Once it is half full, only note-offs and releases
/// get in.
const MOST_PASSING: usize = 4096;
/// All Sound Off; All Notes Off, and the changes of mode that imply it.
pub const ALL_OFF: [u8; 6] = [120, 123, 124, 125, 126, 127];
/// The sustain, sostenuto and soft pedals.
const PEDALS: [u8; 3] = [64, 66, 67];
const CHANNELS: usize = 16;

#[derive(Clone, Copy)]
struct HeldNote {
    voice_id: VoiceID,
    channel: Channel,
    midi: u8,
    /// Whether its note-on was passed on, so that its note-off must be.
    is_passed: bool,
}

/// A move of a pedal or of the pitch bend.
pub struct Deflection {
    pub channel: u8,
    /// An index of [`PEDALS`], or the one after the last for the bend.
    pub control: usize,
    /// False if it is back at rest.
    pub is_deflected: bool,
}

impl Deflection {
    pub fn of(event: &NoteEvent<()>) -> Option<Self> {
        match *event {
            NoteEvent::MidiCC { channel, cc, value, .. } => {
                let control = PEDALS.iter().position(|&pedal| pedal == cc)?;
                Some(Self { channel, control, is_deflected: value > 0.0 })
            }
            NoteEvent::MidiPitchBend { channel, value, .. } => {
                Some(Self { channel, control: PEDALS.len(), is_deflected: (value - 0.5).abs() > 1e-3 })
            }
            _ => None,
        }
    }
}

/// Only making it allocates.
pub struct MidiIn {
    /// The notes that are down, the oldest first.
    held: Vec<HeldNote>,
    /// For each channel, and each of its pedals and its pitch bend: whether the last value that passed
    /// through was away from rest.
    is_deflected: [[bool; PEDALS.len() + 1]; CHANNELS],
    /// The events that are passing through, each with the sample at which it is due to leave. `now` is the
    /// current sample.
    passing: VecDeque<(u64, NoteEvent<()>)>,
    now: u64,
    /// The delay of those events in samples. It is the audio's latency, since the host compensates both
    /// alike.
    pub delay: usize,
}

impl Default for MidiIn {
    fn default() -> Self {
        Self {
            held: Vec::with_capacity(MOST_HELD),
            is_deflected: Default::default(),
            passing: VecDeque::with_capacity(MOST_PASSING),
            now: 0,
            delay: 0,
        }
    }
}

impl MidiIn {
    /// Takes an event, which `passes` through or not. Calls `hold` for each key that goes down or whose last
    /// note ends.
    pub fn take(&mut self, event: NoteEvent<()>, passes: bool, mut hold: impl FnMut(u8, bool)) {
        let passes = passes && self.passing.len() < MOST_PASSING / 2;
        let ended = match event {
            NoteEvent::NoteOn { voice_id, channel, key: Key::Number(midi), .. } => {
                if self.held.len() == MOST_HELD {
                    self.end(1, 0.0, |_| true, &mut hold);
                }
                self.held.push(HeldNote { voice_id, channel, midi, is_passed: passes });
                hold(midi, true);
                0
            }
            NoteEvent::NoteOff { voice_id, channel, key, velocity, .. } => {
                // In MIDI each note-off ends one note-on, even where two notes of one key overlap.
                let most = if key.is_wildcard() || channel.is_wildcard() { MOST_HELD } else { 1 };
                match self.end(most, velocity, |note| note.is(voice_id, channel, key), &mut hold) {
                    // Some hosts give only the note-on an ID.
                    0 if most == 1 => self.end(
                        1,
                        velocity,
                        |note| note.is(VoiceID::Wildcard, channel, key) && note.voice_id.is_wildcard(),
                        &mut hold,
                    ),
                    ended => ended,
                }
            }
            NoteEvent::Choke { voice_id, channel, key, .. } => {
                self.end(MOST_HELD, 0.0, |note| note.is(voice_id, channel, key), &mut hold)
            }
            NoteEvent::MidiCC { channel, cc, .. } if ALL_OFF.contains(&cc) => {
                self.end(MOST_HELD, 0.0, |note| note.channel == Channel::Number(channel), &mut hold);
                0
            }
            _ => 0,
        };
        if ended == 0 && self.follow_control(event, passes) {
            self.pass(event);
        }
    }

    /// Whether an event passes through. Once a pedal or a bend has passed, its events go on passing until it
    /// is back at rest.
    fn follow_control(&mut self, event: NoteEvent<()>, passes: bool) -> bool {
        let Some(Deflection { channel, control, is_deflected }) = Deflection::of(&event) else {
            return passes;
        };
        let was_deflected = &mut self.is_deflected[usize::from(channel) % CHANNELS][control];
        let passes = passes || *was_deflected;
        *was_deflected = passes && is_deflected;
        passes
    }

    /// Ends every note, and makes all the queued events due at the next sample.
    pub fn reset(&mut self) {
        self.end(MOST_HELD, 0.0, |_| true, |_, _| {});
        self.passing.iter_mut().for_each(|(due, _)| *due = 0);
    }

    /// The next event that is due to leave, timed at `timing` samples into the block.
    pub fn pop(&mut self, timing: usize) -> Option<NoteEvent<()>> {
        self.passing.pop_front_if(|(due, _)| *due <= self.now).map(|(_, event)| timed(event, timing as u32))
    }

    pub fn samples_to_next(&self) -> Option<usize> {
        self.passing.front().map(|(due, _)| due.saturating_sub(self.now) as usize)
    }

    pub fn advance(&mut self, samples: usize) {
        self.now += samples as u64;
    }

    /// Ends the oldest notes that `is_meant` accepts, up to the `most`, and returns how many.
    fn end(
        &mut self,
        most: usize,
        velocity: f32,
        is_meant: impl Fn(&HeldNote) -> bool,
        mut hold: impl FnMut(u8, bool),
    ) -> usize {
        for ended in 0..most {
            let Some(index) = self.held.iter().position(&is_meant) else { return ended };
            let HeldNote { voice_id, channel, midi, is_passed } = self.held.remove(index);
            if is_passed {
                self.pass(NoteEvent::NoteOff {
                    timing: 0,
                    voice_id,
                    channel,
                    key: Key::Number(midi),
                    velocity,
                });
            }
            if self.held.iter().all(|other| other.midi != midi) {
                hold(midi, false);
            }
        }
        most
    }

    fn pass(&mut self, event: NoteEvent<()>) {
        if self.passing.len() < MOST_PASSING {
            self.passing.push_back((self.now + self.delay as u64, event));
        }
    }
}

impl HeldNote {
    /// Whether the note matches an event's address, in which any part may be a wildcard.
    fn is(&self, voice_id: VoiceID, channel: Channel, key: Key) -> bool {
        (voice_id.is_wildcard() || voice_id == self.voice_id)
            && (channel.is_wildcard() || channel == self.channel)
            && (key.is_wildcard() || key == Key::Number(self.midi))
    }
}

/// The `event`, moved to this `sample` of the block.
pub fn timed(mut event: NoteEvent<()>, sample: u32) -> NoteEvent<()> {
    use NoteEvent::*;
    if let NoteOn { timing, .. }
    | NoteOff { timing, .. }
    | Choke { timing, .. }
    | PolyPressure { timing, .. }
    | PolyVolume { timing, .. }
    | PolyPan { timing, .. }
    | PolyTuning { timing, .. }
    | PolyVibrato { timing, .. }
    | PolyExpression { timing, .. }
    | PolyBrightness { timing, .. }
    | MidiChannelPressure { timing, .. }
    | MidiPitchBend { timing, .. }
    | MidiCC { timing, .. }
    | MidiProgramChange { timing, .. } = &mut event
    {
        *timing = sample;
    }
    event
}

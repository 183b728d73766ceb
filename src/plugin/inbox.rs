//! What a layer of `formats/` has taken from the host's block, for the plugin to meet at the right sample.

use std::collections::VecDeque;

use nice_plug::prelude::*;

/// Twenty points in one block for every parameter.
const MOST_EVENTS: usize = 8192;

#[derive(Clone, Copy)]
pub enum Event {
    /// The project's time in seconds, or none while the transport is stopped.
    Locate(Option<f64>),
    /// A parameter of the plugin's own instance, and its normalised value.
    Value(ParamPtr, f32),
    Midi(NoteEvent<()>),
}

/// Only making it allocates.
pub struct Inbox {
    /// Each with its sample, and then its place in the order of arrival.
    events: VecDeque<([usize; 2], Event)>,
}

impl Default for Inbox {
    fn default() -> Self {
        // The system maps its pages when they are first written, which must not be left to the audio thread.
        let mut events = VecDeque::from(vec![([1; 2], Event::Locate(None)); MOST_EVENTS]);
        events.clear();
        Self { events }
    }
}

impl Inbox {
    pub fn room(&self) -> usize {
        MOST_EVENTS - self.events.len()
    }

    /// Adds an event in any order. With no room, a value is set at once and anything else is lost.
    pub fn push(&mut self, sample: usize, event: Event) {
        match event {
            _ if self.room() > 0 => self.events.push_back(([sample, self.events.len()], event)),
            Event::Value(param, value) => set_value(param, value),
            _ => {}
        }
    }

    pub fn sort(&mut self) {
        self.events.make_contiguous().sort_unstable_by_key(|(order, _)| *order);
    }

    pub fn next_sample(&self) -> Option<usize> {
        self.events.front().map(|([sample, _], _)| *sample)
    }

    /// The next event, if it is due by a `sample`.
    pub fn pop(&mut self, sample: usize) -> Option<Event> {
        self.events.pop_front_if(|([due, _], _)| *due <= sample).map(|(_, event)| event)
    }

    /// Counts from so many samples later, for a block that the framework has cut in parts.
    pub fn advance(&mut self, samples: usize) {
        self.events.iter_mut().for_each(|([sample, _], _)| *sample = sample.saturating_sub(samples));
    }

    /// Ends a block. If it had no audio, its values are set now, and its notes wait for the start of the next.
    pub fn settle(&mut self) {
        self.events.retain(|(_, event)| {
            if let Event::Value(param, value) = *event {
                set_value(param, value);
            }
            matches!(event, Event::Midi(_))
        });
        self.events.iter_mut().enumerate().for_each(|(index, (order, _))| *order = [0, index]);
    }
}

/// Sets a parameter of an instance that is alive, and unlike the framework tells no other thread.
pub fn set_value(param: ParamPtr, value: f32) {
    if value.is_finite() {
        // SAFETY: whoever holds the pointer holds the instance too, and the value is stored atomically.
        unsafe { param._internal_set_normalized_value(value.clamp(0.0, 1.0)) };
    }
}

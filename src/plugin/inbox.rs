//! The events that a layer of `formats/` has taken from the host's block, queued for the plugin to apply each
//! at its sample.

use std::collections::VecDeque;

use nice_plug::prelude::*;

/// Room for about twenty automation points on every parameter in one block.
const MOST_EVENTS: usize = 8192;

#[derive(Clone, Copy)]
pub enum HostEvent {
    /// The project's time in seconds, or none while the transport is stopped.
    Locate(Option<f64>),
    /// A parameter of this instance, and its new normalised value.
    Value(ParamPtr, f32),
    Midi(NoteEvent<()>),
}

/// Only making it allocates.
pub struct Inbox {
    /// Each event with its sort key: its sample, and then its order of arrival.
    events: VecDeque<([usize; 2], HostEvent)>,
}

impl Default for Inbox {
    fn default() -> Self {
        // Filled and then cleared, so that its pages are mapped before the audio thread first writes to them.
        let mut events = VecDeque::from(vec![([1; 2], HostEvent::Locate(None)); MOST_EVENTS]);
        events.clear();
        Self { events }
    }
}

impl Inbox {
    pub fn room(&self) -> usize {
        MOST_EVENTS - self.events.len()
    }

    /// Adds an event; [`Self::sort`] orders them. If the inbox is full, a value is set at once and anything
    /// else is lost.
    pub fn push(&mut self, sample: usize, event: HostEvent) {
        match event {
            _ if self.room() > 0 => self.events.push_back(([sample, self.events.len()], event)),
            HostEvent::Value(param, value) => set_value(param, value),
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
    pub fn pop(&mut self, sample: usize) -> Option<HostEvent> {
        self.events.pop_front_if(|([due, _], _)| *due <= sample).map(|(_, event)| event)
    }

    /// Makes the events' times relative to a point `samples` later, for a block that the framework has cut
    /// into parts.
    pub fn advance(&mut self, samples: usize) {
        self.events.iter_mut().for_each(|([sample, _], _)| *sample = sample.saturating_sub(samples));
    }

    /// Ends a block. Events are left only if it had no audio: then the values are set now, and the notes wait
    /// for the next block.
    pub fn settle(&mut self) {
        self.events.retain(|(_, event)| {
            if let HostEvent::Value(param, value) = *event {
                set_value(param, value);
            }
            matches!(event, HostEvent::Midi(_))
        });
        self.events.iter_mut().enumerate().for_each(|(index, (order, _))| *order = [0, index]);
    }
}

/// Sets a parameter of a live instance. Unlike the framework's setter, it notifies no other thread.
pub fn set_value(param: ParamPtr, value: f32) {
    if value.is_finite() {
        // SAFETY: whoever holds the pointer holds the instance too, and the value is stored atomically.
        unsafe { param._internal_set_normalized_value(value.clamp(0.0, 1.0)) };
    }
}

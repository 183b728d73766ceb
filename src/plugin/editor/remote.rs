//! The app's transport controls. The editor sets them, and the app's player reads them on a thread that may
//! lock.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use crate::sync::locked;

/// A shorter loop is taken for an accidental drag, and ignored.
const LEAST_LOOP_SECONDS: f64 = 0.1;

#[derive(Default)]
pub struct Playback {
    pub is_playing: bool,
    /// Where the playhead rests, and where playing begins.
    pub seconds: f64,
    /// Whether the player has yet to go there.
    pub must_seek: bool,
    pub looped: Option<Range<f64>>,
    /// Why nothing can be played, if so.
    pub fault: Option<String>,
}

/// The editor's control of the app's playback. A plugin's editor has none.
pub struct Remote {
    pub length_seconds: f64,
    state: Mutex<Playback>,
}

impl Remote {
    pub fn new(length_seconds: f64) -> Self {
        Self { length_seconds, state: Mutex::default() }
    }

    pub fn state(&self) -> MutexGuard<'_, Playback> {
        locked(&self.state)
    }

    pub fn seek(&self, seconds: f64) {
        let mut state = self.state();
        (state.seconds, state.must_seek) = (seconds.clamp(0.0, self.length_seconds), true);
    }

    /// Starts, or stops and leaves the playhead at what was `heard` last.
    pub fn toggle(&self, heard: Option<f64>) {
        let mut state = self.state();
        state.seconds = match (state.is_playing, &state.looped) {
            (true, _) => heard.unwrap_or(state.seconds).clamp(0.0, self.length_seconds),
            (false, Some(looped)) if !looped.contains(&state.seconds) => looped.start,
            (false, _) if state.seconds >= self.length_seconds => 0.0,
            (false, _) => state.seconds,
        };
        (state.is_playing, state.must_seek) = (!state.is_playing && state.fault.is_none(), true);
    }

    /// Stops playing for good, and records why.
    pub fn fail(&self, cause: String) {
        let mut state = self.state();
        (state.is_playing, state.fault) = (false, Some(format!("Nothing can be played: {cause}.")));
    }

    /// Loops some `seconds` from their start, or with none stops looping.
    pub fn set_loop(&self, seconds: Option<Range<f64>>) {
        let within = seconds.map(|range| range.start.max(0.0)..range.end.min(self.length_seconds));
        let looped = within.filter(|range| range.end - range.start >= LEAST_LOOP_SECONDS);
        looped.iter().for_each(|range| self.seek(range.start));
        self.state().looped = looped;
    }
}

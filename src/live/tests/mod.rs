//! The engine, driven as a host drives it. Every call of `process` here runs inside the allocation trap.

mod bands;
mod keys;
mod models;
mod pacing;
mod rendering;
pub mod signals;
mod soloist;
mod survival;

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

use assert_no_alloc::{assert_no_alloc, violation_count};

use self::signals::{RATE, phrase};
use super::shared::report::Note;
use super::shared::session;
use super::*;
use crate::dsp::pitch::key_index;
use crate::label::Label;

const MONO: Format = Format { rate: RATE, channels: 1, extra_outputs: 0 };

/// What an engine has learnt after hearing the phrase.
pub fn learnt_phrase() -> EngineState {
    static LEARNT: OnceLock<EngineState> = OnceLock::new();
    let learn = || {
        let mut rig = Rig::new(MONO);
        rig.play(&phrase(RATE).mix());
        rig.stream.engine.finish()
    };
    LEARNT.get_or_init(learn).clone()
}

/// A stream with its session, and helpers to play audio through it.
struct Rig {
    stream: Stream,
    session: Arc<Session>,
    format: Format,
    /// The notes that the last call of `play` sent out, each with its sample.
    notes: Vec<(usize, Note)>,
}

impl Deref for Rig {
    type Target = Stream;

    fn deref(&self) -> &Stream {
        &self.stream
    }
}

impl DerefMut for Rig {
    fn deref_mut(&mut self) -> &mut Stream {
        &mut self.stream
    }
}

impl Rig {
    fn new(format: Format) -> Self {
        Self::with(Arc::default(), format, Controls::default(), Pace::File)
    }

    fn with(session: Arc<Session>, format: Format, controls: Controls, pace: Pace) -> Self {
        let stream = Stream::of_session(Arc::clone(&session), format, controls, pace).unwrap();
        Self { stream, session, format, notes: Vec::with_capacity(4096) }
    }

    /// An engine that knows the phrase, and learns no more.
    fn frozen(format: Format, controls: Controls) -> Self {
        let session = Arc::new(Session::default());
        session.restore(learnt_phrase(), &controls.settings);
        Self::with(session, format, Controls { freeze: true, ..controls }, Pace::File)
    }

    fn strip(&mut self, label: Label) -> &mut Strip {
        &mut self.stream.controls.strips[self.session.state().slots.find(label).expect("the stem has a slot")]
    }

    fn key(&mut self, label: Label) -> &mut Strip {
        &mut self.controls.keys[label.midi().and_then(key_index).unwrap()]
    }

    fn labels(&self) -> Vec<Label> {
        self.session.state().model.map_or_else(Vec::new, |model| model.labels().to_vec())
    }

    /// Plays `input` on every channel, and returns the last channel of the main output.
    fn play(&mut self, input: &[f32]) -> Vec<f32> {
        self.play_in_blocks(input, || 512).swap_remove(0)
    }

    /// Returns the last channel of each output.
    fn play_in_blocks(&mut self, input: &[f32], block_size: impl FnMut() -> usize) -> Vec<Vec<f32>> {
        self.play_channels(vec![input.to_vec(); self.format.channels], block_size)
    }

    fn play_channels(
        &mut self,
        mut main: Vec<Vec<f32>>,
        mut block_size: impl FnMut() -> usize,
    ) -> Vec<Vec<f32>> {
        let (length, mut start) = (main[0].len(), 0);
        let channels = self.format.channels;
        let mut extra = vec![vec![0.0; length]; channels * self.format.extra_outputs];
        self.notes.clear();
        while start < length {
            let end = length.min(start + block_size());
            let [mut main, mut extra] = [&mut main, &mut extra]
                .map(|lanes| Vec::from_iter(lanes.iter_mut().map(|lane| &mut lane[start..end])));
            let on_key = |event: KeyEvent| {
                self.notes.push((start + event.sample, Note { midi: event.key, velocity: event.velocity }))
            };
            assert_no_alloc(|| self.stream.process(&mut main, &mut extra, on_key)).unwrap();
            start = end;
        }
        assert_eq!(violation_count(), 0, "the audio thread allocated or freed");
        main.into_iter().chain(extra).skip(channels - 1).step_by(channels).collect()
    }

    /// An engine whose worker has `refit` to learn with.
    fn with_refit(refit: session::Refit) -> Self {
        let mut session = Session::default();
        session.refit = refit;
        Self::with(Arc::new(session), MONO, Controls::default(), Pace::File)
    }

    fn reset(&mut self) {
        assert_no_alloc(|| self.stream.reset());
    }
}

//! The engine as a host drives it. Every call of `process` here runs inside the allocation trap.

mod bands;
mod keys;
mod pacing;
mod rendering;
pub mod signals;
mod survival;

use std::sync::{Arc, OnceLock};

use assert_no_alloc::{assert_no_alloc, violation_count};

use self::signals::{RATE, phrase};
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
        rig.engine.finish()
    };
    LEARNT.get_or_init(learn).clone()
}

struct Rig {
    engine: Engine,
    session: Arc<Session>,
    format: Format,
    controls: Controls,
    /// What the last call of `play` sent out, with the sample of each.
    notes: Vec<(usize, Note)>,
}

impl Rig {
    fn new(format: Format) -> Self {
        Self::with(Arc::default(), format, Controls::default(), Pace::File)
    }

    fn with(session: Arc<Session>, format: Format, controls: Controls, pace: Pace) -> Self {
        let engine = Engine::new(Arc::clone(&session), format, &controls.settings, pace).unwrap();
        Self { engine, session, format, controls, notes: Vec::with_capacity(4096) }
    }

    /// An engine that knows the phrase, and learns no more.
    fn frozen(format: Format, controls: Controls) -> Self {
        let session = Arc::new(Session::default());
        session.restore(learnt_phrase(), &controls.settings);
        Self::with(session, format, Controls { freeze: true, ..controls }, Pace::File)
    }

    fn strip(&mut self, label: Label) -> &mut Strip {
        &mut self.controls.strips[self.session.state().slots.find(label).expect("the stem has a slot")]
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
        let mut extra = vec![vec![0.0; length]; self.format.extra_outputs];
        self.notes.clear();
        while start < length {
            let end = length.min(start + block_size());
            assert_no_alloc(|| {
                self.engine.process(&mut main, start..end, &self.controls, |given| match given {
                    Extra::Audio { output, offset, samples, .. } => {
                        extra[output][offset..][..samples.len()].copy_from_slice(samples)
                    }
                    Extra::Note { offset, note } => self.notes.push((offset, note)),
                });
            });
            start = end;
        }
        assert_eq!(violation_count(), 0, "the audio thread allocated or freed");
        main.pop().into_iter().chain(extra).collect()
    }

    /// An engine whose worker has `refit` to learn with.
    fn with_refit(refit: session::Refit) -> Self {
        let mut session = Session::default();
        session.refit = refit;
        Self::with(Arc::new(session), MONO, Controls::default(), Pace::File)
    }

    fn reset(&mut self) {
        assert_no_alloc(|| self.engine.reset());
    }
}

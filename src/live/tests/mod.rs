//! The engine as a host drives it. Every call of `process` here runs inside the allocation trap.

mod rendering;
pub mod signals;
mod survival;

use std::sync::Arc;

use assert_no_alloc::{assert_no_alloc, violation_count};

use self::signals::{RATE, learnt_phrase};
use super::*;
use crate::label::Label;

const MONO: Format = Format { rate: RATE, channels: 1, extra_outputs: 0 };

struct Rig {
    engine: Engine,
    session: Arc<Session>,
    format: Format,
    controls: Controls,
}

impl Rig {
    fn new(format: Format) -> Self {
        Self::with(Arc::default(), format, Controls::default(), Pace::Offline)
    }

    fn with(session: Arc<Session>, format: Format, controls: Controls, pace: Pace) -> Self {
        let engine = Engine::new(Arc::clone(&session), format, &controls.settings, pace).unwrap();
        Self { engine, session, format, controls }
    }

    /// An engine that knows the phrase, and learns no more.
    fn frozen(format: Format, controls: Controls) -> Self {
        let session = Arc::new(Session::default());
        session.restore(learnt_phrase(), &controls.settings);
        Self::with(session, format, Controls { freeze: true, ..controls }, Pace::Offline)
    }

    fn strip(&mut self, label: Label) -> &mut Strip {
        &mut self.controls.strips[self.session.learnt().slots.find(label).expect("the stem has a slot")]
    }

    fn labels(&self) -> Vec<Label> {
        self.session.learnt().model.map_or_else(Vec::new, |model| model.labels().to_vec())
    }

    /// Plays `input` on every channel, and returns the last channel of the main output.
    fn play(&mut self, input: &[f32]) -> Vec<f32> {
        self.play_in_blocks(input, || 512).swap_remove(0)
    }

    /// Returns the last channel of each output.
    fn play_in_blocks(&mut self, input: &[f32], mut block_size: impl FnMut() -> usize) -> Vec<Vec<f32>> {
        let mut main = vec![input.to_vec(); self.format.channels];
        let mut extra = vec![vec![0.0; input.len()]; self.format.extra_outputs];
        let mut start = 0;
        while start < input.len() {
            let end = input.len().min(start + block_size());
            let mut block: Vec<&mut [f32]> = main.iter_mut().map(|lane| &mut lane[start..end]).collect();
            assert_no_alloc(|| {
                self.engine.process(&mut block, &self.controls, |output, _, offset, samples| {
                    extra[output][start + offset..][..samples.len()].copy_from_slice(samples);
                });
            });
            start = end;
        }
        assert_eq!(violation_count(), 0, "the audio thread allocated or freed");
        main.pop().into_iter().chain(extra).collect()
    }

    fn reset(&mut self) {
        assert_no_alloc(|| self.engine.reset());
    }
}

//! Runs the live engine over a recording, as a host would bounce it.
//!
//! It takes two passes, which give the same models since the engine is deterministic. The first only lists
//! the stems that will appear, so that the second can route each to an output from the start.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::audio::block::{Block, TICK_SAMPLES};
use super::shared::session::Session;
use super::shared::slots::SLOTS;
use super::shared::state::EngineState;
use super::stream::Stream;
use crate::audio::{OnProgress, Source, Spec};
use crate::dsp::pitch::key_index;
use crate::error::{Error, Result};
use crate::label::Label;
use crate::model::Model;
use crate::settings::{Mode, Settings};

/// The settings for running a recording through the engine.
#[derive(Clone, Copy)]
pub struct Bounce<'a> {
    pub settings: &'a Settings,
    /// The model to start from, if any.
    pub start: Option<&'a Model>,
}

impl Bounce<'_> {
    /// The first pass. Returns the label of every stem that is ever in the model and can be routed, sorted
    /// and with any soloist; and the final model.
    pub fn survey(
        self,
        source: &mut dyn Source,
        progress: OnProgress,
    ) -> Result<(Vec<Label>, Option<Model>)> {
        let mut labels = BTreeSet::new();
        let mut add_labels = |state: &EngineState| {
            if let Some(model) = &state.model {
                labels.extend(
                    model.labels().iter().copied().chain(model.has_soloist().then_some(Label::Soloist)),
                );
            }
        };
        let mut has_pedal = false;
        let last = self.play(source, &[&[Label::Pedal]], progress, |session, stems| {
            add_labels(&session.state());
            has_pedal |= stems[0].iter().any(|&sample| sample != 0.0);
            Ok(())
        })?;
        add_labels(&last);
        // The pedal's built-in template may catch its sound among notes, though no refit has added it to the
        // model.
        labels
            .extend((has_pedal && labels.iter().any(|label| label.midi().is_some())).then_some(Label::Pedal));
        let (keys, others): (Vec<Label>, Vec<Label>) = labels
            .into_iter()
            .partition(|label| *label == Label::Soloist || label.midi().and_then(key_index).is_some());
        let labels: BTreeSet<Label> = keys.into_iter().chain(others.into_iter().take(SLOTS)).collect();
        Ok((labels.into_iter().collect(), last.model.map(Arc::unwrap_or_clone)))
    }

    /// The second pass. Gives `emit` each block of the `outputs` and then of the residual, interleaved and
    /// with the latency removed. They sum to the input, since the faders for the kinds of sound are ignored.
    pub fn separate(
        self,
        source: &mut dyn Source,
        outputs: &[&[Label]],
        progress: OnProgress,
        emit: &mut dyn FnMut(&[&[f32]]) -> Result<()>,
    ) -> Result<()> {
        self.play(source, outputs, progress, |_, stems| emit(stems)).map(drop)
    }

    fn play(
        self,
        source: &mut dyn Source,
        outputs: &[&[Label]],
        progress: OnProgress,
        mut on_block: impl FnMut(&Session, &[&[f32]]) -> Result<()>,
    ) -> Result<EngineState> {
        let Spec { rate, channels, length } = source.spec();
        let state = EngineState { model: self.start.cloned().map(Arc::new), ..EngineState::default() };
        let settings = self.settings.with_level_faders();
        let mut stream = Stream::from_state(
            state,
            rate,
            channels,
            outputs,
            Settings { mode: Mode::Separate, ..settings },
        )?;
        stream.set_real_time(false);
        let (latency, mut lanes) = (stream.latency(), Block::new(channels * (outputs.len() + 1)));
        let mut stems = vec![vec![0.0; TICK_SAMPLES * channels]; outputs.len() + 1];

        source.rewind()?;
        for clock in (0..length + latency).step_by(TICK_SAMPLES) {
            progress(clock as f32 / (length + latency) as f32)?;
            let (extra, main) = lanes.split_at_mut(channels * outputs.len());
            read_planar(source, &mut stems[outputs.len()], main)?;
            stream.process(main, extra, |_| {}).expect("the buffers were made for it");
            let session = stream.engine.session();
            if session.is_behind() {
                return Err(Error::Invalid("the live engine could not fit a model to this audio".into()));
            }
            for (index, lane) in lanes.iter().enumerate() {
                interleave(lane, &mut stems[index / channels][index % channels..], channels);
            }
            let [first, end] = [latency, length + latency]
                .map(|at| (at.clamp(clock, clock + TICK_SAMPLES) - clock) * channels);
            on_block(session, &stems.iter().map(|stem| &stem[first..end]).collect::<Vec<_>>())?;
        }
        Ok(stream.engine.finish())
    }
}

/// Reads a block, which is padded with silence past the end.
fn read_planar(source: &mut dyn Source, interleaved: &mut [f32], planar: &mut [Vec<f32>]) -> Result<()> {
    let (channels, read) = (planar.len(), source.read(interleaved)?);
    interleaved[read * channels..].fill(0.0);
    for (channel, lane) in planar.iter_mut().enumerate() {
        for (sample, read) in lane.iter_mut().zip(interleaved[channel..].iter().step_by(channels)) {
            *sample = *read;
        }
    }
    Ok(())
}

fn interleave(samples: &[f32], interleaved: &mut [f32], channels: usize) {
    for (place, sample) in interleaved.iter_mut().step_by(channels).zip(samples) {
        *place = *sample;
    }
}

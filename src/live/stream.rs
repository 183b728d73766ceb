//! The engine run over a recording, as a host would bounce it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::block::{Block, TICK_SAMPLES};
use super::{Controls, Engine, Format, Learnt, Pace, RESIDUAL, SLOTS, Session, Strip};
use crate::audio::{Progress, Source, Spec};
use crate::error::{Error, Result};
use crate::label::Label;
use crate::model::Model;
use crate::settings::{Mode, Settings};

/// Takes a block of a stem: its label, the block's first sample, and the interleaved audio.
pub type Emit<'a> = &'a mut dyn FnMut(Label, usize, &[f32]) -> Result<()>;

/// Separates `source` with the latency removed, and returns the last model.
///
/// A label is in every block from the one in which it first appears, and the residual ends each
/// block. The stems sum to the input: the faders for the kinds are ignored.
pub fn separate_stream(
    source: &mut dyn Source,
    settings: &Settings,
    start: Option<Model>,
    progress: Progress,
    emit: Emit,
) -> Result<Option<Model>> {
    let Spec { rate, channels, length } = source.spec();
    let (session, controls) = (Arc::new(Session::default()), one_output_a_slot(settings));
    if let Some(model) = start {
        let mut learnt = Learnt::default();
        learnt.set_model(model, controls.reserved());
        session.restore(learnt, settings);
    }
    let format = Format { rate, channels, extra_outputs: SLOTS };
    let mut engine = Engine::new(Arc::clone(&session), format, settings, Pace::Offline)?;
    let (latency, mut seen) = (engine.latency(), BTreeSet::from([Label::Residual]));
    let mut main = Block::new(channels);
    let mut stems = vec![vec![0.0; TICK_SAMPLES * channels]; RESIDUAL + 1];
    let silence = vec![0.0; TICK_SAMPLES * channels];

    source.rewind()?;
    for clock in (0..length + latency).step_by(TICK_SAMPLES) {
        progress(clock as f32 / (length + latency) as f32)?;
        read_planar(source, &mut stems[RESIDUAL], &mut main)?;
        engine.process(&mut main, &controls, |slot, channel, start, samples| {
            interleave(samples, &mut stems[slot][start * channels + channel..], channels);
        });
        if session.is_behind() {
            return Err(Error::Invalid("the live engine could not fit a model to this audio".into()));
        }
        for (channel, samples) in main.iter().enumerate() {
            interleave(samples, &mut stems[RESIDUAL][channel..], channels);
        }

        let (first, end) = (clock.max(latency), (clock + TICK_SAMPLES).min(length + latency));
        let slots = engine.slots();
        seen.extend((0..SLOTS).filter_map(|slot| slots.label(slot)));
        for &label in seen.iter().filter(|_| first < end) {
            let stem = slots.find(label).map_or(&silence, |slot| &stems[slot]);
            emit(label, first - latency, &stem[(first - clock) * channels..(end - clock) * channels])?;
        }
    }
    let model = engine.finish().model;
    Ok(model.map(Arc::unwrap_or_clone))
}

/// Sends each slot to an output of its own at unity gain, which leaves the residual on the main one.
fn one_output_a_slot(settings: &Settings) -> Controls {
    let settings = Settings {
        mode: Mode::Separate,
        notes_db: 0.0,
        attacks_db: 0.0,
        pedal_db: 0.0,
        drums_db: 0.0,
        noise_db: 0.0,
        rest_db: 0.0,
        ..*settings
    };
    let output = |slot| if slot == RESIDUAL { 0 } else { slot + 1 };
    let strips = std::array::from_fn(|slot| Strip { output: output(slot), ..Strip::default() });
    Controls { settings, strips, ..Controls::default() }
}

/// Reads a block, which is padded with silence past the end.
fn read_planar(source: &mut dyn Source, interleaved: &mut [f32], planar: &mut Block) -> Result<()> {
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

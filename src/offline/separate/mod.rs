//! What a model is applied for: every stem by itself, or all of them mixed again.

use rayon::prelude::*;

use super::Outline;
use super::render::{BLOCK_FRAMES, Block, render};
use super::tape::bands;
use super::voice::Voice;
use crate::audio::{Progress, Sink, Source};
use crate::error::Result;
use crate::label::Label;
use crate::model::Model;
use crate::settings::Settings;

/// Writes each of the model's stems to one of `stems`, and the input less all of them to `residual`.
pub fn separate(
    source: &mut dyn Source,
    model: &Model,
    settings: &Settings,
    stems: &mut [impl Sink],
    residual: &mut impl Sink,
    progress: Progress,
) -> Result<Outline> {
    let spec = source.spec();
    let bands = bands(spec.rate, settings);
    let mut voices = vec![Voice::new(&bands, spec.channels, BLOCK_FRAMES); stems.len()];
    let (mut outline, mut left) = (Outline::new(spec, bands.clone()), Vec::new());
    render(source, &bands, model, settings, progress, |block| {
        let write_stem = |(stem, (voice, sink)): (usize, (&mut Voice, &mut _))| {
            for (index, frame) in block.iter().enumerate() {
                voice.add(index, frame.spectra, frame.power, frame.mask(stem));
            }
            voice.finish(block.frames.len());
            Sink::write(sink, block.trim(&voice.finished))
        };
        let write_stems = || voices.par_iter_mut().zip(&mut *stems).enumerate().try_for_each(write_stem);
        rayon::join(write_stems, || trace(&mut outline, model, block)).0?;

        block.input().clone_into(&mut left);
        for voice in &voices {
            left.iter_mut().zip(block.trim(&voice.finished)).for_each(|(left, sample)| *left -= sample);
        }
        residual.write(&left)
    })?;
    Ok(outline)
}

fn trace(outline: &mut Outline, model: &Model, block: &Block) {
    let mut power = Vec::new();
    for (index, frame) in block.frames.clone().zip(block.iter()) {
        for (stem, &label) in model.labels().iter().chain([&Label::Residual]).enumerate() {
            power.clear();
            power.extend(frame.mask(stem).iter().zip(frame.power).map(|(mask, power)| mask * mask * power));
            outline.add(label, index, &power);
        }
    }
}

/// Writes the sum of the stems and the residual, each multiplied by its `gain`. Only the change is
/// synthesised, so with every gain at 1 the output is the input, bit for bit.
pub fn remix(
    source: &mut dyn Source,
    model: &Model,
    settings: &Settings,
    gain: impl Fn(Label) -> f32,
    sink: &mut impl Sink,
    progress: Progress,
) -> Result<()> {
    let spec = source.spec();
    let bands = bands(spec.rate, settings);
    let residual_gain = gain(Label::Residual);
    let changes: Vec<f32> = model.labels().iter().map(|&label| gain(label) - residual_gain).collect();
    let (mut voice, mut mask) = (Voice::new(&bands, spec.channels, BLOCK_FRAMES), vec![0.0; bands.len()]);
    render(source, &bands, model, settings, progress, |block| {
        for (index, frame) in block.iter().enumerate() {
            mask.fill(0.0);
            for (stem, change) in changes.iter().enumerate() {
                mask.iter_mut().zip(frame.mask(stem)).for_each(|(sum, mask)| *sum += change * mask);
            }
            voice.add(index, frame.spectra, frame.power, &mask);
        }
        voice.finish(block.frames.len());
        let mixed = block
            .input()
            .iter()
            .zip(block.trim(&voice.finished))
            .map(|(input, change)| residual_gain * input + change);
        sink.write(&mixed.collect::<Vec<f32>>())
    })
}

#[cfg(test)]
mod tests;

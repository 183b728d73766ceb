//! What a model is applied for: every stem by itself, or all of them mixed again.

use rayon::prelude::*;

use super::outline::Outline;
use super::render::{Block, Plan, render};
use super::synthesiser::Synthesiser;
use crate::audio::{Progress, Sink, Source};
use crate::error::Result;
use crate::label::Label;

/// Writes each of the model's stems to one of `stems`, and the input less all of them to `residual`.
pub fn separate(
    source: &mut dyn Source,
    plan: Plan,
    stems: &mut [impl Sink],
    residual: &mut impl Sink,
    progress: Progress,
) -> Result<Outline> {
    let spec = source.spec();
    let bands = plan.bands(spec.rate);
    let alone = |stem: usize| Synthesiser::new(&bands, spec.channels, vec![(stem, 1.0)]);
    let mut outputs: Vec<Synthesiser> = (0..stems.len()).map(alone).collect();
    let (mut outline, mut left) = (Outline::new(spec, bands.clone(), plan.model.labels()), Vec::new());
    render(source, plan, &bands, progress, |block| {
        let write_stem = |(output, sink): (&mut Synthesiser, &mut _)| {
            output.add(block);
            Sink::write(sink, block.trim(&output.finished))
        };
        let write_stems = || outputs.par_iter_mut().zip(&mut *stems).try_for_each(write_stem);
        rayon::join(write_stems, || trace(&mut outline, plan.model.labels(), block)).0?;

        block.input().clone_into(&mut left);
        for output in &outputs {
            left.iter_mut().zip(block.trim(&output.finished)).for_each(|(left, sample)| *left -= sample);
        }
        residual.write(&left)
    })?;
    Ok(outline)
}

fn trace(outline: &mut Outline, labels: &[Label], block: &Block) {
    let mut power = Vec::new();
    for (index, frame) in block.frames.clone().zip(block.iter()) {
        for (stem, mask) in frame.masks.sounding() {
            power.clear();
            power.extend(mask.iter().zip(frame.power).map(|(mask, power)| mask * mask * power));
            outline.add(labels.get(stem).copied().unwrap_or(Label::Residual), index, &power);
        }
    }
}

/// Writes the sum of the stems and the residual, each multiplied by its `gain`. Only the change is
/// synthesised, so with every gain at 1 the output is the input, bit for bit.
pub fn remix(
    source: &mut dyn Source,
    plan: Plan,
    gain: impl Fn(Label) -> f32,
    sink: &mut impl Sink,
    progress: Progress,
) -> Result<()> {
    let (spec, residual_gain) = (source.spec(), gain(Label::Residual));
    let bands = plan.bands(spec.rate);
    let changes = plan.model.labels().iter().map(|&label| gain(label) - residual_gain).enumerate();
    let mut output = Synthesiser::new(&bands, spec.channels, changes.collect());
    render(source, plan, &bands, progress, |block| {
        output.add(block);
        let changed = block.input().iter().zip(block.trim(&output.finished));
        sink.write(&changed.map(|(input, change)| residual_gain * input + change).collect::<Vec<f32>>())
    })
}

#[cfg(test)]
mod tests;

//! What a model is applied for: its stems apart, or all of them mixed again.

use rayon::prelude::*;

use super::bus::Bus;
use super::outline::Outline;
use super::render::{Block, Plan, render};
use super::synthesiser::Synthesiser;
use crate::audio::{Progress, Sink, Source};
use crate::dsp::Automation;
use crate::dsp::kernels::{add_scaled, multiply};
use crate::error::Result;
use crate::label::Label;

/// Writes each of `buses` to one of `sinks`. The last is the residual: the input less all the others.
pub fn separate(
    source: &mut dyn Source,
    plan: Plan,
    buses: &[Bus],
    sinks: &mut [impl Sink],
    progress: Progress,
) -> Result<Outline> {
    let spec = source.spec();
    let bands = plan.bands(spec.rate);
    let (residual, sinks) = sinks.split_last_mut().expect("there is a residual");
    let synthesiser = |bus: &Bus| {
        Synthesiser::new(
            &bands,
            spec.channels,
            bus.members.iter().map(|(label, share)| (plan.stem(*label), share.clone())),
        )
    };
    let mut outputs: Vec<Synthesiser> = buses[..sinks.len()].iter().map(synthesiser).collect();
    let (mut outline, mut left) = (Outline::new(spec, bands.clone(), buses), Vec::new());
    render(source, plan, &bands, progress, |block| {
        let write_stem = |(output, sink): (&mut Synthesiser, &mut _)| {
            output.add(block);
            Sink::write(sink, &output.finished)
        };
        let write_stems = || outputs.par_iter_mut().zip(&mut *sinks).try_for_each(write_stem);
        rayon::join(write_stems, || trace(&mut outline, plan, buses, block)).0?;

        block.input().clone_into(&mut left);
        outputs.iter().for_each(|output| add_scaled(&mut left, -1.0, &output.finished));
        residual.write(&left)
    })?;
    Ok(outline)
}

fn trace(outline: &mut Outline, plan: Plan, buses: &[Bus], block: &Block) {
    let (mut masks, mut power) = (Vec::new(), Vec::new());
    for (index, frame) in block.frames.clone().zip(block.iter()) {
        let seconds = f64::from(outline.framing().centre_seconds(index));
        for (number, bus) in buses.iter().enumerate() {
            masks.clear();
            for (label, share) in
                bus.members.iter().filter(|(label, _)| frame.masks.is_sounding(plan.stem(*label)))
            {
                let mask = frame.masks.mask(plan.stem(*label));
                masks.resize(mask.len(), 0.0);
                add_scaled(&mut masks, share.at(seconds), mask);
                if label.midi().is_none() {
                    outline.add_unpitched(*label, index, masked(frame.power, mask, &mut power));
                }
            }
            if !masks.is_empty() {
                outline.add(number, index, masked(frame.power, &masks, &mut power));
            }
        }
    }
}

/// What a mask leaves of some `power`.
fn masked<'a>(power: &[f32], mask: &[f32], left: &'a mut Vec<f32>) -> &'a [f32] {
    power.clone_into(left);
    (0..2).for_each(|_| multiply(left, mask));
    left
}

/// Writes the sum of the stems and the residual, each multiplied by its `gain`. Only the change is
/// synthesised, so wherever every gain is 1 the output is the input, bit for bit.
pub fn remix(
    source: &mut dyn Source,
    plan: Plan,
    gain: impl Fn(Label) -> Automation,
    sink: &mut impl Sink,
    progress: Progress,
) -> Result<()> {
    let (spec, residual_gain) = (source.spec(), gain(Label::Residual));
    let bands = plan.bands(spec.rate);
    let change = |&label: &Label| gain(label).with(&residual_gain, |own, residual| own - residual);
    let mut output =
        Synthesiser::new(&bands, spec.channels, plan.model.labels().iter().map(change).enumerate());
    render(source, plan, &bands, progress, |block| {
        output.add(block);
        block.add_automated(&mut output.finished, block.input(), &residual_gain);
        sink.write(&output.finished)
    })
}

#[cfg(test)]
mod tests;

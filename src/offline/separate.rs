//! A recording's stems, each to its file.

use std::ops::Range;

use rayon::prelude::*;

use super::block::FrameBlock;
use super::bus::Bus;
use super::outline::Outline;
use super::render::{Plan, first_rendered, render};
use super::synthesiser::{Synthesiser, Workspace};
use super::window::Trim;
use crate::audio::{OnProgress, Sink, Source};
use crate::dsp::kernels::{add_scaled, multiply};
use crate::error::Result;

/// The outputs are dealt out to this many teams whatever the number of threads, so their sum does not vary.
const TEAMS: usize = 8;

/// Writes some `samples` of each of `buses` to one of `sinks`, and adds them to any `outline`. The last bus is the
/// residual: the input less all the others.
pub fn separate(
    source: &mut dyn Source,
    plan: Plan,
    buses: &[Bus],
    samples: &Range<usize>,
    sinks: &mut [impl Sink],
    mut outline: Option<&mut Outline>,
    progress: OnProgress,
) -> Result<()> {
    let spec = source.spec();
    let bands = plan.bands(spec.rate);
    let first = first_rendered(samples, bands.framing());
    let mut sinks =
        Vec::from_iter(sinks.iter_mut().map(|sink| Trim::new(sink, samples, first, spec.channels)));
    let (residual, sinks) = sinks.split_last_mut().expect("there is a residual");
    let mut teams = Vec::from_iter((0..TEAMS.min(sinks.len())).map(|_| Vec::new()));
    for ((bus, sink), team) in buses.iter().zip(sinks).zip((0..teams.len()).cycle()) {
        let gains = bus.members.iter().map(|(label, share)| (plan.stem(*label), share.clone()));
        teams[team].push((Synthesiser::new(gains), sink));
    }
    let space = Workspace::new(&bands, spec.channels);
    let mut teams: Vec<Team<_>> = teams
        .into_iter()
        .map(|outputs| Team { outputs, space: space.clone(), samples: Vec::new(), sum: Vec::new() })
        .collect();
    let mut left = Vec::new();
    render(source, plan, &bands, samples, progress, |block| {
        let write_stems = || teams.par_iter_mut().with_max_len(1).try_for_each(|team| team.write(block));
        rayon::join(write_stems, || outline.iter_mut().for_each(|own| trace(own, plan, buses, block))).0?;

        block.input().clone_into(&mut left);
        teams.iter().for_each(|team| add_scaled(&mut left, -1.0, &team.sum));
        residual.write(&left)
    })
}

/// The outputs that one thread works on, one after another.
struct Team<'a, S> {
    outputs: Vec<(Synthesiser, &'a mut S)>,
    space: Workspace<'a>,
    samples: Vec<f32>,
    /// Of all of them, in the last block. It is empty if they were silent.
    sum: Vec<f32>,
}

impl<S: Sink> Team<'_, S> {
    fn write(&mut self, block: &FrameBlock) -> Result<()> {
        self.sum.clear();
        self.outputs.iter_mut().try_for_each(|(synthesiser, sink)| {
            let is_sounding = synthesiser.render(block, &mut self.space, &mut self.samples);
            sink.write(&self.samples)?;
            match (is_sounding, self.sum.is_empty()) {
                (true, true) => std::mem::swap(&mut self.sum, &mut self.samples),
                (true, false) => add_scaled(&mut self.sum, 1.0, &self.samples),
                (false, _) => {}
            }
            Ok(())
        })
    }
}

fn trace(outline: &mut Outline, plan: Plan, buses: &[Bus], block: &FrameBlock) {
    let (mut masks, mut power) = (Vec::new(), Vec::new());
    for (index, frame) in block.frames().zip(block.iter()) {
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

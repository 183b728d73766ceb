//! A recording's stems, each to its file.

use std::ops::Range;

use rayon::prelude::*;

use super::block::FrameBlock;
use super::outline::Outline;
use super::pass::{first_rendered, render};
use super::synthesiser::{Synthesiser, Workspace};
use super::window::Trim;
use crate::analysis::Analysis;
use crate::audio::{OnProgress, Sink, Source};
use crate::dsp::kernels::{add_scaled, multiply};
use crate::edit::Bus;
use crate::error::Result;
use crate::label::{Label, Voice};

/// The outputs are divided into this many groups whatever the number of threads, so that their sum is always taken in
/// one order.
const GROUPS: usize = 8;

/// Writes some `samples` of each of `buses` to one of `sinks`, and adds them to any `outline`. The last bus is the
/// residual: the input less all the others.
pub fn separate(
    source: &mut dyn Source,
    analysis: &Analysis,
    buses: &[Bus],
    samples: &Range<usize>,
    sinks: &mut [impl Sink],
    mut outline: Option<&mut Outline>,
    progress: OnProgress,
) -> Result<()> {
    let (spec, bands) = (source.spec(), &analysis.bands);
    let voices = [&analysis.voices[..], &[Label::Residual.into()]].concat();
    let members =
        |bus: &Bus| voices.iter().copied().enumerate().filter(|&(_, voice)| bus.holds(voice)).collect();
    let buses: Vec<Vec<(usize, Voice)>> = buses.iter().map(members).collect();
    let first = first_rendered(samples, bands.framing());
    let mut sinks =
        Vec::from_iter(sinks.iter_mut().map(|sink| Trim::new(sink, samples, first, spec.channels)));
    let (residual, sinks) = sinks.split_last_mut().expect("there is a residual");
    let mut groups = Vec::from_iter((0..GROUPS.min(sinks.len())).map(|_| Vec::new()));
    for ((bus, sink), group) in buses.iter().zip(sinks).zip((0..groups.len()).cycle()) {
        let gains = bus.iter().map(|&(mask, _)| (mask, 1.0.into()));
        groups[group].push((Synthesiser::new(gains), sink));
    }
    let space = Workspace::new(bands, spec.channels);
    let mut groups: Vec<OutputGroup<_>> = groups
        .into_iter()
        .map(|outputs| OutputGroup { outputs, space: space.clone(), samples: Vec::new(), sum: Vec::new() })
        .collect();
    // A block's residual needs every group's sum. It is written during the next block, so that no thread waits for it.
    let (mut input, mut sums) = (Vec::new(), vec![Vec::new(); groups.len()]);
    let mut write_residual = |input: &mut Vec<f32>, sums: &[Vec<f32>]| {
        sums.iter().for_each(|sum| add_scaled(input, -1.0, sum));
        residual.write(input)
    };
    render(source, analysis, samples, progress, |block| {
        let write_stems = || groups.par_iter_mut().with_max_len(1).try_for_each(|group| group.write(block));
        let write_rest = || {
            outline.iter_mut().for_each(|outline| trace(outline, &buses, block));
            write_residual(&mut input, &sums).map(|()| block.input().clone_into(&mut input))
        };
        let (stems, rest) = rayon::join(write_stems, write_rest);
        groups.iter_mut().zip(&mut sums).for_each(|(group, sum)| std::mem::swap(&mut group.sum, sum));
        stems.and(rest)
    })?;
    write_residual(&mut input, &sums)
}

/// The outputs that one thread works on, one after another.
struct OutputGroup<'a, S> {
    outputs: Vec<(Synthesiser, &'a mut S)>,
    space: Workspace<'a>,
    samples: Vec<f32>,
    /// The sum of its outputs in the latest block. It is empty if they were all silent.
    sum: Vec<f32>,
}

impl<S: Sink> OutputGroup<'_, S> {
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

/// Adds a block's power to the `outline`. Each of `buses` lists its voices, with the indices of their masks.
fn trace(outline: &mut Outline, buses: &[Vec<(usize, Voice)>], block: &FrameBlock) {
    let (mut masks, mut power) = (Vec::new(), Vec::new());
    for (index, frame) in block.frames().zip(block.iter()) {
        for (number, bus) in buses.iter().enumerate() {
            masks.clear();
            for &(mask, Voice { label, .. }) in bus.iter().filter(|(mask, _)| frame.masks.is_sounding(*mask))
            {
                let mask = frame.masks.mask(mask);
                masks.resize(mask.len(), 0.0);
                add_scaled(&mut masks, 1.0, mask);
                if label.midi().is_none() {
                    outline.add_unpitched(label, index, masked(frame.power, mask, &mut power));
                }
            }
            if !masks.is_empty() {
                outline.add(number, index, masked(frame.power, &masks, &mut power));
            }
        }
    }
}

/// `power · mask²`, in the buffer `left`.
fn masked<'a>(power: &[f32], mask: &[f32], left: &'a mut Vec<f32>) -> &'a [f32] {
    power.clone_into(left);
    (0..2).for_each(|_| multiply(left, mask));
    left
}

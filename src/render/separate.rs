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

/// The outputs are dealt out to this many teams whatever the number of threads, so their sum does not vary.
const TEAMS: usize = 8;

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
    let mut teams = Vec::from_iter((0..TEAMS.min(sinks.len())).map(|_| Vec::new()));
    for ((bus, sink), team) in buses.iter().zip(sinks).zip((0..teams.len()).cycle()) {
        let gains = bus.iter().map(|&(mask, _)| (mask, 1.0.into()));
        teams[team].push((Synthesiser::new(gains), sink));
    }
    let space = Workspace::new(bands, spec.channels);
    let mut teams: Vec<Team<_>> = teams
        .into_iter()
        .map(|outputs| Team { outputs, space: space.clone(), samples: Vec::new(), sum: Vec::new() })
        .collect();
    let mut left = Vec::new();
    render(source, analysis, samples, progress, |block| {
        let write_stems = || teams.par_iter_mut().with_max_len(1).try_for_each(|team| team.write(block));
        rayon::join(write_stems, || outline.iter_mut().for_each(|own| trace(own, &buses, block))).0?;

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

/// Each of `buses` is its voices, with the numbers of their masks.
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

/// What a mask leaves of some `power`.
fn masked<'a>(power: &[f32], mask: &[f32], left: &'a mut Vec<f32>) -> &'a [f32] {
    power.clone_into(left);
    (0..2).for_each(|_| multiply(left, mask));
    left
}

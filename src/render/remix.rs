//! All the stems mixed again, with some turned up or down, some notes at another pitch or time, and some borrowed.

use std::ops::Range;

use rayon::prelude::*;

use super::copy::{Sound, copy, extent};
use super::meter::Meter;
use super::mover::{Mover, Pending};
use super::pass::{first_rendered, render};
use super::synthesiser::{Synthesiser, Workspace};
use super::window::Trim;
use crate::analysis::Analysis;
use crate::audio::{OnProgress, Sink, Source};
use crate::dsp::kernels::add_scaled;
use crate::edit::{Effects, Loan, Plan};
use crate::error::Result;
use crate::label::{Label, Voice};

/// Borrowed notes are rendered whole, before the output that they go into. To bound memory, the output is made in
/// ranges that have about this many each.
const LOANS_AT_ONCE: usize = 32;

/// Writes some `samples` of the sum of the voices and the residual, as the `plan` has them. Only the change is synthesised, so
/// wherever every gain is 1 and nothing has moved, the output is the input, bit for bit.
pub fn remix(
    source: &mut dyn Source,
    analysis: &Analysis,
    plan: &Plan,
    samples: &Range<usize>,
    sink: &mut dyn Sink,
    progress: OnProgress,
) -> Result<Effects> {
    let is_heard = |loan: &Loan, samples: &Range<usize>| {
        let Range { start, end } = extent(loan, analysis.spec);
        start < samples.end as isize && end > samples.start as isize
    };
    let loans = Vec::from_iter(plan.loans.iter().filter(|loan| is_heard(loan, samples)));
    let cuts = loans
        .iter()
        .step_by(LOANS_AT_ONCE)
        .skip(1)
        .map(|loan| extent(loan, analysis.spec).start.max(samples.start as isize) as usize);
    let (mut meter, mut start) = (Meter::new(analysis, plan), samples.start);
    for end in cuts.chain([samples.end]) {
        let range = std::mem::replace(&mut start, end)..end;
        let progress = |done: f32| {
            progress(
                ((range.start - samples.start) as f32 + done * range.len() as f32)
                    / samples.len().max(1) as f32,
            )
        };
        let heard = loans.iter().filter(|loan| is_heard(loan, &range));
        let sounds =
            heard.map(|loan| copy(source, analysis, loan, &|_| progress(0.0))).collect::<Result<_>>()?;
        Mix { analysis, plan, sounds, meter: &mut meter }.write(source, &range, sink, &progress)?;
    }
    Ok(meter.effects)
}

/// What goes into one range of the output.
struct Mix<'a, 'b> {
    analysis: &'a Analysis,
    plan: &'a Plan,
    /// The borrowed notes.
    sounds: Vec<Sound>,
    meter: &'a mut Meter<'b>,
}

impl Mix<'_, '_> {
    fn write(
        self,
        source: &mut dyn Source,
        samples: &Range<usize>,
        sink: &mut dyn Sink,
        progress: OnProgress,
    ) -> Result<()> {
        let Self { analysis, plan, mut sounds, meter } = self;
        let (channels, framing, residual_gain) =
            (analysis.spec.channels, analysis.bands.framing(), plan.stays(Label::Residual.into()));
        let change =
            |&voice: &Voice| plan.stays(voice).with(&residual_gain, |gain, residual| gain - residual);
        let mut synthesiser = Synthesiser::new(analysis.voices.iter().map(change).enumerate());
        let (mut pending, read) = moves_into(samples, analysis, plan);
        let lead = pending.iter().map(|one| -one.offset).max().unwrap_or(0).max(0) as usize * channels;
        let first = first_rendered(&read, framing);
        let sink = &mut Trim::new(sink, samples, first, channels);
        let (mut space, mut made, mut output, mut movers) =
            (Workspace::new(&analysis.bands, channels), Vec::new(), Output::default(), Vec::<Mover>::new());
        render(source, analysis, &read, progress, |block| {
            let now = first + output.now / channels;
            let end = now + block.input().len() / channels;
            meter.add(block);
            synthesiser.render(block, &mut space, &mut made);
            block.add_input(&mut made, &residual_gain);
            output.add(&made, 0);
            // A frame reaches a window past the samples that it completes.
            while let Some(next) = pending.pop_if(|next| next.samples.start < end + framing.size) {
                movers.push(next.begin(now, analysis));
            }
            movers.retain(|mover| mover.end > now);
            match &mut movers[..] {
                [] | [_] => movers.iter_mut().for_each(|mover| mover.render(block, &mut space)),
                many => many
                    .par_iter_mut()
                    .for_each_with(space.clone(), |space, mover| mover.render(block, space)),
            }
            movers.iter().for_each(|mover| output.add(&mover.samples, mover.offset * channels as isize));
            for sound in sounds.extract_if(.., |sound| sound.first < end as isize) {
                output.add(&sound.samples, (sound.first - now as isize) * channels as isize);
            }
            output.now += made.len();
            output.write(output.now.saturating_sub(lead), sink)
        })?;
        for mover in &mut movers {
            mover.finish(channels);
            output.add(&mover.samples, mover.offset * channels as isize);
        }
        output.write(output.now, sink)
    }
}

/// The moves that are heard in some `samples`, sorted so that the earliest is popped first, and the range of the input
/// that the samples and those moves need.
fn moves_into<'a>(
    samples: &Range<usize>,
    analysis: &Analysis,
    plan: &'a Plan,
) -> (Vec<Pending<'a>>, Range<usize>) {
    let cues =
        analysis.voices.iter().enumerate().filter_map(|(mask, voice)| Some((mask, plan.cues.get(voice)?)));
    let moves =
        cues.flat_map(|(mask, cue)| cue.moves.iter().map(move |one| Pending::new(one, mask, analysis)));
    let (mut pending, mut read) = (Vec::new(), samples.clone());
    for (source, one) in moves.filter_map(|one| Some((one.source_of(samples)?, one))) {
        read = read.start.min(source.start)..read.end.max(source.end.min(analysis.spec.length));
        pending.push(one);
    }
    pending.sort_by_key(|one| std::cmp::Reverse(one.samples.start));
    (pending, read)
}

/// The output that has not been written yet, because a moved note may still land in it. Positions count interleaved
/// values.
#[derive(Default)]
struct Output {
    values: Vec<f32>,
    /// The position of the first of `values`, and of the current block.
    written: usize,
    now: usize,
}

impl Output {
    /// Adds `values` at an `offset` from the start of the current block. Any that fall before the recording's start are
    /// dropped.
    fn add(&mut self, values: &[f32], offset: isize) {
        let first = (self.now - self.written) as isize + offset;
        let (values, first) = (&values[values.len().min((-first).max(0) as usize)..], first.max(0) as usize);
        self.values.resize(self.values.len().max(first + values.len()), 0.0);
        add_scaled(&mut self.values[first..][..values.len()], 1.0, values);
    }

    fn write(&mut self, until: usize, sink: &mut impl Sink) -> Result<()> {
        let count = until - std::mem::replace(&mut self.written, until);
        sink.write(self.values.drain(..count).as_slice())
    }
}

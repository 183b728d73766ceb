//! All the stems mixed again, with some turned up or down, and some notes at another pitch or time.

use std::ops::Range;

use super::meter::Meter;
use super::pass::{first_rendered, render};
use super::synthesiser::{Synthesiser, Workspace};
use super::window::Trim;
use crate::analysis::Analysis;
use crate::audio::{OnProgress, Sink, Source, Spec};
use crate::dsp::kernels::add_scaled;
use crate::dsp::{Automation, FADE_SECONDS, Framing, PartialShifter};
use crate::edit::{Effects, Move, Plan};
use crate::error::Result;
use crate::label::{Label, Voice};
use crate::settings::Settings;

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
    let (spec, bands, residual_gain) = (source.spec(), &analysis.bands, plan.stays(Label::Residual.into()));
    let change = |&voice: &Voice| plan.stays(voice).with(&residual_gain, |gain, residual| gain - residual);
    let mut synthesiser = Synthesiser::new(analysis.voices.iter().map(change).enumerate());
    let cues =
        analysis.voices.iter().enumerate().filter_map(|(mask, voice)| Some((mask, plan.cues.get(voice)?)));
    let moves = cues.flat_map(|(mask, cue)| cue.moves.iter().map(move |one| (mask, one)));
    let mut movers = Vec::from_iter(moves.map(|(mask, one)| Mover::new(one, mask, analysis)));
    let lead = movers.iter().map(|mover| -mover.offset).max().unwrap_or(0).max(0) as usize * spec.channels;
    let read = movers.iter().fold(samples.clone(), |read, mover| {
        let own = mover.source_of(samples, spec);
        read.start.min(own.start)..read.end.max(own.end)
    });
    let first = first_rendered(&read, bands.framing());
    movers.iter_mut().for_each(|mover| mover.start_at(first, spec.channels));
    let sink = &mut Trim::new(sink, samples, first, spec.channels);
    let (mut space, mut samples, mut output) =
        (Workspace::new(bands, spec.channels), Vec::new(), Output::default());
    let mut meter = Meter::new(analysis, plan);
    render(source, analysis, &read, progress, |block| {
        meter.add(block);
        synthesiser.render(block, &mut space, &mut samples);
        block.add_input(&mut samples, &residual_gain);
        output.add(&samples, 0);
        for mover in &mut movers {
            mover.synthesiser.render(block, &mut space, &mut samples);
            mover.add(&mut samples, spec.channels, &mut output);
        }
        output.now += samples.len();
        output.write(output.now.saturating_sub(lead), sink)
    })?;
    for mover in &mut movers {
        let latency = mover.shifter.as_ref().map_or(0, PartialShifter::latency);
        mover.add(&mut vec![0.0; latency * spec.channels], spec.channels, &mut output);
    }
    output.write(output.now, sink).map(|()| meter.effects)
}

/// A [`Move`] in the making.
struct Mover<'a> {
    gain: &'a Automation,
    synthesiser: Synthesiser,
    shifter: Option<PartialShifter>,
    /// In samples, from where they come out to where they belong.
    offset: isize,
}

impl<'a> Mover<'a> {
    /// For the voice that has this `mask`.
    fn new(own: &'a Move, mask: usize, analysis: &Analysis) -> Self {
        let Spec { rate, channels, .. } = analysis.spec;
        let framing = Framing::offline(rate, &Settings::default());
        let voice = analysis.voices[mask];
        let partials_hz = |key| {
            if voice.is_solo { analysis.model.harmonics_hz(key) } else { analysis.model.partials_hz(key) }
        };
        let shifter = |key| PartialShifter::new(&partials_hz(key), own.semitones, framing, channels);
        let shifter = voice.label.midi().filter(|_| own.semitones != 0.0).map(shifter);
        let latency = shifter.as_ref().map_or(0, PartialShifter::latency);
        Self {
            gain: &own.gain,
            synthesiser: Synthesiser::new([(mask, own.gain.clone())].into_iter()),
            shifter,
            offset: (own.seconds * f64::from(rate)).round() as isize - latency as isize,
        }
    }

    /// The samples of the input on which its part of the `output` depends. A shifted partial's phase depends on all that
    /// has gone through the shifter since it was last silent.
    fn source_of(&self, output: &Range<usize>, Spec { rate, length, .. }: Spec) -> Range<usize> {
        let window = self.shifter.as_ref().map_or(0, PartialShifter::latency);
        let [start, end] =
            [output.start, output.end].map(|at| at.saturating_add_signed(-self.offset).min(length));
        let start = start.saturating_sub(2 * window);
        if self.gain.is_silent(start as f64 / f64::from(rate)..end as f64 / f64::from(rate)) {
            return output.clone();
        }
        let sample = |seconds: f64| (seconds * f64::from(rate)) as usize;
        let is_pause = |(seconds, gain): &(Range<f64>, f32)| {
            let silent_by = sample(seconds.start + FADE_SECONDS) + 2 * window;
            *gain == 0.0
                && (seconds.start == 0.0 || silent_by <= sample(seconds.end - FADE_SECONDS).min(start))
        };
        let pause = self.gain.stretches().filter(is_pause).last();
        let first = pause.map_or(0, |(seconds, _)| sample(seconds.end - FADE_SECONDS));
        if self.shifter.is_some() { first.min(start)..end } else { start..end }
    }

    /// Puts the shifter's frames where they would lie had it run from the start of the recording.
    fn start_at(&mut self, sample: usize, channels: usize) {
        if let Some(shifter) = &mut self.shifter {
            shifter.process(&mut vec![0.0; sample % shifter.latency() * channels]);
        }
    }

    fn add(&mut self, samples: &mut [f32], channels: usize, output: &mut Output) {
        self.shifter.iter_mut().for_each(|shifter| shifter.process(samples));
        output.add(samples, self.offset * channels as isize);
    }
}

/// The output that may still be added to. Places count its interleaved values.
#[derive(Default)]
struct Output {
    values: Vec<f32>,
    /// The place of the first of them, and of the block in hand.
    written: usize,
    now: usize,
}

impl Output {
    /// Adds `values` so far after the block in hand. Those that would come before the recording are lost.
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

//! Some of a voice on its way to another pitch or time. It exists only while that sounds, so a move costs what its note lasts.

use std::ops::Range;

use super::block::FrameBlock;
use super::synthesiser::{Synthesiser, Workspace};
use crate::analysis::Analysis;
use crate::dsp::{FADE_SECONDS, Framing, PartialShifter};
use crate::edit::Move;
use crate::label::Voice;
use crate::settings::Settings;

/// A [`Move`] that has not begun.
pub struct Pending<'a> {
    of: &'a Move,
    mask: usize,
    /// The samples of the input that it takes, and then the silence that empties its shifter.
    pub samples: Range<usize>,
    /// In samples, from where they come out to where they belong.
    pub offset: isize,
}

impl<'a> Pending<'a> {
    /// For the voice that has this `mask`.
    pub fn new(of: &'a Move, mask: usize, analysis: &Analysis) -> Self {
        let (rate, window) = (
            f64::from(analysis.spec.rate),
            shifter_framing(analysis).size * usize::from(of.semitones != 0.0),
        );
        let [start, end] = [of.seconds.start - FADE_SECONDS, of.seconds.end + FADE_SECONDS]
            .map(|seconds| (seconds * rate) as usize);
        let end = if end == 0 { 0 } else { end.min(analysis.spec.length) + 2 * window };
        Self {
            of,
            mask,
            samples: start..end,
            offset: (of.delay_seconds * rate).round() as isize - window as isize,
        }
    }

    /// The samples of the input on which its part of the `output` depends, if it has any part there. A shifted partial's phase
    /// depends on all that has gone through the shifter.
    pub fn source_of(&self, output: &Range<usize>) -> Option<Range<usize>> {
        let [start, end] = [output.start, output.end].map(|at| at.saturating_add_signed(-self.offset));
        let wanted =
            Some(start.max(self.samples.start)..end.min(self.samples.end)).filter(|own| !own.is_empty())?;
        Some(if self.of.semitones == 0.0 { wanted } else { self.samples.start..wanted.end })
    }

    /// Begins it with the block that starts at a `sample`.
    pub fn begin(&self, sample: usize, analysis: &Analysis) -> Mover {
        let mut shifter = shifter(analysis, analysis.voices[self.mask], self.of.semitones);
        if let Some(shifter) = &mut shifter {
            // Its frames lie where they would had it run from the start of the recording.
            shifter.process(&mut vec![0.0; sample % shifter.latency() * analysis.spec.channels]);
        }
        let synthesiser = Synthesiser::new([(self.mask, self.of.gain.clone())].into_iter());
        Mover { synthesiser, shifter, end: self.samples.end, offset: self.offset, samples: Vec::new() }
    }
}

pub struct Mover {
    synthesiser: Synthesiser,
    shifter: Option<PartialShifter>,
    /// It is silent from this sample of the input on.
    pub end: usize,
    pub offset: isize,
    /// What came out last.
    pub samples: Vec<f32>,
}

impl Mover {
    pub fn render(&mut self, block: &FrameBlock, space: &mut Workspace) {
        self.synthesiser.render(block, space, &mut self.samples);
        self.shifter.iter_mut().for_each(|shifter| shifter.process(&mut self.samples));
    }

    /// Gives what its shifter still holds when the input has ended.
    pub fn finish(&mut self, channels: usize) {
        self.samples = vec![0.0; self.shifter.as_ref().map_or(0, PartialShifter::latency) * channels];
        self.shifter.iter_mut().for_each(|shifter| shifter.process(&mut self.samples));
    }
}

/// One that moves a `voice` by so many `semitones`, unless that is none.
pub fn shifter(analysis: &Analysis, voice: Voice, semitones: f32) -> Option<PartialShifter> {
    let partials_hz = (semitones != 0.0).then(|| analysis.partials_hz(voice))?;
    Some(PartialShifter::new(&partials_hz, semitones, shifter_framing(analysis), analysis.spec.channels))
}

fn shifter_framing(analysis: &Analysis) -> Framing {
    Framing::offline(analysis.spec.rate, &Settings::default())
}

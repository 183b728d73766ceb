//! Renders a stretch of one voice at another pitch or time. A mover exists only while its stretch sounds, so the cost
//! of a move is in proportion to its note's length.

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
    /// The samples of the input that are moved, and then as many more as it takes to flush the pitch shifter.
    pub samples: Range<usize>,
    /// What must be added to a sample's position as it leaves the mover: the move's delay, less the shifter's latency.
    pub offset: isize,
}

impl<'a> Pending<'a> {
    /// A move of the voice whose mask has this index.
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

    /// The samples of the input that must be rendered to get this move's part of some `output`, if it has a part there.
    /// A pitch shift must start from the move's beginning, since each partial's phase accumulates.
    pub fn source_of(&self, output: &Range<usize>) -> Option<Range<usize>> {
        let [start, end] = [output.start, output.end].map(|at| at.saturating_add_signed(-self.offset));
        let wanted = Some(start.max(self.samples.start)..end.min(self.samples.end))
            .filter(|overlap| !overlap.is_empty())?;
        Some(if self.of.semitones == 0.0 { wanted } else { self.samples.start..wanted.end })
    }

    /// Starts the move. Its first block begins at this `sample`.
    pub fn begin(&self, sample: usize, analysis: &Analysis) -> Mover {
        let mut shifter = shifter(analysis, analysis.voices[self.mask], self.of.semitones);
        if let Some(shifter) = &mut shifter {
            // Aligns the shifter's frames as if it had run from the start of the recording, so that any range gives the
            // same samples.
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
    /// Its output for the latest block.
    pub samples: Vec<f32>,
}

impl Mover {
    pub fn render(&mut self, block: &FrameBlock, space: &mut Workspace) {
        self.synthesiser.render(block, space, &mut self.samples);
        self.shifter.iter_mut().for_each(|shifter| shifter.process(&mut self.samples));
    }

    /// Flushes the shifter into `samples`, once the input has ended.
    pub fn finish(&mut self, channels: usize) {
        self.samples = vec![0.0; self.shifter.as_ref().map_or(0, PartialShifter::latency) * channels];
        self.shifter.iter_mut().for_each(|shifter| shifter.process(&mut self.samples));
    }
}

/// A pitch shifter for a `voice`, or `None` for zero `semitones`.
pub fn shifter(analysis: &Analysis, voice: Voice, semitones: f32) -> Option<PartialShifter> {
    let partials_hz = (semitones != 0.0).then(|| analysis.partials_hz(voice))?;
    Some(PartialShifter::new(&partials_hz, semitones, shifter_framing(analysis), analysis.spec.channels))
}

fn shifter_framing(analysis: &Analysis) -> Framing {
    Framing::offline(analysis.spec.rate, &Settings::default())
}

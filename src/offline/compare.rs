//! Follows a job's input and output side by side, and outlines them and their difference.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::audio::{Sink, Source, Spec};
use crate::error::Result;
use crate::label::Label;
use crate::render::{StemMeter, Summary};
use crate::restore::plausible;
use crate::settings::Settings;

/// A source that sends a copy of what is read from it to a [`Comparison`]. It must be read once, from the start.
pub struct Tap<'a> {
    source: &'a mut dyn Source,
    heard: Sender<Vec<f32>>,
}

impl Source for Tap<'_> {
    fn spec(&self) -> Spec {
        self.source.spec()
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let length = self.source.read(interleaved)?;
        self.heard.send(interleaved[..length * self.spec().channels].to_vec()).ok();
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.source.rewind()
    }
}

/// A sink that passes on a job's result. It also writes the input, the sound that was kept and the sound that was
/// removed to three other sinks.
pub struct Comparison<'a, S> {
    result: &'a mut dyn Sink,
    is_removed: bool,
    heard: Receiver<Vec<f32>>,
    /// The input that the job has read, and has not yet written the result for.
    ahead: VecDeque<f32>,
    sides: &'a mut [S; 3],
    meters: [StemMeter; 3],
}

impl<'a, S: Sink> Comparison<'a, S> {
    /// The job must read from the [`Tap`] and write to the comparison. `is_removed` says that its result is the sound
    /// that it removes.
    pub fn new(
        source: &'a mut dyn Source,
        result: &'a mut dyn Sink,
        is_removed: bool,
        sides: &'a mut [S; 3],
    ) -> (Tap<'a>, Self) {
        let (sender, heard) = channel();
        let meters =
            [(); 3].map(|()| StemMeter::new(source.spec(), &Settings::default(), &[Label::Residual.into()]));
        (
            Tap { source, heard: sender },
            Self { result, is_removed, heard, ahead: VecDeque::new(), sides, meters },
        )
    }

    /// A summary of each of the three signals, as if it were the only stem of a separation.
    pub fn summaries(self) -> [Summary; 3] {
        self.meters.map(|meter| meter.summary(None))
    }
}

impl<S: Sink> Sink for Comparison<'_, S> {
    fn write(&mut self, result: &[f32]) -> Result<()> {
        while self.ahead.len() < result.len()
            && let Ok(block) = self.heard.try_recv()
        {
            self.ahead.extend(block.into_iter().map(plausible));
        }
        let mut input = Vec::from_iter(self.ahead.drain(..result.len().min(self.ahead.len())));
        input.resize(result.len(), 0.0);
        let rest = Vec::from_iter(input.iter().zip(result).map(|(input, result)| input - result));
        let blocks: [&[f32]; 3] =
            if self.is_removed { [&input, &rest, result] } else { [&input, result, &rest] };
        for ((block, side), meter) in blocks.into_iter().zip(&mut *self.sides).zip(&mut self.meters) {
            side.write(block)?;
            meter.add(&[block]);
        }
        self.result.write(result)
    }
}

//! An edit list over a track's decoded samples: which of them are kept, and how much silence goes before each span.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use super::spool::Spool;
use crate::audio::Spec;

/// Some silence, and then some of the decoded samples.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub silence: u64,
    pub decoded: Range<u64>,
}

/// Applies the spans to the samples as they are decoded, and passes the result to the spool.
pub struct SampleEditList {
    /// The spans that are still to come, in order.
    spans: VecDeque<Span>,
    /// How many samples have been decoded or lost so far.
    pub position: u64,
}

impl SampleEditList {
    pub fn new(spans: Vec<Span>) -> Self {
        Self { spans: spans.into(), position: 0 }
    }

    pub fn trimmed(decoded: Range<u64>) -> Self {
        Self::new(vec![Span { silence: 0, decoded }])
    }

    /// Passes on the parts of the next interleaved `samples` that are kept.
    pub fn add(&mut self, spec: Spec, samples: &[f32], spool: &mut Spool) -> io::Result<()> {
        for Span { silence, decoded } in self.advance((samples.len() / spec.channels) as u64) {
            spool.add_silence(spec, silence)?;
            spool.add(
                spec,
                &samples[decoded.start as usize * spec.channels..decoded.end as usize * spec.channels],
            )?;
        }
        Ok(())
    }

    /// As [`Self::add`], for `length` samples that could not be decoded.
    pub fn lose(&mut self, spec: Spec, length: u64, spool: &mut Spool) -> io::Result<()> {
        self.advance(length).into_iter().try_for_each(|Span { silence, decoded }| {
            spool.add_silence(spec, silence)?;
            spool.lose(spec, decoded.end - decoded.start)
        })
    }

    /// Moves on by `length` samples, and returns the spans within them, relative to their start.
    fn advance(&mut self, length: u64) -> Vec<Span> {
        let (start, end, mut heard) = (self.position, self.position + length, Vec::new());
        while let Some(Span { silence, decoded }) =
            self.spans.front_mut().filter(|span| span.decoded.start < end)
        {
            let [first, last] =
                [decoded.start, decoded.end.max(decoded.start)].map(|at| at.clamp(start, end) - start);
            heard.push(Span { silence: std::mem::take(silence), decoded: first..last });
            if decoded.end > end {
                break;
            }
            self.spans.pop_front();
        }
        self.position = end;
        heard
    }
}

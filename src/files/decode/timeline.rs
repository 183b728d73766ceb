//! Which of a track's decoded samples are heard, and when.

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

pub struct Timeline {
    /// Those that are still to come, in order.
    spans: VecDeque<Span>,
    /// The samples that have been decoded or lost.
    pub position: u64,
}

impl Timeline {
    pub fn new(spans: Vec<Span>) -> Self {
        Self { spans: spans.into(), position: 0 }
    }

    pub fn trimmed(decoded: Range<u64>) -> Self {
        Self::new(vec![Span { silence: 0, decoded }])
    }

    /// Passes on what is heard of the next interleaved `samples`.
    pub fn add(&mut self, spec: Spec, samples: &[f32], spool: &mut Spool) -> io::Result<()> {
        for Span { silence, decoded } in self.advance((samples.len() / spec.channels) as u64) {
            spool.rest(spec, silence)?;
            spool.add(
                spec,
                &samples[decoded.start as usize * spec.channels..decoded.end as usize * spec.channels],
            )?;
        }
        Ok(())
    }

    /// The same for samples that are missing.
    pub fn lose(&mut self, spec: Spec, length: u64, spool: &mut Spool) -> io::Result<()> {
        self.advance(length).into_iter().try_for_each(|Span { silence, decoded }| {
            spool.rest(spec, silence)?;
            spool.lose(spec, decoded.end - decoded.start)
        })
    }

    /// The spans in the next `length` samples, counted from the first of them.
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

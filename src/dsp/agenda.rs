//! Spreads the work on a stream's frame over its hop, so that no callback has to do all of it.

use std::ops::Range;

use super::framing::Framing;

/// One step of the work on a frame.
pub trait Work: Copy {
    /// The cost of a step that goes over every bin, such as a transform, where any other costs 1.
    const EVERY_BIN: usize = 4;

    /// Its relative cost. The next step is due later in proportion to this.
    fn cost(self) -> usize;
}

/// The steps of a frame, each due so many samples into the hop. Only `new` allocates.
///
/// A processor takes its block in the pieces that this hands out, and after each does the steps that
/// have fallen due. They run in the same order whatever the length of the blocks.
pub struct Agenda<Step> {
    steps: Vec<(usize, Step)>,
    done: usize,
    into_hop: usize,
    framing: Framing,
}

impl<Step: Work> Agenda<Step> {
    /// The `urgent` steps are spread from the moment that the frame is complete to the end of the framing's slack, when
    /// its output is needed. The `upkeep` steps are spread over the rest of the hop.
    pub fn new(framing: Framing, urgent: Vec<Step>, upkeep: Vec<Step>) -> Self {
        let Framing { hop, slack, .. } = framing;
        let mut steps = spread(urgent, |before, all_but_last| before * slack / all_but_last);
        steps.extend(spread(upkeep, |before, all_but_last| {
            slack + (1 + before) * (hop - slack) / (2 + all_but_last)
        }));
        Self { done: steps.len(), steps, into_hop: 0, framing }
    }

    /// Starts a new hop, with no steps left to do.
    pub fn reset(&mut self) {
        (self.done, self.into_hop) = (self.steps.len(), 0);
    }

    /// Takes from `block` the samples that can pass before any step must be done.
    pub fn next_piece(&mut self, block: &mut Range<usize>) -> Option<Range<usize>> {
        let Framing { hop, slack, .. } = self.framing;
        // The last piece of a hop is kept short, so that the upkeep is done before the frame moves on.
        let stop = [slack, hop - 1].into_iter().find(|&stop| stop > self.into_hop).unwrap_or(hop);
        let piece = block.start..block.end.min(block.start + stop - self.into_hop);
        (block.start, self.into_hop) = (piece.end, self.into_hop + piece.len());
        if self.into_hop == hop {
            (self.done, self.into_hop) = (0, 0);
        }
        (!piece.is_empty()).then_some(piece)
    }

    /// The samples until the last urgent step is next due: a whole hop, if it has just been.
    pub fn samples_to_output(&self) -> usize {
        let Framing { hop, slack, .. } = self.framing;
        if self.into_hop < slack { slack - self.into_hop } else { hop + slack - self.into_hop }
    }

    /// The next step that is due.
    pub fn next_step(&mut self) -> Option<Step> {
        let &(_, step) = self.steps.get(self.done).filter(|(due, _)| *due <= self.into_hop)?;
        self.done += 1;
        Some(step)
    }
}

/// Pairs each step with its time. `due` is given the summed cost of the steps before it, and that of all but the last
/// step.
fn spread<Step: Work>(steps: Vec<Step>, due: impl Fn(usize, usize) -> usize) -> Vec<(usize, Step)> {
    let (all_but_last, mut before) =
        (steps.iter().rev().skip(1).map(|step| step.cost()).sum::<usize>().max(1), 0);
    let timed = |step: Step| {
        before += step.cost();
        (due(before - step.cost(), all_but_last), step)
    };
    steps.into_iter().map(timed).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;

    impl Work for char {
        fn cost(self) -> usize {
            if self == 'a' { 3 } else { 1 }
        }
    }

    /// Each step of the second frame, with the sample by which it was done.
    fn done_at(block_samples: usize) -> Vec<(char, usize)> {
        let framing = Framing::live(48_000, &Settings::default());
        let (mut agenda, mut done) = (Agenda::new(framing, vec!['a', 'b', 'c'], vec!['d']), Vec::new());
        for start in (0..3000).step_by(block_samples) {
            let mut block = start..3000.min(start + block_samples);
            while let Some(piece) = agenda.next_piece(&mut block) {
                done.extend(std::iter::from_fn(|| agenda.next_step()).map(|step| (step, piece.end)));
            }
        }
        done.split_off(4)
    }

    #[test]
    fn steps_are_spread_over_short_blocks_and_never_late_in_long_ones() {
        assert_eq!(done_at(64), [('a', 2048), ('b', 2432), ('c', 2560), ('d', 2752)]);
        assert_eq!(done_at(3000), [('a', 2048), ('b', 2560), ('c', 2560), ('d', 3000)]);
    }
}

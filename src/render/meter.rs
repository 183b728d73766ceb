//! Measures what a plan does to each voice, as its frames go by.
//!
//! A voice with the mask `m` has the power `m P` of a band. A gain `g` on its stem leaves `(1 + (g − 1) m)²` of that: its
//! stem has only the share `m` of it.

use super::block::FrameBlock;
use super::synthesiser::NEGLIGIBLE_FRAME_SHARE;
use crate::analysis::Analysis;
use crate::dsp::Automation;
use crate::dsp::kernels::{dot, dot_pair, multiply};
use crate::edit::{Effects, Plan};
use crate::label::{Label, Voice};

pub struct Meter<'a> {
    plan: &'a Plan,
    /// The first frame that has not been measured. Successive ranges overlap by a few frames, and each must count once.
    next_frame: usize,
    /// Each voice that has a gain other than 1, with the number of its mask and `g − 1`.
    changes: Vec<(Voice, usize, Automation)>,
    pub effects: Effects,
}

impl<'a> Meter<'a> {
    pub fn new(analysis: &Analysis, plan: &'a Plan) -> Self {
        let voices = analysis.voices.iter().copied().chain([Label::Residual.into()]).enumerate();
        let changes = voices
            .map(|(mask, voice)| (voice, mask, plan.stays(voice).with(&1.0.into(), |gain, one| gain - one)));
        Self {
            plan,
            next_frame: 0,
            changes: changes.filter(|(.., change)| change.constant() != Some(0.0)).collect(),
            effects: Effects::default(),
        }
    }

    pub fn add(&mut self, block: &FrameBlock) {
        let (framing, mut moment) = (block.excerpt.grid.framing, Vec::new());
        let first = self.next_frame;
        self.next_frame = first.max(block.frames().end);
        for (index, frame) in block.frames().zip(block.iter()).filter(|&(index, _)| index >= first) {
            let least = NEGLIGIBLE_FRAME_SHARE * ndarray::aview1(frame.power).sum();
            for (voice, mask, change) in &self.changes {
                if !frame.masks.is_sounding(*mask) || change.is_silent(framing.seconds(index)) {
                    continue;
                }
                // Σ m P, Σ m² P and Σ m³ P.
                let mask = frame.masks.mask(*mask);
                mask.clone_into(&mut moment);
                multiply(&mut moment, mask);
                let [first, second] = dot_pair(frame.power, [mask, &moment]);
                multiply(&mut moment, mask);
                let seconds = framing.centre_seconds(index).into();
                let (third, step) = (dot(frame.power, &moment), change.at(seconds));

                let after = first + 2.0 * step * second + step * step * third;
                let note =
                    self.plan.cues.get(voice).and_then(|cue| cue.note(seconds)).filter(|_| step == -1.0);
                note.into_iter()
                    .for_each(|note| self.effects.add_removal(note.edit, [first, after].map(f64::from)));
                if second > least {
                    let power = [first, after].map(|power| if step == 0.0 { 0.0 } else { power.into() });
                    self.effects.add(*voice, framing.seconds(index), power);
                }
            }
        }
    }
}

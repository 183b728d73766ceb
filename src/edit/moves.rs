//! From the edits that move notes in pitch or time to what is taken from each voice, and where it goes.

use std::collections::BTreeSet;

use super::amount::{Amount, MOST_SEMITONES, MOST_SHIFT_SECONDS};
use super::cue::Move;
use super::request::Edit;
use crate::dsp::Automation;
use crate::label::Label;

/// All that moves of one voice. Several edits of one note add up, but of two keys for it the later counts.
pub struct Displacement {
    label: Label,
    /// How much of the voice moves.
    share: Automation,
    to_key: Automation,
    semitones: Automation,
    milliseconds: Automation,
}

impl Displacement {
    pub fn new(label: Label) -> Self {
        let [share, to_key, semitones, milliseconds] = [0.0; 4].map(Automation::from);
        Self { label, share, to_key, semitones, milliseconds }
    }

    /// Adds an edit that takes a `share` of the voice, or says why it goes too far.
    pub fn add(&mut self, edit: &Edit, share: &Automation) -> Result<(), String> {
        let plus =
            |sum: &Automation, more: f32| sum.with(share, |sum, share| sum + f32::from(share > 0.0) * more);
        match (edit.amount, self.label.midi()) {
            (Amount::Pitch(key, semitones), Some(own)) => {
                let interval = key.map(|key| f32::from(key) - f32::from(own));
                self.to_key = self
                    .to_key
                    .with(share, |before, share| interval.filter(|_| share > 0.0).unwrap_or(before));
                self.semitones = plus(&self.semitones, semitones);
            }
            (Amount::Pitch(..), None) => {
                return Err(format!("{:?}: only keys have a pitch to move", edit.typed));
            }
            (Amount::Seconds(_), _) if self.label == Label::Residual => {
                return Err(format!("{:?}: the residual cannot be shifted", edit.typed));
            }
            (Amount::Seconds(seconds), _) => {
                self.milliseconds = plus(&self.milliseconds, (1e3 * seconds) as f32)
            }
            _ => return Ok(()),
        }
        self.share = self.share.with(share, f32::max);
        let most = |course: &Automation| course.stretches().map(|(_, value)| value.abs()).fold(0.0, f32::max);
        if most(&self.intervals()) > MOST_SEMITONES
            || f64::from(most(&self.milliseconds)) > 1e3 * MOST_SHIFT_SECONDS
        {
            return Err(format!(
                "{:?}: with the edits before it, that is more than an octave, or than {MOST_SHIFT_SECONDS} s",
                edit.typed
            ));
        }
        Ok(())
    }

    /// One move for each interval and delay, of a voice that has `gain`. What they do not take is left in `gain`.
    pub fn take_from(&self, gain: &mut Automation) -> Vec<Move> {
        let intervals = self.intervals();
        let starts = [&intervals, &self.milliseconds].into_iter().flat_map(Automation::stretches);
        let amounts = starts.map(|(own, _)| [intervals.at(own.start), self.milliseconds.at(own.start)]);
        let amounts =
            BTreeSet::from_iter(amounts.filter(|own| *own != [0.0; 2]).map(|own| own.map(f32::to_bits)));
        let mut moves = Vec::new();
        for [semitones, milliseconds] in amounts.into_iter().map(|own| own.map(f32::from_bits)) {
            let wherever =
                intervals.with(&self.milliseconds, |a, b| f32::from([a, b] == [semitones, milliseconds]));
            let taken = gain.with(&self.share.with(&wherever, f32::min), |gain, share| gain * share);
            *gain = gain.with(&taken, |gain, taken| gain - taken);
            let own = Move { gain: taken, semitones, seconds: 1e-3 * f64::from(milliseconds) };
            moves.extend((own.gain.constant() != Some(0.0)).then_some(own));
        }
        moves
    }

    fn intervals(&self) -> Automation {
        self.to_key.with(&self.semitones, |to_key, more| to_key + more)
    }
}

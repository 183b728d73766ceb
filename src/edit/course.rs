//! The combined effect of any number of edits on one voice, as a step function of time.
//!
//! Combining two changes is associative, so the edits are merged pairwise, as in a merge sort. That takes O(n log n)
//! time however they overlap.

use std::ops::Range;

use super::amount::{Amount, MOST_SEMITONES, MOST_SHIFT_SECONDS};
use super::cue::Move;
use super::request::{Edit, Verb};
use crate::dsp::Automation;
use crate::label::Label;

/// Gains multiply, and the product is limited to this factor, which is 60 dB.
const MOST_GAIN: f32 = 1000.0;
/// Partial products of gains are limited to this, so that they stay finite.
const MOST_PRODUCT: f32 = 1e18;

/// The combined effect of the edits that apply at one moment. Intervals and delays add up. If two edits each give a
/// note a target key, the later one wins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    is_kept: bool,
    is_dropped: bool,
    /// Whether the note is replaced by a copy of itself with another length.
    is_replaced: bool,
    gain: f32,
    /// The interval to the target key in semitones, if an edit gives one.
    to_key: Option<f32>,
    /// The sum of the relative intervals, in semitones.
    further_semitones: f32,
    /// The sum of the time shifts.
    delay_ms: f32,
    /// The index of the last edit that changes the pitch or the time. It is blamed if the total is too large.
    moved_by: usize,
}

impl Change {
    pub const NONE: Self = Self {
        is_kept: false,
        is_dropped: false,
        is_replaced: false,
        gain: 1.0,
        to_key: None,
        further_semitones: 0.0,
        delay_ms: 0.0,
        moved_by: 0,
    };

    /// What the edit at `index` does to a stem with this `label`, or why it cannot.
    pub fn of(edit: &Edit, index: usize, label: Label) -> Result<Self, String> {
        Ok(match (edit.amount, label.midi()) {
            (Amount::None, _) => {
                Self { is_kept: edit.verb == Verb::Keep, is_dropped: edit.verb == Verb::Drop, ..Self::NONE }
            }
            (Amount::Gain(gain), _) => Self { gain, ..Self::NONE },
            (Amount::Length(_), _) => Self { is_replaced: true, ..Self::NONE },
            (Amount::Pitch(key, further_semitones), Some(played_key)) => Self {
                to_key: key.map(|key| f32::from(key) - f32::from(played_key)),
                further_semitones,
                moved_by: index,
                ..Self::NONE
            },
            (Amount::Pitch(..), None) => {
                return Err(format!("{:?}: only keys have a pitch to move", edit.typed));
            }
            (Amount::Seconds(_), _) if label == Label::Residual => {
                return Err(format!("{:?}: the residual cannot be shifted", edit.typed));
            }
            (Amount::Seconds(seconds), _) => {
                Self { delay_ms: (1e3 * seconds) as f32, moved_by: index, ..Self::NONE }
            }
        })
    }

    /// This change followed by a `later` one.
    fn then(self, later: Self) -> Self {
        Self {
            is_kept: self.is_kept || later.is_kept,
            is_dropped: self.is_dropped || later.is_dropped,
            is_replaced: self.is_replaced || later.is_replaced,
            gain: (self.gain * later.gain).min(MOST_PRODUCT),
            to_key: later.to_key.or(self.to_key),
            further_semitones: self.further_semitones + later.further_semitones,
            delay_ms: self.delay_ms + later.delay_ms,
            moved_by: self.moved_by.max(later.moved_by),
        }
    }

    pub fn semitones(&self) -> f32 {
        self.to_key.unwrap_or(0.0) + self.further_semitones
    }

    pub fn delay_seconds(&self) -> f64 {
        1e-3 * f64::from(self.delay_ms)
    }

    fn is_moved(&self) -> bool {
        self.semitones() != 0.0 || self.delay_ms != 0.0
    }
}

/// What decides a voice's level before any edit of that voice is applied.
#[derive(Clone, Copy)]
pub struct BaseLevel {
    /// The product of the faders that the voice is under, as a factor.
    pub fader: f32,
    /// Whether any edit is a `keep`, so that whatever is not kept is left out.
    pub needs_keeping: bool,
}

impl BaseLevel {
    /// The voice's gain under a `change`. Dropping wins over keeping.
    pub fn level(self, change: &Change) -> f32 {
        let is_left_out = change.is_dropped || self.needs_keeping && !change.is_kept;
        if is_left_out { 0.0 } else { (self.fader * change.gain).min(MOST_GAIN) }
    }
}

/// A step function: each entry is a time in seconds and the change that applies from then on. The entries are sorted,
/// and the first time is minus infinity.
pub struct Course(Vec<(f64, Change)>);

/// The gain, and the pitch change in semitones, that `edits` give a stem at a moment when they all apply. Edits that
/// cannot be made on that stem are ignored.
pub fn level_and_semitones<'a>(
    edits: impl Iterator<Item = &'a Edit>,
    label: Label,
    needs_keeping: bool,
) -> (f32, f32) {
    let change = edits.filter_map(|edit| Change::of(edit, 0, label).ok()).fold(Change::NONE, Change::then);
    (BaseLevel { fader: 1.0, needs_keeping }.level(&change), change.semitones())
}

impl Course {
    /// Combines `changes`, which are in the order of their edits. Each comes with the seconds in which it applies.
    pub fn of(changes: &[(Range<f64>, Change)]) -> Self {
        let (earlier, later) = changes.split_at(changes.len() / 2);
        let mut course = Self(vec![(f64::NEG_INFINITY, Change::NONE)]);
        if !earlier.is_empty() {
            return Self::of(earlier).then(&Self::of(later));
        }
        if let Some((Range { start, end }, change)) = later.first().filter(|(seconds, _)| !seconds.is_empty())
        {
            course.0.extend(
                [(*start, *change), (*end, Change::NONE)].into_iter().filter(|step| step.0.is_finite()),
            );
        }
        course
    }

    /// Merges two step functions, applying the `later` one second.
    fn then(&self, later: &Self) -> Self {
        let (mut steps, mut cursors) = (Vec::with_capacity(self.0.len() + later.0.len()), [0, 0]);
        loop {
            let (first, second) = (self.0[cursors[0]], later.0[cursors[1]]);
            steps.push((first.0.max(second.0), first.1.then(second.1)));
            let next = [self.0.get(cursors[0] + 1), later.0.get(cursors[1] + 1)]
                .map(|step| step.map_or(f64::INFINITY, |step| step.0));
            if next == [f64::INFINITY; 2] {
                return Self(steps);
            }
            cursors =
                [cursors[0] + usize::from(next[0] <= next[1]), cursors[1] + usize::from(next[1] <= next[0])];
        }
    }

    pub fn at(&self, seconds: f64) -> &Change {
        &self.0[self.0.partition_point(|step| step.0 <= seconds) - 1].1
    }

    /// If the edits together move a note too far in pitch or time, the index of the edit to blame.
    pub fn excess(&self) -> Option<usize> {
        let is_too_far = |change: &&Change| {
            change.semitones().abs() > MOST_SEMITONES || change.delay_seconds().abs() > MOST_SHIFT_SECONDS
        };
        self.0.iter().map(|step| &step.1).filter(is_too_far).map(|change| change.moved_by).min()
    }

    /// The voice's gain over time, whether or not its sound is moved.
    pub fn level(&self, base: BaseLevel) -> Automation {
        Automation::new(0.0, self.0.iter().map(|(seconds, change)| (*seconds, base.level(change))))
    }

    /// The gain over time of the sound that stays in place. It is zero wherever a note is moved or replaced.
    pub fn stays(&self, base: BaseLevel) -> Automation {
        let gain =
            |change: &Change| if change.is_moved() || change.is_replaced { 0.0 } else { base.level(change) };
        Automation::new(0.0, self.0.iter().map(|(seconds, change)| (*seconds, gain(change))))
    }

    /// A [`Move`] for each stretch in which the voice has one constant change of pitch or time.
    pub fn moves(&self, base: BaseLevel) -> Vec<Move> {
        let amounts = |(_, change): &(f64, Change)| {
            (change.is_moved() && !change.is_replaced && base.level(change) != 0.0)
                .then(|| (change.semitones(), change.delay_seconds()))
        };
        let (mut moves, mut passed) = (Vec::new(), 0);
        for run in self.0.chunk_by(|a, b| amounts(a) == amounts(b)) {
            passed += run.len();
            let seconds = run[0].0.max(0.0)..self.0.get(passed).map_or(f64::INFINITY, |next| next.0);
            if let Some((semitones, delay_seconds)) = amounts(&run[0]).filter(|_| !seconds.is_empty()) {
                let steps = run.iter().map(|(seconds, change)| (*seconds, base.level(change)));
                let gain =
                    Automation::new(0.0, steps.chain(seconds.end.is_finite().then_some((seconds.end, 0.0))));
                moves.push(Move { seconds, gain, semitones, delay_seconds });
            }
        }
        moves
    }
}

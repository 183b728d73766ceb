//! What any number of edits come to for one voice, at every moment.
//!
//! Joining two changes is associative, so the edits are joined in pairs, and then those pairs. That takes `n log n` however
//! they overlap.

use std::ops::Range;

use super::amount::{Amount, MOST_SEMITONES, MOST_SHIFT_SECONDS};
use super::cue::Move;
use super::request::{Edit, Verb};
use crate::dsp::Automation;
use crate::label::Label;

/// Gains multiply, up to this: 60 dB.
const MOST_GAIN: f32 = 1000.0;
/// A product of gains is kept under this on the way, so that it stays finite.
const MOST_PRODUCT: f32 = 1e18;

/// What the edits that hold at one moment do. Intervals and delays add up, but of two keys for a note the later counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    is_kept: bool,
    is_dropped: bool,
    /// Whether a copy of the note, with another length, stands in for it.
    is_replaced: bool,
    gain: f32,
    /// The semitones to another key, and then the further ones.
    to_key: Option<f32>,
    further: f32,
    milliseconds: f32,
    /// The index of the last edit that moves it.
    moved_by: usize,
}

impl Change {
    pub const NONE: Self = Self {
        is_kept: false,
        is_dropped: false,
        is_replaced: false,
        gain: 1.0,
        to_key: None,
        further: 0.0,
        milliseconds: 0.0,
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
            (Amount::Pitch(key, further), Some(own)) => Self {
                to_key: key.map(|key| f32::from(key) - f32::from(own)),
                further,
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
                Self { milliseconds: (1e3 * seconds) as f32, moved_by: index, ..Self::NONE }
            }
        })
    }

    fn then(self, later: Self) -> Self {
        Self {
            is_kept: self.is_kept || later.is_kept,
            is_dropped: self.is_dropped || later.is_dropped,
            is_replaced: self.is_replaced || later.is_replaced,
            gain: (self.gain * later.gain).min(MOST_PRODUCT),
            to_key: later.to_key.or(self.to_key),
            further: self.further + later.further,
            milliseconds: self.milliseconds + later.milliseconds,
            moved_by: self.moved_by.max(later.moved_by),
        }
    }

    pub fn semitones(&self) -> f32 {
        self.to_key.unwrap_or(0.0) + self.further
    }

    pub fn delay_seconds(&self) -> f64 {
        1e-3 * f64::from(self.milliseconds)
    }

    fn is_moved(&self) -> bool {
        self.semitones() != 0.0 || self.milliseconds != 0.0
    }
}

/// What a voice has before its own edits.
#[derive(Clone, Copy)]
pub struct Base {
    pub fader: f32,
    /// Whether some edit keeps something, so that all else is left out.
    pub needs_keeping: bool,
}

impl Base {
    /// The gain that a `change` leaves. Dropping wins over keeping.
    pub fn level(self, change: &Change) -> f32 {
        let is_left_out = change.is_dropped || self.needs_keeping && !change.is_kept;
        if is_left_out { 0.0 } else { (self.fader * change.gain).min(MOST_GAIN) }
    }
}

/// In order: a time, and the change from then on. The first time is before any other.
pub struct Course(Vec<(f64, Change)>);

/// What some `edits` that all take one moment of a stem make of it. Those that cannot be made do nothing.
pub fn level_and_semitones<'a>(
    edits: impl Iterator<Item = &'a Edit>,
    label: Label,
    needs_keeping: bool,
) -> (f32, f32) {
    let change = edits.filter_map(|edit| Change::of(edit, 0, label).ok()).fold(Change::NONE, Change::then);
    (Base { fader: 1.0, needs_keeping }.level(&change), change.semitones())
}

impl Course {
    /// Of some changes in the order of their edits, each with the seconds in which it holds.
    pub fn of(changes: &[(Range<f64>, Change)]) -> Self {
        let (earlier, later) = changes.split_at(changes.len() / 2);
        let mut course = Self(vec![(f64::NEG_INFINITY, Change::NONE)]);
        if !earlier.is_empty() {
            return Self::of(earlier).then(&Self::of(later));
        }
        if let Some((Range { start, end }, change)) = later.first().filter(|own| !own.0.is_empty()) {
            course.0.extend(
                [(*start, *change), (*end, Change::NONE)].into_iter().filter(|step| step.0.is_finite()),
            );
        }
        course
    }

    fn then(&self, later: &Self) -> Self {
        let (mut steps, mut places) = (Vec::with_capacity(self.0.len() + later.0.len()), [0, 0]);
        loop {
            let (first, second) = (self.0[places[0]], later.0[places[1]]);
            steps.push((first.0.max(second.0), first.1.then(second.1)));
            let next = [self.0.get(places[0] + 1), later.0.get(places[1] + 1)]
                .map(|step| step.map_or(f64::INFINITY, |step| step.0));
            if next == [f64::INFINITY; 2] {
                return Self(steps);
            }
            places =
                [places[0] + usize::from(next[0] <= next[1]), places[1] + usize::from(next[1] <= next[0])];
        }
    }

    pub fn at(&self, seconds: f64) -> &Change {
        &self.0[self.0.partition_point(|step| step.0 <= seconds) - 1].1
    }

    /// The index of an edit that, with those before it, moves a note too far.
    pub fn excess(&self) -> Option<usize> {
        let is_too_far = |own: &&Change| {
            own.semitones().abs() > MOST_SEMITONES || own.delay_seconds().abs() > MOST_SHIFT_SECONDS
        };
        self.0.iter().map(|step| &step.1).filter(is_too_far).map(|change| change.moved_by).min()
    }

    /// The gain before anything has moved.
    pub fn level(&self, base: Base) -> Automation {
        Automation::new(0.0, self.0.iter().map(|(seconds, change)| (*seconds, base.level(change))))
    }

    /// The gain of what stays where it is.
    pub fn stays(&self, base: Base) -> Automation {
        let gain =
            |change: &Change| if change.is_moved() || change.is_replaced { 0.0 } else { base.level(change) };
        Automation::new(0.0, self.0.iter().map(|(seconds, change)| (*seconds, gain(change))))
    }

    /// One for each stretch in which the voice is heard at one other pitch or time.
    pub fn moves(&self, base: Base) -> Vec<Move> {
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

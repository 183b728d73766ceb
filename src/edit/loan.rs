//! Notes that are borrowed from the recording: one that was not played, from a like note; and one that gets another length, from
//! itself.
//!
//! The lender is the note with the least cost. That grows with its distance in pitch and in level, with how much too short it is,
//! and with what else sounds on its partials, since its mask lets some of that through.

use std::ops::Range;

use super::amount::Hold;
use super::meant::reach;
use super::name::{Name, Performer};
use super::request::Edit;
use super::select::Selector;
use super::when::When;
use crate::label::Voice;
use crate::model::{NoteEvent, PARTIALS};

/// A lender is looked for this near first, so that only the seconds about an edit need be analysed.
const NEAR_SECONDS: f32 = 20.0;
/// Further off, a note's timbre is not that of the key.
const MOST_SEMITONES: u8 = 12;
/// The nearest so many notes on either side tell how loud and how long a note should be.
const NEIGHBOURS: usize = 16;
/// One that is this far off in time, or in pitch, counts half.
const HALF_SECONDS: f32 = 0.7;
const HALF_SEMITONES: f32 = 4.0;
/// A mask takes less than the whole of a note, so a copy is turned up by this: 1.6 dB.
const MAKE_UP: f32 = 1.2;
/// What a lender costs for each semitone that it must move, each neper of level, and each neper by which it is too short. Another
/// string sounds unlike the key's own, so pitch counts most.
const SEMITONE_COST: f32 = 0.6;
const LEVEL_COST: f32 = 0.3;
const LENGTH_COST: f32 = 0.4;
/// Only this much of a note matters to that cost, and a note that shares no partial with it covers it by this share.
const JUDGED_SECONDS: f32 = 1.5;
const UNRELATED_SHARE: f32 = 0.1;
/// A note's tail, after its damper has fallen, is over within this.
const TAIL_SECONDS: f64 = 1.5;

/// A copy of one note, to be heard at another pitch, time, level or length.
#[derive(Clone, Debug, PartialEq)]
pub struct Loan {
    /// The note that is copied, and the seconds in which its voice is that note.
    pub lender: NoteEvent,
    pub reach: Range<f64>,
    pub semitones: f32,
    pub delay_seconds: f64,
    pub gain: f32,
    pub hold: Hold,
    /// It is silent from this long after its onset, where its key is played again.
    pub most_seconds: f64,
    /// The key that is added, unless the copy stands in for its lender.
    pub added: Option<u8>,
}

/// A note that an edit adds. Its velocity is that of its neighbours.
pub type Addition = NoteEvent;

impl Loan {
    pub fn onset_seconds(&self) -> f64 {
        f64::from(self.lender.onset_seconds) + self.delay_seconds
    }

    /// Those in which it may be heard.
    pub fn seconds(&self) -> Range<f64> {
        let held =
            if self.hold.is_change { self.lender.end_seconds - self.lender.onset_seconds } else { 0.0 };
        let length = (f64::from(held) + self.hold.seconds).max(0.0) + TAIL_SECONDS;
        self.reach.start + self.delay_seconds..self.onset_seconds() + length.min(self.most_seconds)
    }

    /// The same in a recording that starts so many `seconds` sooner.
    pub fn delayed(&self, seconds: f64) -> Self {
        let reach = self.reach.start + seconds..self.reach.end + seconds;
        Self { lender: self.lender.delayed(seconds as f32), reach, ..self.clone() }
    }
}

impl Selector<'_> {
    /// The notes that an `add` puts in: one at its time, or those of its key that the score has in its bars and that were not heard.
    pub fn additions(&self, edit: &Edit) -> Result<Vec<Addition>, String> {
        edit.check_time(self.contents.seconds)?;
        let (Name::Keys(keys), review) = (&edit.name, self.contents.review) else { return Ok(Vec::new()) };
        let (key, is_solo) = (*keys.start(), edit.performer == Some(Performer::Soloist));
        let note = |onset_seconds: f32, length: Option<f32>| {
            let due = review.and_then(|review| review.due_about(key, onset_seconds));
            let note = NoteEvent { key, onset_seconds, is_solo, salience: 1.0, ..NoteEvent::default() };
            let like = self.like_neighbours(&note, due.map(|due| due.tracks[0]), edit.performer.is_some());
            let like = like.ok_or_else(|| format!("{:?}: there is no note to borrow it from", edit.typed))?;
            let length = length.or(due.map(|due| due.seconds.end - due.seconds.start));
            Ok(NoteEvent {
                end_seconds: length.map_or(like.end_seconds, |length| onset_seconds + length),
                ..like
            })
        };
        if let Some(Range { start, end }) = edit.when.seconds() {
            let length = matches!(edit.when, When::During(_)).then_some((end - start) as f32);
            return Ok(vec![note(start as f32, length)?]);
        }
        let bars = self.bars(edit)?;
        let written = review
            .iter()
            .flat_map(|review| bars.iter().flat_map(|bar| review.due_in(bar.start as f32..bar.end as f32)));
        let unheard = Vec::from_iter(written.filter(|due| due.key == key && !due.is_heard));
        if unheard.is_empty() {
            return Err(format!(
                "{:?}: the score has no such note there that was not played; give its time",
                edit.typed
            ));
        }
        unheard.into_iter().map(|due| note(due.seconds.start.max(0.0), None)).collect()
    }

    /// A `note` with the level and the length of its neighbours. It is in the `track` that the score gives it, or else the
    /// nearest one's; and whose it is goes by that too, unless that `is_named`.
    fn like_neighbours(&self, note: &NoteEvent, track: Option<usize>, is_named: bool) -> Option<NoteEvent> {
        let notes = &self.contents.performance.notes;
        let place = notes.partition_point(|other| other.onset_seconds < note.onset_seconds);
        let is_fellow = |other: &&NoteEvent| {
            other.is_clear()
                && other.velocity > 0.0
                && if is_named {
                    other.is_solo == note.is_solo
                } else {
                    track.is_none_or(|track| other.track == track)
                }
        };
        let before = notes[..place].iter().rev().filter(is_fellow).take(NEIGHBOURS);
        let near = Vec::from_iter(before.chain(notes[place..].iter().filter(is_fellow).take(NEIGHBOURS)));
        let weight = |other: &NoteEvent| {
            1.0 / (1.0 + ((other.onset_seconds - note.onset_seconds) / HALF_SECONDS).powi(2))
                / (1.0 + (f32::from(other.key.abs_diff(note.key)) / HALF_SEMITONES).powi(2))
        };
        let nearest = **near.iter().max_by(|a, b| weight(a).total_cmp(&weight(b)))?;
        // A geometric mean, of the same performer's notes.
        let mean = |value: fn(&NoteEvent) -> f32| {
            let weighed = near
                .iter()
                .filter(|other| other.is_solo == nearest.is_solo)
                .map(|other| [weight(other) * value(other).max(1e-6).ln(), weight(other)]);
            let [sum, weights] = weighed.fold([0.0; 2], |sums, own| [sums[0] + own[0], sums[1] + own[1]]);
            (sum / weights).exp()
        };
        let end_seconds = note.onset_seconds + mean(|other| other.end_seconds - other.onset_seconds);
        Some(NoteEvent {
            key: note.key,
            onset_seconds: note.onset_seconds,
            end_seconds,
            velocity: mean(|other| other.velocity),
            ..nearest
        })
    }

    /// The copy that an added `note` is made of, or why there is none.
    pub fn borrow(&self, note: &Addition, typed: &str) -> Result<Loan, String> {
        let (performance, hands) = (self.contents.performance, &self.hands);
        let can_lend = |other: &&NoteEvent| {
            let is_same_instrument =
                other.track == note.track || hands.contains(&other.track) && hands.contains(&note.track);
            other.is_clear()
                && other.velocity > 0.0
                && other.onset_seconds >= 0.0
                && is_same_instrument
                && other.is_solo == note.is_solo
                && other.key.abs_diff(note.key) <= MOST_SEMITONES
                && self.voices.contains_key(&other.voice())
        };
        let best = |notes: &[NoteEvent]| {
            let costs =
                notes.iter().filter(can_lend).map(|lender| (cost(lender, note, &performance.notes), *lender));
            costs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
        };
        let lender =
            best(note.neighbours(&performance.notes, NEAR_SECONDS)).or_else(|| best(&performance.notes));
        let lender = lender.ok_or_else(|| {
            format!("{typed:?}: no note within an octave of it is played, to borrow it from")
        })?;
        let notes = &self.voices[&lender.voice()];
        Ok(Loan {
            reach: reach(notes, notes.partition_point(|other| other.onset_seconds < lender.onset_seconds)),
            semitones: f32::from(note.key) - f32::from(lender.key),
            delay_seconds: f64::from(note.onset_seconds) - f64::from(lender.onset_seconds),
            gain: MAKE_UP * note.velocity / lender.velocity,
            hold: Hold { seconds: (note.end_seconds - note.onset_seconds).into(), is_change: false },
            most_seconds: f64::INFINITY,
            added: Some(note.key),
            lender,
        })
    }

    /// The copy that stands in for one of a `voice`'s notes, with another `hold`.
    pub fn stand_in(&self, voice: Voice, index: usize, hold: Hold) -> Loan {
        let (notes, lender) = (&self.voices[&voice], self.voices[&voice][index]);
        let next = notes[index + 1..].iter().find(|next| next.is_clear());
        let most_seconds =
            next.map_or(f64::INFINITY, |next| (next.onset_seconds - lender.onset_seconds).into());
        Loan {
            lender,
            reach: reach(notes, index),
            semitones: 0.0,
            delay_seconds: 0.0,
            gain: 1.0,
            hold,
            most_seconds,
            added: None,
        }
    }
}

/// Of making a `note` from a `lender`, which is among `all` the notes.
fn cost(lender: &NoteEvent, note: &NoteEvent, all: &[NoteEvent]) -> f32 {
    let length = |note: &NoteEvent| (note.end_seconds - note.onset_seconds).clamp(0.05, JUDGED_SECONDS);
    let cover = |other: &NoteEvent| {
        let interval = other.key.abs_diff(lender.key);
        let overlap = other.end_seconds.min(lender.onset_seconds + length(note))
            - other.onset_seconds.max(lender.onset_seconds);
        let shares_partials = interval <= 1 || interval == 7 || PARTIALS.contains(&interval);
        other.velocity
            * (overlap / length(note)).max(0.0)
            * if shares_partials { 1.0 } else { UNRELATED_SHARE }
    };
    let others = lender.neighbours(all, 2.0).iter().filter(|other| other.is_clear() && *other != lender);
    SEMITONE_COST * f32::from(lender.key.abs_diff(note.key))
        + LEVEL_COST * (lender.velocity / note.velocity).ln().abs()
        + LENGTH_COST * (length(note) / length(lender)).ln().max(0.0)
        + (others.map(cover).sum::<f32>() / lender.velocity).ln_1p()
}

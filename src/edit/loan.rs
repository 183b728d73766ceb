//! Notes that are copied from elsewhere in the recording. An added note is a copy of a similar one, and a note that
//! gets another length is a copy of itself. The copy is a loan, and the original is its lender.
//!
//! The lender of an added note is the candidate with the least [`cost`].

use std::ops::Range;

use super::amount::Hold;
use super::meant::reach;
use super::name::{Name, Performer};
use super::request::Edit;
use super::select::Selector;
use super::when::When;
use crate::label::Voice;
use crate::model::{NoteEvent, PARTIALS};

/// A lender is first looked for within this time, so that only the audio near an edit need be analysed.
const NEAR_SECONDS: f32 = 20.0;
/// The furthest that a lender may be in pitch. Beyond an octave, its timbre is not that of the added key.
const MOST_SEMITONES: u8 = 12;
/// An added note's level and length are averaged from this many notes on either side of it.
const NEIGHBOURS: usize = 16;
/// A neighbour that is this far away in time, or in pitch, has half the weight in that average.
const HALF_SECONDS: f32 = 0.7;
const HALF_SEMITONES: f32 = 4.0;
/// A mask captures less than the whole of a note, so a copy is amplified by this factor, which is 1.6 dB.
const MAKE_UP: f32 = 1.2;
/// The weights in a lender's [`cost`]: per semitone of transposition, per neper of gain, and per neper by which it is
/// too short. Another string has another timbre, so pitch weighs most.
const SEMITONE_COST: f32 = 0.6;
const LEVEL_COST: f32 = 0.3;
const LENGTH_COST: f32 = 0.4;
/// Only this much of the start of a note counts in the cost.
const JUDGED_SECONDS: f32 = 1.5;
/// The weight of an overlapping note that shares no partials with the lender, against 1 for one that does.
const UNRELATED_SHARE: f32 = 0.1;
/// A note's tail, after its damper has fallen, is over within this.
const TAIL_SECONDS: f64 = 1.5;

/// A copy of one note, to be heard at another pitch, time, level or length.
#[derive(Clone, Debug, PartialEq)]
pub struct Loan {
    /// The note that is copied.
    pub lender: NoteEvent,
    /// The seconds in which the lender's voice holds that note and its decay.
    pub reach: Range<f64>,
    pub semitones: f32,
    pub delay_seconds: f64,
    pub gain: f32,
    pub hold: Hold,
    /// The copy is silent from this long after its onset, because its key is played again then.
    pub most_seconds: f64,
    /// The key that is added, or `None` if the copy replaces its lender.
    pub added: Option<u8>,
}

/// A note that an edit adds. Its velocity is that of its neighbours.
pub type Addition = NoteEvent;

impl Loan {
    pub fn onset_seconds(&self) -> f64 {
        f64::from(self.lender.onset_seconds) + self.delay_seconds
    }

    /// The seconds in which the copy may be heard.
    pub fn seconds(&self) -> Range<f64> {
        let held =
            if self.hold.is_change { self.lender.end_seconds - self.lender.onset_seconds } else { 0.0 };
        let length = (f64::from(held) + self.hold.seconds).max(0.0) + TAIL_SECONDS;
        self.reach.start + self.delay_seconds..self.onset_seconds() + length.min(self.most_seconds)
    }

    /// The same loan, later by `seconds`.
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

    /// The `note` with the level and the length of its neighbours, and the track and performer of the nearest one. If
    /// the edit names a performer (`is_named`), only that performer's notes are neighbours. Otherwise only those of the
    /// `track` are, if the score gives one.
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
        // A weighted geometric mean, over the notes of the nearest note's performer.
        let mean = |value: fn(&NoteEvent) -> f32| {
            let weighed = near
                .iter()
                .filter(|other| other.is_solo == nearest.is_solo)
                .map(|other| [weight(other) * value(other).max(1e-6).ln(), weight(other)]);
            let [sum, weights] =
                weighed.fold([0.0; 2], |sums, terms| [sums[0] + terms[0], sums[1] + terms[1]]);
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

    /// Chooses the lender for an added `note`. `typed` is the edit as the user wrote it, for the error.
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

    /// The copy that replaces the note at `index` of a `voice`, to give it another `hold`.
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

/// The cost of making a `note` from a `lender`, which is among `all` the notes:
///
/// ```text
/// SEMITONE_COST · |Δ key| + LEVEL_COST · |ln gain| + LENGTH_COST · max(0, ln stretch) + ln(1 + overlap / velocity)
/// ```
///
/// `overlap` sums the velocities of the notes that sound with the lender, since its mask lets some of them through.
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

//! Cutting the soloist's line into notes.
//!
//! A rest or a leap ends a note. Between those, each frame gets the key `k(t)` that makes the least of
//!
//! ```text
//! Σ_t steadiness(t) · min( (pitch(t) − k(t))², 2 )  +  CHANGE_COST · (changes of key)
//! ```
//!
//! A vibrato comes back before a change would pay, and a glide is not steady on any key that it passes. A note is then cut
//! again wherever its level has a valley.
//!
//! The line may have strayed on to a piano's notes, which die away and keep their pitch. With `k` a note's level in its second half
//! over that in its first, `k⁰` that ratio at a fall of 12 dB a second, and `d` its pitch's deviation from its key, the likelihood
//! ratio for `attribution.rs` is
//!
//! ```text
//! L = (k / k⁰)⁴ · (1 + (d / 35 cents)⁴)
//! ```
//!
//! So a soloist keeps the few notes that fade, and a piano's melody loses the few that swell. The method is this project's own.

use std::ops::{Range, RangeInclusive};

use ndarray::Array1;

use super::attribution::{MOST_SUSTAIN, posterior, share_held};
use super::event::NoteEvent;
use super::line::Point;
use crate::dsp::envelope::swells;
use crate::model::dictionary::EXPONENT;
use crate::model::odds::{ODDS_EXPONENT, odds_against};
use crate::model::scales::{PHRASE_SECONDS, VIBRATO_SECONDS};

/// The cost of a change of key, in semitones squared times seconds. To pay for it, a note a semitone away must be held
/// for about 120 ms.
const CHANGE_COST: f32 = 0.06;
/// The squared error in pitch is clipped at this.
const MOST_ERROR: f32 = 2.0;
/// The steadiness is ½ where the pitch moves by so many semitones a second.
const EVEN_SLOPE: f32 = 15.0;
/// No voice glides by more semitones than this in a second.
const LEAP_SLOPE: f32 = 100.0;
/// A note is played again after its level has dipped by this factor: 7 dB.
const VALLEY_RATIO: f32 = 1.75;
/// Anything briefer is the way into a note or out of it, or else no note at all.
const SHORTEST_SECONDS: f32 = 0.075;
/// `k⁰` is clamped to this range, since a soloist's long notes fade too.
const EVEN_SUSTAIN: RangeInclusive<f32> = 0.7..=0.9;
/// The deviation, in semitones, that doubles `L`; and the most that a deviation can multiply `L` by, since a large one
/// may mean that the line has left the note.
const EVEN_DEVIATION: f32 = 0.35;
const MOST_WAVERING: f32 = 10.0;
/// The prior counts this many seconds of struck notes at full loudness, so that one or two held notes do not make a
/// soloist.
const STRUCK_SECONDS: f32 = 0.1;
/// The prior from the nearby phrases alone counts this many times as much.
const PHRASE_WEIGHT: f32 = 3.0;
/// The prior is at most this, since any one note may be the piano's.
const MOST_PRIOR: f32 = 0.95;

/// A point of the line, as it was fitted.
#[derive(Clone, Copy)]
pub struct Sample {
    pub point: Point,
    /// Its level, on the scale of [`KeyLevels`](crate::model::fit::KeyLevels).
    pub level: f32,
    /// Its share of the loudness.
    pub share: f32,
}

/// The notes of some `samples`, which are `frame_seconds` apart but for the rests. The `held` of each is its chance of being a
/// soloist's.
pub fn melody(samples: &[Sample], frame_seconds: f32) -> Vec<NoteEvent> {
    let parts = parts(samples, frame_seconds);
    let weighed = |(key, span): &(u8, Range<usize>)| {
        let span = &samples[span.clone()];
        [
            odds_of_piano(*key, span, frame_seconds),
            span.iter().map(|sample| sample.share * frame_seconds).sum(),
        ]
    };
    let evidence = Vec::from_iter(parts.iter().map(weighed));
    let whole = share_held(&evidence, STRUCK_SECONDS);
    // The soloist may play in only a part of the passage. So a note's prior comes from the notes near it, unless the
    // whole passage is clearly a soloist's.
    let prior = |at: usize| {
        let near =
            |(_, span): &(u8, Range<usize>)| samples[span.start].point.seconds - samples[at].point.seconds;
        let [first, end] =
            [-1.0, 1.0].map(|side| parts.partition_point(|part| near(part) < side * PHRASE_SECONDS));
        share_held(&evidence[first..end], PHRASE_WEIGHT * STRUCK_SECONDS).max(whole * whole).min(MOST_PRIOR)
    };
    let note = |(&(key, ref span), &[odds, _]): (&(u8, Range<usize>), &[f32; 2])| NoteEvent {
        key,
        onset_seconds: samples[span.start].point.seconds - 0.5 * frame_seconds,
        end_seconds: samples[span.end - 1].point.seconds + 0.5 * frame_seconds,
        velocity: samples[span.clone()]
            .iter()
            .map(|sample| sample.level)
            .fold(0.0, f32::max)
            .powf(0.5 / EXPONENT),
        salience: 1.0,
        held: posterior(odds, prior(span.start)),
        track: 0,
        is_solo: true,
    };
    parts.iter().zip(&evidence).map(note).collect()
}

/// Each note's key, and which of the `samples` it has.
fn parts(samples: &[Sample], frame_seconds: f32) -> Vec<(u8, Range<usize>)> {
    let is_joined = |a: &Point, b: &Point| {
        b.seconds - a.seconds < 1.5 * frame_seconds && (b.pitch - a.pitch).abs() < LEAP_SLOPE * frame_seconds
    };
    let points = Vec::from_iter(samples.iter().map(|sample| sample.point));
    let (mut parts, mut end) = (Vec::new(), 0);
    let is_brief = |frames: &Range<usize>| frames.len() as f32 * frame_seconds < SHORTEST_SECONDS;
    for run in points.chunk_by(is_joined) {
        let mut notes = Vec::<(u8, Range<usize>)>::new();
        for held in keys(run, frame_seconds).chunk_by(|a, b| a == b) {
            let first = end;
            end += held.len();
            let logs = Array1::from_iter(
                samples[first..end].iter().map(|sample| sample.level.max(f32::MIN_POSITIVE).ln()),
            );
            for span in swells(logs.view(), VALLEY_RATIO.ln())
                .into_iter()
                .map(|span| first + span.start..first + span.end)
            {
                match notes.last_mut() {
                    Some(last) if is_brief(&last.1) => *last = (held[0], last.1.start..span.end),
                    Some(last) if is_brief(&span) => last.1.end = span.end,
                    _ => notes.push((held[0], span)),
                }
            }
        }
        parts.extend(notes.into_iter().filter(|note| !is_brief(&note.1)));
    }
    parts
}

/// `1 / L`.
fn odds_of_piano(key: u8, samples: &[Sample], frame_seconds: f32) -> f32 {
    let sum = |samples: &[Sample]| samples.iter().map(|sample| sample.level).sum::<f32>() + f32::MIN_POSITIVE;
    let half = samples.len() / 2;
    let keeps = sum(&samples[samples.len() - half..]) / sum(&samples[..half]);
    // A level is a magnitude raised to 0.7, so this falls by 12 dB a second.
    let even =
        (-0.5 * samples.len() as f32 * frame_seconds).exp().clamp(*EVEN_SUSTAIN.start(), *EVEN_SUSTAIN.end());
    let squares = samples.iter().map(|sample| sample.level * (sample.point.pitch - f32::from(key)).powi(2));
    let deviation = (squares.sum::<f32>() / sum(samples)).sqrt();
    let falls = if half == 0 { 1.0 } else { odds_against(keeps.min(MOST_SUSTAIN), even) };
    falls / (1.0 + (deviation / EVEN_DEVIATION).powi(ODDS_EXPONENT)).min(MOST_WAVERING)
}

/// The key of each point in a `run` that has no rest or leap.
fn keys(run: &[Point], frame_seconds: f32) -> Vec<u8> {
    let nearest = run.iter().map(|point| point.pitch.round() as u8);
    let keys = Vec::from_iter(nearest.clone().min().unwrap_or(0)..=nearest.max().unwrap_or(0));
    let least = |costs: &[f32]| (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
    let (mut costs, mut origins) = (vec![0.0; keys.len()], Vec::new());
    for (index, point) in run.iter().enumerate() {
        let slope = (run[(index + 1).min(run.len() - 1)].pitch - run[index.saturating_sub(1)].pitch)
            / (2.0 * frame_seconds);
        let (weight, leader) = (frame_seconds / (1.0 + (slope / EVEN_SLOPE).powi(2)), least(&costs));
        let changed = costs[leader] + CHANGE_COST;
        origins
            .push(Vec::from_iter((0..keys.len()).map(|key| if changed < costs[key] { leader } else { key })));
        for (cost, &key) in costs.iter_mut().zip(&keys) {
            *cost = cost.min(changed) + weight * (point.pitch - f32::from(key)).powi(2).min(MOST_ERROR);
        }
    }
    let (mut path, mut key) = (vec![0; run.len()], least(&costs));
    for (chosen, origins) in path.iter_mut().zip(origins).rev() {
        (*chosen, key) = (keys[key], origins[key]);
    }
    // A change of key at either end of the run is paid for only once, so one swing of a wide vibrato could become a
    // note there. Such a note is merged into its neighbour.
    let mut pitches = Vec::from_iter(run.iter().map(|point| point.pitch));
    for _ in 0..2 {
        let (key, length) = (path[0], path.iter().take_while(|&&key| key == path[0]).count());
        let next =
            path[length..].iter().zip(&pitches[length..]).take_while(|(later, _)| **later == path[length]);
        let comes_back = next.skip(length).any(|(_, pitch)| pitch.round() as u8 == key);
        if comes_back && length as f32 * frame_seconds < VIBRATO_SECONDS {
            let next = path[length];
            path[..length].fill(next);
        }
        path.reverse();
        pitches.reverse();
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME_SECONDS: f32 = 0.023;

    /// The notes of so many `seconds` of a line, from its pitch and its level at each time.
    fn notes(seconds: f32, line: impl Fn(f32) -> [f32; 2]) -> Vec<NoteEvent> {
        let sample = |frame: usize| {
            let seconds = frame as f32 * FRAME_SECONDS;
            let [pitch, level] = line(seconds);
            Sample { point: Point { seconds, pitch, salience: 0.2 }, level, share: 0.3 * level }
        };
        melody(&Vec::from_iter((0..(seconds / FRAME_SECONDS) as usize).map(sample)), FRAME_SECONDS)
    }

    fn keys(notes: Vec<NoteEvent>) -> Vec<u8> {
        notes.iter().map(|note| note.key).collect()
    }

    #[test]
    fn a_vibrato_is_one_note_a_slide_two_and_a_dip_starts_another() {
        assert_eq!(keys(notes(2.0, |time| [69.0 + 0.9 * (35.0 * time).sin(), 1.0])), [69]);
        assert_eq!(keys(notes(2.0, |time| [(30.0 * time + 35.0).clamp(62.0, 67.0), 1.0])), [62, 67]);
        assert_eq!(
            keys(notes(2.0, |time| [60.0, if (0.9..1.0).contains(&time) { 0.3 } else { 1.0 }])),
            [60, 60]
        );
    }

    #[test]
    fn a_line_of_notes_that_die_away_is_a_pianos_but_for_one_among_notes_that_swell() {
        let line = |fading: usize| {
            let note = move |time: f32| {
                let rate = if (time as usize) < fading { -1.8 } else { 0.1 };
                [60.0 + 3.0 * time.floor(), (rate * time.fract()).exp()]
            };
            Vec::from_iter(notes(8.0, note).iter().map(|note| note.held))
        };
        assert!(line(8).iter().all(|&held| held < 0.05), "{:?}", line(8));
        assert!(line(1).iter().all(|&held| held > 0.2), "{:?}", line(1));
    }
}

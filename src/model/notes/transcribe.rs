//! The note events of a whole passage, where the onset detector may look as far ahead as it likes.

use std::ops::Range;

use super::attribution::{attribute, evidence_of_holding};
use super::event::{DOUBTFUL_SALIENCE, NoteEvent, Sought};
use super::onsets::{ENDED_SHARE, FULL_LOOK_AHEAD, OnsetDetector};
use crate::dsp::envelope::{frames_in, highest};
use crate::dsp::pitch::{KEY_COUNT, key_index, key_midi};
use crate::label::Label;
use crate::model::dictionary::EXPONENT;
use crate::model::fit::KeyLevels;
use crate::model::scales::{BEAT_SECONDS, PHRASE_SECONDS, QUIET_SHARE, STEP_SECONDS, VIBRATO_SECONDS};

/// The attack template peaks at the onset, so the rise is steepest this many steps before it.
const LEAD_STEPS: f32 = 0.25;
/// One key is seldom played again within this.
const REPEAT_SECONDS: f32 = 0.17;
/// Where a note is sought, a rise needs only this salience, which is about 45 dB under the loudest key.
const SOUGHT_SALIENCE: f32 = 0.02;
/// How well a note keeps its level is judged between these steps after its onset, about 50 and 170 ms.
const ATTACK_STEPS: Range<usize> = 1..4;
const SUSTAIN_STEPS: Range<usize> = 6..10;

/// The notes in the `levels` of some frames, in order, timed from the centre of the first frame. Doubtful notes are
/// included, and so is the best rise wherever a note is `sought`.
pub fn transcribe(levels: &[KeyLevels], frame_seconds: f32, sought: &[Sought]) -> Vec<NoteEvent> {
    let decimation = frames_in(STEP_SECONDS, frame_seconds);
    let (steps, step_seconds) =
        (Vec::from_iter(levels.iter().step_by(decimation)), decimation as f32 * frame_seconds);
    let (mut detector, mut notes) = (OnsetDetector::new(step_seconds, FULL_LOOK_AHEAD), Vec::new());
    let mut least = vec![[DOUBTFUL_SALIENCE; KEY_COUNT]; steps.len()];
    for (wanted, key) in sought.iter().filter_map(|wanted| Some((wanted, key_index(wanted.key)?))) {
        least[wanted.frames(0.0, step_seconds, steps.len())]
            .iter_mut()
            .for_each(|step| step[key] = SOUGHT_SALIENCE);
    }
    let ahead = |step: usize| steps.get(step).copied().unwrap_or(&KeyLevels::SILENT);
    (0..FULL_LOOK_AHEAD).for_each(|step| detector.push(ahead(step)));
    for (step, loud) in loudest_to_come(&steps, step_seconds).into_iter().enumerate() {
        detector.push(ahead(step + FULL_LOOK_AHEAD));
        for key in (0..KEY_COUNT).filter(|&key| ahead(step + 1).whole[key] > 0.0) {
            let Some(onset) = detector.onset(key, loud, least[step][key]) else {
                continue;
            };
            let has_ended = |&later: &usize| steps[later].whole[key] < ENDED_SHARE * onset.peak;
            let beat = steps[step..].iter().take(frames_in(BEAT_SECONDS, step_seconds));
            let (combs, whole) = beat
                .fold((0.0, f32::MIN_POSITIVE), |sums, at| (sums.0 + at.combs[key], sums.1 + at.whole[key]));
            let note = NoteEvent {
                key: key_midi(key),
                onset_seconds: (step as f32 + onset.offset + LEAD_STEPS) * step_seconds,
                end_seconds: (step + 4..steps.len()).find(has_ended).unwrap_or(steps.len()) as f32
                    * step_seconds,
                velocity: onset.peak.powf(0.5 / EXPONENT),
                salience: onset.salience,
                ..NoteEvent::default()
            };
            notes.push((note, combs / whole));
        }
    }
    notes.sort_by(|a, b| a.0.onset_seconds.total_cmp(&b.0.onset_seconds));
    for wanted in sought {
        let matching = notes.iter().filter(|(note, _)| wanted.matches(note));
        let best = matching.map(|(note, _)| note.salience).fold(0.0, f32::max);
        notes.retain(|(note, _)| !wanted.matches(note) || note.salience >= best.min(DOUBTFUL_SALIENCE));
    }
    let (mut notes, comb_shares): (Vec<NoteEvent>, Vec<f32>) = notes.into_iter().unzip();
    doubt_quick_repeats(&mut notes);
    end_at_next_onsets(&mut notes);
    let mut notes = Vec::from_iter(notes.iter().map(|note| doubted_if_passing(note, &notes, &comb_shares)));
    let evidence = Vec::from_iter(notes.iter().zip(comb_shares).map(|(note, comb_share)| {
        let (first, key) =
            ((note.onset_seconds / step_seconds).round() as usize, key_index(note.key).unwrap_or(0));
        let level = |age: Range<usize>| {
            age.clone().map(|age| ahead(first + age).whole[key]).sum::<f32>() / age.len() as f32
        };
        evidence_of_holding(comb_share, level(SUSTAIN_STEPS) / level(ATTACK_STEPS).max(f32::MIN_POSITIVE))
    }));
    attribute(&mut notes, &evidence);
    notes
}

/// Lowers the salience of a note that may only be a key that a slide has passed over: one that is shorter than a cycle of vibrato,
/// in music whose pitches waver. That is measured by the mean of the `comb_shares`, one for each of `all` the notes, over the clear
/// notes within a phrase.
fn doubted_if_passing(note: &NoteEvent, all: &[NoteEvent], comb_shares: &[f32]) -> NoteEvent {
    let first = all.partition_point(|other| other.onset_seconds < note.onset_seconds - PHRASE_SECONDS);
    let near = note.neighbours(all, PHRASE_SECONDS).iter().zip(&comb_shares[first..]);
    let near = near.filter(|(other, _)| other.is_clear()).map(|(_, share)| share);
    let combs = near.clone().sum::<f32>() / near.count().max(1) as f32;
    let length = ((note.end_seconds - note.onset_seconds) / VIBRATO_SECONDS).min(1.0);
    NoteEvent { salience: note.salience * length.powf((2.0 * combs).powi(2)), ..*note }
}

/// The notes in stems that are known only by their key and their power in each frame.
pub fn notes_in_envelopes(stems: &[(u8, &[f32])], frame_seconds: f32) -> Vec<NoteEvent> {
    let mut levels = vec![KeyLevels::SILENT; stems.first().map_or(0, |stem| stem.1.len())];
    for &(key, envelope) in stems {
        let role = Label::Note(key).into();
        levels.iter_mut().zip(envelope).for_each(|(levels, power)| levels.add(&role, power.powf(EXPONENT)));
    }
    transcribe(&levels, frame_seconds, &[])
}

/// For each step, the loudest key from there on, fading with distance as the past does in the detector.
fn loudest_to_come(steps: &[&KeyLevels], step_seconds: f32) -> Vec<f32> {
    let mut loudest: Vec<f32> = steps.iter().map(|levels| highest(&levels.whole)).collect();
    let (quietest, fade, mut later) =
        (QUIET_SHARE * highest(&loudest), (-step_seconds / PHRASE_SECONDS).exp(), 0.0);
    for level in loudest.iter_mut().rev() {
        later = level.max(later * fade).max(quietest);
        *level = later;
    }
    loudest
}

/// Lowers the salience of an onset that follows another on its key sooner than a finger can repeat it. A hall makes a
/// note swell a second time.
fn doubt_quick_repeats(notes: &mut [NoteEvent]) {
    let mut last_seconds = [f32::MIN; 128];
    for note in notes {
        let last = &mut last_seconds[usize::from(note.key)];
        note.salience *= ((note.onset_seconds - *last) / REPEAT_SECONDS).min(1.0).powi(2);
        *last = if note.is_clear() { note.onset_seconds } else { *last };
    }
}

/// A key's next clear note ends the one before.
fn end_at_next_onsets(notes: &mut [NoteEvent]) {
    let mut next_seconds = [f32::MAX; 128];
    for note in notes.iter_mut().rev() {
        let next = &mut next_seconds[usize::from(note.key)];
        note.end_seconds = note.end_seconds.min(*next);
        *next = if note.is_clear() { note.onset_seconds } else { *next };
    }
}

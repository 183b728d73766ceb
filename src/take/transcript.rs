//! What the timeline shows of an analysis: its notes, its noises and drum hits, and the soloist's pitch.

use super::cells::Excerpt;
use crate::analysis::Analysis;
use crate::audio::{OnProgress, Sink};
use crate::edit::{Bus, Performance};
use crate::error::Result;
use crate::label::{Kind, Label};
use crate::live::{DetectedNote, Heard, NoteId, Notes, PitchLine, ticks};
use crate::model::{NoiseEvent, NoteEvent};
use crate::recording::Recording;
use crate::report;

/// The notes, events and pitch of an `excerpt`, with the take's times. The waveform is left empty.
pub fn transcript(excerpt: &Excerpt, analysis: &Analysis, progress: OnProgress) -> Result<Heard> {
    let start = excerpt.seconds().start;
    let mut events = [analysis.noises(), drum_hits(excerpt, analysis, progress)?].concat();
    events.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
    let (events, mut pitch) =
        (events.iter().map(|event| event.delayed(start)).collect(), PitchLine::default());
    // The line's points are closer together than the steps, so a note has no gaps.
    let points = analysis.performance.line.0.iter().map(|point| {
        let step = (start + f64::from(point.seconds)) / PitchLine::STEP_SECONDS;
        (step.round() as u32, (100.0 * point.pitch).round() as u16)
    });
    pitch.replace(0.0..0.0, points);
    Ok(Heard { notes: notes(&analysis.performance, start), events, pitch, ..Heard::default() })
}

/// The notes to show. A doubtful one is left out if it is faint, or only a swell of the note before, which an
/// edit of it would change.
fn notes(performance: &Performance, start_seconds: f64) -> Notes {
    let is_shown = |note: &&NoteEvent| {
        note.is_clear() || !note.is_faint() && !performance.is_swell(note, &performance.notes)
    };
    let found = Vec::from_iter(performance.notes.iter().filter(is_shown));
    let (loudest, mut notes) =
        (found.iter().map(|note| note.velocity).fold(f32::MIN_POSITIVE, f32::max), Notes::default());
    for note in found {
        let onset = ticks(start_seconds + f64::from(note.onset_seconds));
        let detected = DetectedNote {
            length: ticks((note.end_seconds - note.onset_seconds).into()).max(1),
            velocity: 2 * (63.0 * note.midi_share(loudest).sqrt()).round() as u8,
            is_clear: note.is_clear(),
        };
        notes.insert(NoteId { onset, key: note.key, is_solo: note.is_solo }, detected);
    }
    notes
}

/// The drum hits that `separate --midi` would write. They are detected in the drums' stems, so those are
/// rendered.
fn drum_hits(excerpt: &Excerpt, analysis: &Analysis, progress: OnProgress) -> Result<Vec<NoiseEvent>> {
    let is_drum = |label: &Label| label.kind() == Kind::Drum;
    let drums = Vec::from_iter(analysis.stems().into_iter().filter(is_drum));
    if drums.is_empty() {
        return Ok(Vec::new());
    }
    let buses = Bus::each(&[&drums[..], &[Label::Residual]].concat());
    let mut recording = Recording::new(excerpt.clone())?.with_progress(progress);
    let summary = recording.render_and_summarise(analysis, &buses, &mut vec![Nowhere; buses.len()])?;
    let hits = report::events(&summary).into_iter().filter(|hit| is_drum(&hit.voice.label));
    let event = |hit: report::Event| NoiseEvent {
        level_db: report::velocity_db(hit.velocity),
        ..NoiseEvent::assumed(hit.voice.label, hit.start_seconds.into()..hit.reach.end)
    };
    Ok(hits.map(event).collect())
}

/// A sink that discards its audio.
#[derive(Clone)]
struct Nowhere;

impl Sink for Nowhere {
    fn write(&mut self, _: &[f32]) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubtful_note_is_shown_only_if_an_edit_of_it_would_not_take_the_note_before() {
        let note =
            |(onset, key, is_clear): (f32, u8, bool)| NoteEvent::heard(key, onset..onset + 1.0, 60, is_clear);
        let found = [(1.0, 60, true), (1.5, 60, false), (1.5, 67, false), (9.0, 60, false)].map(note).into();
        let shown = notes(&Performance { notes: found, ..Performance::default() }, 0.0);
        assert_eq!(
            Vec::from_iter(shown.iter().map(|(id, _, note)| (id.onset, id.key, note.is_clear))),
            [(100, 60, true), (150, 67, false), (900, 60, false)]
        );
    }
}

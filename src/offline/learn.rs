//! The first pass: one model for the whole recording.

use ndarray::{Array2, Axis};

use super::tape::{Tape, bands};
use crate::airls::Threads;
use crate::audio::{Progress, Source};
use crate::error::Result;
use crate::model::{Learnt, Lesson};
use crate::settings::Settings;

/// A frame with less power than this (−140 dB) is digital silence, and teaches nothing.
const SILENT_POWER: f32 = 1e-14;
/// What has no notes is learnt from about this many excerpts, spread over the recording.
const EXCERPTS: usize = 64;
/// An excerpt holds a few strokes or syllables.
const EXCERPT_SECONDS: f32 = 1.0;
/// Notes, or the rest, need this share of a recording's sound to get stems: less is a false alarm.
const LEAST_SHARE: f32 = 0.1;

/// Learns each segment by itself. Notes are merged by pitch, so each is one stem throughout. Other
/// sounds have no such name to be merged by, and are learnt from excerpts of their segments.
pub fn learn(source: &mut dyn Source, settings: &Settings, progress: Progress) -> Result<Learnt> {
    let bands = bands(source.spec().rate, settings);
    let mut tape = Tape::new(source, bands.framing())?;
    let segments = tape.segments();
    let learn = |power: &Array2<f32>, earlier: Option<&Learnt>, done: usize| {
        let progress = &|_| progress(done as f32 / segments.len() as f32);
        let lesson = Lesson {
            bands: &bands,
            settings,
            frame_seconds: bands.framing().hop_seconds(),
            threads: Threads::Pool,
            progress,
        };
        lesson.learn(power.view(), earlier.map(|earlier| &earlier.model))
    };

    let (mut pitched, mut unpitched_evidence) = (None::<Learnt>, 0.0);
    let mut excerpts = Array2::zeros((0, bands.len()));
    let excerpt_frames = (EXCERPT_SECONDS / bands.framing().hop_seconds()).ceil() as usize;
    for (index, frames) in segments.iter().enumerate() {
        tape.load(frames)?;
        let held = &tape.held;
        let (power, damaged) = rayon::join(|| held.power(frames, &bands), || held.damaged(frames));
        let power = rows_that_teach(power, &damaged);
        let learnt = learn(&power, pitched.as_ref(), index)?;
        if segments.len() == 1 {
            return Ok(learnt);
        }
        match &mut pitched {
            _ if !learnt.model.has_notes() => {
                unpitched_evidence += learnt.model.evidence();
                let rows = loudest_runs(&power, EXCERPTS.div_ceil(segments.len()), excerpt_frames);
                excerpts
                    .append(Axis(0), power.select(Axis(0), &rows).view())
                    .expect("the bands are the same");
            }
            Some(pitched) => pitched.absorb(learnt),
            None => pitched = Some(learnt),
        }
    }
    let Some(mut pitched) =
        pitched.filter(|pitched| pitched.model.evidence() >= LEAST_SHARE * unpitched_evidence)
    else {
        return learn(&excerpts, None, segments.len());
    };
    if unpitched_evidence >= LEAST_SHARE * pitched.model.evidence() {
        let rest = learn(&excerpts, Some(&pitched), segments.len())?;
        pitched.absorb(rest);
    }
    Ok(pitched)
}

/// Cuts `power` into `count` parts, and gives the rows of the loudest run of `length` in each.
fn loudest_runs(power: &Array2<f32>, count: usize, length: usize) -> Vec<usize> {
    let rows: Vec<usize> = (0..power.nrows()).collect();
    let loudness = |run: &[usize]| run.iter().map(|&row| power.row(row).sum()).sum::<f32>();
    let parts = rows.chunks(rows.len().div_ceil(count).max(1));
    parts
        .filter_map(|part| part.chunks(length).max_by(|a, b| loudness(a).total_cmp(&loudness(b))))
        .flatten()
        .copied()
        .collect()
}

/// Leaves out silent frames and damaged ones. A dropout would teach a click, but where most frames
/// have one there is nothing better to learn from.
fn rows_that_teach(power: Array2<f32>, damaged: &[bool]) -> Array2<f32> {
    let mostly_damaged = 2 * damaged.iter().filter(|&&damaged| damaged).count() > damaged.len();
    let teaches = |&row: &usize| power.row(row).sum() > SILENT_POWER && (mostly_damaged || !damaged[row]);
    power.select(Axis(0), &(0..power.nrows()).filter(teaches).collect::<Vec<_>>())
}

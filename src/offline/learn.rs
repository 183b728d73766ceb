//! The first pass: one model for the whole recording.

use ndarray::{Array2, Axis, s};

use super::tape::{Tape, bands};
use crate::airls::Threads;
use crate::audio::{Progress, Source};
use crate::error::Result;
use crate::model::{Learnt, Lesson};
use crate::settings::Settings;

/// A frame with less power than this (−140 dB) is digital silence, and teaches nothing.
const SILENT_POWER: f32 = 1e-14;
/// An unpitched recording is learnt from at most this many excerpts, as long as one segment in all.
const MOST_EXCERPTS: usize = 16;

/// Learns each segment by itself. Notes are merged by pitch, so each is one stem throughout. Other
/// sounds have no such name to be merged by, and are learnt from excerpts of the whole.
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
    let (mut excerpts, spacing) = (Array2::zeros((0, bands.len())), segments.len().div_ceil(MOST_EXCERPTS));
    for (index, frames) in segments.iter().enumerate() {
        tape.load(frames)?;
        let held = &tape.held;
        let (power, damaged) = rayon::join(|| held.power(frames, &bands), || held.damaged(frames));
        let power = rows_that_teach(power, &damaged);
        let learnt = learn(&power, pitched.as_ref(), index)?;
        if segments.len() == 1 {
            return Ok(learnt);
        }
        if index % spacing == 0 || excerpts.is_empty() {
            let length = power.nrows().min(frames.len() * spacing / segments.len());
            excerpts.append(Axis(0), power.slice(s![..length, ..])).expect("the bands are the same");
        }
        match &mut pitched {
            _ if !learnt.model.has_notes() => unpitched_evidence += learnt.model.evidence(),
            Some(pitched) => pitched.absorb(learnt),
            None => pitched = Some(learnt),
        }
    }
    match pitched {
        Some(pitched) if pitched.model.evidence() >= unpitched_evidence => Ok(pitched),
        _ => learn(&excerpts, None, segments.len()),
    }
}

/// Leaves out silent frames and damaged ones. A dropout would teach a click, but where most frames
/// have one there is nothing better to learn from.
fn rows_that_teach(power: Array2<f32>, damaged: &[bool]) -> Array2<f32> {
    let mostly_damaged = 2 * damaged.iter().filter(|&&damaged| damaged).count() > damaged.len();
    let teaches = |&row: &usize| power.row(row).sum() > SILENT_POWER && (mostly_damaged || !damaged[row]);
    power.select(Axis(0), &(0..power.nrows()).filter(teaches).collect::<Vec<_>>())
}

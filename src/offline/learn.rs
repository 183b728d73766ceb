//! The first pass: one model for the whole recording.

use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, s};

use super::listener::Listener;
use super::segments::{SegmentReader, bands};
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::envelope::{frames_in, quantile};
use crate::error::Result;
use crate::model::{Findings, Learner, Model};
use crate::settings::Settings;

/// A frame with less power than this (−140 dB) is digital silence, and teaches nothing.
const SILENT_POWER: f32 = 1e-14;
/// What is no key is learnt from about this many excerpts, spread over the recording.
const EXCERPTS: usize = 64;
/// An excerpt holds a few strokes or syllables.
const EXCERPT_SECONDS: f32 = 1.0;
/// Beside a piano, an excerpt with under this share of its power (−20 dB) is the room in a pause.
const AUDIBLE_SHARE: f32 = 0.01;

impl Listener<'_> {
    /// Learns the keys of each segment by itself, and merges them, so each is one stem throughout. Other
    /// sounds have no such name to be merged by, and are learnt together from excerpts of what the keys leave.
    pub fn learn(&mut self, progress: OnProgress) -> Result<Findings> {
        let settings = self.settings;
        let bands = bands(self.source.spec().rate, settings);
        let mut reader = SegmentReader::new(self.source, bands.framing())?;
        let (segments, frame_seconds) = (reader.segments(), bands.framing().hop_seconds());
        let learner = Learner {
            bands: &bands,
            settings,
            frame_seconds,
            warm: false,
            threads: Threads::Pool,
            progress: &|_| progress(1.0),
        };

        let (mut findings, mut excerpts, mut piano_power) = (learner.nothing(), Vec::new(), 0.0_f32);
        for (index, frames) in segments.iter().enumerate() {
            let progress = &|done| progress((index as f32 + done) / segments.len() as f32);
            progress(0.0)?;
            reader.load(frames)?;
            let excerpt = &reader.excerpt;
            let (all, damaged) = rayon::join(|| excerpt.power(frames, &bands), || excerpt.damaged(frames));
            let power = rows_that_teach(&all, &damaged);
            let (found, remainder) =
                Learner { progress, ..learner }.notes(power.view(), Some(&findings.model))?;
            if segments.len() == 1 {
                self.whole = Some(all);
                return Ok(found.with_free(learner.free(remainder.view())?));
            }
            if found.model.has_notes() {
                piano_power = piano_power.max(quantile(&power.sum_axis(Axis(1)), 0.5));
                findings.absorb(found);
            }
            excerpts.extend(loudest_runs(
                &remainder,
                EXCERPTS.div_ceil(segments.len()),
                frames_in(EXCERPT_SECONDS, frame_seconds),
            ));
        }
        let mut rest = Array2::zeros((0, bands.len()));
        for excerpt in
            excerpts.iter().filter(|rows| rows.sum() > AUDIBLE_SHARE * piano_power * rows.nrows() as f32)
        {
            rest.append(Axis(0), excerpt.view()).expect("the bands are the same");
        }
        Ok(findings.with_free(learner.free(rest.view())?))
    }
}

/// A `model` that has just these `keys`, for a recording at `rate` in which they are known to be played.
pub fn with_keys(model: &Model, keys: &[u8], rate: u32, settings: &Settings) -> Model {
    model.with_keys(keys, &bands(rate, settings))
}

/// Cuts `power` into at most `count` parts, and gives the loudest run of `length` rows in each.
fn loudest_runs(power: &Array2<f32>, count: usize, length: usize) -> Vec<Array2<f32>> {
    let parts = power.axis_chunks_iter(Axis(0), power.nrows().div_ceil(count).max(length));
    let loudest = |part: ArrayView2<f32>| {
        Some(part.axis_chunks_iter(Axis(0), length).max_by(|a, b| a.sum().total_cmp(&b.sum()))?.to_owned())
    };
    parts.filter_map(loudest).collect()
}

/// Leaves out silent frames and damaged ones. A dropout would teach a click, but where most frames
/// have one there is nothing better to learn from.
fn rows_that_teach<'a>(power: &'a Array2<f32>, damaged: &[bool]) -> CowArray<'a, f32, Ix2> {
    let mostly_damaged = 2 * damaged.iter().filter(|&&damaged| damaged).count() > damaged.len();
    let teaches = |&row: &usize| power.row(row).sum() > SILENT_POWER && (mostly_damaged || !damaged[row]);
    let rows: Vec<usize> = (0..power.nrows()).filter(teaches).collect();
    match rows[..] {
        [first, .., last] if last - first < rows.len() => power.slice(s![first..=last, ..]).into(),
        _ => power.select(Axis(0), &rows).into(),
    }
}

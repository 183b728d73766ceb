//! The pass that makes the note-event fits, and from all of them together finds the noises among the notes.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::fits::Fits;
use super::outcome::{Analysis, Segment};
use super::segments::SegmentReader;
use crate::audio::{OnProgress, Source};
use crate::edit::Edit;
use crate::error::Result;
use crate::label::Label;
use crate::model::{CLEAR_SALIENCE, Mark, NoiseTrace, Noises, NoteEvent, Search};

/// A note that begins during a noise is dropped as false if its level never reaches this many times the noise plus its
/// key's earlier level. That is for a note whose onset is only just clear; a more salient one needs less.
const LEAST_PROMINENCE: f32 = 6.0;

impl Analysis {
    /// Runs the note-event fit on each segment of the `source`, and finds the noises, including any that the `edits`
    /// mark. Fits are cached from the first segment on, up to `budget_bytes`.
    pub(crate) fn fitted(
        mut self,
        source: &mut dyn Source,
        edits: &[Edit],
        budget_bytes: usize,
        progress: OnProgress,
    ) -> Result<Self> {
        self.fits = Arc::new(Fits::within(budget_bytes));
        let (reader, count) = (&mut SegmentReader::new(source, self.bands.framing())?, self.segments.len());
        let mut traces = Vec::new();
        for segment in 0..count {
            traces.push(
                self.fit_and_keep(segment, reader, &|done| progress((segment as f32 + done) / count as f32))?,
            );
            if self.noise_stem.is_none() && self.fits.get(segment).is_none() {
                break;
            }
        }
        if self.noise_stem.is_some() {
            let waiting: OnProgress = &|_| progress(1.0);
            self.join_traces(&traces, edits);
            let revised = self.drop_false_notes(reader, edits, waiting)?;
            for &segment in &revised {
                traces[segment] = self.fit_and_keep(segment, reader, waiting)?;
            }
            if !revised.is_empty() {
                self.join_traces(&traces, edits);
            }
            if !self.is_saved {
                self.model =
                    self.model.with_pedal(self.noises.pedal_spectrum(&self.bands).as_ref(), &self.bands);
            }
        }
        progress(1.0).map(|()| self)
    }

    /// A copy in which the noises that some `edits` mark have been looked for too. The notes and the fit are unchanged.
    pub(crate) fn marked(&self, edits: &[Edit]) -> Self {
        let marks = self.marks(edits);
        Self {
            noises: if marks.is_empty() { Arc::clone(&self.noises) } else { self.find_noises(&marks) },
            ..self.clone()
        }
    }

    /// Fits a `segment`, caches the fit if there is room, and returns its noise trace.
    fn fit_and_keep(
        &self,
        segment: usize,
        reader: &mut SegmentReader,
        progress: OnProgress,
    ) -> Result<NoiseTrace> {
        let (fit, trace) = self.new_fit(segment, reader, progress)?;
        self.fits.offer(segment, fit);
        Ok(trace)
    }

    /// Joins the segments' `traces` into one for the recording, and finds the noises in it.
    fn join_traces(&mut self, traces: &[NoiseTrace], edits: &[Edit]) {
        let core =
            |Segment { frames, fitted, .. }: &Segment| frames.start - fitted.start..frames.end - fitted.start;
        self.trace =
            Arc::new(NoiseTrace::joined(&Vec::from_iter(traces.iter().zip(self.segments.iter().map(core)))));
        self.noises = self.find_noises(&self.marks(edits));
    }

    fn marks(&self, edits: &[Edit]) -> Vec<Mark> {
        edits.iter().filter_map(|edit| edit.mark(self.noise_stem?)).collect()
    }

    /// A saved model gains a stem only if a noise of that kind is marked.
    fn find_noises(&self, marks: &[Mark]) -> Arc<Noises> {
        let finds_pedal = !self.is_saved || self.model.labels().contains(&Label::Pedal);
        let search =
            self.noise_stem.map(|other| Search { other, finds_pedal, finds_others: !self.is_saved, marks });
        Arc::new(search.map(|search| Noises::find(&self.trace, search, &self.bands)).unwrap_or_default())
    }

    /// Drops the false notes that the onset detector finds in a cough or another noise, and any key that is then left
    /// with no note. Returns the segments that must be fitted again. Notes that a file supplied, or that the `edits`
    /// name, are never dropped.
    fn drop_false_notes(
        &mut self,
        reader: &mut SegmentReader,
        edits: &[Edit],
        progress: OnProgress,
    ) -> Result<Vec<usize>> {
        let (framing, sought) = (self.bands.framing(), Vec::from_iter(edits.iter().filter_map(Edit::sought)));
        let noises = Vec::from_iter(self.noises.events.iter().filter(|event| event.label != Label::Pedal));
        let is_suspect = |note: &NoteEvent| {
            let is_disturbed = noises.iter().any(|event| event.reach.contains(&note.onset_seconds.into()));
            is_disturbed
                && !note.is_solo
                && self.performance.tracks.is_empty()
                && !sought.iter().any(|wanted| wanted.matches(note))
        };
        let seconds =
            |frames: &Range<usize>| framing.centre_seconds(frames.start)..framing.centre_seconds(frames.end);
        let mut false_notes = Vec::new();
        for (segment, Segment { frames, fitted, .. }) in self.segments.iter().enumerate() {
            let notes =
                self.performance.notes.iter().filter(|note| seconds(frames).contains(&note.onset_seconds));
            let mut suspects = notes.filter(|note| is_suspect(note)).peekable();
            if suspects.peek().is_none() {
                continue;
            }
            let passage = self.fit(segment, reader, progress)?.unpacked();
            false_notes.extend(suspects.copied().filter(|note| {
                let age = note.onset_seconds - seconds(fitted).start;
                let voice = self.voices.binary_search(&note.voice()).ok();
                let prominence =
                    voice.map_or(0.0, |voice| passage.prominence(voice, age, framing.hop_seconds()));
                prominence * (note.salience / CLEAR_SALIENCE).powi(2) < LEAST_PROMINENCE
            }));
        }
        self.performance.notes.retain(|note| !false_notes.contains(note));
        let played = BTreeSet::from_iter(
            self.performance.keys().into_iter().chain(sought.iter().map(|note| note.key)),
        );
        let is_false = |key: u8| {
            !self.is_saved && !played.contains(&key) && false_notes.iter().any(|note| note.key == key)
        };
        self.model = self.model.only_keys(|key| !is_false(key));
        let had_one = |&segment: &usize| {
            let Range { start, end } = self.segments[segment].fitted;
            !NoteEvent::sounding(&false_notes, seconds(&(start..end + 2))).is_empty()
        };
        Ok((0..self.segments.len()).filter(had_one).collect())
    }
}

//! Cutting a recording into sections, and pruning each.

use std::ops::Range;

use ndarray::{Array2, Axis, s};

use super::analysis::Section;
use super::excerpts::Excerpts;
use super::segments::SegmentReader;
use crate::airls::Threads;
use crate::audio::{OnProgress, Source};
use crate::dsp::Bands;
use crate::dsp::envelope::frames_in;
use crate::error::Result;
use crate::model::{
    Learner, Model, NoteEvent, Observation, PruningCurve, SectionFit, Sought, Tunings, undivided,
};

/// A segment is fitted with this much of its neighbours, to tell how loud and how long its notes are.
const CONTEXT_SECONDS: f32 = 4.0;
/// Across a change of tuning a section has only this much context, which is as closely as the change is placed.
const ACROSS_SECONDS: f32 = 0.5;

/// The sections so far.
pub struct Survey<'a> {
    learner: Learner<'a>,
    saved: Option<&'a Model>,
    sought: &'a [Sought],
    drafts: Vec<Draft>,
    /// The frames that were loaded last, which spares a short recording a second reading.
    last: Option<Frames>,
    pub curve: PruningCurve,
}

/// A section's frames, and what was last found in them.
struct Draft {
    /// The segment that it is in, with that one's context.
    loaded: Range<usize>,
    /// Within those: the frames that are fitted, and the ones among them that it stands for.
    fitted: Range<usize>,
    own: Range<usize>,
    tuning: f32,
    has_remainder: bool,
    fit: Option<SectionFit>,
}

/// The power of a segment and its context, and which of the frames are damaged.
struct Frames {
    power: Array2<f32>,
    damaged: Vec<bool>,
}

impl<'a> Survey<'a> {
    pub fn new(learner: Learner<'a>, saved: Option<&'a Model>, sought: &'a [Sought]) -> Self {
        Self { learner, saved, sought, drafts: Vec::new(), last: None, curve: PruningCurve::default() }
    }

    /// Prunes the built-in dictionary, or the saved model, in each section. Returns what they leave unexplained.
    pub fn prune(&mut self, source: &mut dyn Source, progress: OnProgress) -> Result<Excerpts> {
        let mut reader = SegmentReader::new(source, self.learner.bands.framing())?;
        let segments = reader.segments();
        let mut excerpts = Excerpts::new(segments.len(), self.learner.frame_seconds);
        for (index, segment) in segments.iter().enumerate() {
            let progress = &|done| progress((index as f32 + done) / segments.len() as f32);
            progress(0.0)?;
            let loaded = reader.load_with_context(segment, CONTEXT_SECONDS)?;
            let frames = Frames::of(&reader, &loaded, self.learner.bands);
            Threads::Pool.enter(|| self.add_segment(segment, loaded, &frames, &mut excerpts, progress))?;
            self.last = (segments.len() == 1).then_some(frames);
        }
        Ok(excerpts)
    }

    /// Prunes once more, with the `free` columns, each section that had sound left over.
    pub fn prune_again(&mut self, source: &mut dyn Source, free: &Model, progress: OnProgress) -> Result<()> {
        let mut reader = SegmentReader::new(source, self.learner.bands.framing())?;
        for drafts in self.drafts.chunk_by_mut(|a, b| a.loaded == b.loaded) {
            if drafts.iter().all(|draft| !draft.has_remainder) {
                continue;
            }
            let (loaded, all) = (&drafts[0].loaded.clone(), reader.excerpt.frames() as f32);
            let progress = |done: f32| progress((loaded.start as f32 + done * loaded.len() as f32) / all);
            let learner = Learner { progress: &progress, ..self.learner };
            let frames = match self.last.take() {
                Some(frames) => frames,
                None => reader.load(loaded).map(|()| Frames::of(&reader, loaded, learner.bands))?,
            };
            for draft in drafts.iter_mut().filter(|draft| draft.has_remainder) {
                let observation = draft.observation(&frames, &learner, self.sought);
                let again = |first: &SectionFit| learner.prune_again(observation, first, free);
                draft.fit = Threads::Pool.enter(|| draft.fit.as_ref().map(again).transpose())?;
            }
        }
        Ok(())
    }

    /// The sections and the notes, in the recording's time. A section that was not pruned gets the `whole` model.
    pub fn finish(self, whole: &Model) -> (Vec<Section>, Vec<NoteEvent>) {
        let framing = self.learner.bands.framing();
        let (mut sections, mut notes, mut context_end) = (Vec::<Section>::new(), Vec::new(), 0.0);
        for Draft { loaded, fitted, own, fit, .. } in self.drafts {
            let seconds = |frame: usize| framing.centre_seconds(loaded.start + frame);
            let (origin, end_seconds) = (seconds(fitted.start), seconds(own.end));
            let Some(fit) = fit else {
                sections.push(Section { end_seconds, model: whole.clone(), pitched_only: Vec::new() });
                continue;
            };
            let start_seconds = sections.last().map_or(f32::MIN, |last| last.end_seconds);
            append(&mut notes, fit.notes.iter().map(|note| note.delayed(origin)), start_seconds, context_end);
            context_end = seconds(fitted.end - 1);
            let pitched_only =
                fit.pitched_only.iter().map(|span| origin + span.start..origin + span.end).collect();
            sections.push(Section { end_seconds, model: fit.model, pitched_only });
        }
        (sections, notes)
    }

    /// Adds a section for each tuning in the `segment`, whose `frames` have been `loaded` with their context.
    fn add_segment(
        &mut self,
        segment: &Range<usize>,
        loaded: Range<usize>,
        frames: &Frames,
        excerpts: &mut Excerpts,
        progress: OnProgress,
    ) -> Result<()> {
        let learner = Learner { progress, ..self.learner };
        let within = segment.start - loaded.start..segment.end - loaded.start;
        if self.saved.map_or(!learner.settings.group, |model| !model.has_notes()) {
            // There is no dictionary to prune: the saved columns, or the raw ones, are the whole model.
            if self.saved.is_none() {
                excerpts.add(undivided(frames.intact(within.clone()).view()), None);
            }
            self.drafts.push(Draft {
                loaded,
                fitted: within.clone(),
                own: within,
                tuning: 0.0,
                has_remainder: false,
                fit: None,
            });
            return Ok(());
        }
        let (tunings, across) =
            (Tunings::of(frames.power.view(), &learner), frames_in(ACROSS_SECONDS, learner.frame_seconds));
        for run in tunings.runs() {
            let own = run.start.max(within.start)..run.end.min(within.end);
            if own.is_empty() {
                continue;
            }
            let models = self.drafts.iter().rev().flat_map(|draft| &draft.fit).map(|fit| &fit.model);
            let tuning =
                tunings.semitones(&run, self.saved.into_iter().chain(models).find(|model| model.has_notes()));
            let fitted = run.start.saturating_sub(across)..loaded.len().min(run.end + across);
            let mut draft =
                Draft { loaded: loaded.clone(), fitted, own, tuning, has_remainder: false, fit: None };
            let observation = draft.observation(frames, &learner, self.sought);
            let mut fit = match self.saved {
                Some(model) => learner.apply(&observation, model)?,
                None => learner.prune(&observation)?,
            };
            let remainder = std::mem::take(&mut fit.remainder);
            if self.saved.is_none() {
                draft.has_remainder = !remainder.is_empty();
                excerpts.add(remainder, fit.model.has_notes().then(|| frames.power.view()));
            }
            self.curve.absorb(&fit.curve);
            self.drafts.push(Draft { fit: Some(fit), ..draft });
        }
        Ok(())
    }
}

impl Draft {
    fn observation<'a>(&self, frames: &'a Frames, learner: &Learner, sought: &[Sought]) -> Observation<'a> {
        let (power, damaged) =
            (frames.power.slice(s![self.fitted.clone(), ..]), &frames.damaged[self.fitted.clone()]);
        let own = self.own.start - self.fitted.start..self.own.end - self.fitted.start;
        let origin_seconds = learner.bands.framing().centre_seconds(self.loaded.start + self.fitted.start);
        Observation::new(power, damaged, own, self.tuning, learner).seeking(sought, origin_seconds)
    }
}

impl Frames {
    fn of(reader: &SegmentReader, frames: &Range<usize>, bands: &Bands) -> Self {
        let excerpt = &reader.excerpt;
        let (power, damaged) = rayon::join(|| excerpt.power(frames, bands), || excerpt.damaged(frames));
        Self { power, damaged }
    }

    fn intact(&self, frames: Range<usize>) -> Array2<f32> {
        let intact = Observation::intact_frames(self.power.view(), &self.damaged);
        self.power.select(Axis(0), &Vec::from_iter(intact.into_iter().filter(|frame| frames.contains(frame))))
    }
}

/// Adds the notes that were `found` from `start_seconds` on. One from before that tells how long a note rang
/// that was still ringing where the last section's context ended, at `context_end`.
fn append(
    notes: &mut Vec<NoteEvent>,
    found: impl Iterator<Item = NoteEvent>,
    start_seconds: f32,
    context_end: f32,
) {
    for note in found {
        if note.onset_seconds >= start_seconds {
            notes.push(note);
        } else if let Some(known) =
            notes.iter_mut().rev().find(|known| known.key == note.key && known.is_clear())
            && known.end_seconds >= context_end
        {
            known.end_seconds = known.end_seconds.max(note.end_seconds);
        }
    }
}

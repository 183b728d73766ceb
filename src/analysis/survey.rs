//! Cutting a recording into sections, and pruning each.
//!
//! Each section is pruned by itself, at its own tuning and over its own floor. So time grows in step with the
//! length, a note played once in an hour is kept, and two pianos in one file do not blur each other.

use std::ops::Range;

use ndarray::{Array2, Axis, s};

use super::excerpts::Excerpts;
use super::segments::{Excerpt, SegmentReader};
use crate::audio::Source;
use crate::dsp::Bands;
use crate::dsp::envelope::frames_in;
use crate::edit::Performance;
use crate::error::Result;
use crate::model::{
    Learner, Line, Model, NoteEvent, Observation, PruningCurve, SectionFit, Sought, Tunings, undivided,
};

/// A segment is fitted with this much of its neighbours, to tell how loud and how long its notes are.
const CONTEXT_SECONDS: f32 = 4.0;
/// A section's context reaches only this far past a change of tuning. The change is located to about this precision.
const ACROSS_SECONDS: f32 = 0.5;

/// The share of the progress that the first pruning stands for. Only a recording with unpitched sound takes a second.
const FIRST_PRUNING_SHARE: f32 = 0.75;

/// A stretch at one tuning, and no longer than a segment.
pub struct Section {
    /// When it ends. It starts where the one before ends.
    pub end_seconds: f32,
    pub model: Model,
    /// The seconds in which pruning kept no sound without a pitch.
    pub pitched_only: Vec<Range<f32>>,
}

/// The sections of a recording, as the pruning passes find them. Each pass takes a [`Learner`], which reports that
/// pass's progress, and the notes that it must look for.
pub struct Survey<'a> {
    source: &'a mut dyn Source,
    bands: &'a Bands,
    saved: Option<&'a Model>,
    drafts: Vec<Draft>,
    /// The spectrogram of a recording that has only one segment, kept so that later passes need not read it again.
    only: Option<Frames>,
    pub curve: PruningCurve,
    /// The drums and free columns.
    pub free: Option<Model>,
}

/// A section's frames, and what was last found in them.
struct Draft {
    /// The frames of the recording that are loaded with it: its segment, and that segment's context.
    loaded: Range<usize>,
    /// Counted from the first loaded frame: the frames that are fitted, and among those the section's own, without
    /// context.
    fitted: Range<usize>,
    core: Range<usize>,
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
    pub fn new(source: &'a mut dyn Source, bands: &'a Bands, saved: Option<&'a Model>) -> Self {
        Self {
            source,
            bands,
            saved,
            drafts: Vec::new(),
            only: None,
            curve: PruningCurve::default(),
            free: None,
        }
    }

    /// The recording's length.
    pub fn seconds(&self) -> f32 {
        self.source.spec().seconds() as f32
    }

    /// Prunes each section from scratch. Drums and free columns cannot be matched from one section to the next by name,
    /// as keys can. So they are learnt once, from excerpts of the whole recording, and each section that has
    /// unexplained sound is then pruned again with them.
    pub fn look(&mut self, learner: Learner, sought: &[Sought]) -> Result<()> {
        let part = |start: f32, end: f32| move |done: f32| (learner.progress)(start + (end - start) * done);
        let [first, between, second] = [
            part(0.0, FIRST_PRUNING_SHARE),
            part(FIRST_PRUNING_SHARE, FIRST_PRUNING_SHARE),
            part(FIRST_PRUNING_SHARE, 1.0),
        ];
        let remainder =
            self.prune(Learner { progress: &first, ..learner }, sought)?.joined(learner.bands.len());
        let (free, curve) =
            learner.threads.enter(|| Learner { progress: &between, ..learner }.free(&remainder))?;
        self.curve.absorb(&curve);
        if learner.settings.group && free.components() > 0 {
            let step = |fit: &SectionFit, observation: Observation| fit.with_free(observation, &free);
            self.revisit(
                Learner { progress: &second, ..learner },
                sought,
                |draft| draft.has_remainder,
                step,
            )?;
        }
        self.free = Some(free);
        Ok(())
    }

    /// Prunes the built-in dictionary, or the saved model, in each section. Returns what they leave unexplained.
    fn prune(&mut self, learner: Learner, sought: &[Sought]) -> Result<Excerpts> {
        (self.drafts, self.curve) = Default::default();
        let mut reader = SegmentReader::new(self.source, self.bands.framing())?;
        let grid = reader.excerpt.grid;
        let segments = grid.cut(0..grid.frames());
        let mut excerpts = Excerpts::new(segments.len(), learner.frame_seconds);
        for (index, segment) in segments.iter().enumerate() {
            let progress = &|done| (learner.progress)((index as f32 + done) / segments.len() as f32);
            progress(0.0)?;
            let (loaded, learner) =
                (grid.with_context(segment, CONTEXT_SECONDS), Learner { progress, ..learner });
            let frames = Frames::of(reader.load(&loaded)?, &loaded, self.bands);
            let whole = Draft::new(loaded.clone(), segment.start - loaded.start..segment.end - loaded.start);
            if self.saved.map_or(!learner.settings.group, |model| !model.has_notes()) {
                // There is no dictionary to prune: the saved columns, or the raw ones, are the whole model.
                if self.saved.is_none() {
                    excerpts.add(undivided(frames.intact(whole.core.clone()).view()), None);
                }
                self.drafts.push(whole);
                continue;
            }
            let tunings = learner.threads.enter(|| Tunings::of(frames.power.view(), &learner));
            for run in
                tunings.runs().iter().filter(|run| run.start < whole.core.end && whole.core.start < run.end)
            {
                let models = self.drafts.iter().rev().flat_map(|draft| &draft.fit).map(|fit| &fit.model);
                let expects_soloist =
                    learner.expects_soloist || models.clone().chain(self.saved).any(Model::has_soloist);
                let learner = Learner { expects_soloist, ..learner };
                let earlier = self.saved.into_iter().chain(models).find(|model| model.has_notes());
                let mut draft = whole.within(run, tunings.semitones(run, earlier), learner.frame_seconds);
                let prune = |mut observation| match self.saved {
                    Some(model) => SectionFit::of_saved(&mut observation, model),
                    None => SectionFit::new(&mut observation),
                };
                let mut fit = learner.threads.enter(|| prune(draft.observation(&frames, learner, sought)))?;
                let remainder = std::mem::take(&mut fit.remainder);
                if self.saved.is_none() {
                    draft.has_remainder = !remainder.is_empty();
                    excerpts.add(remainder, fit.model.has_notes().then(|| frames.power.view()));
                }
                self.curve.absorb(&fit.curve);
                self.drafts.push(Draft { fit: Some(fit), ..draft });
            }
            self.only = (segments.len() == 1).then_some(frames);
        }
        Ok(excerpts)
    }

    /// Continues pruning from the fits that an earlier pass kept, now looking for the `sought` notes.
    pub fn look_again(&mut self, learner: Learner, sought: &[Sought]) -> Result<()> {
        let is_saved = self.saved.is_some();
        self.revisit(
            learner,
            sought,
            |draft| draft.fit.is_some(),
            |fit, observation| fit.refined(observation, is_saved),
        )
    }

    /// All the notes so far, in order and in the recording's time.
    pub fn notes(&self) -> Vec<NoteEvent> {
        let (mut notes, mut start_seconds, mut context_end) = (Vec::new(), f32::MIN, 0.0);
        for Draft { loaded, fitted, core, fit, .. } in &self.drafts {
            let seconds = |frame: usize| self.bands.framing().centre_seconds(loaded.start + frame);
            let found = fit.iter().flat_map(|fit| &fit.notes).map(|note| note.delayed(seconds(fitted.start)));
            append(&mut notes, found, start_seconds, context_end);
            (start_seconds, context_end) = (seconds(core.end), seconds(fitted.end - 1));
        }
        notes
    }

    /// All the notes so far, with the soloist's line.
    pub fn performance(&self) -> Performance {
        let part = |Draft { loaded, fitted, core, fit, .. }: &Draft| {
            let [origin, start, end] = [fitted.start, core.start, core.end]
                .map(|frame| self.bands.framing().centre_seconds(loaded.start + frame));
            let half = 0.5 * self.bands.framing().hop_seconds();
            Some(fit.as_ref()?.line.excerpt(start - origin - half..end - origin - half, origin).0)
        };
        Performance {
            line: Line(self.drafts.iter().filter_map(part).flatten().collect()),
            ..self.notes().into()
        }
    }

    /// The finished sections. One that had no dictionary to prune gets the `whole` recording's model.
    pub fn sections(self, whole: &Model) -> Vec<Section> {
        let section = |Draft { loaded, fitted, core, fit, .. }| {
            let [origin, end_seconds] = [fitted.start, core.end]
                .map(|frame| self.bands.framing().centre_seconds(loaded.start + frame));
            let (model, spans) =
                fit.map_or_else(|| (whole.clone(), Vec::new()), |fit| (fit.model, fit.pitched_only));
            let pitched_only = spans.iter().map(|span| origin + span.start..origin + span.end).collect();
            Section { end_seconds, model, pitched_only }
        };
        self.drafts.into_iter().map(section).collect()
    }

    /// Runs one more `step` on the fit of each section that `is_wanted`.
    fn revisit(
        &mut self,
        learner: Learner,
        sought: &[Sought],
        is_wanted: fn(&Draft) -> bool,
        step: impl Fn(&SectionFit, Observation) -> Result<SectionFit> + Sync,
    ) -> Result<()> {
        let mut reader = SegmentReader::new(self.source, self.bands.framing())?;
        let all = reader.excerpt.grid.frames() as f32;
        for drafts in self
            .drafts
            .chunk_by_mut(|a, b| a.loaded == b.loaded)
            .filter(|drafts| drafts.iter().any(is_wanted))
        {
            let loaded = drafts[0].loaded.clone();
            let progress =
                &|done: f32| (learner.progress)((loaded.start as f32 + done * loaded.len() as f32) / all);
            let frames = match &self.only {
                Some(frames) => frames,
                None => &Frames::of(reader.load(&loaded)?, &loaded, self.bands),
            };
            for draft in drafts.iter_mut().filter(|draft| is_wanted(draft)) {
                let next =
                    |fit| step(fit, draft.observation(frames, Learner { progress, ..learner }, sought));
                draft.fit = learner.threads.enter(|| draft.fit.as_ref().map(next).transpose())?;
                draft.fit.iter_mut().for_each(|fit| drop(std::mem::take(&mut fit.remainder)));
            }
        }
        Ok(())
    }
}

impl Draft {
    fn new(loaded: Range<usize>, core: Range<usize>) -> Self {
        Self { loaded, fitted: core.clone(), core, tuning: 0.0, has_remainder: false, fit: None }
    }

    /// The section that is the part of this one within a `run` of frames at one `tuning`.
    fn within(&self, run: &Range<usize>, tuning: f32, frame_seconds: f32) -> Self {
        let across = frames_in(ACROSS_SECONDS, frame_seconds);
        let fitted = run.start.saturating_sub(across)..self.loaded.len().min(run.end + across);
        let core = run.start.max(self.core.start)..run.end.min(self.core.end);
        Self { fitted, tuning, ..Self::new(self.loaded.clone(), core) }
    }

    fn observation<'a>(
        &self,
        frames: &'a Frames,
        learner: Learner<'a>,
        sought: &[Sought],
    ) -> Observation<'a> {
        let (power, damaged) =
            (frames.power.slice(s![self.fitted.clone(), ..]), &frames.damaged[self.fitted.clone()]);
        let core = self.core.start - self.fitted.start..self.core.end - self.fitted.start;
        let origin_seconds = learner.bands.framing().centre_seconds(self.loaded.start + self.fitted.start);
        Observation::new(power, damaged, core, self.tuning, learner).seeking(sought, origin_seconds)
    }
}

impl Frames {
    fn of(excerpt: &Excerpt, frames: &Range<usize>, bands: &Bands) -> Self {
        let (power, damaged) = rayon::join(|| excerpt.power(frames, bands), || excerpt.damaged(frames));
        Self { power, damaged }
    }

    fn intact(&self, frames: Range<usize>) -> Array2<f32> {
        let intact = Observation::intact_frames(self.power.view(), &self.damaged);
        self.power.select(Axis(0), &Vec::from_iter(intact.into_iter().filter(|frame| frames.contains(frame))))
    }
}

/// Appends a section's `found` notes, from its start at `start_seconds` on. The section also finds notes that began in
/// its leading context. Those are not added again, but lengthen the same note if it was still ringing at `context_end`,
/// where the previous section stopped listening.
///
/// Each section has its own line for the soloist, so a solo note crosses the boundary only if both sections find it.
fn append(
    notes: &mut Vec<NoteEvent>,
    found: impl Iterator<Item = NoteEvent>,
    start_seconds: f32,
    context_end: f32,
) {
    let first = notes.len() - NoteEvent::sounding(notes, start_seconds..f32::MAX).len();
    let ends = Vec::from_iter(notes[first..].iter().map(|note| note.end_seconds));
    notes[first..]
        .iter_mut()
        .filter(|note| note.is_solo)
        .for_each(|note| note.end_seconds = note.end_seconds.min(start_seconds));
    let (earlier, later): (Vec<_>, Vec<_>) = found.partition(|note| note.onset_seconds < start_seconds);
    for note in earlier.iter().filter(|note| note.end_seconds > start_seconds) {
        let latest = |is_solo: bool| {
            let is_like =
                |known: &NoteEvent| known.key == note.key && known.is_solo == is_solo && known.is_clear();
            let index = notes[first..first + ends.len()].iter().rposition(is_like)?;
            Some((first + index, ends[index]))
        };
        let reaches = |is_solo: bool, seconds: f32| {
            latest(is_solo).filter(|known| known.1 >= seconds).map(|known| known.0)
        };
        let is_still_sung = earlier
            .iter()
            .any(|other| other.is_solo && other.key == note.key && other.end_seconds > start_seconds);
        let known = match note.is_solo {
            true => reaches(true, start_seconds),
            false => reaches(false, context_end).or(reaches(true, context_end).filter(|_| !is_still_sung)),
        };
        match known.map(|index| &mut notes[index]) {
            Some(known) => {
                let held = if known.is_solo { note.held } else { known.held };
                *known = NoteEvent {
                    end_seconds: known.end_seconds.max(note.end_seconds),
                    held,
                    is_solo: note.is_solo,
                    ..*known
                };
            }
            None => notes.extend(note.is_solo.then_some(NoteEvent { onset_seconds: start_seconds, ..*note })),
        }
    }
    notes.extend(later);
}

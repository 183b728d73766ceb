//! The first pass: what is in a recording, a section at a time.
//!
//! Each section is pruned by itself, at its own tuning and over its own floor. So time grows in step with the
//! length, a note played once in an hour is kept, and two pianos in one file do not blur each other.

use std::ops::Range;

use ndarray::{Array2, Axis, s};

use super::excerpts::Excerpts;
use super::segments::{SegmentReader, bands};
use crate::airls::Threads;
use crate::audio::{OnProgress, Source};
use crate::dsp::Bands;
use crate::dsp::envelope::frames_in;
use crate::error::Result;
use crate::model::{Findings, Learner, Model, NoteEvent, Observation, PruningCurve, Tunings};
use crate::settings::Settings;

/// A segment is heard with this much of its neighbours, to tell how loud and how long its notes are.
const CONTEXT_SECONDS: f32 = 4.0;
/// But across a change of tuning with only this much, which is as closely as the change is placed.
const ACROSS_SECONDS: f32 = 0.5;

/// What is known of a recording beforehand.
#[derive(Clone, Copy, Default)]
pub struct Known<'a> {
    /// A saved model, whose stems are to be the recording's.
    pub model: Option<&'a Model>,
    /// Keys that are played, even if too seldom or too softly to be found.
    pub keys: &'a [u8],
}

/// A stretch at one tuning, and no longer than a segment.
pub struct Section {
    /// When it ends. It starts where the one before ends.
    pub end_seconds: f32,
    pub model: Model,
    /// The seconds in which pruning kept no sound without a pitch.
    pub pitched_only: Vec<Range<f32>>,
}

/// What a recording holds.
pub struct Analysis {
    /// It has every stem.
    pub model: Model,
    pub sections: Vec<Section>,
    /// In the order of their onsets.
    pub notes: Vec<NoteEvent>,
    /// The number of groups at the start and after each iteration; empty if the model was known.
    pub pruning: Vec<usize>,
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
    findings: Option<Findings>,
}

/// The power of a segment and its context, and which of the frames are damaged.
struct Frames {
    power: Array2<f32>,
    damaged: Vec<bool>,
}

/// Prunes each section. Sounds without a pitch have no name to be matched by, so their free columns are learnt
/// once, from excerpts of the whole recording, and the sections that have any are pruned again with those.
pub fn analyse(
    source: &mut dyn Source,
    known: Known,
    settings: &Settings,
    progress: OnProgress,
) -> Result<Analysis> {
    let bands = bands(source.spec().rate, settings);
    let frame_seconds = bands.framing().hop_seconds();
    let learner = Learner {
        bands: &bands,
        settings,
        frame_seconds,
        named: known.keys,
        threads: Threads::Pool,
        progress: &|_| progress(1.0),
    };
    let saved = known.model.map(|model| with_named_keys(model.clone(), known.keys, &bands));
    let mut survey =
        Survey { learner, saved: saved.as_ref(), drafts: Vec::new(), curve: PruningCurve::default() };
    let mut reader = SegmentReader::new(source, bands.framing())?;
    let (segments, mut last) = (reader.segments(), None);
    let mut excerpts = Excerpts::new(segments.len(), frame_seconds);
    for (index, segment) in segments.iter().enumerate() {
        let progress = &|done| progress((index as f32 + done) / segments.len() as f32);
        progress(0.0)?;
        let loaded = reader.load_with_context(segment, CONTEXT_SECONDS)?;
        let frames = last.insert(Frames::of(&reader, &loaded, &bands));
        Threads::Pool.enter(|| survey.add_segment(segment, loaded, frames, &mut excerpts, progress))?;
    }
    let (free, curve) = Threads::Pool.enter(|| learner.free(excerpts.rows(bands.len()).view()))?;
    survey.curve.absorb(&curve);
    let mut reader = SegmentReader::new(source, bands.framing())?;
    for drafts in survey.drafts.chunk_by_mut(|a, b| a.loaded == b.loaded) {
        let (loaded, wanted) = (drafts[0].loaded.clone(), drafts.iter().any(|draft| draft.has_remainder));
        if segments.len() > 1 && free.components() > 0 && settings.group {
            reader.load(&loaded)?;
            last = wanted.then(|| Frames::of(&reader, &loaded, &bands));
        }
        for draft in drafts.iter_mut().filter(|draft| draft.has_remainder && free.components() > 0) {
            if let (Some(frames), Some(first)) = (&last, &draft.findings) {
                let observation = draft.observation(frames, &learner);
                draft.findings =
                    Some(Threads::Pool.enter(|| learner.prune_again(&observation, &first.model, &free))?);
            }
        }
    }
    Ok(survey.finish(free))
}

impl Analysis {
    /// The same with just these `keys`, for a recording at `rate` in which they are known to be played.
    pub fn with_keys(mut self, keys: &[u8], rate: u32, settings: &Settings) -> Self {
        let bands = bands(rate, settings);
        self.model = self.model.with_keys(keys, &bands);
        if !settings.refine {
            self.sections
                .iter_mut()
                .for_each(|section| section.model = section.model.with_keys(keys, &bands));
        }
        self
    }
}

/// The sections so far.
struct Survey<'a> {
    learner: Learner<'a>,
    saved: Option<&'a Model>,
    drafts: Vec<Draft>,
    curve: PruningCurve,
}

impl Survey<'_> {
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
                excerpts.add(frames.intact(within.clone()), None);
            }
            self.drafts.push(Draft {
                loaded,
                fitted: within.clone(),
                own: within,
                tuning: 0.0,
                has_remainder: false,
                findings: None,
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
            let models =
                self.drafts.iter().rev().flat_map(|draft| &draft.findings).map(|findings| &findings.model);
            let tuning =
                tunings.semitones(&run, self.saved.into_iter().chain(models).find(|model| model.has_notes()));
            let fitted = run.start.saturating_sub(across)..loaded.len().min(run.end + across);
            let mut draft =
                Draft { loaded: loaded.clone(), fitted, own, tuning, has_remainder: false, findings: None };
            let observation = draft.observation(frames, &learner);
            let mut findings = match self.saved {
                Some(model) => learner.apply(&observation, model)?,
                None => learner.prune(&observation)?,
            };
            let remainder = std::mem::take(&mut findings.remainder);
            if self.saved.is_none() {
                draft.has_remainder = !remainder.is_empty();
                excerpts.add(remainder, findings.model.has_notes().then(|| frames.power.view()));
            }
            self.curve.absorb(&findings.curve);
            self.drafts.push(Draft { findings: Some(findings), ..draft });
        }
        Ok(())
    }

    /// `whole` is the model of any section that has none of its own.
    fn finish(self, free: Model) -> Analysis {
        let (framing, whole) = (self.learner.bands.framing(), self.saved.unwrap_or(&free));
        let (mut sections, mut notes, mut heard_until) = (Vec::<Section>::new(), Vec::new(), 0.0);
        for Draft { loaded, fitted, own, findings, .. } in self.drafts {
            let seconds = |frame: usize| framing.centre_seconds(loaded.start + frame);
            let (origin, end_seconds) = (seconds(fitted.start), seconds(own.end));
            let Some(findings) = findings else {
                sections.push(Section { end_seconds, model: whole.clone(), pitched_only: Vec::new() });
                continue;
            };
            let start_seconds = sections.last().map_or(f32::MIN, |last| last.end_seconds);
            append(
                &mut notes,
                findings.notes.iter().map(|note| note.delayed(origin)),
                start_seconds,
                heard_until,
            );
            heard_until = seconds(fitted.end - 1);
            let pitched_only =
                findings.pitched_only.iter().map(|span| origin + span.start..origin + span.end).collect();
            sections.push(Section { end_seconds, model: findings.model, pitched_only });
        }
        if let Some(saved) = self.saved {
            return Analysis { model: saved.clone(), sections, notes, pruning: Vec::new() };
        }
        let models = Vec::from_iter(sections.iter().map(|section| &section.model));
        let model = Model::united(&models, self.learner.bands)
            .filter(|_| self.learner.settings.group)
            .unwrap_or(free);
        let pruning = self.curve.counts(model.components());
        Analysis {
            model: with_named_keys(model, self.learner.named, self.learner.bands),
            sections,
            notes,
            pruning,
        }
    }
}

impl Draft {
    fn observation<'a>(&self, frames: &'a Frames, learner: &Learner) -> Observation<'a> {
        let (power, damaged) =
            (frames.power.slice(s![self.fitted.clone(), ..]), &frames.damaged[self.fitted.clone()]);
        let own = self.own.start - self.fitted.start..self.own.end - self.fitted.start;
        Observation::new(power, damaged, own, self.tuning, learner)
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

/// A piano has a stem for each key that the user has named.
fn with_named_keys(model: Model, named: &[u8], bands: &Bands) -> Model {
    let lacking = named.iter().copied().filter(|&key| model.keys().all(|own| own != key));
    let keys = Vec::from_iter(model.keys().chain(std::collections::BTreeSet::from_iter(lacking)));
    if model.has_notes() && keys.len() > model.keys().count() { model.with_keys(&keys, bands) } else { model }
}

/// Adds the notes that were `found` from `start_seconds` on. One from before that tells how long a note rang
/// that was still ringing where the last section's context ended, at `heard_until`.
fn append(
    notes: &mut Vec<NoteEvent>,
    found: impl Iterator<Item = NoteEvent>,
    start_seconds: f32,
    heard_until: f32,
) {
    for note in found {
        if note.onset_seconds >= start_seconds {
            notes.push(note);
        } else if let Some(known) =
            notes.iter_mut().rev().find(|known| known.key == note.key && known.is_clear())
            && known.end_seconds >= heard_until
        {
            known.end_seconds = known.end_seconds.max(note.end_seconds);
        }
    }
}

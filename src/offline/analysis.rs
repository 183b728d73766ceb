//! The first pass: what is in a recording, a section at a time.
//!
//! Each section is pruned by itself, at its own tuning and over its own floor. So time grows in step with the
//! length, a note played once in an hour is kept, and two pianos in one file do not blur each other.

use std::collections::BTreeSet;
use std::ops::Range;

use super::segments::bands;
use super::survey::Survey;
use crate::airls::Threads;
use crate::audio::{OnProgress, Source};
use crate::dsp::Bands;
use crate::error::Result;
use crate::model::{Learner, Model, NoteEvent, Sought};
use crate::settings::Settings;

/// The share of the progress that the first pruning stands for. Only a recording with unpitched sound takes a second.
const FIRST_PRUNING_SHARE: f32 = 0.75;

/// What is known of a recording beforehand.
#[derive(Clone, Copy, Default)]
pub struct Known<'a> {
    /// A saved model, whose stems are to be the recording's.
    pub model: Option<&'a Model>,
    /// Notes that are played, even if too softly to be found.
    pub notes: &'a [Sought],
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
pub struct Decomposition {
    /// It has every stem.
    pub model: Model,
    pub sections: Vec<Section>,
    /// In the order of their onsets.
    pub notes: Vec<NoteEvent>,
    /// The number of groups at the start and after each iteration; empty if the model was known.
    pub pruning: Vec<usize>,
}

/// Prunes each section. Sounds without a pitch have no name to be matched by, so their free columns are learnt
/// once, from excerpts of the whole recording, and the sections that have any are pruned again with those.
pub fn analyse(
    source: &mut dyn Source,
    known: Known,
    settings: &Settings,
    progress: OnProgress,
) -> Result<Decomposition> {
    let bands = bands(source.spec().rate, settings);
    let keys = Vec::from_iter(BTreeSet::from_iter(known.notes.iter().map(|note| note.key)));
    let frame_seconds = bands.framing().hop_seconds();
    let learner = Learner {
        bands: &bands,
        settings,
        frame_seconds,
        named: &keys,
        threads: Threads::Pool,
        progress: &|_| progress(FIRST_PRUNING_SHARE),
    };
    let saved = known.model.map(|model| with_named_keys(model.clone(), &keys, &bands));
    let mut survey = Survey::new(learner, saved.as_ref(), known.notes);
    let excerpts = survey.prune(source, &|done| progress(FIRST_PRUNING_SHARE * done))?;
    let (free, mut curve) = Threads::Pool.enter(|| learner.free(&excerpts.joined(bands.len())))?;
    if settings.group && free.components() > 0 {
        let again = |done: f32| progress(FIRST_PRUNING_SHARE + (1.0 - FIRST_PRUNING_SHARE) * done);
        survey.prune_again(source, &free, &again)?;
    }
    progress(1.0)?;
    curve.absorb(&survey.curve);
    let (mut sections, notes) = survey.finish(saved.as_ref().unwrap_or(&free));
    if let Some(model) = saved {
        return Ok(Decomposition { model, sections, notes, pruning: Vec::new() });
    }
    let models = Vec::from_iter(sections.iter().map(|section| &section.model));
    let mut model = Model::united(&models, &bands).filter(|_| settings.group).unwrap_or(free);
    let pruning = curve.counts(model.components());
    if settings.refine && settings.group {
        // In the note-event fit a key sounds only after an onset, so one that has none would get a silent stem.
        let played = BTreeSet::from_iter(notes.iter().map(|note| note.key).chain(keys.iter().copied()));
        for own in sections.iter_mut().map(|section| &mut section.model).chain([&mut model]) {
            own.retain_keys(|key| played.contains(&key));
        }
    }
    Ok(Decomposition { model: with_named_keys(model, &keys, &bands), sections, notes, pruning })
}

impl Decomposition {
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

/// A piano has a stem for each key that the user has named.
fn with_named_keys(model: Model, named: &[u8], bands: &Bands) -> Model {
    let lacking = named.iter().copied().filter(|&key| model.keys().all(|own| own != key));
    let keys = Vec::from_iter(model.keys().chain(BTreeSet::from_iter(lacking)));
    if model.has_notes() && keys.len() > model.keys().count() { model.with_keys(&keys, bands) } else { model }
}

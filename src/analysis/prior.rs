//! What a user may already know of a recording, and the analysis that starts from it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::outcome::Analysis;
use super::segments::bands;
use super::survey::{Section, Survey};
use crate::airls::Threads;
use crate::audio::{OnProgress, Source};
use crate::dsp::Bands;
use crate::edit::Performance;
use crate::error::{Error, Result};
use crate::model::{Learner, Model, Sought};
use crate::score::{Score, Timeline};
use crate::settings::Settings;

/// The share of the progress that the first pruning stands for. Only a recording with unpitched sound takes a second.
const FIRST_PRUNING_SHARE: f32 = 0.75;
/// The share that passes before a score's second look.
const FIRST_LOOK_SHARE: f32 = 0.6;

pub struct Prior {
    /// A saved model, whose stems are to be the recording's.
    pub model: Option<Model>,
    pub guide: Option<Guide>,
}

/// A file with the recording's notes.
pub struct Guide {
    pub notes: Supplied,
    /// The file's name, and where to say that it fits only in part.
    pub path: PathBuf,
    pub warn: fn(&Path, &str),
}

pub enum Supplied {
    /// As they were played, give or take a delay and a drift.
    Played(Performance),
    /// As they are written.
    Written(Score),
}

impl Prior {
    pub const NONE: Self = Self { model: None, guide: None };

    /// Finds the notes and the stems, and leaves the note-event fit and the noises for later. The `sought` notes are said to be played,
    /// even if too softly to be found.
    ///
    /// Notes are found even if they are supplied, to align those with. A score's are then looked for again, each where it
    /// is due.
    pub fn analyse(
        &self,
        source: &mut dyn Source,
        sought: &[Sought],
        settings: &Settings,
        progress: OnProgress,
    ) -> Result<Analysis> {
        let (spec, named) = (source.spec(), keys_of(sought));
        let bands = bands(spec.rate, settings);
        let has_score = matches!(self.guide, Some(Guide { notes: Supplied::Written(_), .. }));
        let first_share = if has_score { FIRST_LOOK_SHARE } else { 1.0 };
        let learner = Learner {
            bands: &bands,
            settings,
            frame_seconds: bands.framing().hop_seconds(),
            named: &named,
            keeps_fit: has_score,
            threads: Threads::Pool,
            progress: &|done| progress(first_share * done),
        };
        let saved = self.model.as_ref().map(|model| with_named_keys(model.clone(), &named, &bands));
        let mut survey = Survey::new(source, &bands, saved.as_ref());
        let free = first_look(&mut survey, learner, sought)?;
        let mut found = survey.notes();
        let (mut performance, review) = match &self.guide {
            None => (found.clone().into(), None),
            Some(Guide { notes: Supplied::Played(played), path, warn }) => {
                let aligned = played.aligned_with(&found, spec.seconds() as f32);
                let (performance, warning) = aligned.map_err(|cause| Error::file(path, cause))?;
                warning.inspect(|warning| warn(path, warning));
                (performance, None)
            }
            Some(Guide { notes: Supplied::Written(score), path, warn }) => {
                let timeline = Timeline::of(score, &found).map_err(|cause| Error::file(path, cause))?;
                timeline.warning().inspect(|warning| warn(path, warning));
                let sought = [&timeline.sought(), sought].concat();
                let progress = &|done| progress(first_share + (1.0 - first_share) * done);
                survey.look_again(
                    Learner { named: &keys_of(&sought), keeps_fit: false, progress, ..learner },
                    &sought,
                )?;
                found = survey.notes();
                let (tracks, review) = timeline.compare(&found);
                (Performance::supplied(&tracks), Some(review))
            }
        };
        progress(1.0)?;
        sought.iter().for_each(|note| performance.confirm(note, &found));

        let curve = std::mem::take(&mut survey.curve);
        let mut sections = survey.sections(saved.as_ref().unwrap_or(&free));
        let (mut model, pruning) = match saved {
            Some(model) => (model, Vec::new()),
            None => {
                let models = Vec::from_iter(sections.iter().map(|section| &section.model));
                let mut model = Model::united(&models, &bands).filter(|_| settings.group).unwrap_or(free);
                let pruning = curve.counts(model.components());
                if settings.refine && settings.group {
                    let played = found.iter().map(|note| note.key).chain(named.iter().copied());
                    forget_unplayed_keys(&mut model, &mut sections, &played.collect());
                }
                (with_named_keys(model, &named, &bands), pruning)
            }
        };
        if self.guide.is_some() {
            model = model.with_keys(&performance.keys(), &bands);
        }
        let is_saved = self.model.is_some();
        Ok(Analysis {
            pruning,
            review,
            is_saved,
            ..Analysis::new(model, sections, performance, spec, *settings)
        })
    }
}

/// Prunes each section, and returns the drums and free columns. Those have no name to be matched by, so they are learnt once,
/// from excerpts of the whole recording, and the sections that have any are pruned again with them.
fn first_look(survey: &mut Survey, learner: Learner, sought: &[Sought]) -> Result<Model> {
    let part = |start: f32, end: f32| move |done: f32| (learner.progress)(start + (end - start) * done);
    let [first, between, second] = [
        part(0.0, FIRST_PRUNING_SHARE),
        part(FIRST_PRUNING_SHARE, FIRST_PRUNING_SHARE),
        part(FIRST_PRUNING_SHARE, 1.0),
    ];
    let remainder =
        survey.prune(Learner { progress: &first, ..learner }, sought)?.joined(learner.bands.len());
    let (free, curve) =
        learner.threads.enter(|| Learner { progress: &between, ..learner }.free(&remainder))?;
    survey.curve.absorb(&curve);
    if learner.settings.group && free.components() > 0 {
        survey.prune_with_free(Learner { progress: &second, ..learner }, sought, &free)?;
    }
    Ok(free)
}

/// In the note-event fit a key sounds only after an onset, so one that has none would get a silent stem.
fn forget_unplayed_keys(model: &mut Model, sections: &mut [Section], played: &BTreeSet<u8>) {
    for model in sections.iter_mut().map(|section| &mut section.model).chain([model]) {
        *model = model.only_keys(|key| played.contains(&key));
    }
}

fn keys_of(notes: &[Sought]) -> Vec<u8> {
    Vec::from_iter(BTreeSet::from_iter(notes.iter().map(|note| note.key)))
}

/// A piano has a stem for each key that the user has named.
fn with_named_keys(model: Model, named: &[u8], bands: &Bands) -> Model {
    let lacking = named.iter().copied().filter(|&key| model.keys().all(|own| own != key));
    let keys = Vec::from_iter(model.keys().chain(BTreeSet::from_iter(lacking)));
    if model.has_notes() && keys.len() > model.keys().count() { model.with_keys(&keys, bands) } else { model }
}

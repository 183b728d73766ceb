//! What a user may already know of a recording, and the analysis that starts from it.

use std::collections::BTreeSet;

use super::guide::Guide;
use super::outcome::Analysis;
use super::segments::bands;
use super::survey::{Section, Survey};
use crate::airls::Threads;
use crate::audio::{OnProgress, Source};
use crate::dsp::Bands;
use crate::error::Result;
use crate::model::{Learner, Model, Sought};
use crate::settings::Settings;

pub struct Prior {
    /// A saved model, whose stems are to be the recording's.
    pub model: Option<Model>,
    pub guide: Option<Guide>,
}

impl Prior {
    pub const NONE: Self = Self { model: None, guide: None };

    /// Finds the notes and the stems, and leaves the note-event fit and the noises for later. The `sought` notes are said to be played,
    /// even if too softly to be found.
    pub fn analyse(
        &self,
        source: &mut dyn Source,
        sought: &[Sought],
        settings: &Settings,
        progress: OnProgress,
    ) -> Result<Analysis> {
        let (spec, named) = (source.spec(), Sought::keys(sought));
        let bands = bands(spec.rate, settings);
        let learner = Learner {
            bands: &bands,
            settings,
            frame_seconds: bands.framing().hop_seconds(),
            named: &named,
            expects_soloist: settings.names_soloist(),
            part: &[],
            is_live: false,
            keeps_fit: false,
            threads: Threads::Pool,
            progress,
        };
        let saved = self.model.as_ref().map(|model| with_named_keys(model.clone(), &named, &bands));
        let mut survey = Survey::new(source, &bands, saved.as_ref());
        let (mut performance, review) = match &self.guide {
            None => (survey.look(learner, sought).map(|()| survey.performance())?, None),
            Some(guide) => guide.follow(&mut survey, learner, sought)?,
        };
        let (found, free) = (survey.notes(), survey.free.take().unwrap_or_else(|| learner.nothing()));
        progress(1.0)?;
        sought.iter().for_each(|note| performance.confirm(note, &found));

        let curve = std::mem::take(&mut survey.curve);
        let mut sections = survey.sections(saved.as_ref().unwrap_or(&free));
        let (mut model, pruning) = match saved {
            Some(model) => {
                // A soloist that is named needs a stem for each of its keys.
                let sung = found.iter().filter(|note| note.is_solo && settings.names_soloist());
                (with_named_keys(model, &Vec::from_iter(sung.map(|note| note.key)), &bands), Vec::new())
            }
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

/// In the note-event fit a key sounds only after an onset, so one that has none would get a silent stem.
fn forget_unplayed_keys(model: &mut Model, sections: &mut [Section], played: &BTreeSet<u8>) {
    for model in sections.iter_mut().map(|section| &mut section.model).chain([model]) {
        *model = model.only_keys(|key| played.contains(&key));
    }
}

/// Adds a built-in key for each `named` key that the model lacks, unless the model has no keys at all.
fn with_named_keys(model: Model, named: &[u8], bands: &Bands) -> Model {
    let lacking = named.iter().copied().filter(|&key| model.keys().all(|known| known != key));
    let keys = Vec::from_iter(model.keys().chain(BTreeSet::from_iter(lacking)));
    if model.has_notes() && keys.len() > model.keys().count() { model.with_keys(&keys, bands) } else { model }
}

//! The live worker's step: it prunes the sliding spectrogram as a passage of a file is pruned, adds what is
//! left to the model, and forgets what has gone.

use ndarray::{ArrayView2, s};

use super::learner::Learner;
use super::observation::Observation;
use super::tuning::Tunings;
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::error::Result;
use crate::label::{Kind, Label};
use crate::model::dictionary::Model;
use crate::settings::{MAX_COMPONENTS, Settings};

/// The length of the live worker's sliding spectrogram.
pub const LIVE_WINDOW_SECONDS: f32 = 12.0;
/// At each refit, what is known of a sounding note counts this much against what is new.
const LIVE_MEMORY: f32 = 0.95;
/// The trust that a key loses when it sounds only as another's partial might.
const PARTIAL_DOUBT: f32 = 0.5;
/// The trust that a stem loses when a window has none of its kind, so that it takes a few such
/// windows to replace the model.
const CHANGE_DOUBT: f32 = 2.0;
/// A first chord can pass for a drum; free columns are learnt from no less sound than this.
const UNPITCHED_SECONDS: f32 = 2.5;
/// A window with less than this share of the model's evidence (about −30 dB) is a pause, and does
/// not replace music with the sound of the room.
const PAUSE_SHARE: f32 = 0.1;

/// Learns from the sliding spectrogram, and keeps from `previous` the stems that are silent in it. It runs on
/// the calling thread.
pub fn refit(
    previous: Option<&Model>,
    power: ArrayView2<f32>,
    bands: &Bands,
    settings: &Settings,
    progress: OnProgress,
) -> Result<Model> {
    let frame_seconds = bands.live_stride() as f32 * bands.framing().hop_seconds();
    let learner = Learner { bands, settings, frame_seconds, named: &[], threads: Threads::Caller, progress };
    let (new, doubted) = learn(&learner, previous, power)?;
    let doubt = |label: Label| match label.kind() {
        _ if label.is_piano() && !new.has_notes() => CHANGE_DOUBT,
        Kind::Note if doubted.contains(&label) => PARTIAL_DOUBT,
        kind @ (Kind::Drum | Kind::Noise | Kind::Residual)
            if new.components.iter().all(|other| other.role.label.kind() != kind) =>
        {
            CHANGE_DOUBT
        }
        _ => 0.0,
    };
    let mut model = match previous.map(|model| model.on(bands, new.exponent).with_attacks(settings.attacks)) {
        Some(old) if !new.has_notes() && new.evidence(|_| true) <= PAUSE_SHARE * old.evidence(|_| true) => {
            old
        }
        Some(old) => old.merged(&new, LIVE_MEMORY).doubting(doubt),
        None => new,
    };
    model.components.truncate(*MAX_COMPONENTS.end());
    Ok(model.with_components(model.components.clone()))
}

/// The model of the window since its tuning last changed, and the keys that were doubted there.
fn learn(learner: &Learner, previous: Option<&Model>, power: ArrayView2<f32>) -> Result<(Model, Vec<Label>)> {
    if !learner.settings.group || power.is_empty() {
        return Ok((learner.free(power)?.0, Vec::new()));
    }
    let (tunings, piano) = (Tunings::of(power, learner), previous.filter(|model| model.has_notes()));
    let frames = tunings.runs().pop().unwrap_or_default();
    let tuning = tunings.semitones(&frames, piano);
    let observation =
        Observation::new(power.slice_move(s![frames.clone(), ..]), &[], 0..frames.len(), tuning, learner);
    let first = learner.prune(&observation)?;
    let has_free_columns = previous.is_some_and(|model| model.components() > 0 && !model.has_notes());
    let least_seconds = if has_free_columns { 0.0 } else { UNPITCHED_SECONDS };
    if first.remainder.nrows() as f32 * learner.frame_seconds <= least_seconds {
        return Ok((first.model, first.doubted));
    }
    let second = learner.prune_again(&observation, &first.model, &learner.free(first.remainder.view())?.0)?;
    Ok((second.model, [first.doubted, second.doubted].concat()))
}

impl Model {
    /// Lowers the trust in each stem by its `doubt`, and forgets those that have none left.
    fn doubting(&self, doubt: impl Fn(Label) -> f32) -> Self {
        let mut components = self.components.clone();
        components.iter_mut().for_each(|component| component.trust -= doubt(component.role.label));
        components.retain(|component| component.trust > 0.0);
        self.with_components(components)
    }
}

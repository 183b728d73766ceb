//! The live worker's step: what each window adds to the model, and what is forgotten.

use ndarray::ArrayView2;

use super::findings::Findings;
use super::learner::Learner;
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
const LIVE_MEMORY: f32 = 0.85;
/// The trust that a note loses when it sounds only as another's partial might.
const PARTIAL_DOUBT: f32 = 0.5;
/// The trust that a stem loses when a window has none of its kind, so that it takes a few such
/// windows to replace the model.
const CHANGE_DOUBT: f32 = 2.0;
/// A first chord can pass for a drum; it takes this long to be sure that a sound is no note.
const UNPITCHED_SECONDS: f32 = 2.5;
/// A window with less than this share of the model's evidence (about −30 dB) is a pause, and does
/// not replace music with the sound of the room.
const PAUSE_SHARE: f32 = 0.1;

/// Learns from the sliding spectrogram, starting from `previous`, and keeps from it the stems
/// that are silent in it. It runs on the calling thread.
pub fn refit(
    previous: Option<&Model>,
    power: ArrayView2<f32>,
    bands: &Bands,
    settings: &Settings,
    progress: OnProgress,
) -> Result<Model> {
    let frame_seconds = bands.live_stride() as f32 * bands.framing().hop_seconds();
    let learner = Learner { bands, settings, frame_seconds, threads: Threads::Caller, warm: true, progress };
    let (mut findings, remainder) = learner.notes(power, previous)?;
    let doubted = std::mem::take(&mut findings.doubted);
    let is_early = previous.is_none_or(|old| old.components() == 0 || old.has_notes())
        && remainder.nrows() as f32 * frame_seconds < UNPITCHED_SECONDS;
    let Findings { model: new, .. } =
        if is_early { findings } else { findings.with_free(learner.free(remainder.view())?) };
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
        // Keys that were learnt at another tuning fit nothing that is played now.
        Some(old) if old.has_notes() && new.has_notes() && !old.is_tuned_to(new.tuning) => new,
        Some(old) => old.merged(&new, LIVE_MEMORY).doubting(doubt),
        None => new,
    };
    model.components.truncate(*MAX_COMPONENTS.end());
    Ok(model.with_components(model.components.clone()))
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

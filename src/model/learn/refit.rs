//! The live worker's step: it prunes the sliding spectrogram as a passage of a file is pruned, adds what is
//! left to the model, and forgets what has gone.

use ndarray::{ArrayView2, s};

use super::remainder::{undivided, unexplained};
use super::section::SectionFit;
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::error::Result;
use crate::label::{Kind, Label};
use crate::model::dictionary::Model;
use crate::model::dictionary::soloist::Soloist;
use crate::model::learner::Learner;
use crate::model::observe::{Observation, Tunings};
use crate::model::scales::{PHRASE_SECONDS, QUIET_SHARE};
use crate::settings::Settings;

/// The length of the live worker's sliding spectrogram.
pub const LIVE_WINDOW_SECONDS: f32 = 12.0;

/// Learns from the sliding spectrogram, and keeps from `previous` the stems that are silent in it. It runs on
/// the calling thread.
pub fn refit(
    previous: Option<&Model>,
    power: ArrayView2<f32>,
    bands: &Bands,
    settings: &Settings,
    progress: OnProgress,
) -> Result<Model> {
    let frame_seconds = bands.live_decimation() as f32 * bands.framing().hop_seconds();
    let learner = Learner {
        bands,
        settings,
        frame_seconds,
        named: &[],
        expects_soloist: settings.names_soloist() || previous.is_some_and(Model::has_soloist),
        part: &[],
        is_live: true,
        keeps_fit: false,
        threads: Threads::Caller,
        progress,
    };
    let (mut new, doubted) = learn(&learner, previous, power)?;
    if previous.is_none() && settings.names_soloist() {
        // The user has named a soloist, so one is presumed: the first window is short, and an accompaniment often
        // begins alone.
        new.soloist.get_or_insert(Soloist::UNKNOWN);
    }
    // A stem loses trust if it is a key that this window pruned for want of an onset, or of a kind that this window
    // lacks altogether.
    let is_doubted = |label: Label| match label.kind() {
        Kind::Drum | Kind::Noise | Kind::Residual => {
            new.components.iter().all(|other| other.role.label.kind() != label.kind())
        }
        _ => label.is_piano() && !new.has_notes() || doubted.contains(&label),
    };
    Ok(match previous.map(|model| model.on(bands, new.exponent).with_attacks(settings.attacks)) {
        // In a pause the model is kept as it is, or the room's sound would replace the music.
        Some(old) if !new.has_notes() && new.evidence(|_| true) <= QUIET_SHARE * old.evidence(|_| true) => {
            old
        }
        Some(old) => old.merged(&new).doubting(is_doubted),
        None => new,
    })
}

/// The model of the window since its tuning last changed, and the keys that were doubted there.
fn learn(learner: &Learner, previous: Option<&Model>, power: ArrayView2<f32>) -> Result<(Model, Vec<Label>)> {
    if !learner.settings.group || power.is_empty() {
        return Ok((learner.free(&undivided(power))?.0, Vec::new()));
    }
    let (tunings, piano) = (Tunings::of(power, learner), previous.filter(|model| model.has_notes()));
    let frames = tunings.runs().pop().unwrap_or_default();
    let tuning = tunings.semitones(&frames, piano);
    let mut observation =
        Observation::new(power.slice_move(s![frames.clone(), ..]), &[], 0..frames.len(), tuning, *learner);
    let first = SectionFit::new(&mut observation)?;
    // Drums and free columns are learnt only from a remainder that lasts a phrase, or half a phrase if it is all the
    // sound. Otherwise the room before the music would become a stem, and a first chord a drum.
    let share = unexplained(first.remainder.view()) / (power.sum() + f32::MIN_POSITIVE);
    if first.remainder.dim().0 as f32 * learner.frame_seconds * (1.0 + share.sqrt()) <= PHRASE_SECONDS {
        return Ok((first.model, first.doubted));
    }
    let second = first.with_free(observation, &learner.free(&first.remainder)?.0)?;
    Ok((second.model, [first.doubted, second.doubted].concat()))
}

impl Model {
    /// Lowers the trust in each stem that `is_doubted`, and forgets those that have none left.
    fn doubting(&self, is_doubted: impl Fn(Label) -> bool) -> Self {
        let mut components = self.components.clone();
        components
            .iter_mut()
            .for_each(|component| component.trust -= f32::from(is_doubted(component.role.label)));
        components.retain(|component| component.trust > 0.0);
        self.with_components(components)
    }
}

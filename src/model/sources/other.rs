//! Any other sound: speech, applause, a distorted guitar, a cough.
//!
//! - **Spectra:** at first five smooth bells, which stand in for drums too. If they survive, free columns are learnt from
//!   their sound (`learn/free.rs`).
//! - **In time:** beside drums, the brief part of its level is penalised.
//! - **Evidence:** for all the sounds without a pitch together, brief hits; or, where there is no tonality, any sound.
//! - **Events:** among notes, one that is over within a phrase gets no columns, and is a noise (`noises/bursts.rs`).

use ndarray::{Array1, Axis, Zip, s};

use super::kind::{SourceKind, Start, Trial, revive_everywhere};
use crate::airls::Group;
use crate::dsp::envelope::{mean_near, quantile, without_spikes};
use crate::label::Label;
use crate::model::dictionary::noises::{BELL_STIFFNESS, Bell};
use crate::model::dictionary::{Family, Part, Role};
use crate::model::fit::{Fit, Timing};
use crate::model::observe::Observation;
use crate::model::odds::odds_against;
use crate::model::scales::{BEAT_SECONDS, LAMBDA, NOTE_SECONDS, PHRASE_SECONDS};

/// Between them these make any smooth spectrum, from a kick drum's to a hi-hat's.
const BELLS: [Bell; 5] = [
    Bell { centre_hz: 65.0, octaves: 0.6 },
    Bell { centre_hz: 200.0, octaves: 0.7 },
    Bell { centre_hz: 700.0, octaves: 1.2 },
    Bell { centre_hz: 2500.0, octaves: 1.2 },
    Bell { centre_hz: 9000.0, octaves: 0.7 },
];
/// The odds against the sounds without a pitch are even where they have this share of the loudness.
const EVEN_UNPITCHED: f32 = 0.08;

/// Free columns have been fitted to this recording already, so pruning leaves their templates as they are.
pub const OTHER: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Others && role.part != Part::StandIn,
    spectra: |_, start| start.learnt(Family::Others).unwrap_or_default(),
    timing: Timing::Lasting,
    revive: |fit, observation| revive_everywhere(Family::Others, fit, observation),
    is_gated: true,
    penalties,
    ..SourceKind::PLAIN
};

pub const STAND_IN: SourceKind = SourceKind {
    owns: |role| role.part == Part::StandIn,
    spectra: |observation, start| {
        let bells = BELLS.iter().filter(|_| !matches!(start, Start::Survivors(_)));
        let role = Role::new(Label::Other(0), Part::StandIn);
        bells.map(|bell| (role, bell.template(observation.learner.bands))).collect()
    },
    stiffness: BELL_STIFFNESS,
    summary: Some(|_, _, _| Vec::new()),
    ..SourceKind::PLAIN
};

fn penalties(trial: &Trial) -> Vec<Group> {
    let mut odds = trial.observation.tonal();
    if let Some(shares) = trial.evidence(unpitched) {
        odds += &shares.mapv(|share| odds_against(share, EVEN_UNPITCHED));
    }
    let all = trial.group(trial.fit.dictionary.unpitched(), LAMBDA, BEAT_SECONDS).weights(odds.to_vec());
    let columns = trial.sounds(Family::Others).filter(|(_, role)| (OTHER.owns)(role));
    std::iter::once(all).chain(columns.map(|(rows, _)| trial.group(rows, LAMBDA, NOTE_SECONDS))).collect()
}

/// The share of the loudness that is unpitched sound above the pedal's rumble, averaged over a phrase about each frame,
/// so that one click is little evidence. In tonal music only its brief part counts, since a lasting wash is the room.
fn unpitched(fit: &Fit, observation: &Observation) -> Array1<f32> {
    let (Observation { spectrogram, loudness, intact, .. }, noise) = (observation, observation.noise());
    let usual = quantile(intact.iter().map(|&frame| &loudness[frame]), 0.5);
    let brief_share = |level: Array1<f32>, discount: &Array1<f32>| {
        let shares = level / loudness.mapv(|loudness| loudness.max(usual));
        let lasting = without_spikes(shares.view(), spectrogram.frames_in(0.5 * BEAT_SECONDS));
        mean_near((shares - discount * lasting).view(), spectrogram.frames_in(0.5 * PHRASE_SECONDS))
    };
    let rows = fit.dictionary.unpitched();
    let above = fit.templates.slice(s![rows.clone(), noise.low_bands.end..]).sum_axis(Axis(1));
    let explained = brief_share(fit.activations.slice(s![.., rows]).dot(&above), &observation.tonal());
    // The top keys can imitate a hi-hat, so the noise between the partials above them counts whoever explains it.
    let hiss = brief_share(noise.high.clone(), &Array1::ones(loudness.len()));
    Zip::from(&explained).and(&hiss).map_collect(|explained, hiss| explained.max(*hiss))
}

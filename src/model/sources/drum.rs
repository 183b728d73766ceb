//! A drum or a cymbal.
//!
//! - **Spectra:** smooth ones, from which those of a recording's own kit are learnt (`learn/free.rs`).
//! - **In time:** brief.
//! - **Evidence:** a level that rises faster than it falls, and noise where a voice has partials (`learn/remainder.rs`).
//! - **Events:** hits.
//!
//! The built-in spectra are the medians over eight kits of the FluidR3 and MuseScore General SoundFonts, rounded. The
//! hi-hat has less of their bass, and the snare less of its thud, so that neither can pass for the kick.

use ndarray::Array2;

use super::kind::{Events, SourceKind, revive_everywhere};
use crate::dsp::Bands;
use crate::label::{Drum, Label};
use crate::model::dictionary::{EXPONENT, Family, noises};
use crate::model::fit::Timing;
use crate::model::scales::{LAMBDA, PHRASE_SECONDS};

/// A drum's λ at even odds. It is lower than a free column's, since a free column can always fit more closely.
const DRUM_LAMBDA: f32 = 0.3 * LAMBDA;
/// The first of ten frequencies, an octave apart.
const LOWEST_HZ: f32 = 31.25;
/// The power density at each, in dB. A drum with two has one as it is hit and one as it rings.
const SPECTRA: [(Drum, [i8; 10]); 6] = [
    (Drum::Kick, [-7, 0, -5, -18, -27, -34, -34, -36, -44, -66]),
    (Drum::Kick, [-3, 0, -15, -31, -39, -45, -45, -50, -64, -80]),
    (Drum::Snare, [-25, -22, -6, 0, -10, -19, -22, -24, -29, -48]),
    (Drum::Snare, [-28, -27, -11, 0, -10, -16, -18, -19, -24, -46]),
    (Drum::Hihat, [-34, -32, -20, -10, -9, -8, -7, -1, 0, -8]),
    (TOM, [-22, -7, 0, -8, -20, -26, -29, -34, -42, -62]),
];
/// The built-in tom has no label of its own, and takes the first of the numbered drums.
pub const TOM: Drum = Drum::Percussion(1);

pub const DRUM: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Drums,
    spectra: |_, start| start.learnt(Family::Drums).unwrap_or_default(),
    // The tom is not on standby, since it has no fixed label for a fader or an output to follow.
    standby_spectra: |standby| {
        let (drums, templates) = kit(standby.bands);
        let named = drums.into_iter().zip(templates.rows()).filter(|(drum, _)| *drum != TOM);
        named.map(|(drum, template)| (Label::Drum(drum).into(), template.to_owned())).collect()
    },
    timing: Timing::Brief,
    revive: |fit, observation| revive_everywhere(Family::Drums, fit, observation),
    is_gated: true,
    // The window is a phrase long. In a short one, a soft hit under a loud drum would be pruned.
    penalties: |trial| {
        let groups =
            trial.sounds(Family::Drums).map(|(rows, _)| trial.group(rows, DRUM_LAMBDA, PHRASE_SECONDS));
        groups.map(|group| group.weights(trial.observation.drum_odds.to_vec())).collect()
    },
    is_presumed: true,
    events: Events::Hits { apart_seconds: 0.07 },
    ..SourceKind::PLAIN
};

/// The drum of each template, and a row for each, as power raised to [`EXPONENT`].
pub fn kit(bands: &Bands) -> (Vec<Drum>, Array2<f32>) {
    let densities = Array2::from_shape_fn((SPECTRA.len(), bands.len()), |(row, band)| {
        let db = SPECTRA[row].1;
        let octave = (bands.centres_hz()[band] / LOWEST_HZ).log2().clamp(0.0, (db.len() - 1) as f32);
        let [below, above] = [octave.floor(), octave.ceil()].map(|point| f32::from(db[point as usize]));
        10.0_f32.powf(0.1 * EXPONENT * (below + octave.fract() * (above - below)))
    });
    (SPECTRA.iter().map(|&(drum, _)| drum).collect(), densities * noises::white(bands))
}

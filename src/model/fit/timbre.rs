//! One timbre for all the keys of a player:
//!
//! ```text
//! w[key, comb, band] = comb[band] · timbre[player, quarter octave] · gain[key, band]
//! ```
//!
//! Where two players meet on a partial, it is their timbres on other notes that divide it.
//!
//! That is the source-filter model of Virtanen and Klapuri, "Analysis of polyphonic audio using source-filter model and
//! non-negative matrix factorization", 2006.

use ndarray::{Array1, Array2, Axis};

use super::layer::Layer;
use crate::dsp::Bands;
use crate::dsp::envelope::mean_near;
use crate::model::scales::TINY_SHARE;

/// A timbre has a value for each quarter of an octave, and each moves with its neighbours, since a formant is
/// about that wide.
const STEPS_PER_OCTAVE: f32 = 4.0;
/// A timbre's update is raised to this, so that it takes up what the keys have in common before their own gains do.
const OVER_RELAXATION: f32 = 1.5;

/// Moves each player's timbre. `parts` has, for each of `layers`, the numerator and denominator of its templates'
/// gradient times those templates, and `total` is the numerator of all together.
pub fn update_timbres(layers: &mut [Layer], parts: &mut [[Array2<f32>; 2]], bands: &Bands, total: f32) {
    let steps = Vec::from_iter(bands.centres_hz().iter().map(|hz| (STEPS_PER_OCTAVE * hz.log2()) as usize));
    let mut shared = Vec::from_iter(layers.iter_mut().zip(parts).filter(|(layer, _)| layer.timbre.is_some()));
    shared.sort_by_key(|(layer, _)| layer.timbre);
    for player in shared.chunk_by_mut(|a, b| a.0.timbre == b.0.timbre) {
        let [up, down] = [0, 1].map(|side| {
            let mut sums = Array1::zeros(steps.last().map_or(0, |last| last + 1));
            let mut in_bands = Array1::<f32>::zeros(bands.len());
            player.iter().for_each(|(_, parts)| in_bands += &parts[side].row(0));
            steps.iter().zip(in_bands).for_each(|(&step, value)| sums[step] += value);
            mean_near(sums.view(), 1) + (TINY_SHARE * total + f32::MIN_POSITIVE)
        });
        let factors = (up / down).powf(OVER_RELAXATION).select(Axis(0), &steps);
        for (layer, [_, down]) in player {
            layer.templates.scale_timbre(factors.view());
            // The denominator is the model, which the new timbre has just scaled.
            *down *= &factors;
        }
    }
}

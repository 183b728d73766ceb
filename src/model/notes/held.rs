//! Held notes: bowed, blown and sung. They need not decay, and their pitch wavers.
//!
//! So a held note is a few combs across its semitone, each with a level that is free in every frame. They
//! share the key's spectral gain, and all the keys of one track share a timbre:
//!
//! ```text
//! w[key, comb, band] = comb[band] · timbre[track, quarter octave] · gain[key, band]
//! ```
//!
//! Where two players meet on a partial, it is their timbres on other notes that divide it. A note keeps its
//! struck part beside the held one, and the fit shares its sound between them.
//!
//! That is the source-filter model of Virtanen and Klapuri, "Analysis of polyphonic audio using source-filter model and
//! non-negative matrix factorization", 2006.

use ndarray::{Array1, Array2, Axis};

use super::source::Source;
use crate::dsp::Bands;
use crate::dsp::envelope::mean_near;
use crate::model::scales::TINY_SHARE;

/// A held key has this many combs, 20 cents apart.
pub const COMBS: usize = 4;
/// A timbre has a value for each quarter of an octave, and each moves with its neighbours, since a formant is
/// about that wide.
const STEPS_PER_OCTAVE: f32 = 4.0;
/// A timbre's update is raised to this, so that it takes up what the keys have in common before their own gains do.
const OVER_RELAXATION: f32 = 1.5;

/// Moves each track's timbre. `parts` has, for each of `sources`, the numerator and denominator of its templates'
/// gradient, and `total` is the numerator of all together.
pub fn update_timbres(sources: &mut [Source], parts: &mut [[Array2<f32>; 2]], bands: &Bands, total: f32) {
    let steps = Vec::from_iter(bands.centres_hz().iter().map(|hz| (STEPS_PER_OCTAVE * hz.log2()) as usize));
    let mut held =
        Vec::from_iter(sources.iter_mut().zip(parts).filter(|(source, _)| source.held_by.is_some()));
    held.sort_by_key(|(source, _)| source.held_by);
    for track in held.chunk_by_mut(|a, b| a.0.held_by == b.0.held_by) {
        let [up, down] = [0, 1].map(|side| {
            let mut sums = Array1::zeros(steps.last().map_or(0, |last| last + 1));
            for (source, parts) in track.iter() {
                let own = (&parts[side] * &source.templates.all()).sum_axis(Axis(0));
                steps.iter().zip(own).for_each(|(&step, value)| sums[step] += value);
            }
            mean_near(sums.view(), 1) + (TINY_SHARE * total + f32::MIN_POSITIVE)
        });
        let factors = (up / down).powf(OVER_RELAXATION).select(Axis(0), &steps);
        for (source, [up, _]) in track {
            source.templates.filter(factors.view());
            // The numerator falls as the model rises.
            *up /= &factors;
        }
    }
}

//! Time-varying templates: those of one layer, and how they are fitted to a recording.
//!
//! A piano note starts as an attack, and its partials then die and beat at their own rates. Several
//! free templates would let a key imitate others. Here the time since its onset picks the template,
//! so it still has one free value a frame:
//!
//! ```text
//! w[age, band] = w⁰[age, band] · gain[band] · change[age, band]
//! ```
//!
//! `w⁰` is the built-in key. Each factor `g` has a gamma prior of weight κ whose mode is 1, so with `p` and
//! `q` the numerator and denominator of the gradient, times `w`, its update is `g ← g (p + κ) / (q + κ g)`.
//!
//! Gamma priors on NMF's factors follow Virtanen, Cemgil and Godsill, "Bayesian extensions to non-negative matrix
//! factorisation for audio signal modelling", 2008.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::airls::lane::vectorised;
use crate::dsp::kernels::{multiply, normalise, raised, row, row_mut};
use crate::model::dictionary::table::{AGES, WHOLE_AGE, WINDOW_SECONDS};

/// The prior weight κ of a key's `gain` and `change`, as a share of the whole passage's sound.
const KEY_PRIOR: f32 = 0.001;
/// The prior weight of any other layer's template, as a share of that layer's sound.
const SOUND_PRIOR: f32 = 0.05;
/// An onset or a release is inside the analysis window for this many hops before and after it.
pub const PASSING_HOPS: f32 = -AGES[0];
/// Up to this row, an age between two rows is a blend of both. An older note changes slowly, so it takes the nearest
/// row, at half the cost.
const LAST_BLENDED: usize = 7;

/// A layer's templates, kept as their starting values and the factors that have been learnt.
pub struct AgedTemplates {
    /// `w⁰`, with a row for each age of a struck key, or for each comb of a held note. Any other layer has one row.
    start: Array2<f32>,
    /// How the prior's weight is shared among the bands: a row for each age, or one row if there are no ages.
    prior_shares: Array2<f32>,
    /// `gain`: what this instrument and room make of each band, at every age.
    gain: Array1<f32>,
    /// The player's timbre in each band, which has no prior (`timbre.rs`).
    timbre: Array1<f32>,
    /// `change`, laid out as `start`. It has no rows if there are no ages.
    changes: Array2<f32>,
    /// How many bands lie under a key's fundamental.
    under: usize,
    /// `w`.
    product: Array2<f32>,
}

impl AgedTemplates {
    /// A struck key, from its spectrum at each age and its `gain` so far. So many bands lie `under` its fundamental.
    pub fn of_key(mut aged: Array2<f32>, gain: Array1<f32>, under: usize) -> Self {
        aged /= aged.row(WHOLE_AGE).sum();
        let mut prior_shares = raised(aged.view(), 0.5);
        prior_shares /= prior_shares.row(WHOLE_AGE).sum();
        Self {
            product: &aged * &gain,
            changes: Array2::ones(aged.dim()),
            start: aged,
            prior_shares,
            timbre: Array1::ones(gain.len()),
            gain,
            under,
        }
    }

    /// A held note's `combs`, which do not change with age.
    pub fn of_combs(mut combs: Array2<f32>) -> Self {
        normalise(&mut combs);
        Self::ageless(combs)
    }

    /// Any other sound, which has one template.
    pub fn of_sound(template: ArrayView1<f32>) -> Self {
        Self::ageless(template.insert_axis(Axis(0)).to_owned())
    }

    fn ageless(start: Array2<f32>) -> Self {
        let mut prior_shares = raised(start.sum_axis(Axis(0)).insert_axis(Axis(0)).view(), 0.5);
        normalise(&mut prior_shares);
        let ([gain, timbre], changes) =
            ([(); 2].map(|()| Array1::ones(start.ncols())), Array2::default((0, 0)));
        Self { product: start.clone(), start, prior_shares, gain, timbre, changes, under: 0 }
    }

    pub fn all(&self) -> ArrayView2<'_, f32> {
        self.product.view()
    }

    /// Whether its rows are the ages of a struck key.
    pub fn has_ages(&self) -> bool {
        !self.changes.is_empty()
    }

    /// Multiplies the timbre in each band by a factor. The templates take it up at the next [`Self::update`].
    pub fn scale_timbre(&mut self, factors: ArrayView1<f32>) {
        self.timbre *= &factors;
    }

    /// The number of rows.
    pub fn ages(&self) -> usize {
        self.product.nrows()
    }

    pub fn at(&self, age: usize) -> &[f32] {
        row(&self.product, age)
    }

    /// The row, with a fraction, for a note that began `age` hops ago. The attack's rows are spaced in hops, since they
    /// describe the window passing over the onset. The later ones are spaced in seconds, since they describe the
    /// strings.
    pub fn row_at(age: f32, hop_seconds: f32) -> f32 {
        let slowing = (0.25 * WINDOW_SECONDS / hop_seconds).max(1.0);
        let hops = |row: usize| if row > WHOLE_AGE { AGES[row] * slowing } else { AGES[row] };
        match (0..AGES.len()).find(|&row| hops(row) > age) {
            Some(0) => 0.0,
            Some(next) if next > LAST_BLENDED => {
                (next - usize::from(age * age < hops(next) * hops(next - 1))) as f32
            }
            Some(next) => next as f32 - (hops(next) - age) / (hops(next) - hops(next - 1)),
            None => (AGES.len() - 1) as f32,
        }
    }

    /// One multiplicative update, from `p` and `q`: a row for each age, or their sum over the rows if there are no ages. `total` is
    /// the numerator of all layers together, by which the prior's weight follows the passage's level and length.
    pub fn update(&mut self, [up, down]: [Array2<f32>; 2], total: f32) {
        let (has_ages, bands) = (self.has_ages(), self.gain.len());
        let weight = if self.ages() == 1 { SOUND_PRIOR * down.sum() } else { KEY_PRIOR * total };
        let [ups, downs] = [&up, &down].map(|side| side.sum_axis(Axis(0)).to_vec());
        let (gain, mut factors) = (self.gain.as_slice_mut().unwrap_or_default(), vec![0.0; bands]);
        let shares = row(&self.prior_shares, if has_ages { WHOLE_AGE } else { 0 });
        vectorised!(|_simd| for (((factor, gain), (up, down)), share) in
            factors.iter_mut().zip(&mut *gain).zip(ups.iter().zip(&downs)).zip(shares)
        {
            *factor = update_factor(*gain, *up, *down, weight * share);
            *gain *= *factor;
        });
        let filter = Vec::from_iter(gain.iter().zip(&self.timbre).map(|(gain, timbre)| gain * timbre));
        self.product.assign(&self.start);
        for age in 0..self.start.nrows() {
            multiply(row_mut(&mut self.product, age), &filter);
            if !has_ages {
                continue;
            }
            let changes = row_mut(&mut self.changes, age);
            let parts = row(&up, age).iter().zip(row(&down, age)).zip(&factors);
            // The new gain has already scaled the model, and with it the denominator.
            vectorised!(|_simd| for ((change, share), ((up, down), factor)) in
                changes.iter_mut().zip(row(&self.prior_shares, age)).zip(parts)
            {
                *change *= update_factor(*change, *up, down * factor, weight * share);
            });
            if age > WHOLE_AGE {
                // Under its fundamental a key has only its attack. Whatever lasts there is the pedal's.
                let under = changes.iter_mut().zip(&gain[..self.under]);
                under.for_each(|(change, gain)| *change = change.min(1.0 / gain));
            }
            multiply(row_mut(&mut self.product, age), changes);
        }
    }
}

/// `(p + κ) / (q + κ g)`, for a factor `g` whose prior has the weight κ.
#[inline(always)]
fn update_factor(factor: f32, up: f32, down: f32, prior_weight: f32) -> f32 {
    (up + prior_weight + f32::MIN_POSITIVE) / (down + prior_weight * factor + f32::MIN_POSITIVE)
}

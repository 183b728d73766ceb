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

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};

use crate::dsp::kernels::{normalise, raised, row};
use crate::model::dictionary::table::{AGES, WHOLE_AGE, WINDOW_SECONDS};

/// The prior weight of a key's spectral gain and of its changes with age, as a share of the passage.
const KEY_PRIOR: f32 = 0.001;
/// The prior weight of any other layer's template, as a share of that layer's own sound.
const SOUND_PRIOR: f32 = 0.05;
/// An onset or an end passes through the window in this many hops either way.
pub const PASSING_HOPS: f32 = -AGES[0];
/// A note older than this row changes slowly, and one row costs half as much as a blend of two.
const LAST_BLENDED: usize = 7;

/// A layer's templates, as where they began times what has been learnt.
pub struct AgedTemplates {
    /// `w⁰`, with a row for each age, or for each comb of a held key. A layer that is not a key has one.
    start: Array2<f32>,
    /// How a row's prior weight is shared among its bands.
    prior_shares: Array2<f32>,
    /// What this instrument and room make of each band, at every age.
    gain: Array1<f32>,
    /// And at each age, besides.
    changes: Array2<f32>,
    /// How many bands lie under a key's fundamental.
    under: usize,
    /// `w`.
    product: Array2<f32>,
}

impl AgedTemplates {
    pub fn of_key(mut aged: Array2<f32>, gain: Array1<f32>, under: usize) -> Self {
        aged /= aged.row(WHOLE_AGE).sum();
        let mut prior_shares = raised(aged.view(), 0.5);
        prior_shares /= prior_shares.row(WHOLE_AGE).sum();
        Self {
            product: &aged * &gain,
            changes: Array2::ones(aged.dim()),
            start: aged,
            prior_shares,
            gain,
            under,
        }
    }

    /// A held key's `combs`, which do not change with age.
    pub fn of_combs(mut combs: Array2<f32>) -> Self {
        normalise(&mut combs);
        let mut prior_shares = raised(combs.sum_axis(Axis(0)).insert_axis(Axis(0)).view(), 0.5);
        normalise(&mut prior_shares);
        let (gain, changes) = (Array1::ones(combs.ncols()), Array2::ones(combs.dim()));
        Self { product: combs.clone(), start: combs, prior_shares, gain, changes, under: 0 }
    }

    pub fn all(&self) -> ArrayView2<'_, f32> {
        self.product.view()
    }

    /// Multiplies each band by its factor, with no prior against it.
    pub fn filter(&mut self, factors: ArrayView1<f32>) {
        self.start *= &factors;
        self.product *= &factors;
    }

    pub fn of_sound(template: ArrayView1<f32>) -> Self {
        let start = template.insert_axis(Axis(0)).to_owned();
        let mut prior_shares = raised(start.view(), 0.5);
        normalise(&mut prior_shares);
        let (gain, changes) = (Array1::ones(template.len()), Array2::ones(start.dim()));
        Self { product: start.clone(), start, prior_shares, gain, changes, under: 0 }
    }

    pub fn ages(&self) -> usize {
        self.product.nrows()
    }

    pub fn at(&self, age: usize) -> &[f32] {
        row(&self.product, age)
    }

    /// Where a note that began `age` hops ago lies among the rows. The attack's rows follow the
    /// window as it passes over the onset; the later ones follow the strings.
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

    /// Takes the numerator and denominator of the templates' gradient. `total` is the numerator of all
    /// layers together, which measures the passage.
    pub fn update(&mut self, parts: [Array2<f32>; 2], total: f32) {
        let [up, mut down] = parts.map(|side| side * &self.product);
        let has_ages = self.prior_shares.nrows() > 1;
        let priors = match self.ages() {
            1 => &self.prior_shares.row(0) * (SOUND_PRIOR * down.sum()),
            _ => &self.prior_shares.row(if has_ages { WHOLE_AGE } else { 0 }) * (KEY_PRIOR * total),
        };
        let factor = |value: f32, up: f32, down: f32, prior: f32| {
            (up + prior + f32::MIN_POSITIVE) / (down + prior * value + f32::MIN_POSITIVE)
        };
        let factors = Zip::from(&self.gain)
            .and(&up.sum_axis(Axis(0)))
            .and(&down.sum_axis(Axis(0)))
            .and(&priors)
            .map_collect(|&value, &up, &down, &prior| factor(value, up, down, prior));
        self.gain *= &factors;
        if has_ages {
            down *= &factors;
            let prior = KEY_PRIOR * total;
            Zip::from(&mut self.changes)
                .and(&up)
                .and(&down)
                .and(&self.prior_shares)
                .for_each(|value, &up, &down, share| *value *= factor(*value, up, down, prior * share));
            // Under its fundamental a key has only its attack. Whatever lasts there is the pedal's.
            Zip::from(self.changes.slice_mut(s![WHOLE_AGE + 1.., ..self.under]))
                .and_broadcast(self.gain.slice(s![..self.under]))
                .for_each(|change, gain| *change = change.min(1.0 / gain));
        }
        Zip::from(&mut self.product)
            .and(&self.start)
            .and_broadcast(&self.gain)
            .and(&self.changes)
            .for_each(|template, start, gain, change| *template = start * gain * change);
    }
}

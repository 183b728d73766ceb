//! The templates of one sound, and how they are fitted to a recording.
//!
//! A piano note starts as a knock, and its partials then die and beat at their own rates. Several
//! free templates would let a key imitate others. Here the time since its onset picks the template,
//! so it still has one free value a frame.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, s};

use crate::dsp::kernels::{normalise, raised};
use crate::model::dictionary::table::{AGES, WHOLE_AGE, WINDOW_SECONDS};

/// A key's colour is held to the built-in one's as hard as by this share of the passage.
const COLOUR_PULL: f32 = 0.0007;
/// And the way that it ages, by this share.
const AGEING_PULL: f32 = 0.0005;
/// Any other sound's template is held to its start by this share of the sound's own evidence.
const SOUND_PULL: f32 = 0.1;
/// How much of the measured keys' decay is in the templates. The rest is left to the level, which
/// can only fall, since a room makes notes ring longer.
const DECAY_SHARE: f32 = 0.8;

/// A note older than this row changes slowly, and one row costs half as much as a blend of two.
const LAST_BLENDED: usize = 7;

/// A sound's templates, as where they began times what has been learnt.
pub struct Ageing {
    /// A row for each age. A sound that is not a key has one.
    start: Array2<f32>,
    /// How much of the pull on a row each band gets.
    salience: Array2<f32>,
    /// What this instrument and room make of each band, at every age.
    colour: Array1<f32>,
    /// And at each age, besides.
    changes: Array2<f32>,
    /// How many bands lie under a key's fundamental.
    under: usize,
    /// The product of the three.
    pub templates: Array2<f32>,
}

impl Ageing {
    pub fn of_key(mut aged: Array2<f32>, colour: Array1<f32>, under: usize) -> Self {
        aged /= aged.row(WHOLE_AGE).sum();
        for mut row in aged.slice_mut(s![WHOLE_AGE.., ..]).rows_mut() {
            row /= row.sum().powf(1.0 - DECAY_SHARE);
        }
        let mut salience = raised(aged.view(), 0.5);
        salience /= salience.row(WHOLE_AGE).sum();
        Self {
            templates: &aged * &colour,
            changes: Array2::ones(aged.dim()),
            start: aged,
            salience,
            colour,
            under,
        }
    }

    pub fn of_sound(template: ArrayView1<f32>) -> Self {
        let start = template.insert_axis(Axis(0)).to_owned();
        let mut salience = raised(start.view(), 0.5);
        normalise(&mut salience);
        let (colour, changes) = (Array1::ones(template.len()), Array2::ones(start.dim()));
        Self { templates: start.clone(), start, salience, colour, changes, under: 0 }
    }

    /// Where a key that was struck `age` hops ago lies among its rows. The attack's rows follow the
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

    /// Takes what was heard and what was expected, as factors on the templates. `total` is what was
    /// heard of every sound together.
    pub fn learn(&mut self, evidence: [Array2<f32>; 2], total: f32) {
        let [heard, mut expected] = evidence.map(|side| side * &self.templates);
        let is_key = self.start.nrows() > 1;
        let pull = if is_key {
            &self.salience.row(WHOLE_AGE) * (COLOUR_PULL * total)
        } else {
            &self.salience.row(0) * (SOUND_PULL * expected.sum())
        };
        let factor = |value: f32, heard: f32, expected: f32, pull: f32| {
            (heard + pull + f32::MIN_POSITIVE) / (expected + pull * value + f32::MIN_POSITIVE)
        };
        let factors = Zip::from(&self.colour)
            .and(&heard.sum_axis(Axis(0)))
            .and(&expected.sum_axis(Axis(0)))
            .and(&pull)
            .map_collect(|&value, &heard, &expected, &pull| factor(value, heard, expected, pull));
        self.colour *= &factors;
        if is_key {
            expected *= &factors;
            let pull = AGEING_PULL * total;
            Zip::from(&mut self.changes).and(&heard).and(&expected).and(&self.salience).for_each(
                |value, &heard, &expected, salience| {
                    *value *= factor(*value, heard, expected, pull * salience)
                },
            );
            // Under its fundamental a key has only its knock. Whatever lasts there is the pedal's.
            Zip::from(self.changes.slice_mut(s![WHOLE_AGE + 1.., ..self.under]))
                .and_broadcast(self.colour.slice(s![..self.under]))
                .for_each(|change, colour| *change = change.min(1.0 / colour));
        }
        Zip::from(&mut self.templates)
            .and(&self.start)
            .and_broadcast(&self.colour)
            .and(&self.changes)
            .for_each(|template, start, colour, change| *template = start * colour * change);
    }
}

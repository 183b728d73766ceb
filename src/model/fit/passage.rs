//! A dictionary and its activations in a passage, and what can be read from them.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::spectrogram::Spectrogram;
use crate::airls::matrix::Matrix;
use crate::dsp::Packed;
use crate::dsp::kernels::{raised, row, row_mut};
use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::model::dictionary::{Dictionary, EXPONENT, Family, Part, Role};

/// `V ≈ H W`.
pub struct Fit {
    /// The starting templates, which are also their priors.
    pub dictionary: Dictionary,
    /// `W`: the templates as they have adapted.
    pub templates: Array2<f32>,
    /// `H`: a row for each frame, and a column for each template.
    pub activations: Array2<f32>,
}

/// A fit that is kept, compressed, for a second pass. The adapted templates are not kept: they have learnt any soft
/// notes that the first pass missed, so they start again from their priors.
pub struct PackedFit {
    roles: Vec<Role>,
    priors: Packed,
    activations: Packed,
}

impl PackedFit {
    pub fn unpacked(&self) -> Fit {
        let dictionary = Dictionary { roles: self.roles.clone(), templates: self.priors.unpacked() };
        Fit { templates: dictionary.templates.clone(), dictionary, activations: self.activations.unpacked() }
    }
}

/// How loud each key is in one frame: the sum of its magnitudes, raised to twice [`EXPONENT`]. Summing before
/// compressing makes a broad spectrum count for no more than a narrow one.
#[derive(Clone, Copy)]
pub struct KeyLevels {
    pub whole: [f32; KEY_COUNT],
    /// The part of each key's level that is in its attack template.
    pub attack: [f32; KEY_COUNT],
    /// The part that is in its combs.
    pub combs: [f32; KEY_COUNT],
    /// The soloist's level, on the same scale.
    pub soloist: f32,
    /// The level of all other sounds together.
    pub others: f32,
}

impl KeyLevels {
    pub const SILENT: Self = Self {
        whole: [0.0; KEY_COUNT],
        attack: [0.0; KEY_COUNT],
        combs: [0.0; KEY_COUNT],
        soloist: 0.0,
        others: 0.0,
    };

    /// Adds a template's `level`.
    pub fn add(&mut self, role: &Role, level: f32) {
        if let Some(key) = role.label.midi().and_then(key_index) {
            self.whole[key] += level;
            self.attack[key] += if role.part == Part::Attack { level } else { 0.0 };
            self.combs[key] += if role.part.is_held() { level } else { 0.0 };
        } else if role.family() == Family::Soloist {
            self.soloist += level;
        } else {
            self.others += level;
        }
    }
}

impl Fit {
    /// Starts with each frame's sum shared equally among the templates, and the floor at its ceiling.
    pub fn new(dictionary: Dictionary, sums: ArrayView1<f32>) -> Self {
        let shares = &sums / dictionary.roles.len() as f32;
        let mut activations = Array2::zeros((shares.len(), dictionary.roles.len()));
        activations.rows_mut().into_iter().zip(shares).for_each(|(mut frame, share)| frame.fill(share));
        for (role, mut column) in dictionary.roles.iter().zip(activations.columns_mut()) {
            role.ceiling.inspect(|&ceiling| column.fill(ceiling));
        }
        Self { templates: dictionary.templates.clone(), dictionary, activations }
    }

    /// Whether it has any sound with a pitch.
    pub fn has_keys(&self) -> bool {
        self.dictionary.roles.iter().any(|role| role.family() <= Family::Soloist)
    }

    /// Only the templates at these `rows`.
    pub fn select(&self, rows: &[usize]) -> Self {
        let mut activations = Array2::zeros((self.activations.nrows(), rows.len()));
        for frame in 0..activations.nrows() {
            let all = row(&self.activations, frame);
            row_mut(&mut activations, frame).iter_mut().zip(rows).for_each(|(kept, &row)| *kept = all[row]);
        }
        Self {
            dictionary: self.dictionary.select(rows),
            templates: self.templates.select(Axis(0), rows),
            activations,
        }
    }

    /// Adds the templates of another dictionary, with zero activations, and sorts the rows again.
    pub fn extend(&mut self, more: Dictionary) {
        self.activations
            .append(Axis(1), Array2::zeros((self.activations.nrows(), more.roles.len())).view())
            .and(self.templates.append(Axis(0), more.templates.view()))
            .and(self.dictionary.templates.append(Axis(0), more.templates.view()))
            .expect("the bands are the same");
        self.activations = self.activations.as_standard_layout().into_owned();
        self.dictionary.roles.extend(more.roles);
        let mut rows = Vec::from_iter(0..self.templates.nrows());
        rows.sort_by_key(|&row| (self.dictionary.roles[row].family(), self.dictionary.roles[row].label));
        *self = self.select(&rows);
    }

    pub fn packed(&self) -> PackedFit {
        let [priors, activations] = [&self.dictionary.templates, &self.activations].map(Packed::of);
        PackedFit { roles: self.dictionary.roles.clone(), priors, activations }
    }

    /// Upsamples the activations from one frame in `step` to all the `frames`, by linear interpolation.
    pub fn interpolate(&mut self, step: usize, frames: usize) {
        let (known, mut all) = (&self.activations, Array2::zeros((frames, self.activations.ncols())));
        for (frame, mut row) in all.rows_mut().into_iter().enumerate() {
            let share = (frame % step) as f32 / step as f32;
            row.scaled_add(1.0 - share, &known.row(frame / step));
            row.scaled_add(share, &known.row((frame / step + 1).min(known.nrows() - 1)));
        }
        self.activations = all;
    }

    /// The summed activations of some `rows` in each frame.
    pub fn level(&self, rows: Range<usize>) -> Array1<f32> {
        self.activations.slice(s![.., rows]).map_axis(Axis(1), |frame| frame.sum())
    }

    /// What some `rows` explain of the lowest `bands`, with a row for each of `frames`.
    pub fn explained(&self, rows: Range<usize>, frames: &[usize], bands: usize) -> Array2<f32> {
        let activations = self.activations.slice(s![.., rows.clone()]).select(Axis(0), frames);
        product(activations.view(), self.templates.slice(s![rows, ..bands]))
    }

    /// What some other `activations` of all the rows explain of the lowest `bands`.
    pub fn explained_by(&self, activations: ArrayView2<f32>, bands: usize) -> Array2<f32> {
        product(activations, self.templates.slice(s![.., ..bands]))
    }

    /// The keys' levels in each frame of the `observed` spectrogram that was fitted, scaled by the frame's weight.
    pub fn key_levels(&self, observed: &Spectrogram) -> Vec<KeyLevels> {
        let &Spectrogram { exponent, threads, .. } = observed;
        let magnitudes = raised(self.templates.view(), 0.5 / exponent).sum_axis(Axis(1));
        let scales = magnitudes.mapv(|sum| sum.powf(2.0 * EXPONENT));
        threads.map(observed.frames(), |frame| {
            let mut levels = KeyLevels::SILENT;
            for (row, activation) in
                row(&self.activations, frame).iter().enumerate().filter(|(_, activation)| **activation > 0.0)
            {
                let level = activation * observed.weights[frame];
                let level = if exponent == EXPONENT { level } else { level.powf(EXPONENT / exponent) };
                levels.add(&self.dictionary.roles[row], level * scales[row]);
            }
            levels
        })
    }
}

/// Each component's rank by the norm of its `activations`, with 0 for the largest.
pub fn places_by_size<'a>(activations: impl Iterator<Item = ArrayView1<'a, f32>>) -> Vec<usize> {
    let sizes: Vec<f32> = activations.map(|levels| levels.dot(&levels)).collect();
    let ahead = |of: usize| (0..sizes.len()).filter(|&other| (sizes[other], of) > (sizes[of], other)).count();
    (0..sizes.len()).map(ahead).collect()
}

fn product(activations: ArrayView2<f32>, templates: ArrayView2<f32>) -> Array2<f32> {
    let mut explained = Matrix::zeros(activations.nrows(), templates.ncols());
    explained.add_product(activations, &Matrix::of(templates));
    explained.view().to_owned()
}

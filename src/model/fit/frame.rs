//! The fit to one frame, from where the last frame's ended: the audio thread's updates.
//!
//! They lower the β-divergence with β = ½, as those of the strokes do offline.

use super::observed::TINY_SHARE;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::{add_scaled, dot_pair, raise, row, split_gradient};
use crate::model::dictionary::{LIVE_STEMS, LiveDictionary, MOST_ENTRIES};

/// Each activation starts with this share of an equal split more, or a new note could not grow.
const FRESH_SHARE: f32 = 0.08;
/// One that falls to this share of that is pruned until the next frame, and costs nothing more.
const PRUNED_SHARE: f32 = 0.1;

/// The activations of a dictionary's entries. Only `new` allocates.
pub struct FrameFit {
    pub activations: Vec<f32>,
    /// Their sum for each stem.
    pub levels: [f32; LIVE_STEMS],
    /// The frame's compressed power.
    pub observed: Vec<f32>,
    explained: Vec<f32>,
    gradient: Vec<f32>,
    tiny: f32,
    least: f32,
}

impl FrameFit {
    pub fn new(bands: usize) -> Self {
        Self {
            activations: Vec::with_capacity(MOST_ENTRIES),
            levels: [0.0; LIVE_STEMS],
            observed: vec![0.0; bands],
            explained: vec![0.0; bands],
            gradient: vec![0.0; 2 * bands],
            tiny: 0.0,
            least: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.activations.clear();
        self.levels.fill(0.0);
    }

    /// Has the next frame start from each stem's level, for a dictionary that has other entries.
    pub fn change_dictionary(&mut self) {
        self.activations.clear();
    }

    /// Takes the next frame.
    pub fn begin(&mut self, dictionary: &LiveDictionary, band_power: &[f32]) {
        if self.activations.is_empty() {
            let mut entries = [0.0; LIVE_STEMS];
            dictionary.entries.iter().for_each(|entry| entries[entry.stem] += 1.0);
            self.activations
                .extend(dictionary.entries.iter().map(|entry| self.levels[entry.stem] / entries[entry.stem]));
        }
        self.observed.copy_from_slice(band_power);
        raise(&mut self.observed, dictionary.exponent);
        let total: f32 = self.observed.iter().sum();
        self.tiny = (TINY_SHARE * TINY_SHARE * total).max(1e-16);
        let fresh = FRESH_SHARE * total / self.activations.len() as f32;
        self.activations.iter_mut().for_each(|activation| *activation += fresh);
        self.least = self.tiny + PRUNED_SHARE * fresh;
        self.sum_stems(dictionary);
    }

    /// One multiplicative update.
    pub fn update(&mut self, dictionary: &LiveDictionary) {
        self.explained.fill(self.tiny);
        for (index, &activation) in
            self.activations.iter().enumerate().filter(|(_, activation)| **activation > 0.0)
        {
            add_scaled(&mut self.explained, activation, row(&dictionary.templates, index));
        }
        let (loudest, (up, down)) = (highest(&self.levels), self.gradient.split_at_mut(self.observed.len()));
        split_gradient(&self.observed, &self.explained, 1.0, [up, down]);
        for (index, (activation, entry)) in self.activations.iter_mut().zip(&dictionary.entries).enumerate() {
            if *activation == 0.0 {
                continue;
            }
            let [heard, expected] = dot_pair(row(&dictionary.templates, index), [up, down]);
            let faint = entry.penalty.faint * loudest + self.tiny;
            let kept = 1.0 - entry.penalty.share * faint / (faint + self.levels[entry.stem]);
            let updated = *activation * kept * (heard / expected);
            *activation = if updated > self.least { updated.min(entry.ceiling) } else { 0.0 };
        }
        self.sum_stems(dictionary);
    }

    fn sum_stems(&mut self, dictionary: &LiveDictionary) {
        self.levels.fill(0.0);
        dictionary
            .entries
            .iter()
            .zip(&self.activations)
            .for_each(|(entry, activation)| self.levels[entry.stem] += activation);
    }
}

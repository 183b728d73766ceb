//! From bands to the rows of the report's picture, which are evenly spaced in pitch.

use std::ops::Range;

use rayon::prelude::*;

use super::summary::Picture;
use crate::dsp::Bands;

pub struct PictureRows {
    bands: usize,
    rows: Vec<Row>,
}

struct Row {
    /// The band under its centre, and how far the centre is towards the next.
    below: usize,
    share: f32,
    /// The bands whose centres are within it.
    spanned: Range<usize>,
}

impl PictureRows {
    pub fn new(bands: &Bands) -> Self {
        let centres = bands.centres_hz();
        let in_bands = |row: f32| {
            let hz = Picture::row_hz(row);
            let above = centres.partition_point(|&centre| centre <= hz).clamp(1, centres.len() - 1);
            above as f32 - (centres[above] - hz) / (centres[above] - centres[above - 1])
        };
        let row = |row: usize| {
            let [low, high] = [-0.5, 0.5].map(|half| in_bands(row as f32 + half));
            let centre = 0.5 * (low + high);
            let spanned = low as usize + 1..bands.len().min(high as usize + 1);
            Row { below: centre as usize, share: centre.fract(), spanned }
        };
        Self { bands: bands.len(), rows: (0..Picture::ROWS).map(row).collect() }
    }

    /// Each row's power, and the band that gives it.
    pub fn sample(&self, power: &[f32]) -> impl Iterator<Item = (f32, usize)> {
        self.rows.iter().map(|row| row.sample(power))
    }

    /// `power` and its `owners` have a value for each band of each column.
    pub fn picture(&self, power: &[f32], owners: &[u16]) -> Picture {
        let cells = power.len() / self.bands * Picture::ROWS;
        let mut picture = Picture { power: vec![0.0; cells], owner: vec![0; cells] };
        let columns = (
            picture.power.par_chunks_mut(Picture::ROWS),
            picture.owner.par_chunks_mut(Picture::ROWS),
            power.par_chunks(self.bands),
            owners.par_chunks(self.bands),
        );
        columns.into_par_iter().for_each(|(cells, cell_owners, power, owners)| {
            for ((cell, owner), (power, band)) in cells.iter_mut().zip(cell_owners).zip(self.sample(power)) {
                (*cell, *owner) = (power, owners[band]);
            }
        });
        picture
    }
}

impl Row {
    /// The loudest band that it spans, or else a blend of the two that it lies between.
    fn sample(&self, power: &[f32]) -> (f32, usize) {
        let Some(&[lower, upper]) = power.get(self.below..self.below + 2) else { return (0.0, 0) };
        let blend = (lower + self.share * (upper - lower), self.below + usize::from(self.share >= 0.5));
        let spanned = self.spanned.clone().map(|band| (power[band], band));
        spanned.fold(blend, |best, other| std::hint::select_unpredictable(other.0 > best.0, other, best))
    }
}

//! The editor's frequency axis, which is the same at every sample rate and window.

use crate::dsp::Bands;

/// Maps the model's bands onto rows that are evenly spaced in pitch.
pub struct Rows(Vec<Row>);

enum Row {
    /// The row holds these bands, and shows the loudest.
    Spans(std::ops::Range<usize>),
    /// The row lies between this band and the next, at this fraction of the way.
    Between(usize, f32),
    /// The row is above half the sample rate.
    Empty,
}

impl Rows {
    /// Three to a semitone, over nine octaves.
    pub const COUNT: usize = 324;
    const OCTAVES: f32 = 9.0;
    const LOWEST_HZ: f32 = 35.0;

    /// The frequency at a height on the axis, from 0 to 1.
    pub fn hz(height: f32) -> f32 {
        Self::LOWEST_HZ * (height * Self::OCTAVES).exp2()
    }

    /// The inverse of [`Self::hz`].
    #[cfg(feature = "plugin")]
    pub fn height(hz: f32) -> f32 {
        (hz / Self::LOWEST_HZ).log2() / Self::OCTAVES
    }

    /// Lays the rows over `bands`.
    pub fn new(bands: &Bands) -> Self {
        let centres: Vec<f32> = (0..bands.len()).map(|band| bands.centre_hz(band)).collect();
        let rows = (0..Self::COUNT).map(|row| {
            let [low, middle, high] =
                [0.0, 0.5, 1.0].map(|at| Self::hz((row as f32 + at) / Self::COUNT as f32));
            let [start, end] = [low, high].map(|hz| centres.partition_point(|&centre| centre < hz));
            match start.checked_sub(1) {
                _ if start < end => Row::Spans(start..end),
                Some(below) if start < centres.len() => {
                    Row::Between(below, (middle - centres[below]) / (centres[start] - centres[below]))
                }
                _ => Row::Empty,
            }
        });
        Self(rows.collect())
    }

    /// For each row from the bottom, its value and the band that gives most of it.
    pub fn sample<'a>(&'a self, bands: &'a [f32]) -> impl Iterator<Item = (f32, usize)> + 'a {
        self.0.iter().map(|row| match *row {
            Row::Spans(ref span) => {
                let loudest =
                    span.clone().max_by(|&a, &b| bands[a].total_cmp(&bands[b])).unwrap_or(span.start);
                (bands[loudest], loudest)
            }
            Row::Between(below, share) => {
                let value = bands[below].powf(1.0 - share) * bands[below + 1].powf(share);
                (value, below + usize::from(share > 0.5))
            }
            Row::Empty => (0.0, 0),
        })
    }
}

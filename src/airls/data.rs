//! The matrix to factorise, scaled to unit norm and packed once for each of the two half steps.

use ndarray::ArrayView2;
use pulp::Simd;

use super::Error;
use super::lane::{Lane, WIDTH, in_register_tiles, vectorised};
use super::panels::Panels;
use super::threads::Threads;

/// This many tiles of a stripe, 12 kB, stay in the nearest cache while every column of a factor passes.
const CACHED_TILES: usize = 12;

/// Sixteen rows of the matrix.
pub struct Stripe {
    /// One for each column, padded with zeros to whole tiles of sixteen.
    pub lanes: Vec<Lane>,
    /// For each lane, a bit for each row whose entry is missing. Empty if there is no mask.
    pub missing: Vec<u16>,
    /// This stripe's share of what [`fill_missing`](super::algorithm2::fill_missing) returns.
    pub overstated: f64,
}

/// `Y` or `Yᵀ`.
pub struct Side {
    pub stripes: Vec<Stripe>,
    pub rows: usize,
}

pub struct Data {
    pub y: Side,
    pub transposed: Side,
    /// The norm of the observed entries, which they have been divided by.
    pub norm: f64,
    /// The share of the entries that is observed.
    pub observed_share: f32,
}

impl Data {
    /// A missing entry may hold anything; it starts as the mean of the observed ones in its column.
    pub fn new(
        y: ArrayView2<f32>,
        observed: Option<ArrayView2<bool>>,
        threads: Threads,
    ) -> Result<Self, Error> {
        if y.is_empty() {
            return Err(Error::Empty);
        }
        if observed.is_some_and(|observed| observed.dim() != y.dim()) {
            return Err(Error::Shape("the mask"));
        }
        let mut side = Side::pack(y, observed, threads);
        let norm = side.energy().sqrt();
        if !norm.is_finite() {
            return Err(Error::NotFinite("the matrix"));
        }
        side.scale(if norm > 0.0 { norm.recip() } else { 0.0 }, threads);
        let missing = if observed.is_some() { side.fill_with_column_means(y.ncols()) } else { 0 };
        let transposed = side.transposed(y.ncols(), threads);
        Ok(Self { y: side, transposed, norm, observed_share: 1.0 - missing as f32 / y.len() as f32 })
    }
}

impl Side {
    fn zeros(rows: usize, columns: usize, masked: bool, threads: Threads) -> Self {
        let padded = columns.next_multiple_of(WIDTH);
        let stripe = |_| Stripe {
            lanes: vec![Lane::ZERO; padded],
            missing: vec![0; if masked { padded } else { 0 }],
            overstated: 0.0,
        };
        Self { stripes: threads.map(rows.div_ceil(WIDTH), stripe), rows }
    }

    /// Gives `work` each stripe, with its number.
    pub fn update(&mut self, threads: Threads, work: impl Fn(usize, &mut Stripe) + Sync) {
        threads.for_chunks(&mut self.stripes, 1, |index, stripes| work(index, &mut stripes[0]));
    }

    fn pack(y: ArrayView2<f32>, observed: Option<ArrayView2<bool>>, threads: Threads) -> Self {
        let mut side = Self::zeros(y.nrows(), y.ncols(), observed.is_some(), threads);
        side.update(threads, |index, stripe| {
            for (offset, row) in (index * WIDTH..y.nrows()).take(WIDTH).enumerate() {
                let values = y.row(row);
                (0..values.len()).for_each(|column| stripe.lanes[column].0[offset] = values[column]);
                let Some(observed) = observed else { continue };
                for (column, _) in observed.row(row).iter().enumerate().filter(|(_, seen)| !**seen) {
                    stripe.lanes[column].0[offset] = 0.0;
                    stripe.missing[column] |= 1 << offset;
                }
            }
        });
        side
    }

    /// The sum of squares, guesses included.
    pub fn energy(&self) -> f64 {
        let mut sums = [0.0; WIDTH];
        for lane in self.stripes.iter().flat_map(|stripe| &stripe.lanes) {
            sums.iter_mut().zip(lane.0).for_each(|(sum, value)| *sum += f64::from(value).powi(2));
        }
        sums.iter().sum()
    }

    fn scale(&mut self, factor: f64, threads: Threads) {
        self.update(threads, |_, stripe| {
            for lane in &mut stripe.lanes {
                lane.0 = lane.0.map(|value| (f64::from(value) * factor) as f32);
            }
        });
    }

    /// Returns the number of missing entries.
    fn fill_with_column_means(&mut self, columns: usize) -> usize {
        let mut total = 0;
        for column in 0..columns {
            let sum: f32 = self.stripes.iter().flat_map(|stripe| stripe.lanes[column].0).sum();
            let missing: usize =
                self.stripes.iter().map(|stripe| stripe.missing[column].count_ones() as usize).sum();
            let mean = Lane::splat(sum / (self.rows - missing).max(1) as f32);
            for stripe in &mut self.stripes {
                stripe.lanes[column] += only(stripe.missing[column], mean);
            }
            total += missing;
        }
        total
    }

    fn transposed(&self, columns: usize, threads: Threads) -> Self {
        let mut other = Self::zeros(columns, self.rows, !self.stripes[0].missing.is_empty(), threads);
        other.update(threads, |index, to| {
            for (tile, from) in self.stripes.iter().enumerate() {
                let lanes = &from.lanes.as_chunks::<WIDTH>().0[index];
                for (row, lane) in to.lanes.as_chunks_mut::<WIDTH>().0[tile].iter_mut().enumerate() {
                    lane.0 = std::array::from_fn(|column| lanes[column].0[row]);
                }
                let Some(missing) = from.missing.as_chunks::<WIDTH>().0.get(index) else { continue };
                for (row, bits) in to.missing.as_chunks_mut::<WIDTH>().0[tile].iter_mut().enumerate() {
                    *bits = (0..WIDTH).map(|column| (missing[column] >> row & 1) << column).sum();
                }
            }
        });
        other
    }

    /// Sets `product` to this matrix times `factor`. Most of a solve is spent here.
    pub fn times(&self, factor: &Panels, product: &mut Panels, threads: Threads) {
        product.set_columns(factor.columns());
        product.update(threads, |index, panel| {
            let tiles = self.stripes[index].lanes.as_chunks::<WIDTH>().0;
            panel.fill(Lane::ZERO);
            vectorised!(|simd| for (run, tiles) in tiles.chunks(CACHED_TILES).enumerate() {
                let factor = &factor.lanes()[run * CACHED_TILES * panel.len()..];
                in_register_tiles!(panel.len(), |first, COLUMNS| {
                    add_product::<_, COLUMNS>(simd, tiles, factor, first, panel)
                });
            });
        });
    }
}

/// Adds some `tiles` of a stripe, times the panels of `factor`, to a few columns of `product`.
#[inline(always)]
fn add_product<S: Simd, const COLUMNS: usize>(
    simd: S,
    tiles: &[[Lane; WIDTH]],
    factor: &[Lane],
    first: usize,
    product: &mut [Lane],
) {
    let mut sums = [Lane::ZERO; COLUMNS];
    sums.copy_from_slice(&product[first..][..COLUMNS]);
    for (lanes, panel) in tiles.iter().zip(factor.chunks_exact(product.len())) {
        let weights = &panel[first..][..COLUMNS];
        for (row, lane) in lanes.iter().enumerate() {
            lane.prefetch_after(CACHED_TILES * WIDTH);
            for column in 0..COLUMNS {
                sums[column].add_scaled(simd, weights[column].0[row], lane);
            }
        }
    }
    product[first..][..COLUMNS].copy_from_slice(&sums);
}

/// `lane` where `bits` are set, and zero elsewhere.
#[inline(always)]
pub fn only(bits: u16, mut lane: Lane) -> Lane {
    for (index, value) in lane.0.iter_mut().enumerate() {
        *value = if u32::from(bits) & (1 << index) == 0 { 0.0 } else { *value };
    }
    lane
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn packed_products_match_the_plain_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        let y = Array2::from_shape_simple_fn((37, 221), || random.f32() - 0.5);
        let data = Data::new(y.view(), None, Threads::Caller).unwrap();
        for (side, plain) in [(&data.y, y.view()), (&data.transposed, y.t())] {
            for columns in 1..=13 {
                let factor = Panels::from_fn(plain.ncols(), columns, |_, _| random.f32());
                let mut product = Panels::zeros(plain.nrows(), columns);
                side.times(&factor, &mut product, Threads::Caller);
                let errors = product.to_array() * data.norm as f32 - plain.dot(&factor.to_array());
                assert!(errors.iter().all(|error| error.abs() < 1e-4));
            }
        }
    }
}

//! The fused sweep: project a panel, turn its scores into weights, and gather it with them
//! while it is still in cache.

use super::chunk::Sweep;
use super::products::{Directions, prefers_columns};
use super::reader::{Frame, TOLERATED_OFFSET};
use super::{ColumnStats, Source};
use crate::backend::LinalgBackend;
use crate::compute::Workers;
use crate::compute::kernels::{Lanes, scale, transpose};
use crate::error::Result;
use crate::matrix::{Matrix, Scalar};

/// Bytes of a panel for the backend's `matmul`: large, so that its threads have work to share.
const DELEGATED_PANEL_BYTES: usize = 16 << 20;
/// Every panel goes through all directions and sums, so it has this many rows for each of them,
/// even if it then overflows the cache.
const ROWS_PER_LINE: usize = 2;
/// With this many rows, the arithmetic hides the reading of any number of directions and sums.
const AMPLE_ROWS: usize = 192;

/// The matrix Y: this rank's rows in working units.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    pub(crate) workers: &'a Workers<'a>,
    pub(crate) source: Source<'a>,
    pub(crate) stats: &'a ColumnStats,
    /// Whether products read the user's values and subtract the offsets afterwards. Otherwise
    /// they are in `f64`, and each panel is first [centred](Frame::centred).
    in_place: bool,
}

/// What one sweep computes.
pub(crate) struct Pass<'a> {
    /// The b×P directions on which rows are scored.
    pub(crate) directions: &'a Matrix,
    /// Whether the scores end with a line of the rows' squared lengths.
    pub(crate) has_lengths: bool,
    /// How many weighted sums of rows to gather.
    pub(crate) gathered: usize,
    /// How many other numbers the step adds up.
    pub(crate) tallies: usize,
}

/// One panel's part in a sweep. Scores and weights are lines of `samples` numbers.
pub(crate) struct Tile<'a> {
    pub(crate) samples: usize,
    /// The place of its first row among this rank's.
    pub(crate) first: usize,
    pub(crate) scores: &'a [f64],
    pub(crate) weights: &'a mut [f64],
    /// The panel's rows of the caller's state.
    pub(crate) state: &'a mut [f64],
    pub(crate) tallies: &'a mut [f64],
}

impl<'a> Data<'a> {
    pub(crate) fn new(
        workers: &'a Workers<'a>,
        source: Source<'a>,
        stats: &'a ColumnStats,
    ) -> Self {
        // Subtracting afterwards costs the digits of offset / spread, of which f32 has few to spare.
        let (tolerated_offset, tolerated_factor) = match stats.storage.is_single {
            true => (4.0, 1e18),
            false => (TOLERATED_OFFSET, f64::MAX),
        };
        let columns = &stats.columns;
        let in_range = |(&offset, &factor): (&f64, &f64)| {
            offset.abs() < tolerated_factor
                && (factor == 0.0 || factor.max(factor.recip()) < tolerated_factor)
        };
        let in_place = stats.offset_power() <= tolerated_offset.powi(2) * stats.trace()
            && columns.offsets.iter().zip(&columns.factors).all(in_range);
        Self {
            workers,
            source,
            stats,
            in_place,
        }
    }

    /// The same data with all products in centred `f64`, if they are not already.
    pub(crate) fn in_full_precision(self) -> Option<Self> {
        self.in_place.then(|| self.precise_if(true))
    }

    /// The same if that `is_needed`, and otherwise the data as it is.
    pub(crate) fn precise_if(mut self, is_needed: bool) -> Self {
        self.in_place &= !is_needed;
        self
    }

    /// The relative rounding error of a product.
    pub(crate) fn rounding(&self) -> f64 {
        if !self.in_place {
            return f64::EPSILON;
        }
        let precision = match self.stats.storage.is_single {
            true => f32::PRECISION,
            false => f64::PRECISION,
        };
        precision * (1.0 + self.stats.offset_power() / self.stats.trace()).sqrt()
    }

    /// Whether products with this `largest` eigenvalue round off enough of the `noise` to be redone
    /// in centred `f64`.
    pub(crate) fn is_too_rough(&self, largest: f64, noise: f64) -> bool {
        self.rounding() * largest > 1e-3 * noise
    }

    /// Y·directionsᵀ for this rank's rows: n×b.
    pub(crate) fn project(&self, directions: &Matrix) -> Result<Matrix> {
        let mut scores = Matrix::zeros(self.source.nrows(), directions.nrows())?;
        let pass = Pass {
            directions,
            has_lengths: false,
            gathered: 0,
            tallies: 0,
        };
        let step = |tile: Tile<'_>| transpose(tile.scores, tile.samples, tile.state);
        self.sweep(&pass, &mut scores, &|| step)?;
        Ok(scores)
    }

    /// A [`sweep`](Self::sweep) with no directions, whose `step` weighs the rows for so many sums.
    pub(crate) fn gather(
        &self,
        gathered: usize,
        tallies: usize,
        state: &mut Matrix,
        step: impl Fn(Tile<'_>) + Sync,
    ) -> Result<(Matrix, Vec<f64>)> {
        let directions = &Matrix::zeros(0, self.source.ncols())?;
        let pass = Pass {
            directions,
            has_lengths: false,
            gathered,
            tallies,
        };
        self.sweep(&pass, state, &|| &step)
    }

    /// Runs one pass. `state` has a row for each of this rank's rows, or is empty. Each thread
    /// calls `new_step` once, and its result on each of its panels.
    ///
    /// Returns weights·Y and the tallies, both summed over all ranks.
    pub(crate) fn sweep<S: FnMut(Tile<'_>)>(
        &self,
        pass: &Pass<'_>,
        state: &mut Matrix,
        new_step: &(impl Fn() -> S + Sync),
    ) -> Result<(Matrix, Vec<f64>)> {
        let algebra = &self.workers.algebra;
        let mut sums = match self.in_place && self.stats.storage.is_single {
            true => self.local_sweep(algebra.single(), pass, state, new_step),
            false => self.local_sweep(algebra.double(), pass, state, new_step),
        }?;
        let p = self.source.ncols();
        self.workers.ranks.sum(&mut sums)?;
        let tallies = sums.split_off(pass.gathered * p);
        Ok((Matrix::from_row_major(sums, pass.gathered, p)?, tallies))
    }

    fn local_sweep<T: Lanes, S: FnMut(Tile<'_>)>(
        &self,
        backend: &dyn LinalgBackend<T>,
        pass: &Pass<'_>,
        state: &mut Matrix,
        new_step: &(impl Fn() -> S + Sync),
    ) -> Result<Vec<f64>> {
        let (source, stats, p) = (self.source, self.stats, self.source.ncols());
        let width = pass.directions.nrows().max(pass.gathered);
        let delegate =
            (!source.is_sparse() && self.workers.delegates(backend, width)).then_some(backend);
        let frame = match self.in_place {
            true => Frame::folded(&stats.columns),
            false => Frame::centred(&stats.columns, source.is_sparse(), stats.spread()),
        };
        let lines = pass.directions.nrows() + pass.gathered;
        let least = (ROWS_PER_LINE * lines).next_multiple_of(8).min(AMPLE_ROWS);
        let height = match delegate {
            Some(_) => (DELEGATED_PANEL_BYTES / (p * size_of::<T>())).clamp(8, 8192),
            None if self.in_place => source.unpacked_panel_rows::<T>().max(least),
            None => source.panel_rows(size_of::<T>()).max(least),
        };
        let by_column = prefers_columns(source, pass.directions.nrows(), delegate);
        let sweep = Sweep {
            pass,
            source,
            frame: &frame,
            directions: Directions::new(pass.directions, &frame.rest, by_column)?,
            delegate,
            row_factors: stats.factors(),
            height,
        };
        // The backend is called from this thread only.
        let cost = delegate.map_or(source.row_len() * lines, |_| 0);
        let (n, len) = (source.nrows(), pass.gathered * p + pass.tallies);
        let run = |rows, state: &mut [f64], sums: &mut [f64]| {
            sweep.run(rows, state, sums, &mut new_step())
        };
        self.workers
            .local_sum(n, cost, state.as_mut_slice(), len, &run)
    }

    /// vectors·YᵀY over the covariance's divisor. `scores`, unless empty, receives Y·vectorsᵀ, and
    /// if it has one more column, the rows' squared lengths there.
    pub(crate) fn apply_covariance(&self, vectors: &Matrix, scores: &mut Matrix) -> Result<Matrix> {
        let pass = Pass {
            directions: vectors,
            has_lengths: scores.ncols() > vectors.nrows(),
            gathered: vectors.nrows(),
            tallies: 0,
        };
        let step = |tile: Tile<'_>| {
            let scores = &tile.scores[..tile.weights.len()];
            tile.weights.copy_from_slice(scores);
            if !tile.state.is_empty() {
                transpose(tile.scores, tile.samples, tile.state);
            }
        };
        let (mut images, _) = self.sweep(&pass, scores, &|| step)?;
        scale(images.as_mut_slice(), (self.stats.degrees as f64).recip());
        Ok(images)
    }
}

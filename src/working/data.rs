//! Y and its operations.

use std::ops::Range;

use super::centring::{load_centred, stored_as};
use super::distances::{self, Residuals};
use super::frame::TOLERATED_OFFSET;
use super::sweep::{Pass, Sweep, Tile};
use super::{ColumnStats, RowSample, gram};
use crate::compute::Workers;
use crate::compute::kernels::{scale, scale_lines, transpose, zip_with};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};
use crate::rows::Source;

/// The matrix Y: this rank's rows in working units.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    pub(crate) workers: &'a Workers<'a>,
    pub(crate) source: Source<'a>,
    pub(crate) stats: &'a ColumnStats,
    /// Whether products read the user's values and subtract the offsets afterwards. Otherwise
    /// they are in `f64`, and each panel is first [centred](super::frame::Frame::centred).
    pub(super) in_place: bool,
}

impl<'a> Data<'a> {
    pub(crate) fn new(
        workers: &'a Workers<'a>,
        source: Source<'a>,
        stats: &'a ColumnStats,
    ) -> Self {
        // Subtracting afterwards costs the digits of offset / spread, of which f32 has few to spare.
        let (tolerated_offset, tolerated_factor) = match stats.shape.is_single {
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

    /// Whether products are in `f32`.
    pub(crate) fn is_single(&self) -> bool {
        self.in_place && self.stats.shape.is_single
    }

    /// The relative rounding error of a product.
    pub(crate) fn rounding(&self) -> f64 {
        if !self.in_place {
            return f64::EPSILON;
        }
        let precision = match self.stats.shape.is_single {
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

    /// Whether scores along a direction of this `variance` keep about five digits.
    pub(crate) fn resolves(&self, variance: f64) -> bool {
        let usual = self.stats.trace() / self.stats.columns.n_varying() as f64;
        self.rounding().powi(2) * usual <= 1e-10 * variance
    }

    /// Y·directionsᵀ for this rank's rows: n×b.
    pub(crate) fn project(&self, directions: &Matrix) -> Result<Matrix> {
        let pass = Pass {
            directions,
            has_lengths: false,
            gathered: 0,
            tallies: 0,
        };
        let algebra = &self.workers.algebra;
        match self.is_single() {
            true => Sweep::new(self, &pass, algebra.single())?.project(self.workers),
            false => Sweep::new(self, &pass, algebra.double())?.project(self.workers),
        }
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
        let mut sums = match self.is_single() {
            true => Sweep::new(self, pass, algebra.single())?.run(self.workers, state, new_step),
            false => Sweep::new(self, pass, algebra.double())?.run(self.workers, state, new_step),
        }?;
        let p = self.source.ncols();
        self.workers.ranks.sum(&mut sums)?;
        let tallies = sums.split_off(pass.gathered * p);
        Ok((Matrix::from_row_major(sums, pass.gathered, p)?, tallies))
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

    /// The squared length of each of this rank's rows.
    pub(crate) fn row_squares(&self) -> Result<Vec<f64>> {
        let mut squares = match self.source.lines::<f32>() {
            Some(_) => distances::squares::<f32>(self),
            None => distances::squares::<f64>(self),
        }?;
        zip_with(&mut squares, self.stats.factors(), |x, f| x * (f * f));
        Ok(squares)
    }

    /// The squared distance of each row, without its factor, from the one of `points` that its label names, also with these `weights` on the columns.
    pub(crate) fn residuals(
        &self,
        points: &Matrix,
        labels: &[usize],
        weights: &[f64],
    ) -> Result<Residuals> {
        match self.source.lines::<f32>() {
            Some(_) => distances::residuals::<f32>(self, points, labels, weights),
            None => distances::residuals::<f64>(self, points, labels, weights),
        }
    }

    /// What hands out dense blocks of Y, on any thread.
    pub(crate) fn blocks(&self) -> Blocks<'a> {
        Blocks {
            source: self.source,
            stats: self.stats,
        }
    }

    /// X − Z·B in some rising `columns` of a sample of the rows, without the offsets, on all ranks.
    pub(crate) fn cells(&self, rows: &RowSample, columns: &[usize]) -> Result<Matrix> {
        match self.source.lines::<f32>() {
            Some(_) => rows.cells::<f32>(self, columns),
            None => rows.cells::<f64>(self, columns),
        }
    }

    /// The side of the smaller Gram matrix. Products between rows would need other ranks' rows.
    pub(crate) fn gram_side(&self) -> usize {
        match self.workers.ranks.size() {
            1 => self.source.nrows().min(self.source.ncols()),
            _ => self.source.ncols(),
        }
    }

    /// YᵀY or YYᵀ, whichever has this `side`, over the divisor.
    pub(crate) fn gram(&self, side: usize) -> Result<Matrix> {
        gram::form(self, side)
    }

    /// A large Gram matrix is as precise as the other products, and a small one is `f64`.
    pub(crate) fn has_single_gram(&self) -> bool {
        gram::is_large(&self.stats.shape, self.gram_side())
            && self.rounding() >= f64::from(f32::EPSILON)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a> {
    source: Source<'a>,
    stats: &'a ColumnStats,
}

impl Blocks<'_> {
    /// In the storage order of the values.
    pub(crate) fn read<'b, T: Scalar>(
        &self,
        rows: Range<usize>,
        span: Range<usize>,
        buffer: &'b mut Vec<T>,
    ) -> Result<MatView<'b, T>> {
        let height = rows.len();
        let width = span.len();
        let factors = self.stats.factors().get(rows.clone()).unwrap_or_default();
        load_centred(self.source, Some(&self.stats.columns), rows, span, buffer)?;
        if self.source.is_column_major() {
            scale_lines(buffer, factors);
        } else {
            for (row, &factor) in buffer.chunks_mut(width).zip(factors) {
                scale(row, factor);
            }
        }
        stored_as(self.source, buffer, height, width)
    }
}

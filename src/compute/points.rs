//! Rows of a few scores each, laid out for the kernels.

use std::ops::Range;

use super::kernels::{scale_lines, zip_with};
use super::{Workers, pieces};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// Points in a tile: few enough for its logits to stay in the L1 cache.
pub(crate) const TILE: usize = 256;

/// This rank's points in tiles. A tile has a line of ones and then a line for each coordinate,
/// so that one product gives both an affine map of the points, and their counts with their sums.
///
/// If the points have weights, every line is multiplied by them, the ones too.
pub(crate) struct Points {
    values: Vec<f64>,
    len: usize,
    dimension: usize,
}

impl Points {
    pub(crate) fn from_fn(
        len: usize,
        dimension: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        let mut values = Matrix::zeros(len, dimension + 1)?.into_vec();
        for (rows, tile) in pieces(0..len, TILE).zip(values.chunks_mut(TILE * (dimension + 1))) {
            let (ones, lines) = tile.split_at_mut(rows.len());
            ones.fill(1.0);
            for (j, line) in lines.chunks_mut(rows.len()).enumerate() {
                line.iter_mut()
                    .zip(rows.clone())
                    .for_each(|(slot, i)| *slot = entry(i, j));
            }
        }
        Ok(Self {
            values,
            len,
            dimension,
        })
    }

    pub(crate) fn of_rows(rows: &Matrix) -> Result<Self> {
        Self::from_fn(rows.nrows(), rows.ncols(), |i, j| rows[(i, j)])
    }

    /// The points that the rows' `factors` took to these `scores`, weighted by the factors' squares.
    pub(crate) fn of_scaled_rows(
        scores: MatView<'_, f64>,
        factors: Option<&[f64]>,
    ) -> Result<Self> {
        let mut points = Self::from_fn(scores.nrows(), scores.ncols(), |i, j| scores.at(i, j))?;
        let tiles = points.values.chunks_mut(TILE * (points.dimension + 1));
        for (tile, factors) in tiles.zip(factors.unwrap_or_default().chunks(TILE)) {
            scale_lines(tile, factors);
            scale_lines(&mut tile[..factors.len()], factors);
        }
        Ok(points)
    }

    /// Each point's squared length, times its weight.
    pub(crate) fn squares(&self) -> Vec<f64> {
        let of_tile = |tile: MatView<'_, f64>| {
            let mut squares = vec![0.0; tile.ncols()];
            for j in 1..tile.nrows() {
                zip_with(&mut squares, tile.row(j), |sum, x| sum + x * x);
            }
            zip_with(&mut squares, tile.row(0), |sum, weight| sum / weight);
            squares
        };
        self.tiles().flat_map(of_tile).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// Coordinate `j` of point `i`.
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        let tile = self.tile(i / TILE);
        tile.at(j + 1, i % TILE) / tile.at(0, i % TILE)
    }

    /// These points, one a row.
    pub(crate) fn select(&self, points: &[usize]) -> Result<Matrix> {
        Matrix::from_fn(points.len(), self.dimension, |i, j| self.at(points[i], j))
    }

    pub(crate) fn tiles(&self) -> impl Iterator<Item = MatView<'_, f64>> {
        (0..self.len.div_ceil(TILE)).map(|t| self.tile(t))
    }

    /// Adds up, over threads and ranks, the `len` numbers that `work` makes of each chunk of the
    /// tiles. `cost` is the multiply-adds of one point.
    pub(crate) fn sum(
        &self,
        workers: &Workers<'_>,
        cost: usize,
        len: usize,
        work: &(impl Fn(&mut dyn Iterator<Item = MatView<'_, f64>>, &mut [f64]) + Sync),
    ) -> Result<Vec<f64>> {
        let add = |tiles: Range<usize>, sums: &mut [f64]| {
            work(&mut tiles.map(|t| self.tile(t)), sums);
            Ok(())
        };
        workers.sum(self.len.div_ceil(TILE), cost * TILE, len, &add)
    }

    pub(crate) fn tile(&self, t: usize) -> MatView<'_, f64> {
        let lines = self.dimension + 1;
        let samples = (self.len - t * TILE).min(TILE);
        MatView::of_rows(&self.values[t * TILE * lines..][..samples * lines], samples)
    }
}

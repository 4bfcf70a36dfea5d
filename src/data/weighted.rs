//! Passes that square the entries of rows which have factors of their own.

use std::ops::Range;

use super::lengths::not_negative;
use super::moments::column_moments;
use super::reader::{Block, Reader};
use super::{ColumnStats, Data, Source};
use crate::compute::Workers;
use crate::compute::kernels::{Lanes, add_scaled, dot, total, vectorized, zip_with};
use crate::error::Result;
use crate::matrix::Matrix;

impl ColumnStats {
    /// The variance that each row's factor divides out; empty if they have none.
    pub(crate) fn row_levels(&self) -> Vec<f64> {
        self.factors().iter().map(|f| (f * f).recip()).collect()
    }

    /// Gives the rows these `factors`, and centres the columns on the mean weighted by their
    /// squares. Returns how far the centre moved, squared, as a share of the new trace.
    pub(crate) fn reweigh(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        factors: Vec<f64>,
    ) -> Result<f64> {
        let p = source.ncols();
        let weights = Vec::from_iter(factors.iter().map(|f| f * f));
        let mut sums = column_moments(workers, source, &self.columns, Some(&weights))?;
        sums.push(total(&weights));
        workers.ranks.sum(&mut sums)?;
        let (mass, degrees, mut moved) = (sums[2 * p], self.degrees as f64, 0.0);
        for j in (0..p).filter(|&j| self.columns.factors[j] != 0.0) {
            let (shift, squares) = (sums[j] / mass, sums[p + j]);
            self.columns.offsets[j] += shift / self.columns.factors[j];
            // A large shift cancels the squares down to their rounding.
            self.variances[j] = (squares - shift * sums[j]).max(f64::EPSILON * squares) / degrees;
            moved += shift * sums[j] / degrees;
        }
        self.row_factors = Some(factors);
        Ok(moved / self.trace())
    }
}

impl Data<'_> {
    /// For each of this rank's rows, its squared distance to the one of `points` that `labels`
    /// names, and the same with each column's term times its weight: n×2. With them comes each
    /// column's mean term over all ranks, in which no row counts for more than 100 typical ones.
    pub(crate) fn residual_squares(
        &self,
        points: &Matrix,
        labels: &[usize],
        weights: &[f64],
    ) -> Result<(Matrix, Vec<f64>)> {
        match self.source.lines::<f32>() {
            Some(_) => self.residual_squares_of::<f32>(points, labels, weights),
            None => self.residual_squares_of::<f64>(points, labels, weights),
        }
    }

    fn residual_squares_of<T: Lanes>(
        &self,
        points: &Matrix,
        labels: &[usize],
        weights: &[f64],
    ) -> Result<(Matrix, Vec<f64>)> {
        let (source, frame) = (self.source, self.stats.exact_frame(self.source));
        let (n, p, rest) = (source.nrows(), source.ncols(), &frame.rest);
        let origins =
            [None, Some(weights)].map(|w| frame.zero_distances(points, source.is_sparse(), w));
        let measure = |chunk: Range<usize>, pairs: &mut [[f64; 2]], sums: &mut [f64]| {
            let (mut reader, mut gaps) = (Reader::<T>::new(source, &frame), vec![0.0; p]);
            let (mut pairs, (columns, masses)) = (pairs.iter_mut(), sums.split_at_mut(p));
            for rows in source.panels(chunk) {
                let block = reader.read(rows.clone())?;
                for ((i, row), pair) in rows.enumerate().zip(&mut pairs) {
                    let (label, factor) = (labels[row], self.stats.factors()[row]);
                    let (point, share) = (points.row(label), (100.0 * factor * factor).min(1.0));
                    masses[label] += share;
                    if let Block::Sparse(block) = block {
                        let add = |[plain, weighted]: [f64; 2], (j, value): (usize, f64)| {
                            let excess = rest.excess(j, value, point[j]);
                            columns[j] += share * excess;
                            [plain + excess, weighted + weights[j] * excess]
                        };
                        let origin = [origins[0][label], origins[1][label]];
                        *pair = block.entries(i).fold(origin, add).map(not_negative);
                        continue;
                    }
                    block.write_row(i, rest, &mut gaps);
                    vectorized!({
                        zip_with(&mut gaps, point, |value, mean| (value - mean).powi(2));
                        add_scaled(columns, share, &gaps);
                    });
                    *pair = [total(&gaps), dot(&gaps, weights)];
                }
            }
            Ok(())
        };
        let (mut distances, threads) = (Matrix::zeros(n, 2)?, self.workers.threads());
        let (cost, pairs) = (
            4 * source.row_len(),
            distances.as_mut_slice().as_chunks_mut().0,
        );
        let mut sums = threads.sum(n, cost, pairs, p + points.nrows(), &measure)?;
        let (columns, masses) = sums.split_at_mut(p);
        for (point, mass) in points.rows().zip(&*masses).filter(|_| source.is_sparse()) {
            for (j, sum) in columns.iter_mut().enumerate() {
                *sum += mass * (rest.offsets[j] * rest.factors[j] + point[j]).powi(2);
            }
        }
        self.workers.ranks.sum(&mut sums)?;
        let mass: f64 = sums.drain(p..).sum();
        sums.iter_mut().for_each(|sum| *sum = sum.max(0.0) / mass);
        Ok((distances, sums))
    }
}

impl Source<'_> {
    /// Each row's total, if cells are read as counts.
    pub(crate) fn depths(&self) -> Vec<f64> {
        self.totals
            .map_or_else(Vec::new, |totals| self.of_used(totals))
    }

    /// For each of `k` groups, the sum of each column's squares over its rows on all ranks.
    pub(crate) fn sums_of_squares(
        &self,
        workers: &Workers<'_>,
        labels: &[usize],
        k: usize,
    ) -> Result<Matrix> {
        let p = self.ncols();
        let sums = workers.sum(self.nrows(), 4 * self.row_len(), k * p, &|rows, sums| {
            self.for_each_entry(rows, |row, j, x| sums[labels[row] * p + j] += x * x)
        })?;
        Matrix::from_row_major(sums, k, p)
    }
}

//! Passes that square the entries of rows which have factors of their own.

use std::ops::Range;

use super::lengths::not_negative;
use super::moments::column_moments;
use super::reader::{Block, Reader};
use super::{ColumnStats, Source};
use crate::compute::Workers;
use crate::compute::kernels::{dot, total, vectorized};
use crate::error::Result;
use crate::matrix::Matrix;

impl ColumnStats {
    /// The variance that each row's factor divides out; empty if they have none.
    pub(crate) fn row_levels(&self) -> Vec<f64> {
        self.row_factors
            .iter()
            .flatten()
            .map(|f| (f * f).recip())
            .collect()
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

    /// For each of this rank's rows, its squared distance to the one of `points` that `labels`
    /// names, and the same with each column's term times its weight: n×2. With them comes each
    /// column's mean term over all ranks, in which no row counts for more than 100 typical ones.
    pub(crate) fn distances(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        points: &Matrix,
        labels: &[usize],
        weights: &[f64],
    ) -> Result<(Matrix, Vec<f64>)> {
        let (n, p, frame) = (source.nrows(), source.ncols(), self.exact_frame(source));
        let mut distances = Matrix::zeros(n, 2)?;
        let origin =
            |point| [None, Some(weights)].map(|weights| frame.rest.zero_distance(point, weights));
        let origins = Vec::from_iter(points.rows().filter(|_| source.is_sparse()).map(origin));
        let share = |i: usize| {
            self.row_factors
                .as_ref()
                .map_or(1.0, |f| (100.0 * f[i] * f[i]).min(1.0))
        };
        let measure = |chunk: Range<usize>, state: &mut [f64], sums: &mut [f64]| {
            let (mut reader, mut gaps) = (Reader::<f64>::new(source, &frame), vec![0.0; p]);
            let (mut slots, (columns, masses)) =
                (state.as_chunks_mut().0.iter_mut(), sums.split_at_mut(p));
            for rows in source.panels(chunk) {
                let block = reader.read(rows.clone())?;
                for ((i, row), slots) in rows.enumerate().zip(&mut slots) {
                    let (point, share) = (points.row(labels[row]), share(row));
                    masses[labels[row]] += share;
                    if let Block::Sparse(block) = block {
                        let add = |[plain, weighted]: [f64; 2], (j, value): (usize, f64)| {
                            let excess = frame.rest.excess(j, value, point[j]);
                            columns[j] += share * excess;
                            [plain + excess, weighted + weights[j] * excess]
                        };
                        *slots = block
                            .entries(i)
                            .fold(origins[labels[row]], add)
                            .map(not_negative);
                        continue;
                    }
                    block.write_row(i, &frame.rest, &mut gaps);
                    vectorized!({
                        for ((gap, entry), sum) in gaps.iter_mut().zip(point).zip(&mut *columns) {
                            *gap = (*gap - entry).powi(2);
                            *sum += share * *gap;
                        }
                    });
                    *slots = [total(&gaps), dot(&gaps, weights)];
                }
            }
            Ok(())
        };
        let mut sums = workers.local_sum(
            n,
            4 * source.row_len(),
            distances.as_mut_slice(),
            p + points.nrows(),
            &measure,
        )?;
        let (columns, masses) = sums.split_at_mut(p);
        for (point, mass) in points.rows().zip(&*masses).filter(|_| source.is_sparse()) {
            for (j, sum) in columns.iter_mut().enumerate() {
                *sum += mass * (frame.rest.offsets[j] * frame.rest.factors[j] + point[j]).powi(2);
            }
        }
        workers.ranks.sum(&mut sums)?;
        let mass: f64 = sums.drain(p..).sum();
        Ok((
            distances,
            sums.iter().map(|sum| sum.max(0.0) / mass).collect(),
        ))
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
            self.for_each_row(rows, |row, line| {
                line.entries()
                    .for_each(|(j, value)| sums[labels[row] * p + j] += value * value);
                Ok(())
            })
        })?;
        Matrix::from_row_major(sums, k, p)
    }
}

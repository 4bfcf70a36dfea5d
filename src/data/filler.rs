//! Missing cells, predicted from the cells that their row has.

use std::ops::Range;

use super::load::Line;
use super::{Columns, Source};
use crate::compute::kernels::{add_scaled, vectorized};
use crate::compute::{Threads, Workers, cholesky};
use crate::error::Result;
use crate::matrix::Matrix;

/// A low-rank model of the rows: cell j is `offsets[j] + scores · loadings[j] / factors[j]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Filler {
    pub(crate) columns: Columns,
    /// P×r, with orthonormal columns.
    pub(crate) loadings: Matrix,
    /// For each direction, the noise over its signal: the penalty on its score.
    pub(crate) ridges: Vec<f64>,
    /// The share of those penalties that fresh rows get. All of it would shrink a row with few cells to
    /// the centre, as it does in a model from before format 4.
    pub(crate) fresh_penalty: f64,
    /// The scales of `columns`.
    scales: Vec<f64>,
    /// The products of the directions with the offsets.
    shifts: Vec<f64>,
}

impl Filler {
    pub(crate) fn new(
        columns: Columns,
        loadings: Matrix,
        ridges: Vec<f64>,
        fresh_penalty: f64,
    ) -> Self {
        let mut shifts = vec![0.0; ridges.len()];
        for (j, line) in loadings.rows().enumerate() {
            add_scaled(&mut shifts, columns.offsets[j] * columns.factors[j], line);
        }
        Self {
            scales: columns.scales(),
            columns,
            loadings,
            ridges,
            fresh_penalty,
            shifts,
        }
    }

    /// Whether its fresh rows keep their distance from the centre, however few cells they have.
    pub(super) fn is_least_squares(&self) -> bool {
        self.fresh_penalty < 1.0
    }

    /// Fills each column with its mean.
    pub(crate) fn of_means(means: Vec<f64>) -> Result<Self> {
        let loadings = Matrix::zeros(means.len(), 0)?;
        Ok(Self::new(Columns::about(means), loadings, Vec::new(), 1.0))
    }

    #[inline(always)]
    pub(super) fn predict(&self, scores: &[f64], column: usize) -> f64 {
        let loadings = self.loadings.row(column).as_chunks::<4>();
        let scores = scores.as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (loadings, scores) in loadings.0.iter().zip(scores.0) {
            (0..4).for_each(|k| sums[k] += loadings[k] * scores[k]);
        }
        let mut rest = 0.0;
        for k in 0..3 {
            if let (Some(loading), Some(score)) = (loadings.1.get(k), scores.1.get(k)) {
                rest += loading * score;
            }
        }
        self.columns.offsets[column]
            + self.scales[column] * ((sums[0] + sums[2]) + (sums[1] + sums[3]) + rest)
    }

    /// The scores of each row that has a NaN, by ridge regression on the cells that it has: n×r.
    /// The ridges are multiplied by `penalty`.
    pub(crate) fn scores(
        &self,
        threads: Threads,
        source: Source<'_>,
        penalty: f64,
    ) -> Result<Matrix> {
        let (n, r) = (source.nrows(), self.ridges.len());
        let mut scores = Matrix::zeros(n, r)?;
        if r == 0 {
            return Ok(scores);
        }
        let score_rows = |rows: Range<usize>, scores: &mut [f64]| {
            let mut normal = Matrix::zeros(r, r)?;
            source.for_each_row(rows.clone(), |row, line| {
                if line.values.iter().any(|value| value.is_nan()) {
                    let scores = &mut scores[(row - rows.start) * r..][..r];
                    self.regress(line, penalty, &mut normal, scores);
                }
                Ok(())
            })
        };
        let cost = 4 * r * source.row_len();
        threads.for_each_chunk(n, cost, scores.as_mut_slice(), &score_rows)?;
        Ok(scores)
    }

    /// `normal` is scratch for the normal equations.
    fn regress(&self, line: Line<'_>, penalty: f64, normal: &mut Matrix, scores: &mut [f64]) {
        add_scaled(scores, -1.0, &self.shifts);
        // All cells together would give the identity, so only the missing ones are visited.
        normal.as_mut_slice().fill(0.0);
        for (k, ridge) in self.ridges.iter().enumerate() {
            normal[(k, k)] = 1.0 + (penalty * ridge).max(1e-9);
        }
        vectorized!(for (j, mut value) in line.entries() {
            let loadings = self.loadings.row(j);
            if value.is_nan() {
                value = self.columns.offsets[j];
                for (line, loading) in normal.rows_mut().zip(loadings) {
                    add_scaled(line, -loading, loadings);
                }
            }
            add_scaled(scores, value * self.columns.factors[j], loadings);
        });
        cholesky::solve_positive_definite(normal, scores);
    }
}

impl Source<'_> {
    /// The mean of the cells that each column has on all ranks, and the columns with none, whose mean
    /// is taken for 0.
    pub(crate) fn observed_means(&self, workers: &Workers<'_>) -> Result<(Vec<f64>, Vec<usize>)> {
        let p = self.ncols();
        let (mut means, mut empty) = (Matrix::<f64>::zeros(1, p)?.into_vec(), Vec::new());
        // The second round takes off the first one's rounding, so a constant column stays constant.
        for _ in 0..2 {
            let add = |rows: Range<usize>, sums: &mut [f64]| {
                sums[3 * p] += rows.len() as f64;
                self.for_each_entry(rows, |_, j, value| {
                    if value.is_nan() {
                        sums[2 * p + j] += 1.0;
                    } else {
                        sums[j] += value - means[j];
                        sums[p + j] += 1.0;
                    }
                })
            };
            let sums = workers.sum(self.nrows(), 4 * self.row_len(), 3 * p + 1, &add)?;
            let observed = |j: usize| sums[3 * p] - sums[2 * p + j];
            for (j, mean) in means.iter_mut().enumerate() {
                let unstored = observed(j) - sums[p + j];
                *mean += (sums[j] - unstored * *mean) / observed(j).max(1.0);
            }
            empty = (0..p).filter(|&j| observed(j) == 0.0).collect();
        }
        Ok((means, empty))
    }
}

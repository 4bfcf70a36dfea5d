//! Missing cells, predicted from the cells that their row has.

use super::{Columns, Source};
use crate::compute::kernels::vectorized;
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
        for ((line, offset), factor) in loadings.rows().zip(&columns.offsets).zip(&columns.factors)
        {
            add(&mut shifts, offset * factor, line);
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

    /// Fills each column with its mean.
    pub(crate) fn of_means(means: Vec<f64>) -> Result<Self> {
        let p = means.len();
        let columns = Columns {
            offsets: means,
            factors: vec![1.0; p],
        };
        Ok(Self::new(columns, Matrix::zeros(p, 0)?, Vec::new(), 1.0))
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
        let Columns { offsets, factors } = &self.columns;
        threads.for_each_chunk(
            n,
            4 * r * source.row_len(),
            scores.as_mut_slice(),
            &|rows, scores| {
                let mut normal = Matrix::zeros(r, r)?;
                source.for_each_row(rows.clone(), |row, line| {
                    if !line.values.iter().any(|value| value.is_nan()) {
                        return Ok(());
                    }
                    let scores = &mut scores[(row - rows.start) * r..][..r];
                    add(scores, -1.0, &self.shifts);
                    // All cells together would give the identity, so only the missing ones are visited.
                    normal.as_mut_slice().fill(0.0);
                    (0..r)
                        .for_each(|k| normal[(k, k)] = 1.0 + (penalty * self.ridges[k]).max(1e-9));
                    vectorized!({
                        for (j, mut value) in line.entries() {
                            let loadings = self.loadings.row(j);
                            if value.is_nan() {
                                value = offsets[j];
                                for (line, loading) in normal.rows_mut().zip(loadings) {
                                    add(line, -loading, loadings);
                                }
                            }
                            add(scores, value * factors[j], loadings);
                        }
                    });
                    cholesky::solve_positive_definite(&mut normal, scores);
                    Ok(())
                })
            },
        )?;
        Ok(scores)
    }
}

#[inline(always)]
fn add(sums: &mut [f64], weight: f64, terms: &[f64]) {
    sums.iter_mut()
        .zip(terms)
        .for_each(|(sum, term)| *sum += weight * term);
}

impl Source<'_> {
    /// The mean of the cells that each column has on all ranks, and the columns with none, whose mean
    /// is taken for 0.
    pub(crate) fn observed_means(&self, workers: &Workers<'_>) -> Result<(Vec<f64>, Vec<usize>)> {
        let p = self.ncols();
        let (mut means, mut empty) = (Matrix::<f64>::zeros(1, p)?.into_vec(), Vec::new());
        // The second round takes off the first one's rounding, so a constant column stays constant.
        for _ in 0..2 {
            let sums = workers.sum(
                self.nrows(),
                4 * self.row_len(),
                3 * p + 1,
                &|rows, sums| {
                    sums[3 * p] += rows.len() as f64;
                    self.for_each_row(rows, |_, line| {
                        for (j, value) in line.entries() {
                            if value.is_nan() {
                                sums[2 * p + j] += 1.0;
                            } else {
                                sums[j] += value - means[j];
                                sums[p + j] += 1.0;
                            }
                        }
                        Ok(())
                    })
                },
            )?;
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

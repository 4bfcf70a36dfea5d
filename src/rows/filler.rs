//! Missing cells, predicted from the cells that their row has.

use std::ops::Range;

use super::Source;
use super::load::Line;
use crate::compute::kernels::{add_scaled, vectorized};
use crate::compute::{Threads, cholesky};
use crate::error::Result;
use crate::matrix::Matrix;

/// A fresh row's scores are those of least squares. This much of the ridges keeps them finite.
pub(crate) const LEAST_SQUARES_PENALTY: f64 = 0.01;

/// How the scores of a fresh row are found from the cells that it has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FreshScores {
    /// The row keeps its distance from the centre, and is then judged by those cells alone.
    LeastSquares,
    /// As for training rows: the fewer its cells, the nearer it lies to the centre.
    Shrunk,
}

/// A low-rank model of the rows: cell j is `offsets[j] + scores · loadings[j] / factors[j]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Filler {
    pub(crate) offsets: Vec<f64>,
    pub(crate) factors: Vec<f64>,
    /// P×r, with orthonormal columns.
    pub(crate) loadings: Matrix,
    /// For each direction, the noise over its signal: the penalty on its score.
    pub(crate) ridges: Vec<f64>,
    pub(crate) fresh: FreshScores,
    /// The inverses of the factors, or 0.
    scales: Vec<f64>,
    /// The products of the directions with the offsets.
    shifts: Vec<f64>,
}

impl Filler {
    pub(crate) fn new(
        offsets: Vec<f64>,
        factors: Vec<f64>,
        loadings: Matrix,
        ridges: Vec<f64>,
        fresh: FreshScores,
    ) -> Self {
        let mut shifts = vec![0.0; ridges.len()];
        for (j, line) in loadings.rows().enumerate() {
            add_scaled(&mut shifts, offsets[j] * factors[j], line);
        }
        Self {
            scales: factors
                .iter()
                .map(|&f| if f == 0.0 { 0.0 } else { f.recip() })
                .collect(),
            offsets,
            factors,
            loadings,
            ridges,
            fresh,
            shifts,
        }
    }

    /// Fills each column with its mean.
    pub(crate) fn of_means(means: Vec<f64>) -> Result<Self> {
        let loadings = Matrix::zeros(means.len(), 0)?;
        let factors = vec![1.0; means.len()];
        Ok(Self::new(
            means,
            factors,
            loadings,
            Vec::new(),
            FreshScores::Shrunk,
        ))
    }

    #[inline(always)]
    pub(crate) fn predict(&self, scores: &[f64], column: usize) -> f64 {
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
        self.offsets[column]
            + self.scales[column] * ((sums[0] + sums[2]) + (sums[1] + sums[3]) + rest)
    }

    /// The scores of each row that has a NaN, by ridge regression on the cells that it has: n×r.
    pub(crate) fn training_scores(&self, threads: Threads, source: Source<'_>) -> Result<Matrix> {
        self.scores(threads, source, 1.0)
    }

    pub(crate) fn fresh_scores(&self, threads: Threads, source: Source<'_>) -> Result<Matrix> {
        match self.fresh {
            FreshScores::LeastSquares => self.scores(threads, source, LEAST_SQUARES_PENALTY),
            FreshScores::Shrunk => self.scores(threads, source, 1.0),
        }
    }

    /// The ridges are multiplied by `penalty`.
    fn scores(&self, threads: Threads, source: Source<'_>, penalty: f64) -> Result<Matrix> {
        let n = source.nrows();
        let r = self.ridges.len();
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
                value = self.offsets[j];
                for (line, loading) in normal.rows_mut().zip(loadings) {
                    add_scaled(line, -loading, loadings);
                }
            }
            add_scaled(scores, value * self.factors[j], loadings);
        });
        cholesky::solve_positive_definite(normal, scores);
    }
}

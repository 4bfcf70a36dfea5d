//! A covariance as the solvers see it: implied by rows, or given as a matrix.

use std::borrow::Cow;

use super::dense::eigenpairs_of_gram;
use crate::backend::Eigenpairs;
use crate::compute::Workers;
use crate::compute::kernels::inner_products;
use crate::error::{Error, Result, require, require_size};
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::rows::Source;
use crate::working::{ColumnStats, Data};

/// A covariance in working units.
pub(crate) trait Covariance {
    fn workers(&self) -> &Workers<'_>;

    /// For each of the P columns, 0 if it takes no part.
    fn support(&self) -> &[f64] {
        self.stats().columns.factors()
    }

    /// This rank's rows of data, if the matrix is their covariance.
    fn local_rows(&self) -> Option<usize>;

    /// The product with each row of `vectors`. `scores`, unless empty, receives the projections of
    /// the local rows on them, and if it has one more column, their squared lengths there.
    fn apply(&self, vectors: &Matrix, scores: &mut Matrix) -> Result<Matrix>;

    fn stats(&self) -> &ColumnStats;

    /// The relative rounding error of [`apply`](Self::apply).
    fn rounding(&self) -> f64;
    /// The side of the matrix that the dense route decomposes.
    fn dense_side(&self) -> usize;
    /// That matrix, which has the covariance's eigenvalues.
    fn dense_matrix(&self) -> Result<Cow<'_, Matrix>>;
    /// The covariance's leading pairs, given the [`dense_matrix`](Self::dense_matrix).
    fn eigenpairs_from(&self, matrix: &Matrix, count: usize) -> Result<Eigenpairs>;
}

impl Covariance for Data<'_> {
    fn workers(&self) -> &Workers<'_> {
        self.workers
    }

    fn local_rows(&self) -> Option<usize> {
        Some(self.source.nrows())
    }

    fn apply(&self, vectors: &Matrix, scores: &mut Matrix) -> Result<Matrix> {
        self.apply_covariance(vectors, scores)
    }

    fn stats(&self) -> &ColumnStats {
        self.stats
    }

    fn rounding(&self) -> f64 {
        Data::rounding(self)
    }

    fn dense_side(&self) -> usize {
        self.gram_side()
    }

    fn dense_matrix(&self) -> Result<Cow<'_, Matrix>> {
        self.gram(self.dense_side()).map(Cow::Owned)
    }

    fn eigenpairs_from(&self, matrix: &Matrix, count: usize) -> Result<Eigenpairs> {
        eigenpairs_of_gram(self, matrix, count)
    }
}

/// A covariance that the user computed, or that was added up in chunks.
pub(crate) struct GivenCovariance<'a> {
    workers: &'a Workers<'a>,
    stats: &'a ColumnStats,
    pub(crate) matrix: Matrix,
}

impl<'a> GivenCovariance<'a> {
    /// The diagonal of `source`, once it is known to be square, finite and plausible.
    pub(crate) fn checked_diagonal(source: Source<'_>) -> Result<Vec<f64>> {
        let p = source.ncols();
        if p == 0 || source.nrows() == 0 {
            return Err(Error::Empty);
        }
        require_size("the number of rows of the covariance", p, source.nrows())?;
        source.check_finite()?;
        let diagonal: Vec<f64> = (0..p).map(|j| source.entry(j, j)).collect();
        let is_variance = diagonal.iter().all(|&v| v >= 0.0);
        require(is_variance, "the covariance's diagonal", "0 or more")?;
        let spreads: Vec<f64> = diagonal.iter().map(|v| v.sqrt()).collect();
        let slack = source.precision().sqrt();
        for (i, j) in (0..p).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let below = source.entry(i, j);
            let above = source.entry(j, i);
            let bound = spreads[i] * spreads[j];
            require(
                (below - above).abs() <= slack * bound && below.abs() <= (1.0 + slack) * bound,
                "the covariance",
                format_args!(
                    "symmetric and positive semidefinite, which entry ({i}, {j}) rules out"
                ),
            )?;
        }
        Ok(diagonal)
    }

    pub(crate) fn new(
        workers: &'a Workers<'a>,
        source: Source<'_>,
        stats: &'a ColumnStats,
    ) -> Result<Self> {
        let p = source.ncols();
        let entry = |i: usize, j: usize| {
            let given = source.entry(i.max(j), i.min(j));
            stats.columns.working_covariance(i, j, given)
        };
        Ok(Self {
            workers,
            stats,
            matrix: Matrix::from_fn(p, p, entry)?,
        })
    }
}

impl Covariance for GivenCovariance<'_> {
    fn workers(&self) -> &Workers<'_> {
        self.workers
    }

    fn local_rows(&self) -> Option<usize> {
        None
    }

    fn apply(&self, vectors: &Matrix, _: &mut Matrix) -> Result<Matrix> {
        inner_products(vectors, &self.matrix)
    }

    fn stats(&self) -> &ColumnStats {
        self.stats
    }

    fn rounding(&self) -> f64 {
        self.stats.shape.precision
    }

    fn dense_side(&self) -> usize {
        self.matrix.nrows()
    }

    fn dense_matrix(&self) -> Result<Cow<'_, Matrix>> {
        Ok(Cow::Borrowed(&self.matrix))
    }

    fn eigenpairs_from(&self, matrix: &Matrix, count: usize) -> Result<Eigenpairs> {
        self.workers.report(Stage::Eigenpairs, 0)?;
        let backend = self.workers.algebra.double();
        backend.top_eigen(matrix.view(), count)
    }
}

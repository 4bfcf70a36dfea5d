//! A fitted whitening, and its use on fresh rows.

use std::f64::consts::TAU;

use super::{LowRankCovariance, Scaling, Setup};
use crate::compute::kernels::scale;
use crate::error::{Error, Result, require_size};
use crate::matrix::{Element, MatView, Matrix, Scalar};
use crate::rows::Rows;
use crate::settings::NoiseModel;
use crate::summary::{HasSummary, Summary, summary_accessors};

/// What a [`Whitener`](crate::Whitener) learnt: the map x ↦ W(x − offsets). It needs no backend.
#[derive(Clone, Debug, PartialEq)]
pub struct FittedWhitener {
    pub(crate) summary: Summary,
    pub(crate) corrected: bool,
    pub(crate) centered: bool,
    pub(crate) scaling: Scaling,
    pub(crate) noise_model: Option<NoiseModel>,
    /// Only with unit variance.
    pub(crate) fresh_variances: Option<Vec<f64>>,
    pub(crate) variance_shares: Option<Vec<f64>>,
    pub(crate) scores: Matrix,
    pub(crate) setup: Setup,
}

impl HasSummary for FittedWhitener {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn summary_mut(&mut self) -> &mut Summary {
        &mut self.summary
    }
}

impl FittedWhitener {
    /// K, the number of [`directions`](Self::directions).
    pub fn n_components(&self) -> usize {
        self.directions().nrows()
    }

    /// The number of whitened columns: K, or P with [`zca`](crate::Whitener::zca).
    pub fn n_outputs(&self) -> usize {
        self.scaling.n_outputs()
    }

    summary_accessors!(pub);

    /// Whether the whitening is corrected, and not standard.
    pub fn is_corrected(&self) -> bool {
        self.corrected
    }

    /// The noise model that was used; never `Auto`. `None` with unit variance, or if it was saved before format 5.
    pub fn noise_model(&self) -> Option<NoiseModel> {
        self.noise_model
    }

    /// Whether it was fitted to centred data.
    pub fn is_centered(&self) -> bool {
        self.centered
    }

    /// Whether it was fitted with [`unit_variance`](crate::Whitener::unit_variance), or with
    /// `zca`, which implies it.
    pub fn is_unit_variance(&self) -> bool {
        self.fresh_variances.is_some()
    }

    /// Whether it was fitted with [`zca`](crate::Whitener::zca).
    pub fn is_zca(&self) -> bool {
        self.scaling.covariance().is_some()
    }

    /// Û, the K leading eigenvectors: K×P and orthonormal. They apply to columns that have been
    /// divided by their [scales](Self::column_scales).
    pub fn directions(&self) -> &Matrix {
        self.scaling.directions()
    }

    /// The variance of the training rows along each of the K directions before whitening, about
    /// the [`offsets`](Self::offsets): the eigenvalues of the [`spikes`](Self::spikes).
    pub fn sample_variances(&self) -> Vec<f64> {
        self.spikes().iter().map(|spike| spike.eigenvalue).collect()
    }

    /// With unit variance, the variance that fresh rows are estimated to have along each of the K
    /// directions before whitening. It is 0 where the data does not vary.
    pub fn fresh_variances(&self) -> Option<&[f64]> {
        self.fresh_variances.as_deref()
    }

    /// With unit variance, each direction's share of all the variance of fresh rows, or without the
    /// correction of that of the training rows. A model that was saved before format 4 has none.
    pub fn variance_shares(&self) -> Option<&[f64]> {
        self.variance_shares.as_deref()
    }

    /// With `zca`, the one variance that it takes for all directions but the K. If the data leaves
    /// none for them, it is that of the last direction.
    pub fn remainder_variance(&self) -> Option<f64> {
        Some(self.scaling.covariance()?.remainder)
    }

    /// W in the units of the data: K×P, or P×P with `zca`. Corrected whitening has a row of zeros
    /// for each spike that is not visible; with unit variance, only for a direction that does not
    /// vary.
    ///
    /// With `zca` this is the only call that forms anything P×P.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn matrix(&self) -> Result<Matrix> {
        let mut matrix = self.scaling.matrix()?;
        self.summary.columns.restore_directions(&mut matrix);
        Ok(matrix)
    }

    /// The P numbers subtracted from a row before W is applied: the column means if centred, and
    /// otherwise 0, but for the value of a constant column.
    pub fn offsets(&self) -> &[f64] {
        self.summary.columns.offsets()
    }

    /// The variance that noise adds to each whitened column of a fresh row, as
    /// [`ThirdMoment::estimate`](crate::tensor::ThirdMoment::estimate) takes it.
    pub fn whitened_noise_variances(&self) -> Vec<f64> {
        let mut variances = self.scaling.squared_gains();
        scale(&mut variances, self.noise_variance());
        if self.is_zca() {
            self.constant_columns()
                .into_iter()
                .for_each(|j| variances[j] = 0.0);
        }
        variances
    }

    /// The training rows, or this rank's, whitened and debiased.
    ///
    /// Rows that helped to estimate a direction score β times too high on it. These are divided
    /// by β, so that they compare with the [`transform`](Self::transform) of fresh rows. To the
    /// same end, with unit variance they are scaled to a variance of 1, and with `zca` to the mean
    /// squared length of fresh rows.
    ///
    /// So [`inverse_transform`](Self::inverse_transform) of these is not the projection of the
    /// training rows. For that, pass it their `transform`.
    pub fn scores(&self) -> &Matrix {
        &self.scores
    }

    /// Moves the [`scores`](Self::scores) out with no copy, and leaves the model without them.
    pub fn take_scores(&mut self) -> Matrix {
        let none = self.scores.without_rows();
        std::mem::replace(&mut self.scores, none)
    }

    /// The same model without its [`scores`](Self::scores), so that it is small to keep and
    /// says nothing of single rows.
    #[must_use]
    pub fn without_training_rows(self) -> Self {
        Self {
            scores: self.scores.without_rows(),
            ..self
        }
    }

    /// Whitens the n×P fresh rows `x`, giving n×K, or n×P with `zca`. For the training rows use
    /// [`scores`](Self::scores).
    ///
    /// Many rows are divided among the model's [threads](Self::set_threads). Rows of `f32` are
    /// projected in `f32`, unless their offset or the range of their variances forbids it.
    ///
    /// # Errors
    /// If `x` does not have P columns, or it or the result is not finite.
    pub fn transform<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Matrix> {
        let rows = x.into();
        let mut whitened = Matrix::zeros(rows.nrows(), self.n_outputs())?;
        self.transform_into(rows, whitened.as_mut_slice())?;
        Ok(whitened)
    }

    /// [`transform`](Self::transform) into your own `f32` or `f64` buffer, row by row.
    ///
    /// # Errors
    /// As `transform`, and if `whitened` does not have [`n_outputs`](Self::n_outputs) numbers for
    /// each row. Its contents are then unspecified.
    pub fn transform_into<'a, T: Element, U: Scalar>(
        &self,
        x: impl Into<Rows<'a, T>>,
        whitened: &mut [U],
    ) -> Result<()> {
        let fresh = self.summary.fresh(x);
        let len = fresh.nrows().saturating_mul(self.n_outputs());
        require_size("the length of the output", len, whitened.len())?;
        self.whiten(fresh, whitened)
    }

    /// Takes whitened rows back to the data's space, n×P. With `zca` that undoes
    /// [`transform`](Self::transform). Otherwise it gives the points within the K directions that
    /// transform to them: unless standardized, the pseudoinverse of W.
    ///
    /// The [`scores`](Self::scores) are rescaled, so they do not lead back to the training rows'
    /// projection. The `transform` of those rows does.
    ///
    /// # Errors
    /// If `whitened` does not have [`n_outputs`](Self::n_outputs) columns, or it or the result is
    /// not finite.
    pub fn inverse_transform<'a, T: Scalar>(
        &self,
        whitened: impl Into<MatView<'a, T>>,
    ) -> Result<Matrix> {
        let whitened = whitened.into();
        let mut points = Matrix::zeros(whitened.nrows(), self.n_features())?;
        self.inverse_transform_into(whitened, points.as_mut_slice())?;
        Ok(points)
    }

    /// [`inverse_transform`](Self::inverse_transform) into your own `f32` or `f64` buffer, row by
    /// row.
    ///
    /// # Errors
    /// As `inverse_transform`, and if `points` does not have P numbers for each row. Its contents
    /// are then unspecified.
    pub fn inverse_transform_into<'a, T: Scalar, U: Scalar>(
        &self,
        whitened: impl Into<MatView<'a, T>>,
        points: &mut [U],
    ) -> Result<()> {
        let whitened = whitened.into();
        let (n, width) = (whitened.nrows(), whitened.ncols());
        require_size("the number of whitened columns", self.n_outputs(), width)?;
        let len = n.saturating_mul(self.n_features());
        require_size("the length of the output", len, points.len())?;
        let restored = self.restore(whitened, points);
        restored.or_else(|error| whitened.check_finite().and(Err(error)))
    }

    /// With `zca`, the squared Mahalanobis distance of each fresh row from the mean: the squared
    /// length of its [`transform`](Self::transform). Its mean is about the number of columns that
    /// vary.
    ///
    /// # Errors
    /// As `transform`, and unless it was fitted with [`zca`](crate::Whitener::zca).
    pub fn mahalanobis<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Vec<f64>> {
        let fresh = self.summary.fresh(x);
        let covariance = self.covariance()?;
        let mut squares = Matrix::zeros(fresh.nrows(), 1)?;
        self.measure(covariance, fresh, squares.as_mut_slice())?;
        Ok(squares.into_vec())
    }

    /// With `zca`, the log density of each fresh row under the Gaussian that it whitens, in the
    /// units of the data. Constant columns are left out.
    ///
    /// # Errors
    /// As [`mahalanobis`](Self::mahalanobis).
    pub fn log_likelihoods<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Vec<f64>> {
        let columns = &self.summary.columns;
        let squares = self.mahalanobis(x)?;
        let p = columns.n_varying();
        let of_units = p as f64 * TAU.ln() - 2.0 * columns.log_jacobian();
        let volume = self.covariance()?.log_determinant(p) + of_units;
        Ok(squares.into_iter().map(|x| -0.5 * (x + volume)).collect())
    }

    fn covariance(&self) -> Result<&LowRankCovariance> {
        let refusal = || Error::InvalidParameter {
            name: "the whitener",
            requirement: "fitted with zca, to have distances and a density over all columns".into(),
        };
        self.scaling.covariance().ok_or_else(refusal)
    }
}

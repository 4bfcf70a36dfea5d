//! A fitted whitening, and its use on fresh rows.

use crate::error::{Error, Result, require_size};
use crate::kernels::{combine, scale, transpose};
use crate::matrix::{MatView, Matrix, Scalar};
use crate::subspace::{Summary, summary_accessors};
use crate::sweep::{Panel, Rows, Source};

/// What a [`Whitener`](crate::Whitener) learnt: the map x ↦ W(x − offsets). It needs no backend.
#[derive(Clone, Debug, PartialEq)]
pub struct FittedWhitener {
    pub(crate) summary: Summary,
    pub(crate) corrected: bool,
    pub(crate) centered: bool,
    pub(crate) directions: Matrix,
    pub(crate) gains: Vec<f64>,
    /// Only with unit variance.
    pub(crate) fresh_variances: Option<Vec<f64>>,
    pub(crate) scores: Matrix,
}

impl FittedWhitener {
    /// K, the number of whitened coordinates.
    pub fn n_components(&self) -> usize {
        self.gains.len()
    }

    summary_accessors!();

    /// Whether the whitening is corrected, and not standard.
    pub fn is_corrected(&self) -> bool {
        self.corrected
    }

    /// Whether it was fitted to centred data.
    pub fn is_centered(&self) -> bool {
        self.centered
    }

    /// Whether it was fitted with [`unit_variance`](crate::Whitener::unit_variance).
    pub fn is_unit_variance(&self) -> bool {
        self.fresh_variances.is_some()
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

    /// W, K×P, in the units of the data. Corrected whitening has a row of zeros for each spike
    /// that is not visible; with unit variance, only for a direction that does not vary.
    pub fn matrix(&self) -> Matrix {
        let mut matrix = self.directions.clone();
        for (row, gain) in matrix.rows_mut().zip(&self.gains) {
            row.iter_mut()
                .zip(&self.summary.columns.factors)
                .for_each(|(entry, factor)| *entry *= gain * factor);
        }
        matrix
    }

    /// The P numbers subtracted from a row before W is applied: the column means if centred, and
    /// otherwise 0, but for the value of a constant column.
    pub fn offsets(&self) -> &[f64] {
        &self.summary.columns.offsets
    }

    /// The variance that noise adds to each of the K whitened coordinates of a fresh row, as
    /// [`ThirdMoment::estimate`](crate::tensor::ThirdMoment::estimate) takes it.
    pub fn whitened_noise_variances(&self) -> Vec<f64> {
        self.gains
            .iter()
            .map(|gain| self.noise_variance() * gain * gain)
            .collect()
    }

    /// The training rows, whitened and debiased: N×K, or this rank's rows.
    ///
    /// Rows that helped to estimate a direction score β times too high on it. These are divided
    /// by β, so that they compare with the [`transform`](Self::transform) of fresh rows. With
    /// unit variance they are scaled to a variance of 1, to the same end.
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

    /// Whitens the n×P fresh rows `x`, giving n×K. For the training rows use [`scores`](Self::scores).
    ///
    /// # Errors
    /// If `x` does not have P columns, or it or the result is not finite.
    pub fn transform<'a, T: Scalar>(&self, x: impl Into<Rows<'a, T>>) -> Result<Matrix> {
        let (source, k) = (Source::of(x), self.n_components());
        let mut whitened = Matrix::zeros(source.nrows(), k)?;
        let mut lines = Vec::new();
        source.for_each_panel(&self.summary.columns, |rows, panel| {
            lines.clear();
            lines.resize(k * rows.len(), 0.0);
            Panel {
                rows: panel,
                delegate: None,
            }
            .project(self.directions.view(), &mut lines)?;
            lines
                .chunks_mut(rows.len())
                .zip(&self.gains)
                .for_each(|(line, &gain)| scale(line, gain));
            transpose(
                &lines,
                rows.len(),
                &mut whitened.as_mut_slice()[rows.start * k..rows.end * k],
            );
            Ok(())
        })?;
        whitened.view().check_finite().map_err(|_| source.blame())?;
        Ok(whitened)
    }

    /// Takes n×K whitened rows back to the data's space, n×P: the points within the K
    /// directions that transform to them. Unless standardized, that is the pseudoinverse of W.
    ///
    /// # Errors
    /// If `whitened` does not have K columns, or it or the result is not finite.
    pub fn inverse_transform<'a, T: Scalar>(
        &self,
        whitened: impl Into<MatView<'a, T>>,
    ) -> Result<Matrix> {
        let whitened = whitened.into();
        require_size(
            "the number of whitened columns",
            self.n_components(),
            whitened.ncols(),
        )?;
        let mut points = Matrix::zeros(whitened.nrows(), self.n_features())?;
        whitened.check_finite()?;
        let scores = Matrix::from_fn(whitened.nrows(), whitened.ncols(), |i, k| {
            match self.gains[k] {
                0.0 => 0.0,
                gain => whitened.at(i, k).to_f64() / gain,
            }
        })?;
        combine(scores.view(), self.directions.view(), points.as_mut_slice());
        self.summary.columns.restore(&mut points);
        points
            .view()
            .check_finite()
            .map_err(|_| Error::OutOfRange)?;
        Ok(points)
    }
}

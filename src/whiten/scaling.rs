//! The linear map of a whitening, from rows in the model's units.

use super::LowRankCovariance;
use crate::compute::kernels::{combine, scale, zip_with};
use crate::error::Result;
use crate::matrix::Matrix;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scaling {
    /// The scores on K orthonormal directions, each times its gain.
    Leading { directions: Matrix, gains: Vec<f64> },
    /// All columns, times this covariance to the power −½.
    Full(LowRankCovariance),
}

impl Scaling {
    pub(crate) fn directions(&self) -> &Matrix {
        match self {
            Self::Leading { directions, .. } => directions,
            Self::Full(covariance) => &covariance.directions,
        }
    }

    pub(super) fn covariance(&self) -> Option<&LowRankCovariance> {
        match self {
            Self::Leading { .. } => None,
            Self::Full(covariance) => Some(covariance),
        }
    }

    pub(crate) fn n_outputs(&self) -> usize {
        match self {
            Self::Leading { gains, .. } => gains.len(),
            Self::Full(covariance) => covariance.directions.ncols(),
        }
    }

    /// A row for each output.
    pub(super) fn matrix(&self) -> Result<Matrix> {
        let (common, gains) = match self {
            Self::Leading { gains, .. } => (None, gains.clone()),
            Self::Full(covariance) => {
                let (common, gains) = covariance.gains(-0.5);
                (Some(common), gains)
            }
        };
        let mut scaled = self.directions().view().to_matrix()?;
        for (row, &gain) in scaled.rows_mut().zip(&gains) {
            scale(row, gain);
        }
        let (Some(common), p) = (common, scaled.ncols()) else {
            return Ok(scaled);
        };
        let mut matrix = Matrix::from_fn(p, p, |i, j| if i == j { common } else { 0.0 })?;
        let columns = self.directions().transposed();
        combine(columns, scaled.view(), matrix.as_mut_slice());
        Ok(matrix)
    }

    /// The squared length of each row of the [`matrix`](Self::matrix).
    pub(super) fn squared_gains(&self) -> Vec<f64> {
        match self {
            Self::Leading { gains, .. } => gains.iter().map(|gain| gain * gain).collect(),
            Self::Full(covariance) => {
                let (common, gains) = covariance.gains(-1.0);
                let mut squares = vec![common; covariance.directions.ncols()];
                for (direction, gain) in covariance.directions.rows().zip(gains) {
                    zip_with(&mut squares, direction, |sum, v| sum + gain * v * v);
                }
                squares
            }
        }
    }
}

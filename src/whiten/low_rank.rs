//! One Gaussian over all columns, held as a few directions and one variance for all the others.

use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combine, inner_products, scale, scale_lines};
use crate::error::Result;
use crate::matrix::Matrix;

/// Less than this share of the trace is what rounding leaves of a difference.
const LEAST_SHARE: f64 = 1e-14;

/// The covariance of fresh rows. Full whitening is its power −½, and the structured mixture is
/// laid on it. Every variance is positive.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LowRankCovariance {
    /// Orthonormal, one a row.
    pub(crate) directions: Matrix,
    /// The variance of fresh rows along each direction.
    pub(crate) variances: Vec<f64>,
    /// Their variance along any direction orthogonal to those.
    pub(crate) remainder: f64,
}

wire_struct!(LowRankCovariance: directions, variances, remainder);

impl LowRankCovariance {
    /// What `variances` leave of the `trace` is spread over the rest of the varying `columns`.
    ///
    /// If nothing is left, or no column, the remainder is the last variance: rounding is then
    /// magnified no more than the weakest real direction is.
    pub(crate) fn new(directions: Matrix, variances: Vec<f64>, trace: f64, columns: usize) -> Self {
        let left = trace - variances.iter().sum::<f64>();
        let remainder = match columns.saturating_sub(variances.len()) {
            others if others > 0 && left > LEAST_SHARE * trace => left / others as f64,
            _ => variances.last().copied().unwrap_or(1.0),
        };
        Self {
            directions,
            variances,
            remainder,
        }
    }

    /// The squared Mahalanobis distance of a row with these `scores` on the directions, and this
    /// squared length.
    pub(crate) fn squared_distance(
        &self,
        scores: impl IntoIterator<Item = f64>,
        square: f64,
    ) -> f64 {
        let mut along = 0.0;
        let mut outside = square;
        for (score, variance) in scores.into_iter().zip(&self.variances) {
            along += score * score / variance;
            outside -= score * score;
        }
        along + outside.max(0.0) / self.remainder
    }

    /// The logarithm of the determinant, over this many varying `columns`.
    pub(crate) fn log_determinant(&self, columns: usize) -> f64 {
        let others = columns.saturating_sub(self.variances.len()) as f64;
        self.variances.iter().map(|v| v.ln()).sum::<f64>() + others * self.remainder.ln()
    }

    /// The covariance to a power is c·I + Σ gₖ·vₖvₖᵀ. These are c and the g.
    pub(crate) fn gains(&self, exponent: f64) -> (f64, Vec<f64>) {
        let common = self.remainder.powf(exponent);
        let own = self.variances.iter().map(|v| v.powf(exponent) - common);
        (common, own.collect())
    }

    /// `rows` times the covariance to the power `exponent`.
    pub(crate) fn power(&self, mut rows: Matrix, exponent: f64) -> Result<Matrix> {
        let (common, gains) = self.gains(exponent);
        let mut scores = inner_products(&rows, &self.directions)?;
        scale_lines(scores.as_mut_slice(), &gains);
        scale(rows.as_mut_slice(), common);
        combine(scores.view(), self.directions.view(), rows.as_mut_slice());
        Ok(rows)
    }
}

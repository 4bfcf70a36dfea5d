//! Families of components: their log densities and their sampling, for fitting and predicting alike.

mod components;
mod gaussians;
mod independent;
mod levels;
mod predictor;
mod projected;
mod pruned;
mod residuals;
mod students;

pub(super) use components::Need;
pub(super) use gaussians::Gaussians;
pub(super) use levels::RowLevels;
pub(super) use predictor::{Predicted, Predictor};
pub(crate) use projected::{Projection, SharedFactors, StructuredLaw};
pub(super) use pruned::{Pooled, PrunedDensity};
pub(super) use residuals::Residuals;
pub(crate) use students::Students;
pub(super) use students::TAIL;

use crate::data::Columns;
use crate::noise::spherical_outlier_level;
use crate::settings::NoiseModel;

/// An entry's noise variance is the model's, times its row's level and its column's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Density {
    pub(crate) law: NoiseLaw,
    pub(crate) column_levels: Vec<f64>,
    /// The mean level of each component's rows.
    pub(crate) component_levels: Vec<f64>,
    /// The level past which a row is an outlier.
    pub(crate) outlier_level: f64,
    /// Each column's standard deviation within the components, in the units of the data. It is empty
    /// under spherical noise and before format 4, and the noise then stands in for it.
    pub(crate) column_deviations: Vec<f64>,
    /// The levels of rows that are left out of the fit, in rising order. Empty before format 4.
    pub(crate) left_out_levels: Vec<f64>,
}

/// What each noise model adds to the means, in units of the noise. A `tail` is the degrees of
/// freedom of the Student law that the spread of the rows' levels gives.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NoiseLaw {
    Spherical,
    /// With its tail.
    Scaled(f64),
    Structured(Box<StructuredLaw>),
}

impl Density {
    pub(crate) fn spherical(columns: &Columns, k: usize) -> Self {
        Self {
            law: NoiseLaw::Spherical,
            column_levels: vec![1.0; columns.len()],
            component_levels: vec![1.0; k],
            outlier_level: spherical_outlier_level(columns.n_varying()),
            column_deviations: Vec::new(),
            left_out_levels: Vec::new(),
        }
    }
}

impl NoiseLaw {
    pub(crate) fn model(&self) -> NoiseModel {
        match self {
            Self::Spherical => NoiseModel::Spherical,
            Self::Scaled(_) => NoiseModel::Scaled,
            Self::Structured(_) => NoiseModel::Structured,
        }
    }

    /// The parameters beyond the weights, the means and one variance, for `p` columns.
    pub(super) fn parameters(&self, k: usize, p: usize) -> usize {
        let law = match self {
            Self::Spherical => return 0,
            Self::Scaled(_) => return p + k - 1,
            Self::Structured(law) => law,
        };
        let d = law.projection.directions.nrows();
        let covariances = law.projection.students.whitenings.len();
        let factors = law.factors.as_ref();
        let rank = factors.map_or(0, |factors| factors.covariance.variances.len());
        p + k - 1 + covariances * d * (d + 1) / 2 + rank * (2 * p + 1 - rank) / 2
    }
}

#[cfg(test)]
mod tests;

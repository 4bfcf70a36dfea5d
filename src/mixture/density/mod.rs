//! Families of components: their log densities and their sampling, for fitting and predicting alike.

mod components;
mod coordinates;
mod gaussians;
mod independent;
mod levels;
mod predictor;
mod projected;
mod pruned;
mod residuals;
mod students;
mod unfactored;

pub(super) use components::Need;
pub(crate) use coordinates::Projection;
pub(super) use gaussians::Gaussians;
pub(super) use levels::RowLevels;
pub(super) use predictor::{Predicted, Predictor};
pub(crate) use projected::{SharedFactors, StructuredLaw};
pub(super) use pruned::{Pooled, PrunedDensity};
pub(super) use residuals::Residuals;
pub(crate) use students::Students;
pub(super) use students::TAIL;
pub(crate) use unfactored::UnfactoredLaw;

use crate::noise::spherical_outlier_level;
use crate::settings::NoiseModel;
use crate::summary::Summary;
use crate::working::Columns;

/// An entry's noise variance is the model's, times its row's level and its column's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Density {
    pub(crate) law: NoiseLaw,
    pub(crate) column_levels: Vec<f64>,
    /// The mean level of each component's rows.
    pub(crate) component_levels: Vec<f64>,
    /// The level past which a row is an outlier.
    pub(crate) outlier_level: f64,
    /// Each column's standard deviation within the components, in the units of the data.
    pub(crate) column_deviations: Vec<f64>,
}

/// What each noise model adds to the means, in units of the noise. A `tail` is the degrees of
/// freedom of the Student law that the spread of the rows' levels gives.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NoiseLaw {
    Spherical,
    /// With its tail.
    Scaled(f64),
    Structured(Box<StructuredLaw>),
    /// Structured noise as a saved model may have it.
    #[cfg_attr(not(feature = "serde"), expect(dead_code))]
    Unfactored(Box<UnfactoredLaw>),
}

impl Density {
    pub(crate) fn spherical(columns: &Columns, noise_variance: f64, k: usize) -> Self {
        Self {
            law: NoiseLaw::Spherical,
            column_levels: vec![1.0; columns.len()],
            component_levels: vec![1.0; k],
            outlier_level: spherical_outlier_level(columns.n_varying()),
            column_deviations: columns
                .scales()
                .iter()
                .map(|scale| scale * noise_variance.sqrt())
                .collect(),
        }
    }

    /// The units in which the noise of a model with this `summary` is 1.
    pub(crate) fn noise_units(&self, summary: &Summary) -> Columns {
        let noise = |j: usize| summary.noise_variance * self.column_levels[j];
        summary.columns.clone().equalized(noise)
    }
}

impl NoiseLaw {
    pub(crate) fn model(&self) -> NoiseModel {
        match self {
            Self::Spherical => NoiseModel::Spherical,
            Self::Scaled(_) => NoiseModel::Scaled,
            Self::Structured(_) | Self::Unfactored(_) => NoiseModel::Structured,
        }
    }

    pub(crate) fn projection(&self) -> Option<&Projection> {
        match self {
            Self::Spherical | Self::Scaled(_) => None,
            Self::Structured(law) => Some(&law.projection),
            Self::Unfactored(law) => Some(&law.projection),
        }
    }

    pub(crate) fn temperature(&self) -> f64 {
        self.projection()
            .map_or(1.0, |projection| projection.temperature)
    }

    /// The free parameters of a mixture of `k` components with this noise, in `p` columns.
    pub(crate) fn parameters(&self, k: usize, p: usize) -> usize {
        let (projection, rank) = match self {
            Self::Spherical => return k * (p + 1),
            Self::Scaled(_) => return k * (p + 1) + p + k - 1,
            Self::Structured(law) => (&law.projection, law.factors.covariance.variances.len()),
            Self::Unfactored(law) => (&law.projection, 0),
        };
        // The components differ only in d coordinates, which are chosen within the factors' span.
        let d = projection.directions.nrows();
        let shared = 2 * p + rank * (2 * p + 1 - rank) / 2;
        let covariances = projection.students.whitenings.len() * d * (d + 1) / 2;
        shared + d * rank.saturating_sub(d) + k * (d + 1) + covariances
    }
}

#[cfg(test)]
mod tests;

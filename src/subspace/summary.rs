//! What every fitted model records of its data and its fit.

use super::Analysis;
use crate::eigen::Solver;
use crate::sweep::{Columns, Profile};
use crate::theory::Spike;
use crate::warning::Warning;

/// Variances are in the units that `columns` maps to: the user's, unless standardized.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summary {
    pub(crate) n_samples: usize,
    pub(crate) columns: Columns,
    pub(crate) column_means: Option<Vec<f64>>,
    pub(crate) feature_names: Option<Vec<String>>,
    pub(crate) noise_variance: f64,
    pub(crate) spikes: Vec<Spike>,
    pub(crate) solver: Solver,
    pub(crate) warnings: Vec<Warning>,
}

impl Summary {
    /// `noise` is in working units.
    pub(crate) fn new(analysis: &Analysis, noise: f64, warnings: Vec<Warning>) -> Self {
        let Analysis {
            profile, subspace, ..
        } = analysis;
        Self::of_parts(
            profile,
            noise,
            subspace.spikes.clone(),
            subspace.solver,
            warnings,
        )
    }

    pub(crate) fn of_parts(
        profile: &Profile,
        noise: f64,
        spikes: Vec<Spike>,
        solver: Solver,
        warnings: Vec<Warning>,
    ) -> Self {
        let reported = |variance: f64| variance * profile.unit * profile.unit;
        Self {
            n_samples: profile.n_samples,
            columns: profile.reported_columns(),
            column_means: profile.means.clone(),
            feature_names: None,
            noise_variance: reported(noise),
            spikes: spikes
                .iter()
                .map(|&spike| Spike {
                    eigenvalue: reported(spike.eigenvalue),
                    ..spike
                })
                .collect(),
            solver,
            warnings,
        }
    }
}

/// The accessors of every model with a field `summary`.
macro_rules! summary_accessors {
    () => {
        /// N, the rows that were fitted, over all ranks.
        pub fn n_samples(&self) -> usize {
            self.summary.n_samples
        }

        /// P, the number of columns, constant ones included.
        pub fn n_features(&self) -> usize {
            self.summary.columns.len()
        }

        /// σ². After standardizing, column `j` has σ² times the square of its
        /// [scale](Self::column_scales).
        pub fn noise_variance(&self) -> f64 {
            self.summary.noise_variance
        }

        /// What each of the P columns was divided by: 1 unless standardized, and 0 for a
        /// constant column.
        pub fn column_scales(&self) -> Vec<f64> {
            self.summary.columns.scales()
        }

        /// The mean of each of the P columns over the training rows. A whitener does not know them
        /// if it was fitted to a covariance, or was saved uncentred in format version 1.
        pub fn column_means(&self) -> Option<&[f64]> {
            self.summary.column_means.as_deref()
        }

        /// The columns that were constant, and so set aside.
        pub fn constant_columns(&self) -> Vec<usize> {
            self.summary.columns.constant()
        }

        /// The leading eigenvalues that the fit used, largest first, with what they stand for.
        pub fn spikes(&self) -> &[$crate::theory::Spike] {
            &self.summary.spikes
        }

        /// The route that found the spikes; never `Auto`.
        pub fn solver(&self) -> $crate::Solver {
            self.summary.solver
        }

        /// Reasons to doubt the fit; empty if there are none.
        pub fn warnings(&self) -> &[$crate::Warning] {
            &self.summary.warnings
        }

        /// Whether every iteration met its tolerance. If not, a warning says which did not.
        pub fn converged(&self) -> bool {
            !self
                .warnings()
                .iter()
                .any(|warning| matches!(warning, $crate::Warning::NotConverged { .. }))
        }

        /// The columns' names, if [`set_feature_names`](Self::set_feature_names) gave any.
        pub fn feature_names(&self) -> Option<&[String]> {
            self.summary.feature_names.as_deref()
        }

        /// Names the columns, so that the names are saved with the model.
        ///
        /// # Errors
        /// [`Error::Shape`](crate::Error::Shape) unless there are P names.
        pub fn set_feature_names(&mut self, names: Vec<String>) -> $crate::Result<()> {
            $crate::error::require_size(
                "the number of feature names",
                self.n_features(),
                names.len(),
            )?;
            self.summary.feature_names = Some(names);
            Ok(())
        }
    };
}
pub(crate) use summary_accessors;

//! The part of a saved model that both kinds have.

use serde::{Deserialize, Serialize};

use super::{FINITE, NOT_NEGATIVE, POSITIVE, SHARE, check_list, ensure};
use crate::eigen::Solver;
use crate::error::Result;
use crate::subspace::Summary;
use crate::sweep::Columns;
use crate::theory::Spike;
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
pub(super) struct SavedSummary {
    n_samples: usize,
    n_features: usize,
    feature_names: Option<Vec<String>>,
    column_offsets: Vec<f64>,
    column_factors: Vec<f64>,
    /// Since version 2.
    #[serde(default)]
    column_means: Option<Vec<f64>>,
    noise_variance: f64,
    spikes: Vec<SavedSpike>,
    solver: Solver,
    warnings: Vec<Warning>,
}

#[derive(Serialize, Deserialize)]
struct SavedSpike {
    eigenvalue: f64,
    strength: f64,
    inflation: f64,
    overlap: f64,
}

impl SavedSummary {
    pub(super) fn of(summary: &Summary) -> Self {
        let saved = |&Spike {
                         eigenvalue,
                         strength,
                         inflation,
                         overlap,
                     }| SavedSpike {
            eigenvalue,
            strength,
            inflation,
            overlap,
        };
        Self {
            n_samples: summary.n_samples,
            n_features: summary.columns.len(),
            feature_names: summary.feature_names.clone(),
            column_offsets: summary.columns.offsets.clone(),
            column_factors: summary.columns.factors.clone(),
            column_means: summary.column_means.clone(),
            noise_variance: summary.noise_variance,
            spikes: summary.spikes.iter().map(saved).collect(),
            solver: summary.solver,
            warnings: summary.warnings.clone(),
        }
    }

    pub(super) fn into_summary(self) -> Result<Summary> {
        let p = self.n_features;
        ensure(self.n_samples >= 2, "n_samples must be 2 or more")?;
        check_list("column_offsets", &self.column_offsets, p, FINITE)?;
        check_list("column_factors", &self.column_factors, p, NOT_NEGATIVE)?;
        ensure(
            self.column_factors.iter().any(|&factor| factor > 0.0),
            "no column varies",
        )?;
        ensure(
            self.feature_names
                .as_ref()
                .is_none_or(|names| names.len() == p),
            format_args!("feature_names needs {p} entries"),
        )?;
        if let Some(means) = &self.column_means {
            check_list("column_means", means, p, FINITE)?;
        }
        check_list("noise_variance", &[self.noise_variance], 1, POSITIVE)?;
        let checked = |SavedSpike {
                           eigenvalue,
                           strength,
                           inflation,
                           overlap,
                       }| {
            check_list(
                "a spike's values",
                &[eigenvalue, strength, inflation],
                3,
                NOT_NEGATIVE,
            )?;
            check_list("a spike's overlap", &[overlap], 1, SHARE)?;
            Ok(Spike {
                eigenvalue,
                strength,
                inflation,
                overlap,
            })
        };
        Ok(Summary {
            n_samples: self.n_samples,
            columns: Columns {
                offsets: self.column_offsets,
                factors: self.column_factors,
            },
            column_means: self.column_means,
            feature_names: self.feature_names,
            noise_variance: self.noise_variance,
            spikes: self
                .spikes
                .into_iter()
                .map(checked)
                .collect::<Result<_>>()?,
            solver: self.solver,
            warnings: self.warnings,
        })
    }
}

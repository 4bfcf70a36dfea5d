//! The part of a saved model that both kinds have.

use serde::{Deserialize, Serialize};

use super::{FINITE, NOT_NEGATIVE, POSITIVE, SHARE, check_list, ensure, from_rows, invalid};
use crate::data::{Columns, Filler, Missing, Reading, Solver};
use crate::error::Result;
use crate::paper::theory::Spike;
use crate::summary::Summary;
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
pub(super) struct SavedSummary {
    n_samples: usize,
    n_features: usize,
    feature_names: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    feature_ids: Option<Vec<String>>,
    column_offsets: Vec<f64>,
    column_factors: Vec<f64>,
    /// Since version 2.
    #[serde(default)]
    column_means: Option<Vec<f64>>,
    /// These three since version 3.
    #[serde(default)]
    counts: bool,
    #[serde(default)]
    missing: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    filler: Option<SavedFiller>,
    /// These two since version 4.
    #[serde(default)]
    missing_value: Option<f64>,
    #[serde(default)]
    whole_counts: bool,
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

#[derive(Serialize, Deserialize)]
struct SavedFiller {
    column_offsets: Vec<f64>,
    column_factors: Vec<f64>,
    directions: Vec<Vec<f64>>,
    ridges: Vec<f64>,
    /// Since version 4.
    fresh_penalty: Option<f64>,
}

impl SavedFiller {
    fn of(filler: &Filler) -> Self {
        let direction = |k: usize| filler.loadings.rows().map(|line| line[k]).collect();
        Self {
            column_offsets: filler.columns.offsets.clone(),
            column_factors: filler.columns.factors.clone(),
            directions: (0..filler.ridges.len()).map(direction).collect(),
            ridges: filler.ridges.clone(),
            fresh_penalty: Some(filler.fresh_penalty),
        }
    }

    fn into_filler(self, p: usize) -> Result<Filler> {
        check_list(
            "the filler's column_offsets",
            &self.column_offsets,
            p,
            FINITE,
        )?;
        check_list(
            "the filler's column_factors",
            &self.column_factors,
            p,
            NOT_NEGATIVE,
        )?;
        check_list(
            "the filler's ridges",
            &self.ridges,
            self.directions.len(),
            POSITIVE,
        )?;
        ensure(
            self.ridges.len() <= p,
            "the filler has more directions than columns",
        )?;
        let directions = from_rows("the filler's directions", &self.directions, p, FINITE)?;
        let penalty = self.fresh_penalty.unwrap_or(1.0);
        check_list("the filler's fresh_penalty", &[penalty], 1, SHARE)?;
        let columns = Columns {
            offsets: self.column_offsets,
            factors: self.column_factors,
        };
        Ok(Filler::new(
            columns,
            directions.transposed().to_matrix()?,
            self.ridges,
            penalty,
        ))
    }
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
            feature_ids: summary.feature_ids.clone(),
            column_offsets: summary.columns.offsets.clone(),
            column_factors: summary.columns.factors.clone(),
            column_means: summary.column_means.clone(),
            counts: summary.reading.counts,
            missing: Some(summary.reading.missing.name().into()),
            filler: summary.reading.filler.as_deref().map(SavedFiller::of),
            missing_value: summary.reading.missing_value,
            whole_counts: summary.reading.whole_counts,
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
                .iter()
                .chain(&self.feature_ids)
                .all(|names| names.len() == p),
            format_args!("feature_names and feature_ids need {p} entries"),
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
        let missing = self
            .missing
            .map_or(Ok(Missing::Error), |name| name.parse())
            .map_err(invalid)?;
        let filler = self
            .filler
            .map(|filler| filler.into_filler(p))
            .transpose()?;
        ensure(
            missing == Missing::Error || filler.is_some(),
            "to fill missing cells it needs a filler",
        )?;
        Ok(Summary {
            reading: Reading {
                counts: self.counts,
                missing,
                filler: filler.map(Into::into),
                missing_value: self.missing_value,
                whole_counts: self.whole_counts,
                ..Reading::default()
            },
            n_samples: self.n_samples,
            columns: Columns {
                offsets: self.column_offsets,
                factors: self.column_factors,
            },
            column_means: self.column_means,
            feature_names: self.feature_names,
            feature_ids: self.feature_ids,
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

//! The part of a saved model that both kinds have.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{FINITE, NOT_NEGATIVE, POSITIVE, SHARE, ensure, from_rows, invalid, to_rows, warning};
use crate::error::Result;
use crate::paper::theory::Spike;
use crate::rows::{
    Batches, DEPTH_POWERS, DepthBias, Filler, FreshScores, LEAST_SQUARES_PENALTY, Missing, Reading,
};
use crate::summary::Summary;
use crate::working::Columns;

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
    /// These two since version 5.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    depth_bias: Option<SavedDepthBias>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    batches: Option<SavedBatches>,
    noise_variance: f64,
    spikes: Vec<SavedSpike>,
    solver: String,
    warnings: Vec<Value>,
}

#[derive(Serialize, Deserialize)]
struct SavedDepthBias {
    depth: f64,
    first_power: usize,
    last_power: usize,
    shares: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct SavedBatches {
    numbers: Vec<usize>,
    names: Option<Vec<String>>,
    offsets: Vec<Vec<f64>>,
    variance_share: f64,
}

impl SavedBatches {
    fn of(batches: &Batches) -> Self {
        Self {
            numbers: batches.numbers.clone(),
            names: batches.names.clone(),
            offsets: to_rows(&batches.offsets),
            variance_share: batches.variance_share,
        }
    }

    fn checked(self, p: usize) -> Result<Batches> {
        let count = self.numbers.len();
        ensure(
            self.numbers.is_sorted_by(|a, b| a < b),
            "the numbers of the batches must rise",
        )?;
        ensure(
            self.offsets.len() == count
                && self.names.as_ref().is_none_or(|names| names.len() == count),
            "each batch needs its offsets, and a name if any has one",
        )?;
        SHARE.check("variance_share", &[self.variance_share])?;
        Ok(Batches {
            offsets: from_rows("offsets", &self.offsets, p, FINITE)?,
            numbers: self.numbers,
            names: self.names,
            variance_share: self.variance_share,
        })
    }
}

impl SavedDepthBias {
    fn of(bias: &DepthBias) -> Self {
        Self {
            depth: bias.usual_depth,
            first_power: bias.powers.start,
            last_power: bias.powers.end - 1,
            shares: bias.shares.clone(),
        }
    }

    fn checked(self, p: usize) -> Result<DepthBias> {
        POSITIVE.check("depth", &[self.depth])?;
        NOT_NEGATIVE.check_list("shares", &self.shares, p)?;
        let are_in_order = self.first_power < self.last_power && self.last_power < DEPTH_POWERS;
        ensure(
            are_in_order,
            format_args!("first_power and last_power must rise, and be under {DEPTH_POWERS}"),
        )?;
        Ok(DepthBias {
            usual_depth: self.depth,
            powers: self.first_power..self.last_power + 1,
            shares: self.shares,
        })
    }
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

impl SavedSpike {
    fn of(spike: &Spike) -> Self {
        Self {
            eigenvalue: spike.eigenvalue,
            strength: spike.strength,
            inflation: spike.inflation,
            overlap: spike.overlap,
        }
    }

    fn checked(&self) -> Result<Spike> {
        let values = [self.eigenvalue, self.strength, self.inflation];
        NOT_NEGATIVE.check("a spike's values", &values)?;
        SHARE.check("a spike's overlap", &[self.overlap])?;
        Ok(Spike {
            eigenvalue: self.eigenvalue,
            strength: self.strength,
            inflation: self.inflation,
            overlap: self.overlap,
        })
    }
}

impl SavedFiller {
    fn of(filler: &Filler) -> Self {
        let direction = |k: usize| filler.loadings.rows().map(|line| line[k]).collect();
        Self {
            column_offsets: filler.offsets.clone(),
            column_factors: filler.factors.clone(),
            directions: (0..filler.ridges.len()).map(direction).collect(),
            ridges: filler.ridges.clone(),
            fresh_penalty: Some(match filler.fresh {
                FreshScores::LeastSquares => LEAST_SQUARES_PENALTY,
                FreshScores::Shrunk => 1.0,
            }),
        }
    }

    fn into_filler(self, p: usize) -> Result<Filler> {
        FINITE.check_list("the filler's column_offsets", &self.column_offsets, p)?;
        NOT_NEGATIVE.check_list("the filler's column_factors", &self.column_factors, p)?;
        let d = self.directions.len();
        POSITIVE.check_list("the filler's ridges", &self.ridges, d)?;
        ensure(d <= p, "the filler has more directions than columns")?;
        let directions = from_rows("the filler's directions", &self.directions, p, FINITE)?;
        let penalty = self.fresh_penalty.unwrap_or(1.0);
        SHARE.check("the filler's fresh_penalty", &[penalty])?;
        let fresh = if penalty < 1.0 {
            FreshScores::LeastSquares
        } else {
            FreshScores::Shrunk
        };
        let loadings = directions.transposed().to_matrix()?;
        Ok(Filler::new(
            self.column_offsets,
            self.column_factors,
            loadings,
            self.ridges,
            fresh,
        ))
    }
}

impl SavedSummary {
    pub(super) fn of(summary: &Summary) -> Self {
        Self {
            n_samples: summary.n_samples,
            n_features: summary.columns.len(),
            feature_names: summary.feature_names.clone(),
            feature_ids: summary.feature_ids.clone(),
            column_offsets: summary.columns.offsets().to_vec(),
            column_factors: summary.columns.factors().to_vec(),
            column_means: summary.column_means.clone(),
            counts: summary.reading.counts,
            missing: Some(summary.reading.missing.name().into()),
            filler: summary.reading.filler.as_deref().map(SavedFiller::of),
            missing_value: summary.reading.missing_value,
            whole_counts: summary.reading.whole_counts,
            depth_bias: summary
                .reading
                .depth_bias
                .as_deref()
                .map(SavedDepthBias::of),
            batches: summary.reading.batches.as_deref().map(SavedBatches::of),
            noise_variance: summary.noise_variance,
            spikes: summary.spikes.iter().map(SavedSpike::of).collect(),
            solver: summary.solver.name().into(),
            warnings: summary
                .warnings
                .iter()
                .map(|warning| json!(warning))
                .collect(),
        }
    }

    pub(super) fn into_summary(self) -> Result<Summary> {
        let p = self.n_features;
        ensure(self.n_samples >= 2, "n_samples must be 2 or more")?;
        FINITE.check_list("column_offsets", &self.column_offsets, p)?;
        NOT_NEGATIVE.check_list("column_factors", &self.column_factors, p)?;
        let varies = self.column_factors.iter().any(|&factor| factor > 0.0);
        ensure(varies, "no column varies")?;
        let mut lists = self.feature_names.iter().chain(&self.feature_ids);
        ensure(
            lists.all(|names| names.len() == p),
            format_args!("feature_names and feature_ids need {p} entries"),
        )?;
        if let Some(means) = &self.column_means {
            FINITE.check_list("column_means", means, p)?;
        }
        POSITIVE.check("noise_variance", &[self.noise_variance])?;
        let missing = self.missing.map_or(Ok(Missing::Error), |name| name.parse());
        let missing = missing.map_err(invalid)?;
        let filler = self.filler.map(|saved| saved.into_filler(p)).transpose()?;
        ensure(
            missing == Missing::Error || filler.is_some(),
            "to fill missing cells it needs a filler",
        )?;
        let depth_bias = self.depth_bias.map(|saved| saved.checked(p)).transpose()?;
        ensure(
            self.counts || depth_bias.is_none(),
            "depth_bias needs counts",
        )?;
        let batches = self.batches.map(|saved| saved.checked(p)).transpose()?;
        let spikes = self.spikes.iter().map(SavedSpike::checked);
        Ok(Summary {
            reading: Reading {
                counts: self.counts,
                missing,
                filler: filler.map(Into::into),
                missing_value: self.missing_value,
                whole_counts: self.whole_counts,
                depth_bias: depth_bias.map(Into::into),
                batches: batches.map(Into::into),
                ..Reading::default()
            }
            .with_trend()?,
            n_samples: self.n_samples,
            columns: Columns::from_saved(self.column_offsets, self.column_factors),
            column_means: self.column_means,
            feature_names: self.feature_names,
            feature_ids: self.feature_ids,
            noise_variance: self.noise_variance,
            spikes: spikes.collect::<Result<_>>()?,
            solver: self.solver.parse().map_err(invalid)?,
            warnings: self
                .warnings
                .iter()
                .map(warning::from_saved)
                .collect::<Result<_>>()?,
        })
    }
}

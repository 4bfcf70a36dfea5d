//! A saved whitener.

use serde::{Deserialize, Serialize};

use super::summary::SavedSummary;
use super::{
    FINITE, FORMAT_VERSION, NOT_NEGATIVE, POSITIVE, SHARE, check_header, ensure, from_rows, to_rows,
};
use crate::FittedWhitener;
use crate::compute::kernels::norm;
use crate::error::{Result, require_within};
use crate::limits;
use crate::settings::NoiseModel;
use crate::whiten::{LowRankCovariance, Scaling, Setup};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedWhitener {
    format_version: u64,
    kind: String,
    fit: SavedSummary,
    corrected: bool,
    center: bool,
    directions: Vec<Vec<f64>>,
    /// Unless `zca`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    gains: Vec<f64>,
    /// From version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    zca: Option<SavedCovariance>,
    /// From version 2, and only with unit variance.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    fresh_variances: Option<Vec<f64>>,
    /// From version 4, likewise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    variance_shares: Option<Vec<f64>>,
    /// This came with version 5.
    noise_model: Option<NoiseModel>,
    scores: Vec<Vec<f64>>,
}

/// The variances along the directions, and along any other.
#[derive(Serialize, Deserialize)]
struct SavedCovariance {
    variances: Vec<f64>,
    remainder: f64,
}

impl SavedWhitener {
    pub(super) const KIND: &str = "whitener";

    pub(super) fn of(model: &FittedWhitener) -> Self {
        let (gains, zca) = match &model.scaling {
            Scaling::Leading { gains, .. } => (gains.clone(), None),
            Scaling::Full(covariance) => {
                let saved = SavedCovariance {
                    variances: covariance.variances.clone(),
                    remainder: covariance.remainder,
                };
                (Vec::new(), Some(saved))
            }
        };
        Self {
            format_version: FORMAT_VERSION,
            kind: Self::KIND.to_owned(),
            fit: SavedSummary::of(&model.summary),
            corrected: model.corrected,
            center: model.centered,
            directions: to_rows(model.directions()),
            gains,
            zca,
            fresh_variances: model.fresh_variances.clone(),
            variance_shares: model.variance_shares.clone(),
            noise_model: model.noise_model,
            scores: to_rows(&model.scores),
        }
    }

    pub(super) fn into_model(self) -> Result<FittedWhitener> {
        check_header(self.format_version, &self.kind, Self::KIND)?;
        let mut summary = self.fit.into_summary()?;
        let k = self.directions.len();
        // A fit to a covariance also counts as centred, but has no offsets.
        let offsets = summary.columns.offsets();
        if self.format_version == 1 && self.center && offsets.iter().any(|&offset| offset != 0.0) {
            summary.column_means = Some(offsets.to_vec());
        }
        require_within("the number of components", k, limits::WHITENER_COMPONENTS)?;
        ensure(
            k > 0 && summary.spikes.len() == k,
            "there must be one spike for each direction, and at least one",
        )?;
        if let Some(variances) = &self.fresh_variances {
            NOT_NEGATIVE.check_list("fresh_variances", variances, k)?;
        }
        if let Some(shares) = &self.variance_shares {
            SHARE.check_list("variance_shares", shares, k)?;
        }
        let columns = &summary.columns;
        let directions = from_rows("directions", &self.directions, columns.len(), FINITE)?;
        ensure(
            directions.rows().all(|row| (norm(row) - 1.0).abs() < 1e-6),
            "each row of directions must have length 1",
        )?;
        ensure(
            self.scores.len() <= summary.n_samples,
            "scores has more rows than n_samples",
        )?;
        let largest_gain;
        let scaling = if let Some(zca) = self.zca {
            POSITIVE.check_list("the variances of zca", &zca.variances, k)?;
            POSITIVE.check("the remainder of zca", &[zca.remainder])?;
            ensure(
                self.gains.is_empty() && self.fresh_variances.is_some() && k <= columns.n_varying(),
                "zca needs fresh_variances, no gains, and no more directions than columns that vary",
            )?;
            let least = zca.variances.iter().copied().fold(zca.remainder, f64::min);
            largest_gain = least.sqrt().recip();
            Scaling::Full(LowRankCovariance {
                directions,
                variances: zca.variances,
                remainder: zca.remainder,
            })
        } else {
            let gains = self.gains;
            NOT_NEGATIVE.check_list("gains", &gains, k)?;
            largest_gain = gains.iter().copied().fold(0.0, f64::max);
            Scaling::Leading { directions, gains }
        };
        let is_finite = |factor: &f64| (largest_gain * factor).is_finite();
        ensure(
            columns.factors().iter().all(is_finite),
            "gains times column_factors must be finite",
        )?;
        Ok(FittedWhitener {
            summary,
            corrected: self.corrected,
            centered: self.center,
            fresh_variances: self.fresh_variances,
            variance_shares: self.variance_shares,
            noise_model: self.noise_model,
            scores: from_rows("scores", &self.scores, scaling.n_outputs(), FINITE)?,
            scaling,
            setup: Setup::default(),
        })
    }
}

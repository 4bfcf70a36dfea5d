//! Why a noise model is passed over, and the checks that need only the spectrum.

use std::fmt;

use self::NoiseReason::{LeftoverSpike, StretchedGroups, UnequalColumns};
use crate::compute::distributed::{Wire, Words};
use crate::error::Result;
use crate::noise::STRICT_LEVEL;
use crate::paper::spikes::Analysis;
use crate::paper::theory::upper_quantile;
use crate::settings::{NoiseModel, Settings};

/// Why a fit passed over the noise model before its own. It prints as a phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum NoiseReason {
    /// More directions stand out than K components explain. K may be too small.
    LeftoverSpike,
    /// Some rows have more noise than others.
    UnequalRows,
    /// Some columns have more noise than others.
    UnequalColumns,
    /// The groups are not round, or one is a single row.
    StretchedGroups,
    /// So many rows are repeated that they pass for groups.
    RepeatedRows,
    /// The groups make too few spikes, as they do among few columns, or once those are whitened.
    FewColumns,
    /// More directions stand out than could be told from noise that is correlated.
    ManySpikes,
}

impl NoiseReason {
    /// Every reason.
    pub const ALL: &[Self] = &[
        Self::LeftoverSpike,
        Self::UnequalRows,
        Self::UnequalColumns,
        Self::StretchedGroups,
        Self::RepeatedRows,
        Self::FewColumns,
        Self::ManySpikes,
    ];

    /// The variant's name in snake case, as it stands in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::LeftoverSpike => "leftover_spike",
            Self::UnequalRows => "unequal_rows",
            Self::UnequalColumns => "unequal_columns",
            Self::StretchedGroups => "stretched_groups",
            Self::RepeatedRows => "repeated_rows",
            Self::FewColumns => "few_columns",
            Self::ManySpikes => "many_spikes",
        }
    }
}

impl fmt::Display for NoiseReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::LeftoverSpike => "the columns are correlated, or there are more groups than K",
            Self::UnequalRows => "some rows have more noise than others",
            Self::UnequalColumns => "some columns have more noise than others",
            Self::StretchedGroups => "the groups are not round",
            Self::RepeatedRows => "many rows are repeated",
            Self::FewColumns => "the groups do not stand out in the spectrum of so few columns",
            Self::ManySpikes => "the columns are correlated",
        })
    }
}

impl Wire for NoiseReason {
    fn put(&self, words: &mut Vec<f64>) {
        (*self as usize).put(words);
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        Ok(Self::ALL[usize::take(words)? % Self::ALL.len()])
    }
}

/// What speaks against the noise model of the `analysis`. Unequal noise makes spikes too, so it is
/// named first.
pub(super) fn of_spectrum(
    analysis: &Analysis,
    has_unequal_rows: bool,
    settings: &Settings,
) -> Result<Option<NoiseReason>> {
    let stats = &analysis.stats;
    let subspace = &analysis.subspace;
    let has_bulk = !subspace.is_whole();
    let is_scaled = subspace.noise_model == NoiseModel::Scaled;
    let values = subspace.eigenvalues();
    let threshold = |level| upper_quantile(level).map(|q| subspace.bulk.threshold(&values, q));
    let has_leftover = subspace.leftover * threshold(settings.level)? > threshold(STRICT_LEVEL)?;
    let has_unequal_columns =
        || subspace.is_noise_free() || subspace.unequal_noise(stats).is_some();
    Ok(
        if is_scaled && has_bulk && 2 * subspace.significant > subspace.bulk.rank() {
            // Scales can be told from the signal only while it leaves half of the directions.
            Some(NoiseReason::ManySpikes)
        } else if !is_scaled && has_bulk && has_unequal_columns() {
            Some(UnequalColumns)
        } else if has_unequal_rows {
            Some(NoiseReason::UnequalRows)
        } else {
            (has_bulk && has_leftover).then(|| blame_columns(analysis, excess_of_spikes(settings)))
        },
    )
}

/// What it means that there are more spikes than were looked for.
pub(super) fn excess_of_spikes(settings: &Settings) -> NoiseReason {
    let given = settings.n_components;
    given.map_or(NoiseReason::ManySpikes, |_| LeftoverSpike)
}

/// The `reason`, unless one noisy column may be behind it, which scales would mend.
pub(super) fn blame_columns(analysis: &Analysis, reason: NoiseReason) -> NoiseReason {
    let stats = &analysis.stats;
    let subspace = &analysis.subspace;
    let is_open = matches!(reason, LeftoverSpike | StretchedGroups);
    if !is_open || subspace.noise_model == NoiseModel::Scaled {
        return reason;
    }
    let noise = subspace.column_noise(stats, subspace.len());
    let noisiest = noise.into_iter().fold(0.0, f64::max) / subspace.noise;
    let (_, outside) = stats.outside(subspace.directions.rows().map(|direction| (direction, 0.0)));
    let makes_spike = match reason {
        // A tenth is to spare, for rows that differ by less than their check shows.
        LeftoverSpike => subspace.leftover < 1.1 * noisiest,
        _ => noisiest > 1.0 + subspace.bulk.ratio().sqrt(),
    };
    let may_be = makes_spike || outside.iter().any(|&share| share < 0.5);
    if may_be { UnequalColumns } else { reason }
}

/// Whether there is any noise to check. There only seems to be none if some columns have no digit
/// left beside the rounding of others, whose units are far larger.
pub(super) fn has_noise(analysis: &Analysis) -> bool {
    let stats = &analysis.stats;
    let subspace = &analysis.subspace;
    let is_lost = |&variance: &f64| variance > 0.0 && variance < 100.0 * subspace.bulk.floor();
    subspace.is_whole() || !subspace.is_noise_free() || stats.variances.iter().any(is_lost)
}

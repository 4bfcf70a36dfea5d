//! Why a noise model is passed over, and the checks that need only the spectrum.

use std::fmt;

use crate::compute::distributed::{Ranks, Wire, Words};
use crate::data::Profile;
use crate::error::{Error, Result};
use crate::noise::STRICT_LEVEL;
use crate::paper::spikes::Subspace;
use crate::paper::theory::upper_quantile;

/// So few columns may all carry signal, and then no eigenvalue stands out from the rest.
pub(super) const FEW_COLUMNS: usize = 8;
/// Up to this many, spikes that are missing may be in one column, hidden by its units.
const MODEST_COLUMNS: usize = 48;
/// With this many rows for each column, EM can judge all directions without the spectrum.
pub(super) const ROWS_PER_COLUMN: usize = 20;

/// A column with no more variance than this many times the floor of the noise has no digit left.
const LOST: f64 = 100.0;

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
    /// The columns are too few to tell their scales from the signal.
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
            Self::LeftoverSpike => {
                "a spike is left over: columns are correlated, or K is too small"
            }
            Self::UnequalRows => "some rows have more noise than others",
            Self::UnequalColumns => "some columns have more noise than others",
            Self::StretchedGroups => "the groups are not round",
            Self::RepeatedRows => "many rows are repeated",
            Self::FewColumns => "the columns are too few to tell their scales from the signal",
            Self::ManySpikes => "too many directions stand out for independent noise",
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

/// What ends the attempt at one noise model.
pub(super) enum Rejection {
    Reason(NoiseReason),
    Error(Error),
}

pub(super) type Checked<T> = std::result::Result<T, Rejection>;

impl From<NoiseReason> for Rejection {
    fn from(reason: NoiseReason) -> Self {
        Self::Reason(reason)
    }
}

impl From<Error> for Rejection {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(super) fn reject_if(has_failed: bool, reason: NoiseReason) -> Checked<()> {
    if has_failed {
        Err(reason.into())
    } else {
        Ok(())
    }
}

/// [`Ranks::decide`] for work that may fail a check.
pub(super) fn decide<T: Wire>(ranks: &Ranks<'_>, work: impl FnOnce() -> Checked<T>) -> Checked<T> {
    let outcome = ranks.decide(|| match work() {
        Ok(value) => Ok(Ok(value)),
        Err(Rejection::Reason(reason)) => Ok(Err(reason)),
        Err(Rejection::Error(error)) => Err(error),
    })?;
    Ok(outcome?)
}

/// Whether the eigenvalue after the `subspace`, which was tested at `level`, is surely a spike.
pub(super) fn has_leftover_spike(subspace: &Subspace, level: f64) -> Result<bool> {
    let values = subspace.eigenvalues();
    let threshold = |level| upper_quantile(level).map(|q| subspace.bulk.threshold(&values, q));
    Ok(subspace.leftover * threshold(level)? > threshold(STRICT_LEVEL)?)
}

/// Whether the leftover eigenvalue is no higher than the noisiest column could make it, with a tenth
/// to spare for rows that differ by less than their check shows. A column may also be so noisy that it took a direction.
pub(super) fn may_be_noisy_column(profile: &Profile, subspace: &Subspace) -> bool {
    let noisiest = subspace
        .column_noise(profile, subspace.len())
        .into_iter()
        .fold(0.0, f64::max);
    let (_, outside) =
        profile.outside(subspace.directions.rows().map(|direction| (direction, 0.0)));
    subspace.leftover < 1.1 * noisiest / subspace.noise || outside.iter().any(|&share| share < 0.5)
}

/// Scales can be told from the signal only while it leaves half of the directions.
pub(super) fn is_crowded(subspace: &Subspace) -> bool {
    2 * subspace.significant > subspace.bulk.rank()
}

/// Whether there is no noise to check. It only seems so if some columns are lost in the rounding of
/// others, whose units are far larger.
pub(super) fn is_noise_free(profile: &Profile, subspace: &Subspace) -> bool {
    let is_lost = |&variance: &f64| variance > 0.0 && variance < LOST * subspace.bulk.floor();
    subspace.is_noise_free() && !profile.variances.iter().any(is_lost)
}

pub(super) fn is_tall(profile: &Profile) -> bool {
    profile.n_samples >= ROWS_PER_COLUMN * profile.columns.n_varying()
}

/// Whether a spike that is missing may lie in one column, whose units hide it.
pub(super) fn may_hide_spike(profile: &Profile, subspace: &Subspace, needed: usize) -> bool {
    is_tall(profile) && subspace.bulk.columns <= MODEST_COLUMNS && subspace.significant < needed
}

//! Reasons not to trust a fit.

use std::fmt;

use crate::progress::Stage;

/// A reason to doubt a result. Its message gives the remedy.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(tag = "kind", rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Warning {
    /// Fewer spikes are visible than the components need.
    #[non_exhaustive]
    FewSpikes {
        /// The spikes above the edge of the noise.
        visible: usize,
        /// The spikes that were looked for.
        needed: usize,
    },
    /// A spike is so close to the noise that its correction is unreliable.
    #[non_exhaustive]
    NearThreshold {
        /// The first such spike, counted from 0.
        spike: usize,
        /// Its strength over the critical one, √c.
        margin: f64,
    },
    /// An eigenvalue past those that were used also stands out from the noise.
    #[non_exhaustive]
    LeftoverStructure {
        /// A lower bound on that eigenvalue over the Tracy–Widom threshold.
        excess: f64,
    },
    /// The columns' noise variances are too unequal for spherical noise.
    #[non_exhaustive]
    UnequalNoise {
        /// Their standard deviation over their mean.
        variation: f64,
    },
    /// No training row has this component as its label.
    #[non_exhaustive]
    EmptyComponent {
        /// The component, counted from 0.
        component: usize,
    },
    /// An iteration was stopped at its bound. The result is its last sound state.
    #[non_exhaustive]
    NotConverged {
        /// The part of the fit.
        stage: Stage,
    },
    /// Asked to choose the number of components, the fit found only noise.
    NoStructure,
    /// The search for the number of components stopped at its maximum.
    #[non_exhaustive]
    MaxComponents {
        /// The maximum.
        limit: usize,
    },
    /// Constant columns were set aside for the fit, and restored in the results.
    #[non_exhaustive]
    ConstantColumns {
        /// How many.
        count: usize,
    },
    /// There is no noise above rounding, so the noise variance reported is a floor.
    NoiseFree,
    /// Some of the directions asked for have no variance above rounding, and are whitened to 0.
    #[non_exhaustive]
    LowRank {
        /// The directions that vary.
        rank: usize,
        /// The directions that were asked for.
        needed: usize,
    },
}

impl Warning {
    /// The variant's name in snake case, as it stands in JSON: `"few_spikes"`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::FewSpikes { .. } => "few_spikes",
            Self::NearThreshold { .. } => "near_threshold",
            Self::LeftoverStructure { .. } => "leftover_structure",
            Self::UnequalNoise { .. } => "unequal_noise",
            Self::EmptyComponent { .. } => "empty_component",
            Self::NotConverged { .. } => "not_converged",
            Self::NoStructure => "no_structure",
            Self::MaxComponents { .. } => "max_components",
            Self::ConstantColumns { .. } => "constant_columns",
            Self::NoiseFree => "noise_free",
            Self::LowRank { .. } => "low_rank",
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FewSpikes { visible, needed } => write!(
                f,
                "only {visible} of {needed} spikes are visible above the noise, so unless the means lie on \
                 a line or plane, the data may not hold this many components; ask for fewer, add \
                 rows, or to whiten every direction, set `unit_variance` (--unit-variance) or give the \
                 noise variance"
            ),
            Self::NearThreshold { spike, margin } => write!(
                f,
                "spike {spike} (counted from 0) has only {margin:.2} times the strength at which it \
                 would vanish, so its direction is uncertain; add rows, or ask for fewer components"
            ),
            Self::LeftoverStructure { excess } => write!(
                f,
                "structure is left over: the next eigenvalue is at least {excess:.2} times what noise \
                 would give; ask for more components, or else the noise is not spherical"
            ),
            Self::UnequalNoise { variation } => write!(
                f,
                "the noise is not spherical: its variance differs between columns by {:.0}% of its mean, \
                 so the corrections and expected errors do not hold; standardize if the columns have \
                 different units",
                100.0 * variation
            ),
            Self::EmptyComponent { component } => {
                write!(f, "no row is labelled with component {component}; ask for fewer components")
            }
            Self::NotConverged { stage } => write!(
                f,
                "the {stage} did not converge, and its last result was kept; compare with another \
                 seed, or ask for fewer components"
            ),
            Self::NoStructure => f.write_str(
                "the data looks like pure noise, so one component was used; a weaker signal would \
                 need more rows to show",
            ),
            Self::MaxComponents { limit } => write!(
                f,
                "the search stopped at its maximum of {limit}, as it does when the noise is not \
                 spherical; give the number of components, or raise the maximum"
            ),
            Self::ConstantColumns { count } => write!(
                f,
                "{count} constant {} set aside, and restored in the results; nothing need be done",
                if *count == 1 { "column was" } else { "columns were" }
            ),
            Self::LowRank { rank, needed } => write!(
                f,
                "only {rank} of {needed} directions vary by more than rounding, so the others are \
                 whitened to 0; ask for fewer, or standardize if the columns have different units"
            ),
            Self::NoiseFree => f.write_str(
                "the data has no noise above rounding, so the noise variance is only a floor; do not \
                 rely on likelihoods, and centre the data if it has a large offset",
            ),
        }
    }
}

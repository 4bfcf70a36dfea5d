//! Reasons not to trust a fit.

mod message;

use crate::progress::Stage;

/// A reason to doubt a result. Its message gives the remedy, and puts any setting in backticks.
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
        /// Whether a whitener gave it, which has other remedies than a mixture.
        #[cfg_attr(
            feature = "serde",
            serde(default, skip_serializing_if = "std::ops::Not::not")
        )]
        from_whitener: bool,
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
        /// Whether a whitener gave it, which has other remedies than a mixture.
        #[cfg_attr(
            feature = "serde",
            serde(default, skip_serializing_if = "std::ops::Not::not")
        )]
        from_whitener: bool,
    },
    /// The columns' noise variances are too unequal for spherical noise.
    #[non_exhaustive]
    UnequalNoise {
        /// Their standard deviation over their mean.
        variation: f64,
        /// The column, counted from 0, if one alone makes most of that.
        #[cfg_attr(
            feature = "serde",
            serde(default, skip_serializing_if = "Option::is_none")
        )]
        column: Option<usize>,
    },
    /// No training row has these components as its label.
    #[non_exhaustive]
    EmptyComponent {
        /// The first, counted from 0.
        component: usize,
        /// The others.
        #[cfg_attr(
            feature = "serde",
            serde(default, skip_serializing_if = "Vec::is_empty")
        )]
        others: Vec<usize>,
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
        /// The column, counted from 0, if there is just one.
        #[cfg_attr(
            feature = "serde",
            serde(default, skip_serializing_if = "Option::is_none")
        )]
        column: Option<usize>,
    },
    /// There is no noise above rounding, so the noise variance reported is a floor.
    NoiseFree,
    /// The rows' noise variances are too unequal for spherical noise.
    #[non_exhaustive]
    UnequalRows {
        /// Their standard deviation over their mean.
        variation: f64,
    },
    /// Some rows lie far from every component. They had almost no say in the fit.
    #[non_exhaustive]
    Outliers {
        /// How many, on all ranks.
        count: usize,
        /// The first ten, counted from 0 through the ranks in order.
        rows: Vec<usize>,
    },
    /// Under structured noise, the trees behind the labels disagree with them.
    #[non_exhaustive]
    LowAgreement {
        /// See [`FittedGmm::agreement`](crate::FittedGmm::agreement).
        agreement: f64,
    },
    /// So many rows are repeats of others that they may sway the number of components.
    #[non_exhaustive]
    RepeatedRows {
        /// Their share of the rows.
        share: f64,
    },
    /// Some of the directions asked for have no variance above rounding, and come out as 0 or
    /// nearly so.
    #[non_exhaustive]
    LowRank {
        /// The directions that vary.
        rank: usize,
        /// The directions that were asked for.
        needed: usize,
    },
    /// Some components hold groups with a gap between them, so K is too small.
    #[non_exhaustive]
    GapInComponent {
        /// The components, counted from 0.
        components: Vec<usize>,
        /// For each, the rows on the smaller side of its gap.
        rows: Vec<usize>,
        /// Whether the fit chose the number of components.
        #[cfg_attr(feature = "serde", serde(default))]
        was_k_chosen: bool,
    },
    /// Some rows hold no data: only zeros, one far value, or missing cells. They took no part in the fit.
    #[non_exhaustive]
    EmptyRows {
        /// How many, on all ranks.
        count: usize,
        /// The first ten, counted from 0 through the ranks in order.
        rows: Vec<usize>,
    },
    /// Some columns have no value at all. They were taken for 0, and so set aside as constant.
    #[non_exhaustive]
    EmptyColumns {
        /// How many.
        count: usize,
        /// The first ten, counted from 0.
        columns: Vec<usize>,
    },
    /// The data looks like counts whose rows have very unequal totals, but was not read as counts. A
    /// mixture reads it so by itself.
    #[non_exhaustive]
    UnequalDepth {
        /// The total one standard deviation above the mean over that one below, on a log scale.
        ratio: f64,
    },
    /// One column holds nearly all the variance, as a time or an identifier does.
    #[non_exhaustive]
    DominantColumn {
        /// The column, counted from 0.
        column: usize,
    },
    /// A few columns with two values each decide the labels.
    #[non_exhaustive]
    IndicatorColumns {
        /// The columns, counted from 0.
        columns: Vec<usize>,
    },
    /// All the directions that the rows span hold less of the variance than was asked for.
    #[non_exhaustive]
    VarianceShare {
        /// The share that they hold.
        share: f64,
    },
    /// One value lies far outside all others in many columns, as a code for a missing cell does.
    #[non_exhaustive]
    SuspectValue {
        /// The value.
        value: f64,
    },
    /// The fit would put some rows firmly in another class than their known one, which they kept.
    #[non_exhaustive]
    DoubtfulLabels {
        /// How many, on all ranks.
        count: usize,
        /// The first ten, counted from 0 through the ranks in order.
        rows: Vec<usize>,
    },
    /// Gaps part some groups from all known rows, and there is no component to spare for them.
    #[non_exhaustive]
    UnlabelledGroups {
        /// About how many rows each has.
        rows: Vec<usize>,
        /// The number of components that would give each its own.
        needed: usize,
    },
    /// Some components lie almost wholly in one batch each, so the data cannot tell them from an effect of that batch.
    #[non_exhaustive]
    ComponentInOneBatch {
        /// The components, counted from 0.
        components: Vec<usize>,
    },
    /// Some fresh rows have no batch, or one that the fit did not see. No offset is removed from them.
    #[non_exhaustive]
    UnknownBatch {
        /// How many.
        count: usize,
    },
    /// A warning in a saved model, of a kind that no fit gives any more.
    #[non_exhaustive]
    #[cfg_attr(feature = "serde", serde(untagged, skip_deserializing))]
    Retired {
        /// Its kind.
        kind: RetiredKind,
        /// What it says.
        message: String,
    },
}

/// An alias, since serde would take a `&str` field for one that it must borrow.
type RetiredKind = &'static str;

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
            Self::UnequalRows { .. } => "unequal_rows",
            Self::Outliers { .. } => "outliers",
            Self::LowAgreement { .. } => "low_agreement",
            Self::RepeatedRows { .. } => "repeated_rows",
            Self::LowRank { .. } => "low_rank",
            Self::GapInComponent { .. } => "gap_in_component",
            Self::EmptyRows { .. } => "empty_rows",
            Self::EmptyColumns { .. } => "empty_columns",
            Self::UnequalDepth { .. } => "unequal_depth",
            Self::DominantColumn { .. } => "dominant_column",
            Self::IndicatorColumns { .. } => "indicator_columns",
            Self::DoubtfulLabels { .. } => "doubtful_labels",
            Self::UnlabelledGroups { .. } => "unlabelled_groups",
            Self::ComponentInOneBatch { .. } => "component_in_one_batch",
            Self::UnknownBatch { .. } => "unknown_batch",
            Self::SuspectValue { .. } => "suspect_value",
            Self::Retired { kind, .. } => kind,
            Self::VarianceShare { .. } => "variance_share",
        }
    }
}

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
    },
    /// Some rows have no count or no value at all, so their results say nothing of them.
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
    /// The data looks like counts whose rows have very unequal totals, but was not read as counts.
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
    /// The fit would put some rows firmly in another class than their known one, which they kept.
    #[non_exhaustive]
    DoubtfulLabels {
        /// How many, on all ranks.
        count: usize,
        /// The first ten, counted from 0 through the ranks in order.
        rows: Vec<usize>,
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
            Self::VarianceShare { .. } => "variance_share",
        }
    }
}

fn listed(numbers: &[usize]) -> String {
    Vec::from_iter(numbers.iter().map(usize::to_string)).join(", ")
}

/// "row 3 (counted from 0) has", or "rows 3, 5 and 8 more (counted from 0) have".
fn having(noun: &str, count: usize, first: &[usize]) -> String {
    let (plural, verb) = if count == 1 {
        ("", "has")
    } else {
        ("s", "have")
    };
    let rest = match count.saturating_sub(first.len()) {
        0 => String::new(),
        rest => format!(" and {rest} more"),
    };
    format!(
        "{noun}{plural} {}{rest} (counted from 0) {verb}",
        listed(first)
    )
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
                 would give; ask for more components, or if the noise is not spherical, set noise to auto \
                 for a mixture, or unit_variance for a whitener"
            ),
            Self::UnequalNoise { variation, column } => {
                write!(f, "the noise is not spherical: its variance differs between columns by {:.0}% of its mean", 100.0 * variation)?;
                if let Some(column) = column {
                    write!(f, ", mostly through column {column} (counted from 0)")?;
                }
                f.write_str(
                    ", so the corrections and expected errors do not hold; set noise to scaled, or \
                     standardize if the columns have different units",
                )
            }
            Self::UnequalRows { variation } => write!(
                f,
                "the noise is not spherical: some rows have more than others (its variance differs by \
                 about {:.0}% of its mean), which passes for structure; set noise to scaled, with the bayes method for a mixture",
                100.0 * variation
            ),
            Self::Outliers { count, rows } => {
                let list = listed(rows);
                let rest = match count.saturating_sub(rows.len()) {
                    0 => String::new(),
                    rest => format!(" and {rest} more"),
                };
                let (noun, verb) = if *count == 1 { ("row", "is an outlier") } else { ("rows", "are outliers") };
                write!(
                    f,
                    "{noun} {list}{rest} (counted from 0) {verb}, far from the others and given \
                     almost no weight; check the data there, and do not rely on their results"
                )
            }
            Self::LowAgreement { agreement } => write!(
                f,
                "the groups are not clear: the labels agree with the clustering trees behind them only to \
                 {agreement:.2}, where 1 is fully; compare with another seed or number of components"
),
            Self::RepeatedRows { share } => write!(
                f,
                "{:.0}% of the rows are repeated, which can pass for components; drop the repeats, or \
                 give the number of components",
                100.0 * share
            ),
            Self::EmptyComponent { component, others } => write!(
                f,
                "no row is labelled with component {}; ask for fewer components",
                listed(&[&[*component], &others[..]].concat())
            ),
            Self::GapInComponent { components, rows } => {
                for (component, rows) in components.iter().zip(rows) {
                    write!(f, "a gap parts {rows} rows of component {component} from its others; ")?;
                }
                f.write_str("ask for more components")
            }
            Self::EmptyRows { count, rows } => write!(
                f,
                "{} no count or no value at all; drop such rows, or do not rely on their results",
                having("row", *count, rows)
            ),
            Self::EmptyColumns { count, columns } => write!(
                f,
                "{} no value at all; such columns are taken for 0 and set aside, so check that the \
                 data was read as you meant",
                having("column", *count, columns)
            ),
            Self::UnequalDepth { ratio } => write!(
                f,
                "the data looks like counts, and deep rows have {ratio:.1} times the total of shallow \
                 ones, which passes for structure; if so, set counts (--counts)"
            ),
            Self::DominantColumn { column } => write!(
                f,
                "column {column} (counted from 0) holds nearly all the variance; drop it if it is a \
                 time or an identifier, or standardize if the columns have different units"
            ),
            Self::IndicatorColumns { columns } => write!(
                f,
                "the labels follow columns with two values: {} (counted from 0); drop those \
                 if they code a category that is not what you look for",
                listed(columns)
            ),
            Self::DoubtfulLabels { count, rows } => write!(f, "{} a known label that the fit would firmly change, which may be a mistake; the known labels were kept, so check them", having("row", *count, rows)),
Self::VarianceShare { share } => write!(f, "all the directions that these rows span hold only {share:.2} of the variance of new rows; add rows, or ask for a smaller share"),
Self::NotConverged { stage } => write!(
                f,
                "the {stage} did not converge, and its last result was kept; compare with another \
                 seed, or ask for fewer components"
            ),
            Self::NoStructure => f.write_str(
                "the data shows no groups above its noise, so one component was used; a weaker signal would \
                 need more rows to show",
            ),
            Self::MaxComponents { limit } => write!(
                f,
                "the search stopped at its maximum of {limit}, and there may be more; give the number \
                 of components, or raise max_components"
            ),
            Self::ConstantColumns { count, column } => {
                match (count, column) {
                    (_, Some(column)) => write!(f, "1 constant column, {column} (counted from 0), was"),
                    (1, None) => f.write_str("1 constant column was"),
                    (_, None) => write!(f, "{count} constant columns were"),
                }?;
                f.write_str(" set aside, and restored in the results; nothing need be done")
            }
            Self::LowRank { rank, needed } => write!(
                f,
                "only {rank} of {needed} directions vary by more than rounding, so the others come \
                 out as 0 or nearly so; ask for fewer, or standardize if the columns have different units"
            ),
            Self::NoiseFree => f.write_str(
                "the data has no noise above rounding, so the noise variance is only a floor; do not \
                 rely on likelihoods, and centre the data if it has a large offset",
            ),
        }
    }
}

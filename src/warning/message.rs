//! What each warning says: what happened, and then what to do.
//!
//! A setting is written as `name` or `name=value` in backticks, which the command line turns into a
//! flag and Python into a keyword.

use std::fmt;

use super::Warning;

fn listed(numbers: &[usize]) -> String {
    Vec::from_iter(numbers.iter().map(usize::to_string)).join(", ")
}

/// "row 3 (counted from 0) has", or "rows 3, 5 and 8 more (counted from 0) have". The `verbs` are for
/// one and for several.
fn subject(noun: &str, count: usize, first: &[usize], verbs: [&str; 2]) -> String {
    let plural = if count == 1 { "" } else { "s" };
    let verb = verbs[usize::from(count != 1)];
    let rest = match count.saturating_sub(first.len()) {
        0 => String::new(),
        rest => format!(" and {rest} more"),
    };
    let first = listed(first);
    format!("{noun}{plural} {first}{rest} (counted from 0) {verb}")
}

const HAVE: [&str; 2] = ["has", "have"];

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FewSpikes {
                visible,
                needed,
                from_whitener,
            } => {
                write!(
                    f,
                    "only {visible} of {needed} spikes are visible above the noise, so "
                )?;
                f.write_str(match from_whitener {
                    true => {
                        "the other directions hold no signal to whiten; ask for fewer, add rows, \
                         or set `unit_variance` to whiten signal and noise alike"
                    }
                    false => {
                        "unless the means lie on a line or plane, the data may not hold this \
                         many components; ask for fewer, or add rows"
                    }
                })
            }
            Self::NearThreshold { spike, margin } => write!(
                f,
                "spike {spike} (counted from 0) has only {margin:.2} times the strength at which \
                 it would vanish in the noise, so its direction is uncertain; add rows if you can"
            ),
            Self::LeftoverStructure {
                excess,
                from_whitener,
            } => write!(
                f,
                "structure is left over: the next eigenvalue is at least {excess:.2} times what \
                 noise would give; ask for more components, or if the noise is not spherical, {}",
                if *from_whitener {
                    "set `unit_variance`"
                } else {
                    "use `noise=auto` and `method=bayes`"
                }
            ),
            Self::UnequalNoise { variation, column } => {
                let percent = 100.0 * variation;
                let cause = column.map(|j| format!(", mostly through column {j} (counted from 0)"));
                write!(
                    f,
                    "the noise is not spherical: its variance differs between columns by \
                     {percent:.0}% of its mean{}, so the corrections and expected errors do not \
                     hold; set `noise=scaled`, or `standardize` if the columns have different units",
                    cause.unwrap_or_default()
                )
            }
            Self::UnequalRows { variation } => write!(
                f,
                "the noise is not spherical: its variance differs between rows by about {:.0}% of \
                 its mean, which passes for structure; set `noise=scaled`",
                100.0 * variation
            ),
            Self::Outliers { count, rows } => write!(
                f,
                "{}, far from the others and given almost no weight; check the data there, and do \
                 not rely on their results",
                subject("row", *count, rows, ["is an outlier", "are outliers"])
            ),
            Self::LowAgreement { agreement } => write!(
                f,
                "the groups are not clear: the labels agree with the clustering trees behind them \
                 only to {agreement:.2}, where 1 is fully; compare with another seed or number of \
                 components"
            ),
            Self::RepeatedRows { share } => write!(
                f,
                "{:.0}% of the rows are repeated; each counted once in the choice of the number of \
                 components, but every copy counts in the weights",
                100.0 * share
            ),
            Self::EmptyComponent { component, others } => write!(
                f,
                "no row is labelled with component {}; ask for fewer components",
                listed(&[&[*component], &others[..]].concat())
            ),
            Self::GapInComponent { components, rows } => {
                for (component, rows) in components.iter().zip(rows) {
                    write!(
                        f,
                        "a gap parts {rows} rows of component {component} from its others; "
                    )?;
                }
                f.write_str("ask for more components")
            }
            Self::EmptyRows { count, rows } => write!(
                f,
                "{} no data, but only zeros, one far value or missing cells; such rows took no part \
                 in the fit, and their results mean nothing",
                subject("row", *count, rows, HAVE)
            ),
            Self::EmptyColumns { count, columns } => write!(
                f,
                "{} no value at all; such columns are taken for 0 and set aside, so check that the \
                 data was read as you meant",
                subject("column", *count, columns, HAVE)
            ),
            Self::UnequalDepth { ratio } => write!(
                f,
                "the data looks like counts, and deep rows have {ratio:.1} times the total of \
                 shallow ones, which passes for structure; if they are counts, set `counts`"
            ),
            Self::DominantColumn { column } => write!(
                f,
                "column {column} (counted from 0) holds nearly all the variance; drop it if it is \
                 a time or an identifier, or set `standardize` if the columns have different units"
            ),
            Self::IndicatorColumns { columns } => write!(
                f,
                "the labels follow columns with two values: {} (counted from 0); drop those if \
                 they code a category that is not what you look for",
                listed(columns)
            ),
            Self::UnlabelledGroups { rows, needed } => write!(
                f,
                "clear groups of about {rows:?} rows hold no known row, and were given to the classes; ask for {needed} components, or label some of their rows"
            ),
            Self::ComponentInOneBatch { components } => write!(
                f,
                "each of the components {components:?} lies almost wholly in one batch, so the data cannot tell whether it is a group or an effect of that batch"
            ),
            Self::UnknownBatch { count } => write!(
                f,
                "no offset was removed from {count} of the rows, which have no batch or one that the fit did not see"
            ),
            Self::DoubtfulLabels { count, rows } => write!(
                f,
                "{} a known label that the fit would firmly change; the known labels were kept, so \
                 check them for mistakes",
                subject("row", *count, rows, HAVE)
            ),
            Self::VarianceShare { share } => write!(
                f,
                "all the directions that these rows span hold only {share:.2} of the variance of \
                 new rows; add rows, or ask for a smaller share"
            ),
            Self::SuspectValue { value } => write!(
                f,
                "the value {value} lies far outside all others in many columns; if it stands for a \
                 missing cell, set `missing_value={value}`"
            ),
            Self::Retired { message, .. } => write!(f, "{message}; fit again to mend that"),
            Self::NotConverged { stage } => write!(
                f,
                "the {stage} did not converge, and its last result was kept; compare with another \
                 seed, or ask for fewer components"
            ),
            Self::NoStructure => f.write_str(
                "the data shows no groups above its noise, so one component was used; a weaker \
                 signal would need more rows to show",
            ),
            Self::MaxComponents { limit } => write!(
                f,
                "the search stopped at its maximum of {limit} components, and there may be more; \
                 raise `max_components`"
            ),
            Self::ConstantColumns { count, column } => {
                match (count, column) {
                    (_, Some(j)) => write!(f, "1 constant column, {j} (counted from 0), was"),
                    (1, None) => f.write_str("1 constant column was"),
                    (_, None) => write!(f, "{count} constant columns were"),
                }?;
                f.write_str(" set aside, and restored in the results; nothing need be done")
            }
            Self::LowRank { rank, needed } => write!(
                f,
                "only {rank} of {needed} directions vary by more than rounding, so the others come \
                 out as 0 or nearly so; ask for fewer, or set `standardize` if the columns have \
                 different units"
            ),
            Self::NoiseFree => f.write_str(
                "the data has no noise above rounding, so the noise variance is only a floor; do \
                 not rely on likelihoods, and centre the data if it has a large offset",
            ),
        }
    }
}

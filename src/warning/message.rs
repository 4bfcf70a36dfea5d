//! What each warning says: what happened, and then what to do.
//!
//! A setting is written as `name` or `name=value` in backticks, which the command line turns into a
//! flag and Python into a keyword.

use std::fmt;

use super::Warning;

fn listed(numbers: &[usize]) -> String {
    Vec::from_iter(numbers.iter().map(usize::to_string)).join(", ")
}

/// What a message calls the row or the column at some place.
type Namer<'a> = &'a dyn Fn(usize) -> String;

/// Rows or columns: their noun, their names, and any remark on those.
#[derive(Clone, Copy)]
struct Items<'a>(&'static str, Namer<'a>, &'static str);

impl Items<'_> {
    /// The `first` of so many, as in "3, 5 and 8 more (counted from 0)".
    fn list(self, count: usize, first: &[usize]) -> String {
        let Self(_, name, remark) = self;
        let rest = match count.saturating_sub(first.len()) {
            0 => String::new(),
            rest => format!(" and {rest} more"),
        };
        format!(
            "{}{rest}{remark}",
            Vec::from_iter(first.iter().copied().map(name)).join(", ")
        )
    }

    /// "row 3 has", or "rows 3, 5 and 8 more have". The `verbs` are for one and for several.
    fn subject(self, count: usize, first: &[usize], verbs: [&str; 2]) -> String {
        let plural = if count == 1 { "" } else { "s" };
        format!(
            "{}{plural} {} {}",
            self.0,
            self.list(count, first),
            verbs[usize::from(count != 1)]
        )
    }
}

const HAVE: [&str; 2] = ["has", "have"];

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = &|place: usize| place.to_string();
        let remark = " (counted from 0)";
        self.write(
            f,
            Items("row", number, remark),
            Items("column", number, remark),
        )
    }
}

impl Warning {
    /// Its message, with each row and column called as these functions of its place say.
    pub fn naming(
        &self,
        row: &dyn Fn(usize) -> String,
        column: &dyn Fn(usize) -> String,
    ) -> String {
        let mut message = String::new();
        // A string takes all that is written to it.
        let _ = self.write(
            &mut message,
            Items("row", row, ""),
            Items("column", column, ""),
        );
        message
    }

    fn write(
        &self,
        f: &mut dyn fmt::Write,
        of_rows: Items<'_>,
        of_columns: Items<'_>,
    ) -> fmt::Result {
        let one = |column: &usize| of_columns.list(1, &[*column]);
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
                let cause = column.map(|j| format!(", mostly through column {}", one(&j)));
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
                of_rows.subject(*count, rows, ["is an outlier", "are outliers"])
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
            Self::GapInComponent {
                components,
                rows,
                was_k_chosen,
            } => {
                for (component, rows) in components.iter().zip(rows) {
                    write!(
                        f,
                        "a gap parts {rows} rows of component {component} from its others; "
                    )?;
                }
                f.write_str(if *was_k_chosen {
                    "parting them did not explain the rows better, so they may be a subgroup"
                } else {
                    "ask for more components"
                })
            }
            Self::EmptyRows { count, rows } => write!(
                f,
                "{} no data, but only zeros, one far value or missing cells; such rows took no part \
                 in the fit, and their results mean nothing",
                of_rows.subject(*count, rows, HAVE)
            ),
            Self::EmptyColumns { count, columns } => write!(
                f,
                "{} no value at all; such columns are taken for 0 and set aside, so check that the \
                 data was read as you meant",
                of_columns.subject(*count, columns, HAVE)
            ),
            Self::UnequalDepth { ratio } => write!(
                f,
                "the data looks like counts, and deep rows have {ratio:.1} times the total of \
                 shallow ones, which passes for structure; if they are counts, set `counts`"
            ),
            Self::DominantColumn { column } => write!(
                f,
                "column {} holds nearly all the variance; drop it if it is \
                 a time or an identifier, or set `standardize` if the columns have different units",
                one(column)
            ),
            Self::IndicatorColumns { columns } => write!(
                f,
                "the labels follow columns with two values: {}; drop those if \
                 they code a category that is not what you look for",
                of_columns.list(columns.len(), columns)
            ),
            Self::UnlabelledGroups { rows, needed } => write!(
                f,
                "clear groups of about {} rows hold no known row, and were given to the classes; ask for {needed} components, or label some of their rows",
                listed(rows)
            ),
            Self::ComponentInOneBatch { components } => write!(
                f,
                "each of the components {} lies almost wholly in one batch, so the data cannot tell whether it is a group or an effect of that batch",
                listed(components)
            ),
            Self::UnknownBatch { count } => write!(
                f,
                "no offset was removed from {count} of the rows, which have no batch or one that the fit did not see"
            ),
            Self::DoubtfulLabels { count, rows } => write!(
                f,
                "{} a known label that the fit would firmly change; the known labels were kept, so \
                 check them for mistakes",
                of_rows.subject(*count, rows, HAVE)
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
                    (_, Some(j)) => write!(f, "1 constant column, {}, was", one(j)),
                    (1, None) => f.write_str("1 constant column was"),
                    (_, None) => write!(f, "{count} constant columns were"),
                }?;
                f.write_str(" set aside, and restored in the results; nothing need be done")
            }
            Self::LowRank { rank, needed } => write!(
                f,
                "only {rank} of {needed} directions vary by more than rounding, so the others come \
                 out as 0 or nearly so; ask for fewer"
            ),
            Self::NoiseFree => f.write_str(
                "the data has no noise above rounding, so the noise variance is only a floor; do \
                 not rely on likelihoods",
            ),
        }
    }
}

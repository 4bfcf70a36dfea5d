//! What an analysis prints: a summary for a person, or one JSON object.
//!
//! The field names here are the JSON keys, on which scripts rely.

mod mixture;

pub use mixture::{MixtureReport, component_names, label_counts};

use std::fmt::{self, Display};

use anyhow::Result;
use rmtwhiten::theory::Spike;
use rmtwhiten::{FittedModel, Solver, Warning};
use serde::Serialize;

use crate::backend::BackendName;
use crate::data::Data;
use crate::input::wording::{counted, excerpt, short_list, with_flags};
use crate::output::{Outputs, print_stderr, print_stdout};

/// A summary lists no more spikes than this.
const LISTED_SPIKES: usize = 10;

/// What any analysis finds.
#[derive(Clone, Copy, Debug)]
pub struct Findings<'a> {
    pub n_components: usize,
    pub noise_variance: f64,
    pub spikes: &'a [Spike],
    pub warnings: &'a [Warning],
}

/// The keys of every analysis, around the `details` of one.
#[derive(Debug, Serialize)]
pub struct Report<'a, Details> {
    n_samples: usize,
    n_features: usize,
    n_components: usize,
    noise_variance: f64,
    #[serde(flatten)]
    details: Details,
    spikes: Vec<SpikeReport>,
    backend: BackendName,
    warnings: Vec<WarningReport>,
    notes: &'a [String],
    seconds: Seconds,
}

/// The further keys of a fitted model.
#[derive(Debug, Serialize)]
pub struct ModelReport {
    pub counts: bool,
    pub depth: Option<f64>,
    pub solver: Solver,
    pub converged: bool,
    pub constant_columns: Vec<Column>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column_scales: Option<Vec<f64>>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Column {
    Name(String),
    Index(usize),
}

#[derive(Debug, Serialize)]
struct SpikeReport {
    eigenvalue: f64,
    strength: f64,
    inflation: f64,
    overlap: f64,
    visible: bool,
}

#[derive(Debug, Serialize)]
struct WarningReport {
    #[serde(flatten)]
    warning: Warning,
    message: String,
}

#[derive(Debug, Serialize)]
struct Seconds {
    read: f64,
    fit: f64,
}

impl<'a, Details: Serialize + Display> Report<'a, Details> {
    pub fn new(
        data: &'a Data,
        findings: Findings<'_>,
        details: Details,
        backend: BackendName,
        fit_seconds: f64,
    ) -> Self {
        let spike = |spike: &Spike| SpikeReport {
            eigenvalue: spike.eigenvalue(),
            strength: spike.strength(),
            inflation: spike.inflation(),
            overlap: spike.overlap(),
            visible: spike.is_visible(),
        };
        let warning = |warning: &Warning| WarningReport {
            warning: warning.clone(),
            message: with_flags(warning) + &names_in(warning, data).unwrap_or_default(),
        };
        Self {
            n_samples: data.table.nrows(),
            n_features: data.table.ncols(),
            n_components: findings.n_components,
            noise_variance: findings.noise_variance,
            details,
            spikes: findings.spikes.iter().map(spike).collect(),
            backend,
            warnings: findings.warnings.iter().map(warning).collect(),
            notes: data.table.notes(),
            seconds: Seconds {
                read: data.read_seconds,
                fit: fit_seconds,
            },
        }
    }

    /// Puts the `outputs` in place, and prints the report where it does not spoil one of them.
    pub fn finish(&self, outputs: Outputs, as_json: bool) -> Result<()> {
        let is_stdout_taken = outputs.uses_stdout();
        outputs.commit()?;
        let summary = format!(
            "{}, {}, noise variance {}\n{}",
            counted(self.n_samples, "sample"),
            counted(self.n_features, "feature"),
            rounded(self.noise_variance),
            self.details
        );
        if as_json {
            print_stdout(serde_json::to_string(self)?)?;
        } else if is_stdout_taken {
            print_stderr(summary.trim_end());
        } else {
            print_stdout(summary.trim_end())?;
        }
        for warning in &self.warnings {
            print_stderr(format_args!("warning: {}", warning.message));
        }
        Ok(())
    }
}

impl Column {
    /// The column at `index`, by name if it has one.
    fn at(data: &Data, index: usize) -> Self {
        match data.table.column_names() {
            Some(names) => Self::Name(names[index].clone()),
            None => Self::Index(index),
        }
    }

    /// What a heading must add above columns like this one.
    fn remark(&self) -> &'static str {
        match self {
            Self::Name(_) => "",
            Self::Index(_) => " (counted from 0)",
        }
    }
}

impl Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(&excerpt(name)),
            Self::Index(index) => write!(f, "{index}"),
        }
    }
}

impl<'a> Findings<'a> {
    pub fn of(model: &'a impl FittedModel, n_components: usize) -> Self {
        Self {
            n_components,
            noise_variance: model.noise_variance(),
            spikes: model.spikes(),
            warnings: model.warnings(),
        }
    }
}

impl ModelReport {
    pub fn of(model: &impl FittedModel, data: &Data, is_standardized: bool) -> Self {
        let constant = model.constant_columns().into_iter();
        Self {
            counts: model.takes_counts(),
            depth: model.depth(),
            solver: model.solver(),
            converged: model.converged(),
            constant_columns: constant.map(|index| Column::at(data, index)).collect(),
            column_scales: is_standardized.then(|| model.column_scales()),
        }
    }
}

impl Display for ModelReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.counts {
            let depth = self
                .depth
                .map(|depth| format!(", at a total of {depth}"))
                .unwrap_or_default();
            writeln!(
                f,
                "The values were read as counts, so results are in square roots of each sample's shares{depth}"
            )?;
        }
        let list = short_list(self.constant_columns.iter().map(Column::to_string));
        match self.constant_columns.first() {
            None => Ok(()),
            Some(first) => writeln!(f, "Constant columns{}: {list}", first.remark()),
        }
    }
}

/// The names of the columns or rows that `warning` gives by position, if the data has any.
fn names_in(warning: &Warning, data: &Data) -> Option<String> {
    let one_named = |column: usize| {
        let name = data.table.column_names()?.get(column)?;
        Some(format!("the column is {}", excerpt(name)))
    };
    // Just those that the message lists, since it has its own count of the rest.
    let all_named = |names: &[String], indices: &[usize]| {
        Vec::from_iter(indices.iter().map(|&index| excerpt(&names[index]))).join(", ")
    };
    let names = match warning {
        Warning::UnequalNoise { column, .. } | Warning::ConstantColumns { column, .. } => {
            one_named((*column)?)?
        }
        Warning::DominantColumn { column, .. } => one_named(*column)?,
        Warning::IndicatorColumns { columns, .. } | Warning::EmptyColumns { columns, .. } => {
            all_named(data.table.column_names()?, columns)
        }
        Warning::Outliers { rows, .. }
        | Warning::EmptyRows { rows, .. }
        | Warning::DoubtfulLabels { rows, .. } => all_named(data.table.row_names()?, rows),
        _ => return None,
    };
    Some(format!(" ({names})"))
}

/// The leading `spikes`, a line each under a heading.
pub fn spike_table(spikes: &[Spike]) -> String {
    let mut table = String::new();
    if !spikes.is_empty() {
        table += "  spike  eigenvalue    strength  overlap\n";
    }
    for (index, spike) in spikes.iter().enumerate().take(LISTED_SPIKES) {
        table += &format!("{index:>7}{:>12}", rounded(spike.eigenvalue()));
        table += &if spike.is_visible() {
            let strength = rounded(spike.strength());
            format!("{strength:>12}{:>9.3}\n", spike.overlap())
        } else {
            "  not visible above the noise\n".to_owned()
        };
    }
    if spikes.len() > LISTED_SPIKES {
        table += &format!("  and {} more\n", spikes.len() - LISTED_SPIKES);
    }
    table
}

/// `value` to about four digits, with an exponent only where it is far from 1.
pub fn rounded(value: f64) -> String {
    if (1e-3..1e6).contains(&value.abs()) {
        let decimals = (3.0 - value.abs().log10().floor()).max(0.0) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.3e}")
    }
}

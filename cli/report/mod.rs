//! What an analysis prints: a summary for a person, or one JSON object.
//!
//! The field names here are the JSON keys, on which scripts rely.

mod mixture;

pub use mixture::{MixtureReport, component_names, label_counts};

use std::fmt::{self, Display};

use anyhow::Result;
use rmtwhiten::theory::Spike;
use rmtwhiten::{Batches, FittedModel, Solver, Warning};
use serde::{Serialize, Serializer};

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
    pub batches: Option<Vec<String>>,
    pub batch_variance_share: Option<f64>,
    pub solver: Solver,
    pub converged: bool,
    pub constant_columns: Vec<Column>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column_scales: Option<Vec<f64>>,
}

/// In JSON its name, or its place among the features from 0. A person is told the number that the flags take.
#[derive(Debug)]
pub struct Column {
    name: Option<String>,
    index: usize,
    number: usize,
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.name {
            Some(name) => name.serialize(serializer),
            None => self.index.serialize(serializer),
        }
    }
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
            message: with_flags(warning.naming(&|row| data.row_name(row), &|column| {
                Column::at(data, column).to_string()
            })),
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
        Self {
            name: data.table.column_names().map(|names| names[index].clone()),
            number: data.table.column_number(index),
            index,
        }
    }
}

impl Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => f.write_str(&excerpt(name)),
            None => write!(f, "{}", self.number),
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
            batches: data.batches.as_ref().map(|batches| batches.names.clone()),
            batch_variance_share: model.batches().map(Batches::variance_share),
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
        if let Some((batches, share)) = self.batches.as_ref().zip(self.batch_variance_share) {
            writeln!(
                f,
                "The offsets of {} batches held {:.1}% of the variance, and were removed",
                batches.len(),
                100.0 * share
            )?;
        }
        let list = short_list(self.constant_columns.iter().map(Column::to_string));
        if list.is_empty() {
            Ok(())
        } else {
            writeln!(f, "Constant columns: {list}")
        }
    }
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

//! What `fit` reports of a mixture.

use std::fmt::{self, Display};

use rmtwhiten::{Candidate, FittedGmm, Matrix, Method, NoiseModel, NoiseReason};
use serde::Serialize;

use super::{Column, ModelReport};
use crate::data::Data;
use crate::input::wording::{counted, excerpt};

/// As many columns as fit on a component's line of the summary.
const TOP_COLUMNS: usize = 5;

#[derive(Debug, Serialize)]
pub struct MixtureReport<'a> {
    weights: &'a [f64],
    #[serde(skip_serializing_if = "Option::is_none")]
    classes: Option<&'a [String]>,
    #[serde(skip)]
    sizes: Vec<usize>,
    /// Structured noise has the agreement in its place.
    expected_mislabelled_share: f64,
    agreement: Option<f64>,
    method: Method,
    noise_model: NoiseModel,
    noise_reason: Option<NoiseReason>,
    top_columns: Vec<Vec<Contrast>>,
    component_noise_levels: &'a [f64],
    row_noise_levels: &'a [f64],
    column_noise_levels: &'a [f64],
    outliers: Vec<usize>,
    candidates: &'a [Candidate],
    #[serde(skip)]
    lists_candidates: bool,
    #[serde(flatten)]
    model: ModelReport,
}

#[derive(Debug, Serialize)]
struct Contrast {
    column: Column,
    contrast: f64,
}

/// The largest of a component's `contrasts` by size.
fn top_columns(contrasts: &[f64], data: &Data) -> Vec<Contrast> {
    let mut order = Vec::from_iter((0..contrasts.len()).filter(|&j| contrasts[j] != 0.0));
    order.sort_by(|&a, &b| contrasts[b].abs().total_cmp(&contrasts[a].abs()));
    order.truncate(TOP_COLUMNS);
    let contrast = |j: usize| Contrast {
        column: Column::at(data, j),
        contrast: contrasts[j],
    };
    order.into_iter().map(contrast).collect()
}

/// If the mixture has named classes, those names, and one for each further component.
pub fn component_names(mixture: &FittedGmm) -> Option<Vec<String>> {
    let others = (mixture.n_classes()..mixture.n_components()).map(|c| format!("component_{c}"));
    let classes = mixture.class_names()?.iter().cloned();
    Some(classes.chain(others).collect())
}

/// How many rows have each label.
pub fn label_counts(labels: &[usize], n_components: usize) -> Vec<usize> {
    let mut counts = vec![0; n_components];
    labels.iter().for_each(|&label| counts[label] += 1);
    counts
}

impl<'a> MixtureReport<'a> {
    pub fn new(
        mixture: &'a FittedGmm,
        contrasts: &Matrix,
        data: &Data,
        model: ModelReport,
        lists_candidates: bool,
    ) -> Self {
        Self {
            weights: mixture.weights(),
            classes: mixture.class_names(),
            sizes: label_counts(mixture.labels(), mixture.n_components()),
            expected_mislabelled_share: mixture.expected_mislabelled_share(),
            agreement: mixture.agreement(),
            method: mixture.method(),
            noise_model: mixture.noise_model(),
            noise_reason: mixture.noise_reason(),
            top_columns: contrasts.rows().map(|row| top_columns(row, data)).collect(),
            component_noise_levels: mixture.component_noise_levels(),
            row_noise_levels: mixture.row_noise_levels(),
            column_noise_levels: mixture.column_noise_levels(),
            outliers: mixture.outliers(),
            candidates: mixture.candidates(),
            lists_candidates,
            model,
        }
    }

    fn write_components(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let levels = self.component_noise_levels;
        let has_levels = levels.iter().any(|&level| level != 1.0);
        let heading = if has_levels { "  noise level" } else { "" };
        writeln!(f, "  label  weight  samples{heading}")?;
        for (label, (weight, count)) in self.weights.iter().zip(&self.sizes).enumerate() {
            write!(f, "{label:>7}{weight:>8.3}{count:>9}")?;
            if has_levels {
                write!(f, "{:>13.2}", levels[label])?;
            }
            if let Some(class) = self.classes.and_then(|classes| classes.get(label)) {
                write!(f, "  {}", excerpt(class))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }

    fn write_top_columns(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.top_columns.iter().all(Vec::is_empty) {
            return Ok(());
        }
        writeln!(
            f,
            "Columns that set each component apart, in standard deviations within the components:"
        )?;
        for (label, top) in self.top_columns.iter().enumerate() {
            let entries = top
                .iter()
                .map(|one| format!("{} {:+.1}", one.column, one.contrast));
            writeln!(f, "{label:>7}  {}", Vec::from_iter(entries).join(", "))?;
        }
        Ok(())
    }

    fn write_candidates(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "K has the largest modularity × stability, up to where the gain of held-out rows levels off:"
        )?;
        writeln!(f, "      K    gain  standard error  modularity  stability")?;
        let mut runners_up = Vec::new();
        for candidate in self.candidates {
            let k = candidate.n_components();
            let gain = candidate.gain();
            let error = candidate.standard_error();
            let [modularity, stability] =
                [candidate.modularity(), candidate.stability()].map(Option::unwrap_or_default);
            let mark = match self.weights.len() {
                _ if !candidate.is_chosen() => String::new(),
                last if last == k => "  chosen".into(),
                last => format!("  chosen; splits and merges then made it {last}"),
            };
            writeln!(
                f,
                "{k:>7}{gain:>8.2}{error:>16.2}{modularity:>12.2}{stability:>11.2}{mark}"
            )?;
            runners_up.extend(candidate.is_runner_up().then(|| k.to_string()));
        }
        if runners_up.is_empty() {
            return Ok(());
        }
        let list = runners_up.join(", ");
        writeln!(f, "Close runners-up: K = {list}; choose one with -k")
    }
}

impl Display for MixtureReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let components = counted(self.weights.len(), "component");
        let method = self.method;
        let noise = self.noise_model;
        writeln!(
            f,
            "{components}, by the {method} method, with {noise} noise"
        )?;
        if let Some(reason) = self.noise_reason {
            writeln!(f, "The {noise} noise model was used because {reason}")?;
        }
        self.write_components(f)?;
        self.write_top_columns(f)?;
        let percent = 100.0 * self.expected_mislabelled_share;
        writeln!(
            f,
            "Labels expected to be wrong, if the model holds: {percent:.1}%"
        )?;
        if let Some(agreement) = self.agreement {
            writeln!(
                f,
                "Agreement of the labels with the clustering trees behind them: {agreement:.2} of 1"
            )?;
        }
        if self.lists_candidates && !self.candidates.is_empty() {
            self.write_candidates(f)?;
        }
        self.model.fmt(f)
    }
}

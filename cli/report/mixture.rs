//! What `fit` reports of a mixture.

use std::fmt::{self, Display};

use rmtwhiten::{Candidate, FittedGmm, Method, NoiseModel};
use serde::Serialize;

use super::ModelReport;
use crate::input::wording::counted;

#[derive(Debug, Serialize)]
pub struct MixtureReport<'a> {
    weights: &'a [f64],
    #[serde(skip)]
    sizes: Vec<usize>,
    /// Structured noise has the agreement in its place.
    expected_mislabelled_share: Option<f64>,
    agreement: Option<f64>,
    method: Method,
    noise_model: NoiseModel,
    component_noise_levels: &'a [f64],
    row_noise_levels: &'a [f64],
    column_noise_levels: &'a [f64],
    outliers: Vec<usize>,
    candidates: &'a [Candidate],
    #[serde(flatten)]
    model: ModelReport,
}

/// How many rows have each label.
pub fn label_counts(labels: &[usize], n_components: usize) -> Vec<usize> {
    let mut counts = vec![0; n_components];
    labels.iter().for_each(|&label| counts[label] += 1);
    counts
}

impl<'a> MixtureReport<'a> {
    pub fn new(mixture: &'a FittedGmm, model: ModelReport) -> Self {
        let is_calibrated = mixture.noise_model() != NoiseModel::Structured;
        Self {
            weights: mixture.weights(),
            sizes: label_counts(mixture.labels(), mixture.n_components()),
            expected_mislabelled_share: is_calibrated.then(|| mixture.expected_mislabelled_share()),
            agreement: mixture.agreement(),
            method: mixture.method(),
            noise_model: mixture.noise_model(),
            component_noise_levels: mixture.component_noise_levels(),
            row_noise_levels: mixture.row_noise_levels(),
            column_noise_levels: mixture.column_noise_levels(),
            outliers: mixture.outliers(),
            candidates: mixture.candidates(),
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
            writeln!(f)?;
        }
        Ok(())
    }

    fn write_candidates(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Log-likelihood that a held-out row gains over one component:"
        )?;
        writeln!(f, "      K    gain  standard error")?;
        let mut runners_up = Vec::new();
        for candidate in self.candidates {
            let (k, gain) = (candidate.n_components(), candidate.gain());
            let mark = if k == self.weights.len() {
                "  chosen"
            } else {
                ""
            };
            writeln!(
                f,
                "{k:>7}{gain:>8.2}{:>16.2}{mark}",
                candidate.standard_error()
            )?;
            runners_up.extend(candidate.is_runner_up().then(|| k.to_string()));
        }
        if runners_up.is_empty() {
            return Ok(());
        }
        writeln!(
            f,
            "Close runners-up: K = {}; choose one with -k",
            runners_up.join(", ")
        )
    }
}

impl Display for MixtureReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let components = counted(self.weights.len(), "component");
        let (method, noise) = (self.method, self.noise_model);
        writeln!(
            f,
            "{components}, by the {method} method, with {noise} noise"
        )?;
        self.write_components(f)?;
        if let Some(share) = self.expected_mislabelled_share {
            let percent = 100.0 * share;
            writeln!(
                f,
                "Labels expected to be wrong, if the model holds: {percent:.1}%"
            )?;
        }
        if let Some(agreement) = self.agreement {
            writeln!(
                f,
                "Agreement between runs from unlike starts: {agreement:.2} of 1"
            )?;
        }
        if !self.candidates.is_empty() {
            self.write_candidates(f)?;
        }
        self.model.fmt(f)
    }
}

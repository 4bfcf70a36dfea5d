//! A saved mixture.

use serde::{Deserialize, Serialize};

use super::density::SavedDensity;
use super::summary::SavedSummary;
use super::{
    FINITE, FORMAT_VERSION, NOT_NEGATIVE, POSITIVE, SHARE, check_header, ensure, from_rows,
    invalid, to_rows,
};
use crate::error::{Result, require_within};
use crate::limits;
use crate::mixture::{Density, NoiseLaw, Novelty, Tests, likeliest};
use crate::{Candidate, FittedGmm, NoiseModel, NoiseReason};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedGmm {
    format_version: u64,
    kind: String,
    fit: SavedSummary,
    method: String,
    weights: Vec<f64>,
    means: Vec<Vec<f64>>,
    expected_mislabelled_share: f64,
    memberships: Vec<Vec<f64>>,
    // These came with version 2.
    #[serde(default)]
    noise_model: Option<String>,
    #[serde(default)]
    noise: Option<SavedDensity>,
    #[serde(default)]
    row_noise_levels: Vec<f64>,
    #[serde(default)]
    agreement: Option<f64>,
    #[serde(default)]
    candidates: Vec<SavedCandidate>,
    // And this with version 3.
    #[serde(default)]
    noise_reason: Option<String>,
    // And these with version 4.
    #[serde(default)]
    n_classes: usize,
    #[serde(default)]
    class_names: Option<Vec<String>>,
    #[serde(default)]
    column_deviations: Vec<f64>,
    #[serde(default)]
    left_out_levels: Vec<f64>,
    // And these with version 5.
    n_parameters: Option<usize>,
    novelty: Option<Tests>,
}

#[derive(Serialize, Deserialize)]
struct SavedCandidate {
    n_components: usize,
    gain: f64,
    standard_error: f64,
    runner_up: bool,
    // These came with version 4.
    modularity: Option<f64>,
    stability: Option<f64>,
    chosen: Option<bool>,
}

impl SavedCandidate {
    fn of(candidate: &Candidate) -> Self {
        Self {
            n_components: candidate.n_components,
            gain: candidate.gain,
            standard_error: candidate.standard_error,
            runner_up: candidate.is_runner_up,
            modularity: candidate.modularity,
            stability: candidate.stability,
            chosen: Some(candidate.is_chosen),
        }
    }

    /// The model has `k` components.
    fn checked(&self, k: usize) -> Result<Candidate> {
        FINITE.check(
            "a candidate's gain and standard_error",
            &[self.gain, self.standard_error],
        )?;
        Ok(Candidate {
            n_components: self.n_components,
            gain: self.gain,
            standard_error: self.standard_error,
            modularity: self.modularity,
            stability: self.stability,
            is_chosen: self.chosen.unwrap_or(self.n_components == k),
            is_runner_up: self.runner_up,
        })
    }
}

/// Those versions counted K whole means under every noise model.
fn parameters_before_version_5(law: &NoiseLaw, k: usize, p: usize) -> usize {
    let (projection, rank) = match law {
        NoiseLaw::Spherical | NoiseLaw::Scaled(_) => return law.parameters(k, p),
        NoiseLaw::Structured(law) => (&law.projection, law.factors.covariance.variances.len()),
        NoiseLaw::Unfactored(law) => (&law.projection, 0),
    };
    let d = projection.directions.nrows();
    let covariances = projection.students.whitenings.len() * d * (d + 1) / 2;
    k * (p + 1) + p + k - 1 + covariances + rank * (2 * p + 1 - rank) / 2
}

fn checked_tests(tests: Tests, k: usize) -> Result<Tests> {
    POSITIVE.check_list("usual_cosines", &tests.usual_cosines, k)?;
    for test in [&tests.angle, &tests.distance] {
        FINITE.check("slope", &[test.slope])?;
        ensure(test.left_out.is_sorted(), "left_out must rise")?;
    }
    Ok(tests)
}

fn noise_reason(name: String) -> Result<NoiseReason> {
    let found = NoiseReason::ALL.iter().find(|reason| reason.name() == name);
    found
        .copied()
        .ok_or_else(|| invalid(format_args!("{name} is no noise_reason")))
}

impl SavedGmm {
    pub(super) const KIND: &str = "mixture";

    pub(super) fn of(model: &FittedGmm) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            kind: Self::KIND.to_owned(),
            fit: SavedSummary::of(&model.summary),
            method: model.method.name().into(),
            weights: model.weights.clone(),
            means: to_rows(&model.means),
            expected_mislabelled_share: model.expected_mislabelled_share,
            memberships: to_rows(&model.memberships),
            noise_model: Some(model.noise_model().name().into()),
            noise_reason: model.noise_reason.map(|reason| reason.name().into()),
            noise: SavedDensity::of(&model.density),
            row_noise_levels: model.row_levels.clone(),
            agreement: model.agreement,
            candidates: model.candidates.iter().map(SavedCandidate::of).collect(),
            n_classes: model.n_classes,
            n_parameters: Some(model.n_parameters),
            class_names: model.class_names.clone(),
            column_deviations: model.density.column_deviations.clone(),
            left_out_levels: match &model.novelty {
                Novelty::Levels(levels) => levels.clone(),
                _ => Vec::new(),
            },
            novelty: match &model.novelty {
                Novelty::Tests(tests) => Some(tests.clone()),
                _ => None,
            },
        }
    }

    pub(super) fn into_model(self) -> Result<FittedGmm> {
        check_header(self.format_version, &self.kind, Self::KIND)?;
        let mut summary = self.fit.into_summary()?;
        let k = self.means.len();
        require_within("the number of components", k, limits::COMPONENTS)?;
        let adds_up = |shares: &[f64]| (shares.iter().sum::<f64>() - 1.0).abs() < 1e-6;
        POSITIVE.check_list("weights", &self.weights, k)?;
        ensure(adds_up(&self.weights), "weights must add up to 1")?;
        let mislabelled = self.expected_mislabelled_share;
        SHARE.check("expected_mislabelled_share", &[mislabelled])?;
        let memberships = from_rows("memberships", &self.memberships, k, SHARE)?;
        ensure(
            memberships.rows().all(adds_up),
            "each row of memberships must add up to 1",
        )?;
        ensure(
            memberships.nrows() <= summary.n_samples,
            "memberships has more rows than n_samples",
        )?;
        let means = from_rows("means", &self.means, summary.columns.len(), FINITE)?;
        let mut row_levels = self.row_noise_levels;
        if self.format_version == 1 {
            row_levels = vec![1.0; memberships.nrows()];
            let mean = |j: usize| {
                let components = means.rows().zip(&self.weights);
                components.map(|(mean, weight)| weight * mean[j]).sum()
            };
            summary.column_means = Some((0..means.ncols()).map(mean).collect());
        }
        NOT_NEGATIVE.check_list("row_noise_levels", &row_levels, memberships.nrows())?;
        SHARE.check("agreement", &[self.agreement.unwrap_or(0.0)])?;

        let deviations = self.column_deviations;
        let levels = self.left_out_levels;
        if !deviations.is_empty() {
            NOT_NEGATIVE.check_list("column_deviations", &deviations, means.ncols())?;
        }
        NOT_NEGATIVE.check("left_out_levels", &levels)?;
        ensure(levels.is_sorted(), "left_out_levels must rise")?;
        let names = self.class_names.as_ref().map_or(self.n_classes, Vec::len);
        ensure(
            self.n_classes <= k && names == self.n_classes,
            "n_classes must be the number of class_names, and at most that of the means",
        )?;
        let candidates = self.candidates.iter().map(|saved| saved.checked(k));
        let candidates = candidates.collect::<Result<_>>()?;
        let noise_model = self
            .noise_model
            .map_or(Ok(NoiseModel::Spherical), |name| name.parse());
        let mut density = match (noise_model.map_err(invalid)?, self.noise) {
            (NoiseModel::Spherical, None) => {
                Density::spherical(&summary.columns, summary.noise_variance, k)
            }
            (model @ (NoiseModel::Scaled | NoiseModel::Structured), Some(noise)) => {
                noise.into_density(model, &summary, k)?
            }
            _ => {
                return Err(invalid(
                    "noise must be given exactly when noise_model is scaled or structured",
                ));
            }
        };
        if !deviations.is_empty() {
            density.column_deviations = deviations;
        }
        let novelty = match self.novelty {
            Some(tests) => Novelty::Tests(checked_tests(tests, k)?),
            None if levels.is_empty() => Novelty::Unknown,
            None => Novelty::Levels(levels),
        };
        let earlier = || parameters_before_version_5(&density.law, k, summary.columns.n_varying());
        Ok(FittedGmm {
            novelty,
            gauge: Default::default(),
            n_parameters: self.n_parameters.unwrap_or_else(earlier),
            density,
            n_classes: self.n_classes,
            class_names: self.class_names,
            row_levels,
            noise_reason: self.noise_reason.map(noise_reason).transpose()?,
            predictors: Default::default(),
            agreement: self.agreement,
            candidates,
            method: self.method.parse().map_err(invalid)?,
            weights: self.weights,
            means,
            expected_mislabelled_share: mislabelled,
            labels: likeliest(&memberships),
            memberships,
            summary,
        })
    }
}

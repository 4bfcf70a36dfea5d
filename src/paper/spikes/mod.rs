//! The step that every estimator starts with: find the leading directions of the data, and judge
//! them against the noise.

mod analysis;
mod diagnosis;
mod standardize;
mod stopping;

pub(crate) use analysis::Analysis;

use self::stopping::{StoppingRule, USUAL_STEPS};
use super::theory::{Bulk, Spike, upper_quantile};
use crate::backend::Eigenpairs;
use crate::compute::kernels::scale_lines;
use crate::eigen::{Costs, Covariance, Outcome, Solver, solve};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::settings::{NoiseModel, Settings};
use crate::working::ColumnStats;

/// The eigenvectors' error, as a share of the variance that sampling has already cost them.
pub(crate) const FINAL_TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    /// This many pairs, or as many as the covariance has.
    Exactly(usize),
    /// The spikes that pass the Tracy–Widom test, within these bounds.
    Significant { least: usize, most: usize },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum NoiseSource {
    Estimated,
    /// In the units that results are reported in.
    Given(f64),
    /// The paper's trace/P.
    MeanVariance,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) count: Count,
    pub(crate) noise: NoiseSource,
    /// See [`FINAL_TOLERANCE`].
    pub(crate) tolerance: f64,
}

/// How many pairs to keep, given the whole spectrum.
pub(crate) type Choice<'a> = dyn Fn(&[f64], &Bulk) -> usize + 'a;

/// Leading eigenpairs and what they mean, in working units.
#[derive(Clone, Debug)]
pub(crate) struct Subspace {
    /// Orthonormal, one a row.
    pub(crate) directions: Matrix,
    /// This rank's rows projected on them, if the solver had that to hand.
    scores: Option<Matrix>,
    /// The same for their squared lengths.
    pub(crate) row_squares: Option<Vec<f64>>,
    pub(crate) spikes: Vec<Spike>,
    pub(crate) noise: f64,
    /// That of the settings. The rows and columns have their scales if it is scaled.
    pub(crate) noise_model: NoiseModel,
    pub(crate) bulk: Bulk,
    /// How many of the spikes pass the Tracy–Widom test.
    pub(crate) significant: usize,
    /// A lower bound on the next eigenvalue, over its threshold.
    pub(crate) leftover: f64,
    pub(crate) solver: Solver,
    pub(crate) converged: bool,
}

impl Subspace {
    pub(crate) fn find(
        covariance: &dyn Covariance,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        let ranks = covariance.workers().ranks;
        let bulk = bulk_of(covariance.stats(), request);
        let mut stopping = StoppingRule::new(bulk, request, settings, covariance.rounding())?;
        let outcome = solve(covariance, &mut stopping, settings.solver, settings.seed)?;
        let len = ranks.decide(|| Ok(stopping.wanted(&outcome.values)))?;
        Self::judged(covariance, outcome, len, bulk, settings)
    }

    /// The pairs that `wanted` picks, given all eigenvalues that can differ from 0, and those
    /// eigenvalues. The count of `request` is not used.
    pub(crate) fn of_spectrum(
        data: &dyn Covariance,
        request: &Request,
        settings: &Settings,
        wanted: &Choice<'_>,
    ) -> Result<(Self, Vec<f64>)> {
        let bulk = bulk_of(data.stats(), request);
        let quantile = upper_quantile(settings.level)?;
        let gram = data.dense_matrix()?;
        let (values, len) = data.workers().ranks.decide(|| {
            let mut values = data.workers().algebra.double().eigenvalues(gram.view())?;
            values.truncate(bulk.rank());
            let len = wanted(&values, &bulk).min(values.len());
            Ok((values, len))
        })?;
        // A few vectors cost less by Lanczos than by a second decomposition.
        let costs = Costs::of(data).given_gram();
        if len > 0 && settings.solver != Solver::Dense && !costs.favour_dense(len, USUAL_STEPS) {
            let request = Request {
                count: Count::Exactly(len),
                ..*request
            };
            let mut subspace = Self::find(data, &request, settings)?;
            // Lanczos falls a little short of these values, which may be just past the threshold.
            let significant = || Ok(bulk.count_spikes(&values[..subspace.len()], quantile));
            subspace.significant = data.workers().ranks.decide(significant)?;
            return Ok((subspace, values));
        }
        let pairs = match len {
            0 => Eigenpairs::select(&[], Matrix::zeros(0, data.support().len())?.view(), 0)?,
            _ => data.eigenpairs_from(&gram, len)?,
        };
        let outcome = Outcome::exact(values.clone(), pairs);
        let subspace = Self::judged(data, outcome, len, bulk, settings)?;
        Ok((subspace, values))
    }

    /// The first `len` pairs of a solver's `outcome`.
    fn judged(
        covariance: &dyn Covariance,
        outcome: Outcome,
        len: usize,
        bulk: Bulk,
        settings: &Settings,
    ) -> Result<Self> {
        let quantile = upper_quantile(settings.level)?;
        let len = len.min(outcome.pairs.values().len());
        let (leading, later) = outcome.values.split_at(len);
        let (significant, leftover) = covariance.workers().ranks.decide(|| {
            let next = later.first().filter(|_| len + 1 < bulk.rank());
            let leftover = next.map_or(0.0, |next| next / bulk.threshold(leading, quantile));
            Ok((bulk.count_spikes(leading, quantile), leftover))
        })?;
        let noise = bulk.noise(leading);
        let spike = |value: &f64| Spike::observed(value.max(0.0), noise, bulk.ratio());
        Ok(Self {
            directions: outcome.pairs.into_vectors(len),
            scores: outcome.scores,
            row_squares: outcome.row_squares,
            spikes: leading.iter().map(spike).collect(),
            noise,
            noise_model: settings.noise,
            bulk,
            significant,
            leftover,
            solver: outcome.solver,
            converged: outcome.converged,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.spikes.len()
    }

    /// Whether the directions span all columns, and so leave no bulk.
    pub(crate) fn is_whole(&self) -> bool {
        self.len() == self.bulk.columns
    }

    pub(crate) fn eigenvalues(&self) -> Vec<f64> {
        self.spikes.iter().map(|spike| spike.eigenvalue).collect()
    }

    /// Keeps the first `len` pairs. The noise stays as it was estimated.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.directions.keep_rows(len);
        self.spikes.truncate(len);
        self.significant = self.significant.min(len);
        self.scores = None;
    }

    pub(crate) fn visible(&self) -> usize {
        self.spikes.iter().filter(|one| one.is_visible()).count()
    }

    /// Divides the scores of rows that helped to estimate the directions by β, after which they
    /// behave as those of fresh rows.
    pub(crate) fn debias(&self, scores: &mut [f64]) {
        let factors = Vec::from_iter(self.spikes.iter().map(|spike| spike.inflation.recip()));
        scale_lines(scores, &factors);
    }
}

fn bulk_of(stats: &ColumnStats, request: &Request) -> Bulk {
    let known_noise = match request.noise {
        NoiseSource::Estimated => None,
        NoiseSource::Given(noise) => Some((noise / stats.unit / stats.unit).min(f64::MAX.sqrt())),
        NoiseSource::MeanVariance => Some(stats.trace() / stats.columns.n_varying() as f64),
    };
    Bulk {
        known_noise,
        ..Bulk::of(stats)
    }
}

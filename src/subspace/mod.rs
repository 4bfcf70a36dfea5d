//! The step that every estimator starts with: find the leading directions of the data, and judge
//! them against the noise.

mod analysis;
mod diagnosis;
mod downdate;
mod fresh;
mod judge;
mod settings;
mod standardize;
mod summary;

pub(crate) use analysis::Analysis;
pub(crate) use fresh::fresh_variances;
pub(crate) use settings::{Settings, fit_setters, solver_setters};
pub(crate) use summary::{Summary, summary_accessors};

use self::judge::Judge;
use crate::eigen::{Covariance, Solver, block_lanczos};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::theory::{Bulk, Spike, upper_quantile};

/// Up to this side, or this many times the pairs wanted, the dense route is the quicker.
const DENSE_SIDE: usize = 96;
const DENSE_SIDE_PER_PAIR: usize = 8;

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
pub(crate) enum Noise {
    Estimated,
    /// In the units that results are reported in.
    Given(f64),
    /// The paper's trace/P.
    MeanVariance,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) count: Count,
    pub(crate) noise: Noise,
    /// See [`FINAL_TOLERANCE`].
    pub(crate) tolerance: f64,
}

/// Leading eigenpairs and what they mean, in working units.
#[derive(Clone, Debug)]
pub(crate) struct Subspace {
    /// Orthonormal, one a row.
    pub(crate) directions: Matrix,
    /// This rank's rows projected on them, if the solver had that to hand.
    scores: Option<Matrix>,
    pub(crate) spikes: Vec<Spike>,
    pub(crate) noise: f64,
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
        let profile = covariance.profile();
        let (columns, trace) = (profile.columns.n_varying(), profile.trace());
        let known_noise = match request.noise {
            Noise::Estimated => None,
            Noise::Given(noise) => Some((noise / profile.unit / profile.unit).min(f64::MAX.sqrt())),
            Noise::MeanVariance => Some(trace / columns as f64),
        };
        // Rounding to a grid of spacing h adds h²/12; twice that keeps its eigenvalues invisible.
        let quantization =
            profile.precision.powi(2) / 6.0 * (trace + profile.offset_power()) / columns as f64;
        let bulk = Bulk {
            degrees: profile.degrees,
            columns,
            trace,
            quantization,
            known_noise,
        };
        let quantile = upper_quantile(settings.level)?;
        let mut judge = Judge::new(
            bulk,
            request,
            quantile,
            settings.eigen_tolerance,
            covariance.rounding(),
        );

        let is_small =
            covariance.dense_side() <= DENSE_SIDE.max(DENSE_SIDE_PER_PAIR * judge.first_block());
        let solver = match settings.solver {
            Solver::Auto if is_small => Solver::Dense,
            Solver::Auto => Solver::Lanczos,
            chosen => chosen,
        };
        let (pairs, scores, values, converged) = if solver == Solver::Dense {
            let pairs = covariance.dense_eigenpairs((judge.most() + 1).min(bulk.rank()))?;
            let values = pairs.values().to_vec();
            (pairs, None, values, true)
        } else {
            let outcome = block_lanczos(
                covariance,
                judge.first_block(),
                settings.seed,
                &mut |ritz| judge.rule(ritz),
            )?;
            (
                outcome.pairs,
                outcome.scores,
                outcome.values,
                outcome.converged,
            )
        };

        let (len, significant, leftover) = covariance.team().ranks.decide(|| {
            let leading = &values[..judge.wanted(&values).min(pairs.values().len())];
            let next = values
                .get(leading.len())
                .filter(|_| leading.len() + 1 < bulk.rank());
            Ok((
                leading.len(),
                bulk.count_spikes(leading, quantile),
                next.map_or(0.0, |next| next / bulk.threshold(leading, quantile)),
            ))
        })?;
        let leading = &values[..len];
        let noise = bulk.noise(leading);
        Ok(Self {
            directions: pairs
                .vectors()
                .view()
                .slice_rows(0..leading.len())
                .to_matrix()?,
            scores,
            spikes: leading
                .iter()
                .map(|&value| Spike::observed(value.max(0.0), noise, bulk.ratio()))
                .collect(),
            noise,
            bulk,
            significant,
            leftover,
            solver,
            converged,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.spikes.len()
    }

    pub(crate) fn visible(&self) -> usize {
        self.spikes
            .iter()
            .filter(|spike| spike.is_visible())
            .count()
    }

    /// Divides the scores of rows that helped to estimate the directions by β, after which they
    /// behave as those of fresh rows.
    pub(crate) fn debias(&self, scores: &mut [f64]) {
        for (score, spike) in scores.iter_mut().zip(self.spikes.iter().cycle()) {
            *score /= spike.inflation;
        }
    }
}

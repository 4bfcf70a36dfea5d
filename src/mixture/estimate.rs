//! What each estimator is given, and what it hands over.

use super::candidate::Candidate;
use super::checks::NoiseReason;
use super::density::{Gaussians, Projection};
use super::known::Known;
use crate::compute::Workers;
use crate::compute::kernels::combined;
use crate::eigen::Solver;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::paper::theory::Spike;
use crate::prepare::Notes;
use crate::rows::Source;
use crate::settings::{NoiseModel, Settings};
use crate::warning::Warning;
use crate::whiten::LowRankCovariance;
use crate::working::{ColumnStats, Data};

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) workers: &'a Workers<'a>,
    pub(super) source: Source<'a>,
    pub(super) notes: &'a Notes,
    /// The centred statistics of the data as it was given.
    pub(super) plain: &'a ColumnStats,
    pub(super) settings: &'a Settings,
    pub(super) starts: usize,
    pub(super) known: &'a Known,
}

impl<'a> Problem<'a> {
    pub(super) fn data(&self, stats: &'a ColumnStats) -> Data<'a> {
        Data::new(self.workers, self.source, stats)
    }

    pub(super) fn analyse(&self, stats: ColumnStats, request: &Request) -> Result<Analysis> {
        Analysis::of_rows(self.workers, self.source, stats, request, self.settings)
    }
}

/// A mixture in the working units of its statistics, its components in any order.
pub(super) struct Estimate {
    pub(super) stats: ColumnStats,
    pub(super) noise_variance: f64,
    pub(super) spikes: Vec<Spike>,
    pub(super) solver: Solver,
    pub(super) warnings: Vec<Warning>,
    pub(super) noise: NoiseFit,
    /// Why the noise model before that one was passed over.
    pub(super) noise_reason: Option<NoiseReason>,
    /// Whether the spectrum shows no spike, or fewer than the components need.
    pub(super) lacks_spikes: bool,
    pub(super) weights: Vec<f64>,
    pub(super) means: Matrix,
    pub(super) responsibilities: Matrix,
    /// The share of a row in the mean of each component.
    pub(super) own_pulls: Vec<f64>,
}

/// What each noise model's estimator adds.
pub(super) enum NoiseFit {
    Spherical,
    Scaled {
        /// Whether the components differ in their noise.
        has_levels: bool,
    },
    Structured(Box<Structure>),
}

pub(super) struct Structure {
    pub(super) projection: Projection,
    /// The covariance of the scaled training rows, their scores on it, and that of fresh rows.
    pub(super) seen: LowRankCovariance,
    pub(super) scores: Matrix,
    pub(super) fresh: LowRankCovariance,
    pub(super) agreement: f64,
    pub(super) candidates: Vec<Candidate>,
    /// For each component the rows on the smaller side of a gap in it, or 0.
    pub(super) gaps: Vec<usize>,
}

impl Estimate {
    /// The mixture whose means lie at the centres of the `gaussians` within the subspace.
    pub(super) fn of_gaussians(
        workers: &Workers<'_>,
        analysis: &Analysis,
        count: Count,
        gaussians: &Gaussians,
        scores: Matrix,
    ) -> Result<Self> {
        let stats = &analysis.stats;
        let subspace = &analysis.subspace;
        let means = || combined(gaussians.centres.view(), subspace.directions.view());
        let own_pull = |weight: &f64| (weight * stats.shape.n_samples as f64).recip();
        Ok(Self {
            noise_variance: gaussians.noise,
            spikes: subspace.spikes.clone(),
            solver: subspace.solver,
            warnings: subspace.warnings(stats, count),
            noise: match subspace.noise_model {
                NoiseModel::Scaled => NoiseFit::Scaled { has_levels: false },
                _ => NoiseFit::Spherical,
            },
            noise_reason: None,
            lacks_spikes: false,
            weights: gaussians.weights.clone(),
            own_pulls: gaussians.weights.iter().map(own_pull).collect(),
            means: workers.ranks.decide(means)?,
            responsibilities: gaussians.assign(workers, &scores, stats.row_factors.as_deref())?,
            stats: stats.clone(),
        })
    }

    pub(super) fn because(mut self, noise_reason: Option<NoiseReason>) -> Self {
        self.noise_reason = noise_reason;
        self
    }

    pub(super) fn warn(&mut self, warning: Option<Warning>) {
        self.warnings.extend(warning);
    }

    /// With each column that was set aside as a copy of another put back beside it.
    pub(super) fn with_copies(mut self, copies: &[(usize, usize)]) -> Self {
        self.stats.put_back_copies(copies);
        for mean in self.means.rows_mut() {
            copies
                .iter()
                .for_each(|&(copy, first)| mean[copy] = mean[first]);
        }
        if !copies.is_empty() {
            self.warnings
                .retain(|warning| !matches!(warning, Warning::ConstantColumns { .. }));
            self.warnings.extend(self.stats.columns.constant_warning());
        }
        self
    }
}

//! What each estimator is given, what it hands over, and how that becomes a model.

use super::candidate::Candidate;
use super::checks::NoiseReason;
use super::density::{Gaussians, Projection};
use super::em::likeliest;
use super::fitted::FittedGmm;
use super::known::Known;
use super::method::Method;
use super::noise_fit::FittedNoise;
use crate::compute::Workers;
use crate::compute::kernels::{combined, select};
use crate::eigen::Solver;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::noise::indicator_warning;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::paper::theory::Spike;
use crate::prepare::Notes;
use crate::rows::Source;
use crate::settings::{NoiseModel, Settings};
use crate::summary::Summary;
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
    /// Under independent noise, the share of a row in the mean of each component.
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
        let (stats, subspace) = (&analysis.stats, &analysis.subspace);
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

    pub(super) fn into_model(mut self, problem: &Problem<'_>, method: Method) -> Result<FittedGmm> {
        let mut order = self.order(problem.known.n_classes);
        if problem.settings.n_components.is_none() {
            let (_, counts, _) = self.tally(problem.workers)?;
            order.retain(|&c| counts[c] > 0.0);
        }
        self.keep(&order)?;
        let (labels, counts, wrong_labels) = self.tally(problem.workers)?;
        self.add_warnings(problem.settings, &counts);
        if !self.warnings.contains(&Warning::NoiseFree) {
            let warning =
                indicator_warning(&problem.data(&self.stats), &self.weights, &self.means)?;
            self.warn(warning);
        }
        let FittedNoise {
            density,
            row_levels,
            units,
            warning,
        } = self.fit_noise(problem, &labels)?;
        self.warn(warning);
        let summary =
            Summary::of_parts(&self.stats, units, self.spikes, self.solver, self.warnings);
        self.means
            .rows_mut()
            .for_each(|mean| self.stats.columns.restore_point(mean));

        let numbers = [summary.noise_variance, wrong_labels];
        let lists = [&self.weights, &density.column_levels, &numbers[..]];
        let is_finite = |list: &[f64]| list.iter().all(|value| value.is_finite());
        if !lists.into_iter().all(is_finite) || !is_finite(self.means.as_slice()) {
            return Err(Error::OutOfRange);
        }
        let (agreement, mut candidates) = match self.noise {
            NoiseFit::Structured(structure) => (Some(structure.agreement), structure.candidates),
            _ => (None, Vec::new()),
        };
        for candidate in &mut candidates {
            candidate.is_runner_up &= candidate.n_components != order.len();
        }
        Ok(FittedGmm {
            n_classes: problem.known.n_classes,
            class_names: None,
            n_parameters: density
                .law
                .parameters(order.len(), summary.columns.n_varying()),
            summary,
            weights: self.weights,
            means: self.means,
            memberships: self.responsibilities,
            expected_mislabelled_share: wrong_labels / problem.plain.shape.n_samples as f64,
            noise_reason: self.noise_reason,
            predictors: Default::default(),
            method,
            density,
            agreement,
            candidates,
            labels,
            row_levels,
        })
    }

    /// This rank's labels and, over all ranks, the rows of each label and the expected wrong labels.
    fn tally(&self, workers: &Workers<'_>) -> Result<(Vec<usize>, Vec<f64>, f64)> {
        let (k, labels) = (self.weights.len(), likeliest(&self.responsibilities));
        let mut tallies = vec![0.0; k + 1];
        for (row, &label) in self.responsibilities.rows().zip(&labels) {
            tallies[label] += 1.0;
            tallies[k] += 1.0 - row[label];
        }
        workers.ranks.sum(&mut tallies)?;
        Ok((labels, tallies[..k].to_vec(), tallies[k]))
    }

    /// `counts` are the rows of each label.
    fn add_warnings(&mut self, settings: &Settings, counts: &[f64]) {
        let of_search = match counts.len() {
            _ if settings.n_components.is_some() => None,
            limit if limit == settings.max_components => Some(Warning::MaxComponents { limit }),
            1 => Some(Warning::NoStructure),
            _ => None,
        };
        let floor = self.stats.least_noise();
        let warnings = &mut self.warnings;
        warnings.splice(..0, of_search);
        if self.noise_variance <= floor && !warnings.contains(&Warning::NoiseFree) {
            warnings.push(Warning::NoiseFree);
        }
        let mut empty = (0..counts.len()).filter(|&i| counts[i] == 0.0);
        if let Some(component) = empty.next() {
            let others = empty.collect();
            warnings.push(Warning::EmptyComponent { component, others });
        }
        if let NoiseFit::Structured(structure) = &self.noise {
            let gaps = (0..).zip(&structure.gaps).filter(|(_, rows)| **rows > 0);
            let (components, rows): (Vec<_>, Vec<usize>) = gaps.unzip();
            if !rows.is_empty() {
                warnings.push(Warning::GapInComponent { components, rows });
            }
        }
    }

    /// Keeps the components in `order`, and drops any others.
    fn keep(&mut self, order: &[usize]) -> Result<()> {
        if let NoiseFit::Structured(structure) = &mut self.noise {
            let students = &mut structure.projection.students;
            structure.gaps = select(&structure.gaps, order);
            students.centres = students.centres.select_rows(order)?;
            if students.whitenings.len() > 1 {
                students.whitenings = select(&students.whitenings, order);
            }
        }
        let drops = order.len() < self.weights.len();
        self.responsibilities = self.responsibilities.select_columns(order)?;
        self.means = self.means.select_rows(order)?;
        self.weights = select(&self.weights, order);
        self.own_pulls = select(&self.own_pulls, order);
        let rows = self.responsibilities.rows_mut();
        for shares in rows.chain([&mut self.weights[..]]).filter(|_| drops) {
            let sum: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= sum);
        }
        Ok(())
    }

    /// The first `classes` components as they are, and then the others by falling weight. Weights that
    /// only rounding tells apart go by their means.
    fn order(&self, classes: usize) -> Vec<usize> {
        let (mut order, weights) = (Vec::from_iter(0..self.weights.len()), &self.weights);
        order[classes..].sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        // Unequal coefficients, so that symmetric means still differ.
        let term = |(mean, j): (&f64, u32)| mean / f64::from(j).sqrt();
        let key = |c: usize| self.means.row(c).iter().zip(1..).map(term).sum::<f64>();
        let are_tied = |&a: &usize, &b: &usize| weights[a] - weights[b] <= 1e-9 * weights[a];
        for tied in order[classes..].chunk_by_mut(are_tied) {
            tied.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        }
        order
    }
}

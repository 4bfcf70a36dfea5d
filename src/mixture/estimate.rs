//! What each estimator is given, what it hands over, and how that becomes a model.

use super::candidate::Candidate;
use super::checks::NoiseReason;
use super::density::{Gaussians, Projection};
use super::em::likeliest;
use super::fitted::FittedGmm;
use super::known::Known;
use super::method::Method;
use crate::compute::Workers;
use crate::compute::kernels::combined;
use crate::data::{ColumnStats, Data, Source};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::noise::{depth_warning, indicator_warning};
use crate::paper::spikes::{Analysis, Count};
use crate::settings::{NoiseModel, Settings};
use crate::summary::Summary;
use crate::warning::Warning;
use crate::whiten::LowRankCovariance;

pub(super) struct Problem<'a> {
    pub(super) workers: &'a Workers<'a>,
    pub(super) source: Source<'a>,
    /// The centred statistics of the data as it was given.
    pub(super) plain: &'a ColumnStats,
    pub(super) settings: &'a Settings,
    pub(super) starts: usize,
    pub(super) known: &'a Known<'a>,
}

/// A mixture in the working units of its statistics, its components in any order.
pub(super) struct Estimate {
    pub(super) stats: ColumnStats,
    pub(super) summary: Summary,
    pub(super) noise: NoiseFit,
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
        Ok(Self {
            summary: Summary::new(analysis, gaussians.noise, subspace.warnings(stats, count)),
            noise: match subspace.noise_model {
                NoiseModel::Scaled => NoiseFit::Scaled { has_levels: false },
                _ => NoiseFit::Spherical,
            },
            weights: gaussians.weights.clone(),
            own_pulls: gaussians
                .weights
                .iter()
                .map(|weight| (weight * stats.n_samples as f64).recip())
                .collect(),
            means: workers.ranks.decide(means)?,
            responsibilities: gaussians.assign(workers, &scores, stats.row_factors.as_deref())?,
            stats: stats.clone(),
        })
    }

    /// `noise` is in working units.
    pub(super) fn set_noise(&mut self, noise: f64) {
        self.summary.noise_variance = noise * self.stats.unit * self.stats.unit;
    }

    pub(super) fn warn(&mut self, warning: Option<Warning>) {
        self.summary.warnings.extend(warning);
    }

    /// With each column that was set aside as a copy of another put back beside it.
    pub(super) fn with_copies(mut self, copies: &[(usize, usize)]) -> Self {
        let (own, reported) = (&mut self.stats.columns, &mut self.summary.columns);
        let lines = [
            &mut own.offsets,
            &mut own.factors,
            &mut reported.offsets,
            &mut reported.factors,
            &mut self.stats.variances,
        ];
        for line in lines
            .map(Vec::as_mut_slice)
            .into_iter()
            .chain(self.means.rows_mut())
        {
            copies
                .iter()
                .for_each(|&(copy, first)| line[copy] = line[first]);
        }
        if !copies.is_empty() {
            self.summary.recount_constant_columns();
        }
        self
    }

    pub(super) fn into_model(
        mut self,
        problem: &Problem<'_>,
        method: Method,
        noise_reason: Option<NoiseReason>,
    ) -> Result<FittedGmm> {
        let mut counts = vec![0.0; self.weights.len()];
        likeliest(&self.responsibilities)
            .into_iter()
            .for_each(|label| counts[label] += 1.0);
        problem.workers.ranks.sum_exactly(&mut counts)?;
        let mut order = self.order(problem.known.n_classes);
        order.retain(|&c| counts[c] > 0.0 || problem.settings.n_components.is_some());
        self.keep(&order)?;
        let (k, labels) = (order.len(), likeliest(&self.responsibilities));
        // The rows of each label, and then the expected number of wrong labels.
        let mut tallies = vec![0.0; k + 1];
        for (row, &label) in self.responsibilities.rows().zip(&labels) {
            tallies[label] += 1.0;
            tallies[k] += 1.0 - row[label];
        }
        problem.workers.ranks.sum(&mut tallies)?;
        self.add_warnings(problem.settings, &tallies[..k]);
        if !self.summary.warnings.contains(&Warning::NoiseFree) {
            let data = Data::new(problem.workers, problem.source, &self.stats);
            let warnings = &mut self.summary.warnings;
            warnings.extend(indicator_warning(&data, &self.weights, &self.means)?);
            warnings.extend(depth_warning(&data, &labels, &self.means)?);
        }
        let (density, row_levels) = self.density(problem, &labels)?;
        self.stats.columns.restore(&mut self.means);

        let noise = [self.summary.noise_variance];
        let results = [
            self.means.as_slice(),
            &tallies,
            &self.weights,
            &density.column_levels,
            &noise,
        ];
        if !results.into_iter().flatten().all(|value| value.is_finite()) {
            return Err(Error::OutOfRange);
        }
        let (agreement, mut candidates) = match self.noise {
            NoiseFit::Structured(structure) => (Some(structure.agreement), structure.candidates),
            _ => (None, Vec::new()),
        };
        candidates
            .iter_mut()
            .for_each(|one| one.is_runner_up &= one.n_components != k);
        Ok(FittedGmm {
            n_classes: problem.known.n_classes,
            class_names: None,
            summary: self.summary,
            weights: self.weights,
            means: self.means,
            memberships: self.responsibilities,
            expected_mislabelled_share: tallies[k] / problem.plain.n_samples as f64,
            predictors: Default::default(),
            method,
            density,
            noise_reason,
            agreement,
            candidates,
            labels,
            row_levels,
        })
    }

    /// `counts` are the rows of each label.
    fn add_warnings(&mut self, settings: &Settings, counts: &[f64]) {
        let of_search = match counts.len() {
            _ if settings.n_components.is_some() => None,
            limit if limit == settings.max_components => Some(Warning::MaxComponents { limit }),
            1 => Some(Warning::NoStructure),
            _ => None,
        };
        let floor = self.stats.least_noise() * self.stats.unit * self.stats.unit;
        let warnings = &mut self.summary.warnings;
        warnings.splice(..0, of_search);
        if self.summary.noise_variance <= floor && !warnings.contains(&Warning::NoiseFree) {
            warnings.push(Warning::NoiseFree);
        }
        let mut empty = (0..counts.len()).filter(|&i| counts[i] == 0.0);
        warnings.extend(empty.next().map(|component| Warning::EmptyComponent {
            component,
            others: empty.collect(),
        }));
        if let NoiseFit::Structured(structure) = &self.noise {
            let gaps = structure
                .gaps
                .iter()
                .enumerate()
                .filter(|(_, rows)| **rows > 0);
            let (components, rows): (Vec<_>, Vec<usize>) = gaps.unzip();
            warnings
                .extend((!rows.is_empty()).then_some(Warning::GapInComponent { components, rows }));
        }
    }

    /// Keeps the components in `order`, and drops any others.
    fn keep(&mut self, order: &[usize]) -> Result<()> {
        fn chosen<T: Clone>(all: &[T], order: &[usize]) -> Vec<T> {
            order.iter().map(|&c| all[c].clone()).collect()
        }
        let rows =
            |all: &Matrix| Matrix::from_fn(order.len(), all.ncols(), |i, j| all[(order[i], j)]);
        if let NoiseFit::Structured(structure) = &mut self.noise {
            let students = &mut structure.projection.students;
            (structure.gaps, students.centres) =
                (chosen(&structure.gaps, order), rows(&students.centres)?);
            if students.whitenings.len() > 1 {
                students.whitenings = chosen(&students.whitenings, order);
            }
        }
        let (all, drops) = (&self.responsibilities, order.len() < self.weights.len());
        self.responsibilities =
            Matrix::from_fn(all.nrows(), order.len(), |i, c| all[(i, order[c])])?;
        (self.means, self.weights, self.own_pulls) = (
            rows(&self.means)?,
            chosen(&self.weights, order),
            chosen(&self.own_pulls, order),
        );
        for shares in self
            .responsibilities
            .rows_mut()
            .chain([&mut self.weights[..]])
            .filter(|_| drops)
        {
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
        for tied in
            order[classes..].chunk_by_mut(|&a, &b| weights[a] - weights[b] <= 1e-9 * weights[a])
        {
            tied.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        }
        order
    }
}

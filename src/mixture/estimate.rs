//! What each estimator is given, what it hands over, and how that becomes a model.

use super::checks::NoiseReason;
use super::density::{Density, Family, Gaussians, Projection, RowLevels, SharedFactors};
use super::fitted::{Candidate, FittedGmm};
use super::method::Method;
use crate::compute::Workers;
use crate::compute::kernels::{argmax, combined, dot, inner_products, scale};
use crate::data::{Data, Profile, Source};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::noise::indicator_warning;
use crate::paper::spikes::{Analysis, Count};
use crate::settings::{NoiseModel, Settings};
use crate::summary::Summary;
use crate::warning::Warning;
use crate::whiten::Background;

/// Weights that agree to this share count as equal, so that rounding does not order them.
const TIED_WEIGHTS: f64 = 1e-9;

pub(super) struct Problem<'a> {
    pub(super) workers: &'a Workers<'a>,
    pub(super) source: Source<'a>,
    /// The centred profile of the data as it was given.
    pub(super) plain: &'a Profile,
    pub(super) settings: &'a Settings,
    pub(super) starts: usize,
}

/// A mixture in the working units of its profile, its components in any order.
pub(super) struct Estimate {
    pub(super) profile: Profile,
    pub(super) summary: Summary,
    pub(super) noise: Noise,
    pub(super) weights: Vec<f64>,
    pub(super) means: Matrix,
    pub(super) responsibilities: Matrix,
}

/// What each noise model's estimator adds.
pub(super) enum Noise {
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
    pub(super) seen: Background,
    pub(super) scores: Matrix,
    pub(super) fresh: Background,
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
        let (profile, subspace) = (&analysis.profile, &analysis.subspace);
        let means = || combined(gaussians.centres.view(), subspace.directions.view());
        Ok(Self {
            summary: Summary::new(analysis, gaussians.noise, subspace.warnings(profile, count)),
            noise: match subspace.noise_model {
                NoiseModel::Scaled => Noise::Scaled { has_levels: false },
                _ => Noise::Spherical,
            },
            weights: gaussians.weights.clone(),
            means: workers.ranks.decide(means)?,
            responsibilities: gaussians.assign(workers, &scores, profile.row_factors.as_deref())?,
            profile: profile.clone(),
        })
    }

    /// `noise` is in working units.
    pub(super) fn set_noise(&mut self, noise: f64) {
        self.summary.noise_variance = noise * self.profile.unit * self.profile.unit;
    }

    pub(super) fn warn(&mut self, warning: Option<Warning>) {
        self.summary.warnings.extend(warning);
    }

    pub(super) fn into_model(
        mut self,
        problem: &Problem<'_>,
        method: Method,
        noise_reason: Option<NoiseReason>,
    ) -> Result<FittedGmm> {
        let k = self.weights.len();
        self.sort()?;
        // The rows of each label, and then the expected number of wrong labels.
        let mut tallies = vec![0.0; k + 1];
        let label_row = |row: &[f64]| {
            let label = argmax(row.iter().copied());
            tallies[label] += 1.0;
            tallies[k] += 1.0 - row[label];
            label
        };
        let labels: Vec<usize> = self.responsibilities.rows().map(label_row).collect();
        problem.workers.ranks.sum(&mut tallies)?;
        self.add_warnings(problem.settings, &tallies[..k]);
        if !self.summary.warnings.contains(&Warning::NoiseFree) {
            let data = Data::new(problem.workers, problem.source, &self.profile);
            self.warn(indicator_warning(&data, &self.weights, &self.means)?);
        }
        let (density, row_levels) = self.density(problem, &labels)?;
        self.profile.columns.restore(&mut self.means);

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
        let (agreement, candidates) = match self.noise {
            Noise::Structured(structure) => (Some(structure.agreement), structure.candidates),
            _ => (None, Vec::new()),
        };
        Ok(FittedGmm {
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
        let floor = self.profile.least_noise() * self.profile.unit * self.profile.unit;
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
        if let Noise::Structured(structure) = &self.noise {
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

    /// The density, and the level of each of this rank's rows. It takes the summary from the units
    /// that the scales gave to those that are reported.
    fn density(&mut self, problem: &Problem<'_>, labels: &[usize]) -> Result<(Density, Vec<f64>)> {
        let (workers, profile, k) = (problem.workers, &self.profile, self.weights.len());
        let reported = match self.noise {
            Noise::Spherical => {
                return Ok((
                    Density::spherical(&self.summary.columns, k),
                    vec![1.0; labels.len()],
                ));
            }
            // Standardizing asks for the units in which the noise is equal.
            Noise::Scaled { .. } if problem.settings.standardize => {
                self.summary.columns.factors.clone()
            }
            _ => problem.plain.reported_columns().factors,
        };
        let ratios = profile.columns.variance_ratios(&reported);
        let (p, floor) = (profile.columns.n_varying() as f64, profile.least_noise());
        // Each row's mean square about its mean, in working units and in reported ones.
        let mut squares =
            profile.distances(workers, problem.source, &self.means, labels, &ratios)?;
        scale(squares.as_mut_slice(), p.recip());
        let (mut levels, mut between) = (Vec::from_iter(squares.rows().map(|row| row[0])), 0.0);
        if let Noise::Structured(structure) = &self.noise {
            between = structure.take_out_factors(self, workers, labels, &mut levels)?;
        }
        levels
            .iter_mut()
            .for_each(|level| *level = level.clamp(floor, 1e300));
        let rows = RowLevels::new(workers, profile, levels, &squares, (labels, k))?;
        let working = rows.others[0].max(floor) * rows.unbiased;
        let noise = rows.others[1].max(floor * ratios.iter().sum::<f64>() / p) * rows.unbiased;

        let (family, has_levels) = match &self.noise {
            Noise::Structured(structure) => (structure.family(&rows, between, working, p), true),
            noise => {
                let has_levels = matches!(noise, Noise::Scaled { has_levels: true });
                (
                    Family::Scaled {
                        tail: rows.tail(p, has_levels),
                    },
                    has_levels,
                )
            }
        };
        let column_level = |&ratio: &f64| {
            if ratio == 0.0 {
                1.0
            } else {
                ratio * (working / noise)
            }
        };
        let density = Density {
            column_levels: ratios.iter().map(column_level).collect(),
            component_levels: if has_levels {
                rows.of_components()
            } else {
                vec![1.0; k]
            },
            outlier_level: rows.outlier_level,
            family,
        };
        let summary = &mut self.summary;
        for spike in &mut summary.spikes {
            spike.eigenvalue *= noise / summary.noise_variance;
        }
        (summary.noise_variance, summary.columns.factors) = (noise, reported);
        summary.warnings.extend(rows.warning);
        Ok((density, rows.levels))
    }

    /// Puts the components in their [`order`](Self::order).
    fn sort(&mut self) -> Result<()> {
        let order = self.order();
        let sorted =
            |rows: &Matrix| Matrix::from_fn(order.len(), rows.ncols(), |i, j| rows[(order[i], j)]);
        self.means = sorted(&self.means)?;
        if let Noise::Structured(structure) = &mut self.noise {
            structure.gaps = order.iter().map(|&i| structure.gaps[i]).collect();
            let students = &mut structure.projection.students;
            students.centres = sorted(&students.centres)?;
            if students.whitenings.len() > 1 {
                students.whitenings = order
                    .iter()
                    .map(|&i| students.whitenings[i].clone())
                    .collect();
            }
        }
        let mut unordered = vec![0.0; order.len()];
        for row in self
            .responsibilities
            .rows_mut()
            .chain([&mut self.weights[..]])
        {
            unordered.copy_from_slice(row);
            row.iter_mut()
                .zip(&order)
                .for_each(|(slot, &i)| *slot = unordered[i]);
        }
        Ok(())
    }

    /// The components by falling weight; equal ones by their means.
    fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.weights.len()).collect();
        order.sort_by(|&a, &b| self.weights[b].total_cmp(&self.weights[a]));
        for tied in order.chunk_by_mut(|&a, &b| {
            self.weights[a] - self.weights[b] <= TIED_WEIGHTS * self.weights[a]
        }) {
            if tied.len() > 1 {
                // Unequal coefficients, so that symmetric means still differ.
                let key = |i: usize| {
                    self.means
                        .row(i)
                        .iter()
                        .zip(1..)
                        .map(|(mean, j)| mean / f64::from(j).sqrt())
                        .sum::<f64>()
                };
                tied.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
            }
        }
        order
    }
}

impl Structure {
    /// Turns the rows' mean squares about their means into Mahalanobis ones, and returns the mean
    /// of the same for their means about the centre.
    fn take_out_factors(
        &self,
        estimate: &Estimate,
        workers: &Workers<'_>,
        labels: &[usize],
        levels: &mut [f64],
    ) -> Result<f64> {
        let (means, p) = (&estimate.means, estimate.profile.columns.n_varying() as f64);
        let centres = inner_products(means, &self.seen.directions)?;
        let factors = estimate.profile.row_factors.iter().flatten();
        for (i, (level, factor)) in levels.iter_mut().zip(factors).enumerate() {
            let pairs = self.scores.row(i).iter().zip(centres.row(labels[i]));
            let gaps = pairs.map(|(score, centre)| score / factor - centre);
            *level = self.seen.squared_distance(gaps, *level * p) / p;
        }
        let of_mean = |(k, weight): (usize, &f64)| {
            let square = dot(means.row(k), means.row(k));
            weight
                * self
                    .seen
                    .squared_distance(centres.row(k).iter().copied(), square)
                / p
        };
        workers
            .ranks
            .agree(estimate.weights.iter().enumerate().map(of_mean).sum())
    }

    /// In units of the `noise`. `between` is what [`take_out_factors`](Self::take_out_factors) gave.
    fn family(&self, rows: &RowLevels, between: f64, noise: f64, p: f64) -> Family {
        let (mut projection, mut background) = (self.projection.clone(), self.fresh.clone());
        scale(
            projection.students.centres.as_mut_slice(),
            noise.sqrt().recip(),
        );
        for whitening in &mut projection.students.whitenings {
            scale(whitening.as_mut_slice(), noise.sqrt());
        }
        // The rows as they were given have this much more variance than the scaled ones.
        let size = rows.typical + between;
        scale(&mut background.variances, size / noise);
        background.remainder *= size / noise;
        let typical_level = rows.typical * rows.unbiased / size;
        Family::Structured {
            tail: rows.tail(p, false),
            projection: Box::new(projection),
            factors: Some(SharedFactors {
                background,
                typical_level,
            }),
        }
    }
}

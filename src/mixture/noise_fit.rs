//! From an estimate to the density of its noise, in the units that are reported.

use std::ops::Range;

use super::density::{Density, NoiseLaw, RowLevels, SharedFactors, StructuredLaw};
use super::estimate::{Estimate, NoiseFit, Problem, Structure};
use crate::compute::Workers;
use crate::compute::kernels::{dot, inner_products, scale, total};
use crate::error::Result;
use crate::summary::ReportedUnits;
use crate::warning::Warning;
use crate::working::Columns;

/// The noise of a mixture, as its model holds it.
pub(super) struct FittedNoise {
    pub(super) density: Density,
    /// Of each of this rank's rows.
    pub(super) row_levels: Vec<f64>,
    pub(super) units: ReportedUnits,
    pub(super) warning: Option<Warning>,
}

impl Estimate {
    pub(super) fn fit_noise(&self, problem: &Problem<'_>, labels: &[usize]) -> Result<FittedNoise> {
        let plain = || problem.plain.reported_columns();
        match self.noise {
            NoiseFit::Spherical => Ok(self.spherical_noise(labels.len())),
            // Standardizing asks for the units in which the noise is equal.
            NoiseFit::Scaled { has_levels } if problem.settings.standardize => {
                let own = self.stats.reported_columns();
                self.scaled_noise(problem, labels, own, has_levels)
            }
            NoiseFit::Scaled { has_levels } => {
                self.scaled_noise(problem, labels, plain(), has_levels)
            }
            NoiseFit::Structured(_) => self.scaled_noise(problem, labels, plain(), true),
        }
    }

    fn spherical_noise(&self, rows: usize) -> FittedNoise {
        let units = ReportedUnits::of(&self.stats, self.noise_variance);
        let density = Density::spherical(&units.columns, units.noise_variance, self.weights.len());
        FittedNoise {
            density,
            row_levels: vec![1.0; rows],
            units,
            warning: None,
        }
    }

    /// For rows and columns that have levels. The `reported` units give the scales, and the
    /// components differ in their noise if it `has_levels`.
    fn scaled_noise(
        &self,
        problem: &Problem<'_>,
        labels: &[usize],
        reported: Columns,
        has_levels: bool,
    ) -> Result<FittedNoise> {
        let workers = problem.workers;
        let stats = &self.stats;
        let k = self.weights.len();
        let ratios = stats.columns.variance_ratios(&reported);
        let p = stats.columns.n_varying() as f64;
        let floor = stats.least_noise();

        // Each row's mean square about its mean, in working units and in reported ones.
        let residuals = problem
            .data(stats)
            .residuals(&self.means, labels, &ratios)?;
        let mut squares = residuals.rows;
        scale(squares.as_mut_slice(), p.recip());
        let mut levels = Vec::from_iter(squares.rows().map(|row| row[0]));
        let mut between = 0.0;
        if let NoiseFit::Structured(structure) = &self.noise {
            between = structure.take_out_factors(self, workers, labels, &mut levels)?;
        }
        for level in &mut levels {
            *level = level.clamp(floor, 1e300);
        }
        let rows = RowLevels::new(workers, stats, levels, &squares, (labels, k))?;
        let working_noise = rows.others[0].max(floor) * rows.unbiased;
        let noise_variance =
            rows.others[1].max(floor * ratios.iter().sum::<f64>() / p) * rows.unbiased;

        let column_level = |&ratio: &f64| match ratio {
            0.0 => 1.0,
            _ => ratio * (working_noise / noise_variance),
        };
        // A hundredth of the usual variance keeps a nearly constant column from standing out.
        let least = (0.01 * total(&residuals.columns) / p).max(floor);
        let deviation =
            |(within, scale): (&f64, f64)| (within * rows.unbiased + least).sqrt() * scale;

        let density = Density {
            law: match &self.noise {
                NoiseFit::Structured(structure) => structure.law(&rows, between, working_noise, p),
                _ => NoiseLaw::Scaled(rows.tail(p, has_levels)),
            },
            column_levels: ratios.iter().map(column_level).collect(),
            component_levels: if has_levels {
                rows.of_components()
            } else {
                vec![1.0; k]
            },
            outlier_level: rows.outlier_level,
            column_deviations: residuals
                .columns
                .iter()
                .zip(stats.columns.scales())
                .map(deviation)
                .collect(),
        };
        let units = ReportedUnits {
            columns: stats.columns.with_scales_of(reported),
            noise_variance,
            variance_ratio: noise_variance / self.noise_variance,
        };
        Ok(FittedNoise {
            density,
            row_levels: rows.levels,
            units,
            warning: rows.warning,
        })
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
        let means = &estimate.means;
        let p = estimate.stats.columns.n_varying() as f64;
        let centres = inner_products(means, &self.seen.directions)?;
        let take_out = |rows: Range<usize>, levels: &mut [f64]| {
            for (i, level) in rows.zip(levels) {
                let inverse = estimate.stats.factors()[i].recip();
                let pairs = self.scores.row(i).iter().zip(centres.row(labels[i]));
                let gaps = pairs.map(|(score, centre)| score * inverse - centre);
                *level = self.seen.squared_distance(gaps, *level * p) / p;
            }
            Ok(())
        };
        let threads = workers.threads();
        let cost = 20 * centres.ncols();
        threads.for_each_chunk(levels.len(), cost, levels, &take_out)?;
        let of_mean = |k: usize| {
            let scores = centres.row(k).iter().copied();
            let mean = means.row(k);
            estimate.weights[k] * self.seen.squared_distance(scores, dot(mean, mean)) / p
        };
        workers.ranks.agree((0..means.nrows()).map(of_mean).sum())
    }

    /// In units of the `noise`. `between` is what [`take_out_factors`](Self::take_out_factors) gave.
    fn law(&self, rows: &RowLevels, between: f64, noise: f64, p: f64) -> NoiseLaw {
        let mut projection = self.projection.clone();
        let mut covariance = self.fresh.clone();
        let students = &mut projection.students;
        scale(students.centres.as_mut_slice(), noise.sqrt().recip());
        for whitening in &mut students.whitenings {
            scale(whitening.as_mut_slice(), noise.sqrt());
        }
        // The rows as they were given have this much more variance than the scaled ones.
        let size = rows.typical + between;
        scale(&mut covariance.variances, size / noise);
        covariance.remainder *= size / noise;
        let factors = SharedFactors {
            covariance,
            typical_level: rows.typical * rows.unbiased / size,
        };
        NoiseLaw::Structured(Box::new(StructuredLaw {
            tail: rows.tail(p, false),
            projection,
            factors,
        }))
    }
}

//! From an estimate to the density of its noise, in the units that are reported.

use std::ops::Range;

use super::density::{Density, NoiseLaw, RowLevels, SharedFactors, StructuredLaw};
use super::estimate::{Estimate, NoiseFit, Problem, Structure};
use crate::compute::Workers;
use crate::compute::kernels::{dot, inner_products, scale, total};
use crate::error::Result;

impl Estimate {
    /// The density, and the level of each of this rank's rows. It takes the summary from the units
    /// that the scales gave to those that are reported.
    pub(super) fn density(
        &mut self,
        problem: &Problem<'_>,
        labels: &[usize],
    ) -> Result<(Density, Vec<f64>)> {
        let (workers, stats, k) = (problem.workers, &self.stats, self.weights.len());
        let mut density = Density::spherical(&self.summary.columns, k);
        let (reported, has_levels) = match self.noise {
            NoiseFit::Spherical => {
                density.left_out_levels = self.left_out_levels(problem, labels, None)?;
                return Ok((density, vec![1.0; labels.len()]));
            }
            // Standardizing asks for the units in which the noise is equal.
            NoiseFit::Scaled { has_levels } if problem.settings.standardize => {
                (self.summary.columns.factors.clone(), has_levels)
            }
            NoiseFit::Scaled { has_levels } => {
                (problem.plain.reported_columns().factors, has_levels)
            }
            NoiseFit::Structured(_) => (problem.plain.reported_columns().factors, true),
        };
        let ratios = stats.columns.variance_ratios(&reported);
        let (p, floor) = (stats.columns.n_varying() as f64, stats.least_noise());
        // Each row's mean square about its mean, in working units and in reported ones.
        let (mut squares, within) =
            problem
                .data(stats)
                .residual_squares(&self.means, labels, &ratios)?;
        scale(squares.as_mut_slice(), p.recip());
        let (mut levels, mut between) = (Vec::from_iter(squares.rows().map(|row| row[0])), 0.0);
        if let NoiseFit::Structured(structure) = &self.noise {
            between = structure.take_out_factors(self, workers, labels, &mut levels)?;
        }
        for level in &mut levels {
            *level = level.clamp(floor, 1e300);
        }
        let rows = RowLevels::new(workers, stats, levels, &squares, (labels, k))?;
        let working = rows.others[0].max(floor) * rows.unbiased;
        let noise = rows.others[1].max(floor * ratios.iter().sum::<f64>() / p) * rows.unbiased;

        density.law = match &self.noise {
            NoiseFit::Structured(structure) => structure.law(&rows, between, working, p),
            _ => NoiseLaw::Scaled(rows.tail(p, has_levels)),
        };
        // A hundredth of the usual variance keeps a nearly constant column from standing out.
        let least = (0.01 * total(&within) / p).max(floor);
        for (j, scale) in stats.columns.scales().into_iter().enumerate() {
            let deviation = (within[j] * rows.unbiased + least).sqrt();
            density.column_deviations.push(deviation * scale);
            if ratios[j] != 0.0 {
                density.column_levels[j] = ratios[j] * (working / noise);
            }
        }
        if has_levels {
            density.component_levels = rows.of_components();
        }
        let fresh_levels = Vec::from_iter(rows.levels.iter().map(|level| level / rows.unbiased));
        density.left_out_levels = self.left_out_levels(problem, labels, Some(&fresh_levels))?;
        density.outlier_level = rows.outlier_level;
        let summary = &mut self.summary;
        for spike in &mut summary.spikes {
            spike.eigenvalue *= noise / summary.noise_variance;
        }
        (summary.noise_variance, summary.columns.factors) = (noise, reported);
        summary.warnings.extend(rows.warning);
        Ok((density, rows.levels))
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
        let (means, p) = (&estimate.means, estimate.stats.columns.n_varying() as f64);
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
        let (threads, cost) = (workers.threads(), 20 * centres.ncols());
        threads.for_each_chunk(levels.len(), cost, levels, &take_out)?;
        let of_mean = |k: usize| {
            let (scores, mean) = (centres.row(k).iter().copied(), means.row(k));
            estimate.weights[k] * self.seen.squared_distance(scores, dot(mean, mean)) / p
        };
        workers.ranks.agree((0..means.nrows()).map(of_mean).sum())
    }

    /// In units of the `noise`. `between` is what [`take_out_factors`](Self::take_out_factors) gave.
    fn law(&self, rows: &RowLevels, between: f64, noise: f64, p: f64) -> NoiseLaw {
        let (mut projection, mut covariance) = (self.projection.clone(), self.fresh.clone());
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
            factors: Some(factors),
        }))
    }
}

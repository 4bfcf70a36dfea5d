//! From an estimate to the density of its noise, in the units that are reported.

use super::density::{Density, NoiseLaw, RowLevels, SharedFactors};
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
        let reported = match self.noise {
            NoiseFit::Spherical => {
                let left_out_levels = self.left_out_levels(problem, labels, None)?;
                let density = Density {
                    left_out_levels,
                    ..Density::spherical(&self.summary.columns, k)
                };
                return Ok((density, vec![1.0; labels.len()]));
            }
            // Standardizing asks for the units in which the noise is equal.
            NoiseFit::Scaled { .. } if problem.settings.standardize => {
                self.summary.columns.factors.clone()
            }
            _ => problem.plain.reported_columns().factors,
        };
        let ratios = stats.columns.variance_ratios(&reported);
        let (p, floor) = (stats.columns.n_varying() as f64, stats.least_noise());
        // Each row's mean square about its mean, in working units and in reported ones.
        let (mut squares, within) =
            stats.distances(workers, problem.source, &self.means, labels, &ratios)?;
        scale(squares.as_mut_slice(), p.recip());
        let (mut levels, mut between) = (Vec::from_iter(squares.rows().map(|row| row[0])), 0.0);
        if let NoiseFit::Structured(structure) = &self.noise {
            between = structure.take_out_factors(self, workers, labels, &mut levels)?;
        }
        levels
            .iter_mut()
            .for_each(|level| *level = level.clamp(floor, 1e300));
        let rows = RowLevels::new(workers, stats, levels, &squares, (labels, k))?;
        let working = rows.others[0].max(floor) * rows.unbiased;
        let noise = rows.others[1].max(floor * ratios.iter().sum::<f64>() / p) * rows.unbiased;

        let (law, has_levels) = match &self.noise {
            NoiseFit::Structured(structure) => (structure.law(&rows, between, working, p), true),
            noise => {
                let has_levels = matches!(noise, NoiseFit::Scaled { has_levels: true });
                (
                    NoiseLaw::Scaled {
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
        // A hundredth of the usual variance keeps a nearly constant column from standing out.
        let least = (0.01 * total(&within) / p).max(floor);
        let scales = stats.columns.scales();
        let fresh_levels = Vec::from_iter(rows.levels.iter().map(|level| level / rows.unbiased));
        let density = Density {
            column_deviations: within
                .iter()
                .zip(scales)
                .map(|(v, scale)| (v * rows.unbiased + least).sqrt() * scale)
                .collect(),
            left_out_levels: self.left_out_levels(problem, labels, Some(&fresh_levels))?,
            column_levels: ratios.iter().map(column_level).collect(),
            component_levels: if has_levels {
                rows.of_components()
            } else {
                vec![1.0; k]
            },
            outlier_level: rows.outlier_level,
            law,
        };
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
        let factors = estimate.stats.row_factors.as_deref().unwrap_or_default();
        workers.threads().for_each_chunk(
            levels.len(),
            20 * centres.ncols(),
            levels,
            &|rows, levels| {
                for (i, level) in rows.zip(levels) {
                    let (pairs, inverse) = (
                        self.scores.row(i).iter().zip(centres.row(labels[i])),
                        factors[i].recip(),
                    );
                    let gaps = pairs.map(|(score, centre)| score * inverse - centre);
                    *level = self.seen.squared_distance(gaps, *level * p) / p;
                }
                Ok(())
            },
        )?;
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
    fn law(&self, rows: &RowLevels, between: f64, noise: f64, p: f64) -> NoiseLaw {
        let (mut projection, mut covariance) = (self.projection.clone(), self.fresh.clone());
        scale(
            projection.students.centres.as_mut_slice(),
            noise.sqrt().recip(),
        );
        for whitening in &mut projection.students.whitenings {
            scale(whitening.as_mut_slice(), noise.sqrt());
        }
        // The rows as they were given have this much more variance than the scaled ones.
        let size = rows.typical + between;
        scale(&mut covariance.variances, size / noise);
        covariance.remainder *= size / noise;
        let typical_level = rows.typical * rows.unbiased / size;
        NoiseLaw::Structured {
            tail: rows.tail(p, false),
            projection: Box::new(projection),
            factors: Some(SharedFactors {
                covariance,
                typical_level,
            }),
        }
    }
}

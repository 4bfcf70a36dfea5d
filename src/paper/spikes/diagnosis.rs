//! The warnings that a subspace gives cause for.

use super::{Count, Subspace};
use crate::compute::kernels::argmax;
use crate::progress::Stage;
use crate::settings::NoiseModel;
use crate::warning::Warning;
use crate::working::ColumnStats;

/// Below this many times the critical strength, a spike's overlap changes fast with it.
const SAFE_MARGIN: f64 = 1.5;
/// The variation of the columns' noise, beyond that of sampling, that the corrections bear.
const TOLERATED_VARIATION: f64 = 0.2;

impl Subspace {
    /// Undoes [`debias`](Self::debias).
    pub(crate) fn inflate(&self, scores: &mut [f64]) {
        for (score, spike) in scores.iter_mut().zip(self.spikes.iter().cycle()) {
            *score *= spike.inflation;
        }
    }

    pub(crate) fn is_noise_free(&self) -> bool {
        self.noise <= self.bulk.floor()
    }

    /// Each column's variance outside the first `count` visible spikes; 0 for a constant column.
    pub(crate) fn column_noise(&self, stats: &ColumnStats, count: usize) -> Vec<f64> {
        let used = self.visible().min(count).min(self.bulk.rank() - 1);
        let values = self.spikes.iter().map(|spike| spike.eigenvalue);
        let (rest, outside) = stats.outside(self.directions.rows().zip(values).take(used));
        // A column that lies within the spikes says nothing of its own noise.
        let estimate = |(rest, outside): (f64, f64)| {
            if outside > 0.01 {
                rest.max(0.0) / outside
            } else {
                self.noise
            }
        };
        rest.into_iter().zip(outside).map(estimate).collect()
    }

    /// `count` is what was asked for.
    pub(crate) fn warnings(&self, stats: &ColumnStats, count: Count) -> Vec<Warning> {
        self.worded_warnings(stats, count, false)
    }

    /// The same, with the remedies of a whitener if they are `from_whitener`.
    pub(crate) fn worded_warnings(
        &self,
        stats: &ColumnStats,
        count: Count,
        from_whitener: bool,
    ) -> Vec<Warning> {
        let mut warnings = Vec::new();
        match count {
            // Spikes that fill all columns leave no noise to be measured against.
            Count::Exactly(needed) if needed >= self.bulk.columns => {}
            Count::Exactly(needed) if self.visible() < needed => {
                warnings.push(Warning::FewSpikes {
                    visible: self.visible(),
                    needed,
                    from_whitener,
                });
            }
            Count::Significant { .. } if self.significant == 0 => {}
            _ => warnings.extend(self.near_threshold()),
        }
        if self.leftover > 1.0 {
            warnings.push(Warning::LeftoverStructure {
                excess: self.leftover,
                from_whitener,
            });
        }
        if self.is_noise_free() {
            warnings.push(Warning::NoiseFree);
        } else if self.noise_model != NoiseModel::Scaled {
            warnings.extend(self.unequal_noise(stats));
        }
        if !self.converged {
            warnings.push(Warning::NotConverged {
                stage: Stage::Eigenpairs,
            });
        }
        warnings.extend(stats.columns.constant_warning());
        warnings
    }

    fn near_threshold(&self) -> Option<Warning> {
        let margin = |i: usize| self.spikes[i].strength / self.bulk.ratio().sqrt();
        // Among few columns, equally strong spikes hide each other from the test in turn.
        let is_doubtful = |i: usize| {
            margin(i) < SAFE_MARGIN || i >= self.significant && margin(i) < 4.0 * SAFE_MARGIN
        };
        let spike = (0..self.len()).find(|&i| is_doubtful(i))?;
        let margin = margin(spike);
        Some(Warning::NearThreshold { spike, margin })
    }

    pub(crate) fn unequal_noise(&self, stats: &ColumnStats) -> Option<Warning> {
        let noise = self.column_noise(stats, self.len());
        let varying = (0..noise.len()).filter(|&j| stats.columns.varies(j));
        let p = self.bulk.columns as f64;
        let mean = varying.clone().map(|j| noise[j]).sum::<f64>() / p;
        let squared_deviation = |j: usize| (noise[j] / mean - 1.0).powi(2);
        let squared_variation = varying.map(squared_deviation).sum::<f64>() / p;
        // What sampling alone gives, with five of its standard deviations to spare.
        let sampling = 2.0 / self.bulk.degrees.saturating_sub(self.len()).max(1) as f64;
        let allowed = TOLERATED_VARIATION.powi(2) + sampling * (1.0 + 5.0 * (2.0 / p).sqrt());
        let noisiest = argmax(noise.iter().copied());
        let is_alone = squared_deviation(noisiest) > 0.5 * p * squared_variation;
        (squared_variation > allowed).then(|| Warning::UnequalNoise {
            variation: squared_variation.sqrt(),
            column: is_alone.then_some(noisiest),
        })
    }
}

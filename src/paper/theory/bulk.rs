//! The noise under a covariance's leading eigenvalues, and how many of them stand out from it.

use super::{Spike, upper_edge};
use crate::working::{ColumnStats, least_noise};

const MAX_ROUNDS: usize = 200;

/// What is known of a covariance besides its leading eigenvalues.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bulk {
    /// The covariance's divisor.
    pub(crate) degrees: usize,
    /// The columns that vary.
    pub(crate) columns: usize,
    pub(crate) trace: f64,
    /// The variance that rounding the data gave it.
    pub(crate) quantization: f64,
    /// The noise variance, if it is not to be estimated.
    pub(crate) known_noise: Option<f64>,
}

impl Bulk {
    /// Of the data with this `stats`. The noise is to be estimated.
    pub(crate) fn of(stats: &ColumnStats) -> Self {
        Self {
            degrees: stats.degrees,
            columns: stats.columns.n_varying(),
            trace: stats.trace(),
            quantization: stats.quantization(),
            known_noise: None,
        }
    }

    pub(crate) fn ratio(&self) -> f64 {
        self.columns as f64 / self.degrees as f64
    }

    /// The most eigenvalues that are not 0.
    pub(crate) fn rank(&self) -> usize {
        self.columns.min(self.degrees)
    }

    /// A smaller noise variance could not be told from rounding.
    pub(crate) fn floor(&self) -> f64 {
        least_noise(self.trace, self.quantization)
    }

    /// The σ² with σ² = (trace − σ²·Σℓ)/P over those of `leading` that are visible.
    pub(crate) fn noise(&self, leading: &[f64]) -> f64 {
        if let Some(noise) = self.known_noise {
            return noise.max(self.floor());
        }
        // One eigenvalue at least must be left to speak for the noise.
        let leading = &leading[..leading.len().min(self.rank() - 1)];
        let p = self.columns as f64;
        let c = self.ratio();
        let rest = self.trace - leading.iter().sum::<f64>();
        let mut noise = (rest / (p - leading.len() as f64)).max(self.floor());
        for _ in 0..MAX_ROUNDS {
            // Since λ̂ = σ²(ℓ + 1 + c + c/ℓ), a spike takes the last three terms from the noise.
            let mut rest = self.trace;
            let mut dimensions = p;
            let mut count = 0.0;
            let observed = |&value: &f64| Spike::observed(value, noise, c);
            for spike in leading.iter().map(observed).filter(Spike::is_visible) {
                rest -= spike.eigenvalue;
                dimensions -= c + spike.inflation;
                count += 1.0;
            }
            // That count is asymptotic, and can reach 0 when nearly every eigenvalue is a spike.
            let fewest = 0.5 * (p - count) * (1.0 - count / self.degrees as f64);
            let next = (rest / dimensions.max(fewest)).max(self.floor());
            let settled = (next - noise).abs() <= 1e-14 * noise;
            noise = next;
            if settled {
                break;
            }
        }
        noise
    }

    /// What the eigenvalue after `spikes` must exceed to count as one more, at the Tracy–Widom
    /// `quantile`.
    pub(crate) fn threshold(&self, spikes: &[f64], quantile: f64) -> f64 {
        let m = self.degrees as f64;
        let a = (m - 0.5).sqrt();
        let b = (self.columns.saturating_sub(spikes.len()).max(1) as f64 - 0.5).sqrt();
        let significant =
            ((a + b).powi(2) + quantile * (a + b) * (a.recip() + b.recip()).cbrt()) / m;
        // After many spikes, or at a lax level, that falls below the edge, where none is of use.
        self.noise(spikes) * significant.max(upper_edge(1.0, self.ratio()))
    }

    /// How many of `leading`, tested one after another, are spikes.
    pub(crate) fn count_spikes(&self, leading: &[f64], quantile: f64) -> usize {
        let testable = self.rank() - usize::from(self.known_noise.is_none());
        // The threshold falls with each spike, so an earlier one serves while the values pass it.
        let mut threshold = f64::INFINITY;
        let is_spike = |&r: &usize| {
            if leading[r] <= threshold {
                threshold = self.threshold(&leading[..r], quantile);
            }
            leading[r] > threshold
        };
        (0..leading.len().min(testable))
            .take_while(is_spike)
            .count()
    }
}

//! The bias of depth in the roots of shares. A row's depth is its total count.
//!
//! The root of a small count is biased low, so shallow rows would pass for a group. The bias is that
//! which Poisson counts of the mean shares have. It is tabulated at depths that are powers of 2.

use std::ops::Range;

use super::Terms;
use crate::error::Result;
use crate::matrix::Matrix;

/// Whole numbers in `f64` have at most so many binary digits.
pub(crate) const DEPTH_POWERS: usize = 54;
/// Powers beyond the training rows' on each side, for fresh rows that are shallower or deeper.
const SPARE_POWERS: usize = 3;
/// The table of [`MeanRoots`] spans these powers of 2, in so many steps each.
const LEAST_RATE_POWER: f64 = -20.0;
const MOST_RATE_POWER: f64 = 6.0;
const STEPS: f64 = 16.0;

/// How deep some rows are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DepthRange {
    pub(crate) rows: f64,
    /// The sum, the least and the most of their depths' logarithms to base 2.
    pub(crate) sum: f64,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl DepthRange {
    pub(crate) fn of(depths: &[f64]) -> Self {
        let one = |&depth: &f64| {
            let power = libm::log2(depth);
            Self {
                rows: 1.0,
                sum: power,
                least: power,
                most: power,
            }
        };
        depths.iter().map(one).fold(Self::default(), Self::joined)
    }

    pub(crate) fn joined(self, other: Self) -> Self {
        match (self.rows, other.rows) {
            (0.0, _) => other,
            (_, 0.0) => self,
            _ => Self {
                rows: self.rows + other.rows,
                sum: self.sum + other.sum,
                least: self.least.min(other.least),
                most: self.most.max(other.most),
            },
        }
    }
}

/// What takes the roots of any row to those that it would have at the usual depth.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DepthBias {
    /// The geometric mean of the training rows' depths, rounded.
    pub(crate) usual_depth: f64,
    /// The powers of 2 that have a line of the trend.
    pub(crate) powers: Range<usize>,
    /// Each column's mean share.
    pub(crate) shares: Vec<f64>,
}

impl DepthBias {
    pub(crate) fn new(range: DepthRange, shares: Vec<f64>) -> Self {
        let end = (range.most as usize + 2).min(DEPTH_POWERS);
        Self {
            usual_depth: libm::exp2(range.sum / range.rows).round(),
            powers: (range.least as usize).min(end - 2)..end,
            shares,
        }
    }

    /// With room for fresh rows, for whose lines a fit need not pay.
    pub(crate) fn widened(&self) -> Self {
        let start = self.powers.start.saturating_sub(SPARE_POWERS);
        let end = (self.powers.end + SPARE_POWERS).min(DEPTH_POWERS);
        Self {
            powers: start..end,
            ..self.clone()
        }
    }

    /// For each power, the mean roots at that depth less those at the usual one.
    pub(crate) fn lines(&self) -> Result<Matrix> {
        let mean_roots = MeanRoots::new();
        let usual_power = libm::log2(self.usual_depth);
        let mut lines = Matrix::zeros(self.powers.len(), self.shares.len())?;
        for (j, &share) in self
            .shares
            .iter()
            .enumerate()
            .filter(|(_, share)| **share > 0.0)
        {
            let share_power = libm::log2(share);
            let usual = mean_roots.at(usual_power + share_power);
            for (t, power) in self.powers.clone().enumerate() {
                lines[(t, j)] = share.sqrt() * (mean_roots.at(power as f64 + share_power) - usual);
            }
        }
        Ok(lines)
    }
}

/// A row of this `depth` lies between the lines of two of the `powers`, linearly in the log of its depth.
pub(crate) fn depth_terms(depth: f64, powers: &Range<usize>) -> Terms {
    let place = (libm::log2(depth) - powers.start as f64).clamp(0.0, (powers.len() - 1) as f64);
    let below = (place as usize).min(powers.len() - 2);
    let above = place - below as f64;
    Terms::default()
        .with(below, 1.0 - above)
        .with(below + 1, above)
}

/// E√x / √λ for Poisson counts x, by the logarithm of their rate λ to base 2.
struct MeanRoots(Vec<f64>);

impl MeanRoots {
    fn new() -> Self {
        let count = ((MOST_RATE_POWER - LEAST_RATE_POWER) * STEPS) as usize + 1;
        let entry = |step: usize| {
            let rate = libm::exp2(LEAST_RATE_POWER + step as f64 / STEPS);
            let mut chance = libm::exp(-rate);
            let mut mean = 0.0;
            for count in 1..=(2.0 * rate) as usize + 30 {
                chance *= rate / count as f64;
                mean += chance * (count as f64).sqrt();
            }
            mean / rate.sqrt()
        };
        Self((0..count).map(entry).collect())
    }

    fn at(&self, power: f64) -> f64 {
        if power <= LEAST_RATE_POWER {
            return libm::exp2(0.5 * power);
        }
        if power >= MOST_RATE_POWER {
            let inverse = libm::exp2(-power);
            return 1.0 - inverse / 8.0 - 7.0 / 128.0 * inverse * inverse;
        }
        let place = (power - LEAST_RATE_POWER) * STEPS;
        let below = (place as usize).min(self.0.len() - 2);
        self.0[below] + (place - below as f64) * (self.0[below + 1] - self.0[below])
    }
}

#[cfg(test)]
mod tests {
    use super::MeanRoots;

    #[test]
    fn mean_roots_are_those_of_the_poisson_law() {
        let table = MeanRoots::new();
        for rate in [1e-8_f64, 0.01, 0.7, 1.0, 5.0, 63.0, 65.0, 500.0] {
            let chance = |k: f64| (k * rate.ln() - rate - libm::lgamma(k + 1.0)).exp();
            let mean: f64 = (1..2000)
                .map(|k| chance(k.into()) * f64::from(k).sqrt())
                .sum();
            let found = table.at(rate.log2()) * rate.sqrt();
            assert!(
                (found / mean - 1.0).abs() < 1e-4,
                "{rate}: {found} is not {mean}"
            );
        }
    }
}

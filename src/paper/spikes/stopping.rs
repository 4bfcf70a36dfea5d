//! When Lanczos may stop: once each spike is known better than the sample determines it. An
//! eigenvalue inside the noise is only shown to be there, never converged.

use super::{Count, Request};
use crate::eigen::{Goal, Ritz, Verdict};
use crate::error::Result;
use crate::paper::theory::{Bulk, Spike, upper_edge, upper_quantile};
use crate::settings::Settings;

/// Steps that Lanczos takes when some of its pairs are near the noise, as they mostly are.
pub(super) const USUAL_STEPS: usize = 15;
/// Steps after which a spike worth having would have emerged from a random start.
const DEPTH_TO_RULE_OUT: usize = 12;
/// Steps after which a spike of 1.3 times the critical strength would have passed the edge: each
/// step multiplies its share of the vectors by that factor.
const DEPTH_TO_TRUST_EDGE: usize = 18;
/// Steps after which an eigenvalue that still looks like noise is taken for it.
const DEPTH_TO_GIVE_UP: usize = 30;
/// Steps for the leftover check when no pair is wanted.
const DEPTH_TO_GLANCE: usize = 8;
/// Steps that the newest vectors of a widened block get to find a tied eigenvalue.
const DEPTH_AFTER_WIDENING: usize = 4;
/// Closer eigenvalues count as tied: it does not matter which of their vectors is found.
const LEAST_GAP: f64 = 0.05;

pub(super) struct StoppingRule {
    bulk: Bulk,
    count: Count,
    quantile: f64,
    statistical_tolerance: f64,
    /// The user's bound on every residual, relative to its eigenvalue.
    strict_tolerance: Option<f64>,
    rounding: f64,
    block: usize,
    widened_at: usize,
}

impl StoppingRule {
    pub(super) fn new(
        bulk: Bulk,
        request: &Request,
        settings: &Settings,
        rounding: f64,
    ) -> Result<Self> {
        let block = match request.count {
            Count::Exactly(count) => count.clamp(1, bulk.rank()),
            Count::Significant { least, most } => least.max(most.min(1) + 1).min(bulk.rank()),
        };
        Ok(Self {
            bulk,
            count: request.count,
            quantile: upper_quantile(settings.level)?,
            statistical_tolerance: request.tolerance,
            strict_tolerance: settings.eigen_tolerance,
            rounding,
            block,
            widened_at: 0,
        })
    }

    fn most(&self) -> usize {
        let (Count::Exactly(most) | Count::Significant { most, .. }) = self.count;
        most.min(self.bulk.rank())
    }

    /// How many of the leading `values` make the subspace.
    pub(super) fn wanted(&self, values: &[f64]) -> usize {
        let most = self.most().min(values.len());
        match self.count {
            Count::Exactly(_) => most,
            Count::Significant { least, .. } => self
                .bulk
                .count_spikes(&values[..most], self.quantile)
                .max(least)
                .min(most),
        }
    }

    fn is_settled(&self, ritz: &Ritz<'_>, i: usize, wanted: usize, noise: f64) -> bool {
        let Some(&residual) = ritz.residuals.get(i) else {
            return false;
        };
        let value = ritz.values[i];
        let ratio = self.bulk.ratio();
        if residual <= self.attainable(ritz) {
            return true;
        }
        if let Some(tolerance) = self.strict_tolerance {
            return residual <= tolerance * value;
        }
        let spike = Spike::observed(value, noise, ratio);
        let edge = upper_edge(noise, ratio);
        let next = ritz.values.get(wanted).map_or(edge, |next| next.max(edge));
        let gap = (value - next).max(LEAST_GAP * (value - noise));
        // At first the next value lags, and a lax tolerance would trust the gap that this leaves.
        let tolerance = match ritz.steps < DEPTH_TO_RULE_OUT {
            true => self.statistical_tolerance.min(1.0),
            false => self.statistical_tolerance,
        };
        let is_close = residual <= tolerance * (1.0 - spike.overlap) * gap;
        match spike.is_visible() {
            true => is_close,
            false => is_close && ritz.steps >= DEPTH_TO_RULE_OUT || self.is_noise(ritz, i),
        }
    }

    /// Whether Ritz value `i` will stay below the threshold.
    fn is_noise(&self, ritz: &Ritz<'_>, i: usize) -> bool {
        let (Some(value), Some(&residual)) = (ritz.values.get(i), ritz.residuals.get(i)) else {
            return false;
        };
        let above = &ritz.values[..i];
        let is_clear = || value + residual < self.bulk.threshold(above, self.quantile);
        let is_hidden =
            || !Spike::observed(*value, self.bulk.noise(above), self.bulk.ratio()).is_visible();
        residual <= self.attainable(ritz)
            || ritz.steps >= DEPTH_TO_GIVE_UP
            || ritz.steps >= DEPTH_TO_TRUST_EDGE && is_hidden()
            || ritz.steps >= DEPTH_TO_RULE_OUT && is_clear()
    }

    /// The residual that rounding leaves.
    fn attainable(&self, ritz: &Ritz<'_>) -> f64 {
        (8.0 * self.rounding).max(256.0 * f64::EPSILON) * ritz.values[0]
    }
}

impl Goal for StoppingRule {
    fn most_pairs(&self) -> usize {
        (self.most() + 1).min(self.bulk.rank())
    }

    fn first_block(&self) -> usize {
        self.block
    }

    fn usual_steps(&self) -> usize {
        USUAL_STEPS
    }

    fn rule(&mut self, ritz: &Ritz<'_>) -> Verdict {
        let wanted = self.wanted(ritz.values);
        let searching = matches!(self.count, Count::Significant { .. });
        // A block no wider than the count could hide a further, tied spike.
        if searching && wanted >= self.block && self.block < self.most() {
            self.block = (wanted + 1 + wanted / 4).min(self.most());
            self.widened_at = ritz.steps;
        }
        let noise = self.bulk.noise(&ritz.values[..wanted]);
        let least_depth = if wanted == 0 { DEPTH_TO_GLANCE } else { 2 };
        let done = ritz.steps >= least_depth
            && (!searching || ritz.steps >= self.widened_at + DEPTH_AFTER_WIDENING)
            && (0..wanted).all(|i| self.is_settled(ritz, i, wanted, noise))
            && (!searching || wanted == self.most() || self.is_noise(ritz, wanted));
        Verdict {
            wanted,
            done,
            block: self.block,
        }
    }
}

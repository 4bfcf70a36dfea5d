//! The E-step and the loop of every mixture, in fitting and in predicting.

use std::ops::Range;

use crate::compute::kernels::{Softmax, argmax, transpose};
use crate::compute::{TILE, Workers, pieces};
use crate::error::Result;
use crate::matrix::Matrix;

/// No weight falls below this, so that its logarithm stays finite.
pub(super) const LEAST_WEIGHT: f64 = 1e-15;
/// Multiply-adds that an exponential costs.
pub(super) const EXP_COST: usize = 24;

/// The responsibilities of one tile of samples after another: a line for each component.
#[derive(Clone, Default)]
pub(super) struct EStep {
    lines: Vec<f64>,
    samples: usize,
    softmax: Softmax,
}

impl EStep {
    /// `add_log_densities` adds each component's to its line. It may leave out a term that all
    /// components share, which the log-likelihoods then lack.
    pub(super) fn run(
        &mut self,
        log_weights: &[f64],
        samples: usize,
        add_log_densities: impl FnOnce(&mut [f64]),
    ) -> &mut [f64] {
        self.samples = samples;
        self.lines.clear();
        for &log_weight in log_weights {
            self.lines.resize(self.lines.len() + samples, log_weight);
        }
        add_log_densities(&mut self.lines);
        self.softmax.apply(&mut self.lines, samples);
        &mut self.lines
    }

    pub(super) fn responsibilities(&self) -> &[f64] {
        &self.lines
    }

    /// The likeliest component of sample `i`.
    pub(super) fn label(&self, i: usize) -> usize {
        argmax(self.lines[i..].iter().step_by(self.samples).copied())
    }

    pub(super) fn log_likelihood(&self, i: usize) -> f64 {
        self.softmax.log_normalizer(i)
    }

    pub(super) fn total_log_likelihood(&self) -> f64 {
        self.softmax.log_normalizer_sum()
    }
}

/// Repeats `round`, which returns its change over its tolerance, until that is at most 1. Tells
/// whether it came to that within `rounds`.
pub(super) fn converge(
    rounds: Range<usize>,
    mut round: impl FnMut(usize) -> Result<f64>,
) -> Result<bool> {
    for number in rounds {
        if round(number)? <= 1.0 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The n×K responsibilities of this rank's `rows`. `points` makes what `add_log_densities` takes
/// of some of them, and `cost` is the multiply-adds of one row and component.
pub(super) fn assign<T>(
    workers: &Workers<'_>,
    (rows, cost): (usize, usize),
    log_weights: &[f64],
    points: impl Fn(Range<usize>) -> Result<T> + Sync,
    add_log_densities: impl Fn(&T, &mut [f64]) + Sync,
) -> Result<Matrix> {
    let k = log_weights.len();
    let mut all = Matrix::zeros(rows, k)?;
    let assign_chunk = |rows: Range<usize>, out: &mut [f64], _: &mut [f64]| {
        let mut e_step = EStep::default();
        for (rows, out) in pieces(rows, TILE).zip(out.chunks_mut(TILE * k)) {
            let (n, points) = (rows.len(), points(rows)?);
            let lines = e_step.run(log_weights, n, |logits| add_log_densities(&points, logits));
            transpose(lines, n, out);
        }
        Ok(())
    };
    let cost = k * (cost + EXP_COST);
    workers.local_sum(rows, cost, all.as_mut_slice(), 0, &assign_chunk)?;
    Ok(all)
}

pub(super) fn logs(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.ln()).collect()
}

/// Moves `old` the share `step` of the way to `new`.
pub(super) fn blend(old: &mut [f64], new: &[f64], step: f64) {
    for (old, new) in old.iter_mut().zip(new) {
        *old = (1.0 - step) * *old + step * new;
    }
}

//! Components that differ in their noise, so that a row's level is evidence of its label.

use crate::compute::Workers;
use crate::compute::kernels::{argmax, dot};
use crate::error::Result;
use crate::matrix::Matrix;

/// Standard deviations of a chance of 1e-4. A laxer test would sort rows by their noise.
const SIGNIFICANT: f64 = 3.72;

/// In each component the log of a row's level is normal, with its own mean and a shared variance.
pub(super) struct Levels {
    centres: Vec<f64>,
    variance: f64,
    /// Whether the responsibilities predict the levels better than chance would.
    pub(super) differ: bool,
}

impl Levels {
    /// `logs` are those of this rank's rows.
    pub(super) fn new(
        workers: &Workers<'_>,
        logs: &[f64],
        responsibilities: &Matrix,
    ) -> Result<Self> {
        let k = responsibilities.ncols();
        // For each component and then each label a count and a sum, and last the squares.
        let mut sums = vec![0.0; 4 * k + 1];
        for (row, &log) in responsibilities.rows().zip(logs) {
            let label = k + argmax(row.iter().copied());
            for (c, share) in row.iter().copied().enumerate().chain([(label, 1.0)]) {
                sums[2 * c] += share;
                sums[2 * c + 1] += share * log;
            }
        }
        sums[4 * k] = dot(logs, logs);
        workers.ranks.sum(&mut sums)?;
        let (soft, hard) = sums[..4 * k].split_at(2 * k);
        let centre = |pair: &[f64]| pair[1] / pair[0].max(f64::MIN_POSITIVE);
        let explained = |pairs: &[f64]| {
            pairs
                .chunks(2)
                .map(|pair| pair[1] * centre(pair))
                .sum::<f64>()
        };
        let all = [0, 1].map(|part| hard[part..].iter().step_by(2).sum::<f64>());
        let (squares, degrees) = (sums[4 * k], (k - 1) as f64);
        // The χ² quantile, by the cube root's normal law.
        let spread = 2.0 / (9.0 * degrees);
        let bar = degrees * (1.0 - spread + SIGNIFICANT * spread.sqrt()).powi(3);
        let total = (squares - explained(&all)).max(1e-12 * all[0]);
        Ok(Self {
            centres: soft.chunks(2).map(centre).collect(),
            variance: ((squares - explained(soft)) / all[0]).max(1e-12),
            differ: all[0] * (explained(hard) - explained(&all)) > bar * total,
        })
    }

    /// Adds the evidence of `logs` to each component's line of `logits`.
    pub(super) fn add_to(&self, logs: &[f64], logits: &mut [f64]) {
        for (line, centre) in logits.chunks_mut(logs.len()).zip(&self.centres) {
            for (logit, log) in line.iter_mut().zip(logs) {
                *logit -= 0.5 * (log - centre).powi(2) / self.variance;
            }
        }
    }
}

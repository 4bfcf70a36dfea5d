//! Components that differ in their noise, so that a row's level is evidence of its label.

use std::ops::Range;

use crate::compute::kernels::{argmax, dot, zip_with};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::em::logs;
use crate::working::Data;

/// Standard deviations of a chance of 1e-4. A laxer test would sort rows by their noise.
const SIGNIFICANT: f64 = 3.72;

/// In each component the log of a row's level is normal, with its own mean and a shared variance.
pub(super) struct Levels {
    /// The log of the level of each of this rank's rows.
    logs: Vec<f64>,
    centres: Vec<f64>,
    variance: f64,
    /// Whether the responsibilities predict the levels better than chance would.
    pub(super) differ: bool,
}

impl Levels {
    pub(super) fn new(data: &Data<'_>, responsibilities: &Matrix) -> Result<Self> {
        let k = responsibilities.ncols();
        let logs = logs(&data.stats.row_levels());
        // For each component and then each label a count and a sum, and last the squares.
        let mut sums = vec![0.0; 4 * k + 1];
        for (row, &log) in responsibilities.rows().zip(&logs) {
            let label = k + argmax(row.iter().copied());
            for (c, share) in row.iter().copied().enumerate().chain([(label, 1.0)]) {
                sums[2 * c] += share;
                sums[2 * c + 1] += share * log;
            }
        }
        sums[4 * k] = dot(&logs, &logs);
        data.workers.ranks.sum(&mut sums)?;
        let (soft, hard) = sums[..4 * k].split_at(2 * k);
        let centre = |pair: &[f64]| pair[1] / pair[0].max(f64::MIN_POSITIVE);
        let explained = |pairs: &[f64]| -> f64 { pairs.chunks(2).map(|p| p[1] * centre(p)).sum() };
        let all = [0, 1].map(|part| hard[part..].iter().step_by(2).sum::<f64>());
        let squares = sums[4 * k];
        let degrees = (k - 1) as f64;
        // The χ² quantile, by the cube root's normal law.
        let spread = 2.0 / (9.0 * degrees);
        let bar = degrees * (1.0 - spread + SIGNIFICANT * spread.sqrt()).powi(3);
        let total = (squares - explained(&all)).max(1e-12 * all[0]);
        Ok(Self {
            centres: soft.chunks(2).map(centre).collect(),
            variance: ((squares - explained(soft)) / all[0]).max(1e-12),
            differ: all[0] * (explained(hard) - explained(&all)) > bar * total,
            logs,
        })
    }

    /// Adds the evidence of the levels of some `rows` to each component's line of `logits`.
    pub(super) fn add_to(&self, rows: Range<usize>, logits: &mut [f64]) {
        for (line, centre) in logits.chunks_mut(rows.len()).zip(&self.centres) {
            let add = |logit, log: f64| logit - 0.5 * (log - centre).powi(2) / self.variance;
            zip_with(line, &self.logs[rows.clone()], add);
        }
    }
}

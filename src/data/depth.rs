//! Whether data looks like counts whose rows were sampled to very unequal depths.

use std::ops::Range;

use super::Source;
use super::load::Line;
use crate::compute::Workers;
use crate::compute::kernels::{add_to, vectorized};
use crate::error::Result;
use crate::warning::Warning;

/// Rows of pixels or ratings differ by up to twice. Beyond this, depth is most of what a fit sees.
const UNEQUAL: f64 = 2.5;
/// So many rows of each rank tell whether all are worth reading.
const GLANCED_ROWS: usize = 64;
/// They are if those rows reach this, which is over three standard errors short of [`UNEQUAL`].
const SUSPECT: f64 = 1.9;

impl Source<'_> {
    /// Data that is not such counts is told by a few rows, and costs no pass.
    pub(crate) fn unequal_depth(&self, workers: &Workers<'_>) -> Result<Option<Warning>> {
        if self.depth_ratio(workers, (self.nrows() / GLANCED_ROWS).max(1))? <= SUSPECT {
            return Ok(None);
        }
        let ratio = self.depth_ratio(workers, 1)?;
        Ok((ratio > UNEQUAL).then_some(Warning::UnequalDepth { ratio }))
    }

    /// The ratio of [`Warning::UnequalDepth`] among every `step`th row; 1 if they are not counts.
    fn depth_ratio(&self, workers: &Workers<'_>, step: usize) -> Result<f64> {
        let add = |places: Range<usize>, sums: &mut [f64]| {
            for row in places.map(|place| place * step) {
                self.for_each_row(row..row + 1, |_, line| {
                    // The last of the terms is what sampling adds to the variance of a log.
                    match depth(line) {
                        None => sums[0] += 1.0,
                        Some(0.0) => {}
                        Some(depth) => add_to(
                            &mut sums[1..],
                            &[1.0, depth.ln(), depth.ln().powi(2), depth.recip()],
                        ),
                    }
                    Ok(())
                })?;
                if sums[0] > 0.0 {
                    break;
                }
            }
            Ok(())
        };
        // A glance is not worth another thread.
        let cost = if step == 1 && self.nrows() > 2 * GLANCED_ROWS {
            4 * self.row_len()
        } else {
            0
        };
        let sums = workers.sum(self.nrows() / step, cost, 5, &add)?;
        let (faults, rows) = (sums[0], sums[1]);
        if faults > 0.0 || rows < 2.0 {
            return Ok(1.0);
        }
        let [mean, square, sampling] = [2, 3, 4].map(|i| sums[i] / rows);
        let spread = (square - mean * mean - sampling).max(0.0).sqrt();
        workers.ranks.agree((2.0 * spread).exp().min(f64::MAX))
    }
}

/// A row's total without its largest cell, which may be a time or an identifier. `None` unless all
/// cells are whole and not negative, or NaN.
fn depth(line: Line<'_>) -> Option<f64> {
    const CHAINS: usize = 8;
    /// From here on every `f64` is whole, whatever it measures.
    const WHOLE: f64 = (1u64 << 52) as f64;
    vectorized(
        #[inline(always)]
        || {
            let [mut totals, mut peaks, mut faults] = [[0.0; CHAINS]; 3];
            let mut add = |chain: usize, value: f64| {
                let value = if value.is_nan() { 0.0 } else { value };
                totals[chain] += value;
                peaks[chain] = if value > peaks[chain] {
                    value
                } else {
                    peaks[chain]
                };
                faults[chain] += (value.abs().floor() - value).abs();
            };
            let (whole, rest) = line.values.as_chunks::<CHAINS>();
            for run in whole {
                (0..CHAINS).for_each(|chain| add(chain, run[chain]));
            }
            rest.iter().for_each(|&value| add(0, value));
            let peak = peaks.into_iter().fold(0.0, f64::max);
            (faults == [0.0; CHAINS] && peak < WHOLE).then(|| totals.iter().sum::<f64>() - peak)
        },
    )
}

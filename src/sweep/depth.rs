//! Whether data looks like counts whose rows were sampled to very unequal depths.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::load::Line;
use super::{Source, Workers};
use crate::error::{Error, Result};
use crate::kernels::vectorized;
use crate::warning::Warning;

/// Rows of pixels or ratings differ by up to twice. Beyond this, depth is most of what a fit sees.
const UNEQUAL: f64 = 2.5;

impl Source<'_> {
    /// Other data is told from counts by its first row, so only counts cost a pass.
    pub(crate) fn unequal_depth(&self, workers: &Workers<'_>) -> Result<Option<Warning>> {
        let is_other = AtomicBool::new(false);
        // The rows with any depth, their log depths, the squares of those, and what sampling adds to them.
        let add = |rows, sums: &mut [f64]| {
            let ended = self.for_each_row(rows, |_, line| {
                let depth = depth(line)
                    .filter(|_| !is_other.load(Relaxed))
                    .ok_or(Error::Cancelled)?;
                if depth > 0.0 {
                    let log = depth.ln();
                    crate::kernels::add_to(sums, &[1.0, log, log * log, depth.recip()]);
                }
                Ok(())
            });
            is_other.fetch_or(ended.is_err(), Relaxed);
            Ok(())
        };
        add(0..self.nrows().min(1), &mut [0.0; 4])?;
        let rows = if is_other.load(Relaxed) {
            0
        } else {
            self.nrows()
        };
        let mut sums =
            workers.local_sum(rows, 4 * self.row_len(), &mut [], 4, &|rows, _, sums| {
                add(rows, sums)
            })?;
        sums.push(f64::from(is_other.load(Relaxed)));
        workers.ranks.sum(&mut sums)?;
        if sums[4] > 0.0 || sums[0] < 2.0 {
            return Ok(None);
        }
        let [mean, square, sampling] = [1, 2, 3].map(|i| sums[i] / sums[0]);
        let spread = (square - mean * mean - sampling).max(0.0).sqrt();
        let ratio = workers.ranks.agree((2.0 * spread).exp().min(f64::MAX))?;
        Ok((ratio > UNEQUAL).then_some(Warning::UnequalDepth { ratio }))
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

//! What a glance at the cells tells of their meaning: counts of unequal depth, or a code for no data.

use std::ops::Range;

use crate::compute::Workers;
use crate::compute::kernels::add_to;
use crate::error::Result;
use crate::rows::{GLANCED_ROWS, Line, Source, Values, whole_total};
use crate::warning::Warning;

/// Rows of pixels or ratings differ by up to twice. Beyond this, depth is most of what a fit sees.
const UNEQUAL: f64 = 2.5;
/// All rows are read if a glance reaches this, which is over three standard errors short of [`UNEQUAL`].
const SUSPECT: f64 = 1.9;

/// Looks for rows that hold one value in every column, far outside the range of other rows.
pub(super) fn coded_rows(workers: &Workers<'_>, source: Source<'_>) -> Result<Option<Warning>> {
    let (n, p) = (source.nrows(), source.ncols());
    let may_be_flat = |&row: &usize| match &source.values {
        _ if p <= 2 => false,
        Values::Dense(view) => view.at(row, 0) == view.at(row, 1) && view.at(row, 0) != 0.0,
        Values::Sparse(rows) => rows.entries(row..row + 1).len() == p,
    };
    let is_flat = |values: &[f64]| values.len() == p && values.iter().all(|&v| v == values[0]);
    let (mut flat, mut low, mut high) = (Vec::new(), f64::MAX, f64::MIN);
    source.for_each_row((0..n).filter(may_be_flat), |_, Line { values, .. }| {
        flat.extend(is_flat(values).then(|| values[0]));
        Ok(())
    })?;
    let glanced = (0..n).step_by(n.div_ceil(GLANCED_ROWS).max(1));
    source.for_each_row(glanced.filter(|_| !flat.is_empty()), |_, line| {
        if !is_flat(line.values) {
            for &value in line.values {
                (low, high) = (value.min(low), value.max(high));
            }
        }
        Ok(())
    })?;
    // Rows of zeros are blank, and no code.
    let is_far = |value: f64| value < 2.0 * low - high || value > 2.0 * high - low;
    flat.retain(|&value| value != 0.0 && low < high && is_far(value));
    let own = flat.first().copied().unwrap_or(0.0);
    flat.retain(|&value| value == own);
    let found = workers.ranks.gather(&[own, flat.len() as f64])?;
    let value = found.iter().step_by(2).copied().find(|&value| value != 0.0);
    let sharing = found.chunks(2).filter(|rank| Some(rank[0]) == value);
    let count = sharing.map(|rank| rank[1] as usize).sum();
    Ok(value.map(|value| Warning::CodedRows { value, count }))
}

/// Data that is not such counts is told by a few rows, and costs no pass.
pub(super) fn unequal_depth(workers: &Workers<'_>, source: Source<'_>) -> Result<Option<Warning>> {
    if depth_ratio(workers, source, (source.nrows() / GLANCED_ROWS).max(1))? <= SUSPECT {
        return Ok(None);
    }
    let ratio = depth_ratio(workers, source, 1)?;
    Ok((ratio > UNEQUAL).then_some(Warning::UnequalDepth { ratio }))
}

/// The ratio of [`Warning::UnequalDepth`] among every `step`th row; 1 if they are not counts.
fn depth_ratio(workers: &Workers<'_>, source: Source<'_>, step: usize) -> Result<f64> {
    let add = |places: Range<usize>, sums: &mut [f64]| {
        for row in places.map(|place| place * step) {
            source.for_each_row(row..row + 1, |_, line| {
                // The last of the terms is what sampling adds to the variance of a log.
                match whole_total(line) {
                    None => sums[0] += 1.0,
                    Some(0.0) => {}
                    Some(n) => add_to(sums, &[0.0, 1.0, n.ln(), n.ln().powi(2), n.recip()]),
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
    let is_long = step == 1 && source.nrows() > 2 * GLANCED_ROWS;
    let cost = if is_long { 4 * source.row_len() } else { 0 };
    let sums = workers.sum(source.nrows() / step, cost, 5, &add)?;
    let (faults, rows) = (sums[0], sums[1]);
    if faults > 0.0 || rows < 2.0 {
        return Ok(1.0);
    }
    let [mean, square, sampling] = [2, 3, 4].map(|i| sums[i] / rows);
    let spread = (square - mean * mean - sampling).max(0.0).sqrt();
    workers.ranks.agree((2.0 * spread).exp().min(f64::MAX))
}

//! What a glance at the cells tells of their meaning: counts of unequal depth, or a code for a
//! missing cell.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::compute::Workers;
use crate::compute::kernels::add_to;
use crate::error::Result;
use crate::rows::{Source, Tally};

/// So many rows of each rank make a glance, and so many columns where it judges those.
const GLANCED_ROWS: usize = 64;
const GLANCED_COLUMNS: usize = 128;
/// Rows of pixels or ratings differ by up to twice. Beyond this, depth is most of what a fit sees.
const UNEQUAL: f64 = 2.5;
/// All rows are read if a glance reaches this, which is over three standard errors short of [`UNEQUAL`].
const SUSPECT: f64 = 1.9;
/// From here on every `f64` is whole, whatever it measures.
const ALL_WHOLE: f64 = (1u64 << 52) as f64;
/// A code stands apart in at least so many columns, and in this share of those that hold it.
const CODED_COLUMNS: usize = 5;
const APART_SHARE: f64 = 0.8;

pub(super) fn glanced_rows(source: Source<'_>) -> impl Iterator<Item = usize> + Clone + use<> {
    (0..source.nrows()).step_by(source.nrows().div_ceil(GLANCED_ROWS).max(1))
}

/// A value that lies far outside all others in many columns, on the first rank that sees one.
pub(super) fn suspect_value(workers: &Workers<'_>, source: Source<'_>) -> Result<Option<f64>> {
    let own = if source.is_sparse() {
        None
    } else {
        own_suspect_value(source)
    };
    let found = workers
        .ranks
        .gather(&[own.is_some().into(), own.unwrap_or(0.0)])?;
    Ok(found
        .chunks(2)
        .find(|rank| rank[0] > 0.0)
        .map(|rank| rank[1]))
}

fn own_suspect_value(source: Source<'_>) -> Option<f64> {
    let glanced = (0..source.ncols()).step_by(source.ncols().div_ceil(GLANCED_COLUMNS));
    let mut columns = Vec::from_iter(glanced.clone().map(|_| Vec::with_capacity(GLANCED_ROWS)));
    for row in glanced_rows(source) {
        for (values, j) in columns.iter_mut().zip(glanced.clone()) {
            let value = source.entry(row, j);
            values.extend((value.is_finite() && Some(value) != source.code).then_some(value));
        }
    }
    let mut apart = BTreeMap::new();
    let mut judged = Vec::new();
    for values in &columns {
        if let Some(ends) = ends_apart(values) {
            judged.push(values);
            ends.for_each(|value| *apart.entry(value.to_bits()).or_insert(0) += 1);
        }
    }
    let (bits, count) = apart.into_iter().max_by_key(|&(_, count)| count)?;
    let value = f64::from_bits(bits);
    let holding = judged
        .iter()
        .filter(|values| values.contains(&value))
        .count();
    (count >= CODED_COLUMNS && count as f64 >= APART_SHARE * holding as f64).then_some(value)
}

/// The least and the largest of the `values`, each if it is in the minority and further from the
/// others than twice their range. `None` with under three distinct values, which cannot tell.
fn ends_apart(values: &[f64]) -> Option<impl Iterator<Item = f64>> {
    let range = |outside: [f64; 2]| {
        let inner = values.iter().filter(|value| !outside.contains(value));
        inner.fold([f64::MAX, f64::MIN], |[low, high], &value| {
            [value.min(low), value.max(high)]
        })
    };
    let [least, largest] = range([f64::NAN; 2]);
    let [second_least, second_largest] = range([least, largest]);
    let is_rare =
        |end: f64| 2 * values.iter().filter(|&&value| value == end).count() < values.len();
    let is_low_apart = second_least - least > 2.0 * (largest - second_least) && is_rare(least);
    let is_high_apart =
        largest - second_largest > 2.0 * (second_largest - least) && is_rare(largest);
    let ends = [
        is_low_apart.then_some(least),
        is_high_apart.then_some(largest),
    ];
    (second_least <= second_largest).then(|| ends.into_iter().flatten())
}

/// If the rows look like counts of unequal depth, the total one standard deviation above the mean
/// over that one below, on a log scale. Other data is told by a few rows, and costs no pass.
pub(super) fn unequal_depth(workers: &Workers<'_>, source: Source<'_>) -> Result<Option<f64>> {
    if depth_ratio(workers, source, (source.nrows() / GLANCED_ROWS).max(1))? <= SUSPECT {
        return Ok(None);
    }
    Ok(Some(depth_ratio(workers, source, 1)?).filter(|&ratio| ratio > UNEQUAL))
}

/// Among every `step`th row; 1 if they are not counts.
fn depth_ratio(workers: &Workers<'_>, source: Source<'_>, step: usize) -> Result<f64> {
    let add = |places: Range<usize>, sums: &mut [f64]| {
        for row in places.map(|place| place * step) {
            source.for_each_row(row..row + 1, |_, line| {
                let tally = Tally::of(line.values);
                let are_counts =
                    tally.negatives + tally.fractions == 0.0 && tally.largest < ALL_WHOLE;
                // The largest cell may be a time or an identifier.
                match tally.total - tally.largest {
                    _ if !are_counts => sums[0] += 1.0,
                    0.0 => {}
                    // The last of the terms is what sampling adds to the variance of a log.
                    n => add_to(sums, &[0.0, 1.0, n.ln(), n.ln().powi(2), n.recip()]),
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
    let faults = sums[0];
    let rows = sums[1];
    if faults > 0.0 || rows < 2.0 {
        return Ok(1.0);
    }
    let [mean, square, sampling] = [2, 3, 4].map(|i| sums[i] / rows);
    let spread = (square - mean * mean - sampling).max(0.0).sqrt();
    workers.ranks.agree((2.0 * spread).exp().min(f64::MAX))
}

//! Rows that hold no data: only zeros, or one value far outside the range of the other rows.

use super::glance::glanced_rows;
use crate::compute::Workers;
use crate::error::Result;
use crate::rows::{Source, Values};

/// In so few cells, a row may have one value by chance or by nature.
const HANDFUL: f64 = 5.0;
/// Rows with under this share of cells that are not 0 are lists of items, as documents are.
const LIST_DENSITY: f64 = 0.1;

/// This rank's, in order.
pub(super) fn blank_rows(workers: &Workers<'_>, source: Source<'_>) -> Result<Vec<usize>> {
    let p = source.ncols() as f64;
    if p <= HANDFUL {
        return Ok(Vec::new());
    }
    let with_value = |row: usize| Some((row, only_value(source, row)?));
    let flat = Vec::from_iter(may_be_flat(source).into_iter().filter_map(with_value));
    let mut counts = [
        flat.len() as f64,
        flat.iter().filter(|(_, value)| *value != 0.0).count() as f64,
    ];
    workers.ranks.sum_exactly(&mut counts)?;
    let [all_flat, flat_but_not_zero] = counts;
    if all_flat == 0.0 {
        return Ok(Vec::new());
    }

    let others = OtherRows::of(workers, source, &flat)?;
    let entries = others.entries / others.rows;
    // Among a few yes-or-no columns, a row of zeros is an answer like any other.
    let are_zeros_blank = match others.rows {
        0.0 => flat_but_not_zero == 0.0,
        _ => entries > HANDFUL || entries < LIST_DENSITY * p,
    };
    let width = others.high - others.low;
    let is_blank = |value: f64| match value {
        0.0 => are_zeros_blank,
        _ => others.rows > 0.0 && (value < others.low - width || value > others.high + width),
    };
    Ok(flat
        .into_iter()
        .filter(|&(_, value)| is_blank(value))
        .map(|(row, _)| row)
        .collect())
}

/// The rows that their first two cells do not rule out. Reading whole columns lets the waits for memory overlap.
fn may_be_flat(source: Source<'_>) -> Vec<usize> {
    let rows = 0..source.nrows();
    let Values::Dense(view) = source.values else {
        return rows.collect();
    };
    let [first, second] = [0, 1].map(|j| {
        let mut column = vec![0.0f64; rows.len()];
        view.transpose().copy_row(j, rows.clone(), &mut column);
        column
    });
    rows.filter(|&row| first[row] == second[row]).collect()
}

/// The finite value that all cells of the `row` have, if there is one.
fn only_value(source: Source<'_>, row: usize) -> Option<f64> {
    let (first, is_flat) = match &source.values {
        Values::Dense(view) => {
            let first = view.at(row, 0);
            (first, (1..source.ncols()).all(|j| view.at(row, j) == first))
        }
        Values::Sparse(x) => {
            let mut stored = x.entries(row..row + 1).map(|at| x.values.at(0, at));
            let first = if stored.len() == x.ncols {
                source.entry(row, 0)
            } else {
                0.0
            };
            (first, stored.all(|value| value == first))
        }
    };
    (is_flat && first.is_finite()).then_some(first)
}

/// From a glance at the rows of all ranks that are not flat.
struct OtherRows {
    rows: f64,
    /// Their cells that are not 0.
    entries: f64,
    low: f64,
    high: f64,
}

impl OtherRows {
    fn of(workers: &Workers<'_>, source: Source<'_>, flat: &[(usize, f64)]) -> Result<Self> {
        let is_other = |row: &usize| flat.binary_search_by_key(row, |&(row, _)| row).is_err();
        let others = Vec::from_iter((0..source.nrows()).filter(is_other));
        let source = source.using(&others);
        let mut rows = 0.0;
        let mut entries = 0.0;
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        source.for_each_row(glanced_rows(source), |_, line| {
            let unstored = (line.values.len() < source.ncols()).then_some(0.0);
            for value in line
                .values
                .iter()
                .copied()
                .chain(unstored)
                .filter(|value| value.is_finite())
            {
                (low, high) = (value.min(low), value.max(high));
                entries += f64::from(value != 0.0);
            }
            rows += 1.0;
            Ok(())
        })?;
        let all = workers.ranks.gather(&[rows, entries, low, high])?;
        let of_ranks = |place: usize| all.iter().skip(place).step_by(4).copied();
        Ok(Self {
            rows: of_ranks(0).sum(),
            entries: of_ranks(1).sum(),
            low: of_ranks(2).fold(f64::MAX, f64::min),
            high: of_ranks(3).fold(f64::MIN, f64::max),
        })
    }
}

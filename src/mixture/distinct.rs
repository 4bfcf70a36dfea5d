//! Rows that repeat others.

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::kernels::norm;
use crate::matrix::Matrix;
use crate::sweep::{Source, Workers};

/// Rows whose scores differ by less than this share of their length are the same row.
const SAME_ROW: f64 = 1e-5;
/// A smaller share of repeated rows does not sway the choice of K.
const TOLERATED_REPEATS: f64 = 0.05;

/// One of each set of rows with equal scores.
pub(super) struct Distinct {
    /// In their order.
    pub(super) rows: Vec<usize>,
    /// The share of the others, if it matters.
    pub(super) repeated_share: Option<f64>,
}

impl Distinct {
    pub(super) fn of(scores: &Matrix) -> Self {
        let lengths = Vec::from_iter(scores.rows().map(norm));
        let mut order = Vec::from_iter(0..scores.nrows());
        order.sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let mut rows: Vec<usize> = Vec::new();
        for i in order {
            let slack = SAME_ROW * lengths[i];
            let is_same = |&other: &usize| {
                let mut pairs = scores.row(i).iter().zip(scores.row(other));
                pairs.all(|(a, b)| (a - b).abs() <= slack)
            };
            let mut as_long = rows
                .iter()
                .rev()
                .take_while(|&&other| lengths[i] - lengths[other] <= slack);
            if !as_long.any(is_same) {
                rows.push(i);
            }
        }
        rows.sort_unstable();
        let share = 1.0 - rows.len() as f64 / scores.nrows() as f64;
        Self {
            rows,
            repeated_share: (share > TOLERATED_REPEATS).then_some(share),
        }
    }
}

/// Checks that there is a distinct row for each component. It reads only as many rows as it takes to find `needed` different ones.
pub(super) fn require_distinct_rows(
    workers: &Workers<'_>,
    source: Source<'_>,
    needed: usize,
) -> Result<()> {
    let mut digests = BTreeSet::new();
    for row in 0..source.nrows() {
        if digests.len() == needed {
            break;
        }
        // The digest is cut to what an `f64` carries, and is never 0.
        digests.insert((source.digest(row) >> 12) + 1);
    }
    let mut sufficient = [f64::from(digests.len() == needed)];
    workers.ranks.sum(&mut sufficient)?;
    if sufficient[0] > 0.0 {
        return Ok(());
    }
    let mut own: Vec<f64> = digests.iter().map(|&digest| digest as f64).collect();
    own.resize(needed, 0.0);
    let all: BTreeSet<u64> = workers
        .ranks
        .gather(&own)?
        .into_iter()
        .map(|digest| digest as u64)
        .filter(|&digest| digest != 0)
        .collect();
    if all.len() < needed {
        Err(Error::TooFewDistinctRows {
            found: all.len(),
            needed,
        })
    } else {
        Ok(())
    }
}

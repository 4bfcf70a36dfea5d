//! Rows and columns that repeat others.

use std::collections::{BTreeMap, BTreeSet};

use super::{Data, Tile};
use crate::compute::Workers;
use crate::compute::distributed::wire_struct;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::random::hash;
use crate::rows::Source;

/// Sets of rows that are copies of each other.
#[derive(Default)]
pub(crate) struct Repeats {
    /// One row of each set, in order.
    pub(crate) distinct: Vec<usize>,
    /// For every row, the place of its set among those.
    pub(crate) places: Vec<usize>,
}

wire_struct!(Repeats: distinct, places);

impl Repeats {
    /// Takes `rows` for copies if all their entries are within `reach` of one row's.
    pub(crate) fn within(rows: &Matrix, reach: f64) -> Self {
        let mut order = Vec::from_iter(0..rows.nrows());
        let key = |i: usize| rows.row(i).first().copied().unwrap_or(0.0);
        order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        let mut distinct = Vec::new();
        let mut twins = order.clone();
        for i in order {
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= reach;
            let is_same = |&other: &usize| rows.row(i).iter().zip(rows.row(other)).all(is_near);
            let latest = distinct.iter().copied().rev();
            let mut near = latest.take_while(|&other| key(i) - key(other) <= reach);
            twins[i] = near.find(is_same).unwrap_or(i);
            distinct.extend((twins[i] == i).then_some(i));
        }
        distinct.sort_unstable();
        let place = |twin: &usize| distinct.partition_point(|row| row < twin);
        Self {
            places: twins.iter().map(place).collect(),
            distinct,
        }
    }

    /// Among `rows` of scores, which differ by no more than `f32` rounds if the rows are equal.
    pub(crate) fn exact(rows: &Matrix) -> Self {
        let sizes = rows.as_slice().iter().map(|score| score.abs());
        Self::within(rows, 1e-6 * sizes.sum::<f64>() / rows.nrows().max(1) as f64)
    }

    /// The share of the rows that repeat another, if it is large enough to pass for groups.
    pub(crate) fn notable_share(&self) -> Option<f64> {
        let share = 1.0 - self.distinct.len() as f64 / self.places.len() as f64;
        (share > 0.05).then_some(share)
    }
}

/// Each column that repeats an earlier one, with that one.
pub(crate) fn repeated_columns(data: &Data<'_>) -> Result<Vec<(usize, usize)>> {
    let stats = data.stats;
    let repeats = |sums: &[f64]| {
        let mut first = BTreeMap::new();
        // The last bits may depend on where in a vector the column lies.
        let key = |j: usize| (stats.variances[j].to_bits() >> 16, sums[j].to_bits() >> 30);
        let varying = (0..sums.len()).filter(|&j| stats.variances[j] > 0.0);
        let pairs = varying.map(|j| (j, *first.entry(key(j)).or_insert(j)));
        Vec::from_iter(pairs.filter(|(j, first)| j != first))
    };
    if repeats(&stats.variances).is_empty() {
        return Ok(Vec::new());
    }
    // Columns of one variance are the same if their sums with random weights are.
    let step = |tile: Tile<'_>| {
        for (weight, row) in tile
            .weights
            .iter_mut()
            .zip(stats.shape.first_row + tile.first..)
        {
            *weight = hash([row as u64]) as f64 / u64::MAX as f64 - 0.5;
        }
    };
    let (sums, _) = data.gather(1, 0, &mut Matrix::default(), step)?;
    Ok(repeats(sums.as_slice()))
}

/// Checks that there is a distinct row for each component. It stops reading at the `needed`th.
pub(crate) fn require_distinct_rows(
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
    let all = workers.ranks.gather(&own)?.into_iter();
    let found = BTreeSet::from_iter(all.filter(|&digest| digest != 0.0).map(f64::to_bits)).len();
    match found < needed {
        true => Err(Error::TooFewDistinctRows { found, needed }),
        false => Ok(()),
    }
}

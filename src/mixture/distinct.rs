//! Rows and columns that repeat others.

use std::collections::BTreeSet;

use crate::compute::Workers;
use crate::compute::kernels::norm;
use crate::data::{Data, Pass, Profile, Source, Tile};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::random::hash;

/// Rows whose scores differ by less than this share of their length are the same row.
const SAME_ROW: f64 = 1e-5;
/// A smaller share of repeated rows does not sway the choice of K.
const TOLERATED_REPEATS: f64 = 0.05;

/// One of each set of rows with equal scores.
pub(super) struct Distinct {
    /// In their order.
    pub(super) rows: Vec<usize>,
    /// For every row, the place among those of the one that stands for it.
    pub(super) places: Vec<usize>,
    /// The share of the others, if it matters.
    pub(super) repeated_share: Option<f64>,
}

impl Distinct {
    pub(super) fn of(scores: &Matrix) -> Self {
        let lengths = Vec::from_iter(scores.rows().map(norm));
        let mut order = Vec::from_iter(0..scores.nrows());
        order.sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let (mut rows, mut twins): (Vec<usize>, _) = (Vec::new(), order.clone());
        for i in order {
            let slack = SAME_ROW * lengths[i];
            let is_same = |&&other: &&usize| {
                let mut pairs = scores.row(i).iter().zip(scores.row(other));
                pairs.all(|(a, b)| (a - b).abs() <= slack)
            };
            let mut as_long = rows
                .iter()
                .rev()
                .take_while(|&&other| lengths[i] - lengths[other] <= slack);
            twins[i] = as_long.find(is_same).copied().unwrap_or(i);
            if twins[i] == i {
                rows.push(i);
            }
        }
        rows.sort_unstable();
        let share = 1.0 - rows.len() as f64 / scores.nrows() as f64;
        Self {
            places: twins
                .iter()
                .map(|twin| rows.partition_point(|row| row < twin))
                .collect(),
            rows,
            repeated_share: (share > TOLERATED_REPEATS).then_some(share),
        }
    }
}

/// The profile of the `data` with each column set aside that repeats an earlier one, if any does.
pub(super) fn without_repeated_columns(data: &Data<'_>) -> Result<Option<Profile>> {
    let profile = data.profile;
    let repeats = |sums: &[f64]| {
        let mut seen = BTreeSet::new();
        // The last bits may depend on where in a vector the column lies.
        let key = |j: usize| {
            (
                profile.variances[j].to_bits() >> 16,
                sums[j].to_bits() >> 30,
            )
        };
        Vec::from_iter(
            (0..sums.len()).filter(|&j| profile.variances[j] > 0.0 && !seen.insert(key(j))),
        )
    };
    if repeats(&profile.variances).is_empty() {
        return Ok(None);
    }
    // Columns of one variance are the same if their sums with random weights are.
    let pass = Pass {
        directions: &Matrix::zeros(0, profile.columns.len())?,
        has_lengths: false,
        gathered: 1,
        tallies: 0,
    };
    let step = |tile: Tile<'_>| {
        for (weight, row) in tile
            .weights
            .iter_mut()
            .zip(profile.first_row + tile.first..)
        {
            *weight = hash([row as u64]) as f64 / u64::MAX as f64 - 0.5;
        }
    };
    let repeats = repeats(
        data.sweep(&pass, &mut Matrix::default(), &|| step)?
            .0
            .as_slice(),
    );
    let mut once = profile.clone();
    for &j in &repeats {
        (once.columns.factors[j], once.variances[j]) = (0.0, 0.0);
    }
    Ok((!repeats.is_empty()).then_some(once))
}

/// Checks that there is a distinct row for each component. It stops reading at the `needed`th.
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

//! The check that there is a distinct row for each component.

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::random::hash;
use crate::sweep::{Source, Team};

/// Reads only as many rows as it takes to find `needed` different ones.
pub(super) fn require_distinct_rows(
    team: &Team<'_>,
    source: Source<'_>,
    needed: usize,
) -> Result<()> {
    let mut digests = BTreeSet::new();
    for row in 0..source.nrows() {
        if digests.len() == needed {
            break;
        }
        // Adding 0 turns −0 into 0. The digest is cut to what an `f64` carries, and is never 0.
        digests.insert((hash(source.row(row).map(|value| (value + 0.0).to_bits())) >> 12) + 1);
    }
    let mut sufficient = [f64::from(digests.len() == needed)];
    team.ranks.sum(&mut sufficient)?;
    if sufficient[0] > 0.0 {
        return Ok(());
    }
    let mut own: Vec<f64> = digests.iter().map(|&digest| digest as f64).collect();
    own.resize(needed, 0.0);
    let all: BTreeSet<u64> = team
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

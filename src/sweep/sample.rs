//! A few numbers from each of a seeded sample of the rows, gathered on all ranks.

use super::{Profile, Workers};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, hash};

/// The same rows in the same order, however they are spread over ranks.
pub(crate) struct RowSample {
    len: usize,
    /// Each sampled row of this rank, and its place in the sample.
    pub(crate) places: Vec<(usize, usize)>,
}

impl RowSample {
    /// At most `most` rows, one from each of as many even stretches, in random order.
    pub(crate) fn new(profile: &Profile, local_rows: usize, most: usize, seed: u64) -> Self {
        Self::placed(
            shuffled(profile.n_samples, most, seed),
            profile.first_row,
            local_rows,
        )
    }

    /// The same rows in their own order.
    pub(crate) fn in_order(profile: &Profile, local_rows: usize, most: usize, seed: u64) -> Self {
        let rows = draws(profile.n_samples, most, seed).map(|(_, row)| row);
        Self::placed(rows, profile.first_row, local_rows)
    }

    /// Such a sample of `rows` that are all on this rank, in random order.
    pub(crate) fn of_matrix(rows: &Matrix, most: usize, seed: u64) -> Result<Matrix> {
        let chosen = Vec::from_iter(shuffled(rows.nrows(), most, seed));
        Matrix::from_fn(chosen.len(), rows.ncols(), |i, j| rows[(chosen[i], j)])
    }

    fn placed(rows: impl ExactSizeIterator<Item = usize>, first: usize, local_rows: usize) -> Self {
        let local = |(place, row): (usize, usize)| {
            let row = row.checked_sub(first)?;
            (row < local_rows).then_some((row, place))
        };
        Self {
            len: rows.len(),
            places: rows.enumerate().filter_map(local).collect(),
        }
    }

    /// A row of `width` numbers for each sampled row. `entry` takes a row of this rank.
    pub(crate) fn gather(
        &self,
        workers: &Workers<'_>,
        width: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Matrix> {
        let mut gathered = Matrix::zeros(self.len, width)?;
        for &(row, place) in &self.places {
            (0..width).for_each(|j| gathered[(place, j)] = entry(row, j));
        }
        workers.ranks.sum_exactly(gathered.as_mut_slice())?;
        Ok(gathered)
    }
}

/// A random key and a row from each of at most `most` even stretches of `n` rows.
fn draws(n: usize, most: usize, seed: u64) -> impl ExactSizeIterator<Item = (u64, usize)> {
    let len = n.min(most);
    let start = move |stretch: usize| stretch * (n / len) + stretch * (n % len) / len;
    (0..len).map(move |stretch| {
        let key = hash([seed, Purpose::Sample as u64, stretch as u64]);
        let width = start(stretch + 1) - start(stretch);
        (key, start(stretch) + (key % width as u64) as usize)
    })
}

fn shuffled(n: usize, most: usize, seed: u64) -> impl ExactSizeIterator<Item = usize> {
    let mut keyed = Vec::from_iter(draws(n, most, seed));
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, row)| row)
}

/// The quantiles of one number for each row, from a sample of the rows.
pub(crate) struct Quantiles(Vec<f64>);

impl Quantiles {
    /// Enough to place the 95th percentile within half a percent of the rows.
    const ROWS: usize = 2048;

    pub(crate) fn new(workers: &Workers<'_>, profile: &Profile, values: &[f64]) -> Result<Self> {
        let sample = RowSample::new(profile, values.len(), Self::ROWS, 0);
        let mut sorted = sample.gather(workers, 1, |row, _| values[row])?.into_vec();
        sorted.sort_by(f64::total_cmp);
        Ok(Self(sorted))
    }

    /// Rounds down, so that below a `share` of 1 it is never the largest value.
    pub(crate) fn at(&self, share: f64) -> f64 {
        self.0[(share * (self.0.len() - 1) as f64) as usize]
    }
}

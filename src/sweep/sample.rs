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
        let (n, len) = (profile.n_samples, profile.n_samples.min(most));
        let start = |stretch: usize| (stretch as u128 * n as u128 / len as u128) as usize;
        let mut keyed: Vec<(u64, usize)> = (0..len)
            .map(|stretch| {
                let key = hash([seed, Purpose::Sample as u64, stretch as u64]);
                let width = start(stretch + 1) - start(stretch);
                (key, start(stretch) + (key % width as u64) as usize)
            })
            .collect();
        keyed.sort_unstable();
        let local = |(place, (_, row)): (usize, (u64, usize))| {
            let row = row.checked_sub(profile.first_row)?;
            (row < local_rows).then_some((row, place))
        };
        let places = keyed.into_iter().enumerate().filter_map(local).collect();
        Self { len, places }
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
        workers.ranks.sum(gathered.as_mut_slice())?;
        Ok(gathered)
    }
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

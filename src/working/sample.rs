//! A few numbers from each of a seeded sample of the rows, gathered on all ranks.

use std::collections::BTreeSet;
use std::ops::Range;

use super::frame::Frame;
use super::panel::for_each_panel;
use super::{ColumnStats, Data};
use crate::compute::Workers;
use crate::compute::kernels::{Lanes, dot, scale_lines};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, hash};

/// The most far rows: room for a few rare groups, and too few to distort a sample of thousands.
const FAR_ROWS: f64 = 256.0;
/// They are ranked in bins of a quarter octave, the furthest first.
const FAR_BINS: usize = 56;
/// A cell out of order takes as long to fetch as so many multiply-adds.
const CELL_COST: usize = 16;

/// The same rows in the same order, however they are spread over ranks.
pub(crate) struct RowSample {
    len: usize,
    /// The rows that were drawn at random, and those of all ranks and of this one that they were drawn from.
    random: usize,
    rows: (usize, usize),
    /// Each sampled row of this rank, and its place in the sample.
    pub(crate) places: Vec<(usize, usize)>,
}

impl RowSample {
    /// At most `most` rows, one from each of as many even stretches, in random order.
    pub(crate) fn new(stats: &ColumnStats, local_rows: usize, most: usize, seed: u64) -> Self {
        Self::placed(
            shuffled(stats.shape.n_samples, most, seed),
            stats,
            local_rows,
        )
    }

    /// The same rows in their own order.
    pub(crate) fn in_order(stats: &ColumnStats, local_rows: usize, most: usize, seed: u64) -> Self {
        let rows = draws(stats.shape.n_samples, most, seed).map(|(_, row)| row);
        Self::placed(rows, stats, local_rows)
    }

    /// The first `most` rows.
    pub(crate) fn first(stats: &ColumnStats, local_rows: usize, most: usize) -> Self {
        Self::placed(0..most.min(stats.shape.n_samples), stats, local_rows)
    }

    /// All of some rows that each rank has chosen, of which this one has so many.
    pub(crate) fn of_chosen(workers: &Workers<'_>, local: usize) -> Result<Self> {
        let (before, all) = workers.counts_before_and_in_all(&[local as f64])?;
        Ok(Self {
            len: all[0],
            random: all[0],
            rows: (all[0], local),
            places: (0..local).zip(before[0]..).collect(),
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// A random sample of `n` rows that are all on this rank, in random order.
    pub(crate) fn rows_of(n: usize, most: usize, seed: u64) -> Vec<usize> {
        shuffled(n, most, seed).collect()
    }

    fn placed(
        rows: impl ExactSizeIterator<Item = usize>,
        stats: &ColumnStats,
        local_rows: usize,
    ) -> Self {
        let local = |(place, row): (usize, usize)| {
            let row = row.checked_sub(stats.shape.first_row)?;
            (row < local_rows).then_some((row, place))
        };
        Self {
            len: rows.len(),
            random: rows.len(),
            rows: (stats.shape.n_samples, local_rows),
            places: rows.enumerate().filter_map(local).collect(),
        }
    }

    /// Adds the rows that lie furthest beyond a Gaussian's reach, so that a group too rare for the
    /// sample is in it. This rank's `scores` have these `variances`, and count times a row's `factor`.
    pub(crate) fn with_far_rows(
        self,
        workers: &Workers<'_>,
        variances: &[f64],
        scores: &Matrix,
        factor: impl Fn(usize) -> f64,
    ) -> Result<Self> {
        let (all, local) = self.rows;
        if self.len == all {
            return Ok(self);
        }
        // Laurent and Massart's bound on χ², which one row of them all may pass.
        let d = variances.len() as f64;
        let odds = libm::log(all as f64);
        let reach = d + 2.0 * (d * odds).sqrt() + 2.0 * odds;
        let mut is_sampled = vec![false; local];
        for &(row, _) in &self.places {
            is_sampled[row] = true;
        }
        let mut far = Vec::new();
        let mut counts = [0.0; FAR_BINS];
        let precisions = Vec::from_iter(variances.iter().map(|v| v.recip()));
        let mut weighted = precisions.clone();
        for row in (0..local).filter(|&row| !is_sampled[row]) {
            weighted.copy_from_slice(scores.row(row));
            scale_lines(&mut weighted, &precisions);
            let square = dot(&weighted, scores.row(row)) * factor(row).powi(2);
            if square > reach {
                let bin = (FAR_BINS - 1).saturating_sub((4.0 * (square / reach).log2()) as usize);
                counts[bin] += 1.0;
                far.push((row, bin));
            }
        }
        workers.ranks.sum_exactly(&mut counts)?;
        let bins = (0..FAR_BINS)
            .take_while(|&bin| counts[..=bin].iter().sum::<f64>() <= FAR_ROWS)
            .count();
        far.retain(|&(_, bin)| bin < bins);
        self.with_rows(workers, &Vec::from_iter(far.iter().map(|&(row, _)| row)))
    }

    /// Adds those of this rank's `rows` that it lacks.
    pub(crate) fn with_rows(mut self, workers: &Workers<'_>, rows: &[usize]) -> Result<Self> {
        if self.len == self.rows.0 {
            return Ok(self);
        }
        let mut lacking = BTreeSet::from_iter(rows);
        for (row, _) in &self.places {
            lacking.remove(row);
        }
        let (before, all) = workers.counts_before_and_in_all(&[lacking.len() as f64])?;
        let places = lacking.into_iter().copied().zip(self.len + before[0]..);
        self.places.extend(places);
        self.len += all[0];
        Ok(self)
    }

    /// About how many of all rows are like those at these `places`. A group with far rows is whole.
    pub(crate) fn rows_like(&self, places: &[usize]) -> usize {
        match places.iter().any(|&place| place >= self.random) {
            true => places.len(),
            false => (places.len() as f64 * self.rows.0 as f64 / self.random as f64) as usize,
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

    /// See [`Data::cells`].
    pub(super) fn cells<T: Lanes>(&self, data: &Data<'_>, columns: &[usize]) -> Result<Matrix> {
        let frame = Frame::folded(&data.stats.columns);
        let width = columns.len();
        let source = data.source;
        let write = |places: Range<usize>, out: &mut [f64]| {
            let own = self
                .places
                .iter()
                .filter(|(_, place)| places.contains(place));
            let mut starts = own.clone().map(|(_, place)| (place - places.start) * width);
            for_each_panel::<T>(source, &frame, own.map(|&(row, _)| row..row + 1), |panel| {
                let start = starts.next().unwrap_or_default();
                panel.write_cells(0, columns, &mut out[start..][..width]);
                Ok(())
            })
        };
        let mut gathered = data
            .workers
            .matrix(self.len, width, CELL_COST * width, &write)?;
        data.workers.ranks.sum_exactly(gathered.as_mut_slice())?;
        Ok(gathered)
    }

    /// The same as [`gather`](Self::gather) for one number.
    pub(crate) fn gather_one(
        &self,
        workers: &Workers<'_>,
        value: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>> {
        Ok(self.gather(workers, 1, |row, _| value(row))?.into_vec())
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

    pub(crate) fn new(workers: &Workers<'_>, stats: &ColumnStats, values: &[f64]) -> Result<Self> {
        let sample = RowSample::in_order(stats, values.len(), Self::ROWS, 0);
        let mut sorted = sample.gather_one(workers, |row| values[row])?;
        sorted.sort_unstable_by(f64::total_cmp);
        Ok(Self(sorted))
    }

    /// Rounds down, so that below a `share` of 1 it is never the largest value.
    pub(crate) fn at(&self, share: f64) -> f64 {
        self.0[(share * (self.0.len() - 1) as f64) as usize]
    }
}

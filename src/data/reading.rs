//! How a model reads cells: as they are or as counts, and with or without NaNs.

use std::sync::Arc;

use super::load::Line;
use super::{Filler, Source};
use crate::backend::algebra::Algebra;
use crate::compute::kernels::vectorized;
use crate::compute::{Task, Threads};
use crate::error::{Error, Result, named_choices};
use crate::matrix::Matrix;
use crate::warning::Warning;

/// What a NaN in the data is taken for. It prints as, and parses from, its name in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Missing {
    /// A fault: the call fails with [`Error::NonFinite`].
    #[default]
    Error,
    /// A missing value. It is predicted from the rest of its row, through the leading directions of
    /// the training rows.
    Fill,
}

named_choices!(Missing, "missing": Error "error", Fill "fill");

/// How a model reads fresh rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub(crate) counts: bool,
    /// With [`Missing::Fill`] there is a filler.
    pub(crate) missing: Missing,
    pub(crate) filler: Option<Arc<Filler>>,
    /// The value that stands for a missing cell, beside NaN.
    pub(crate) missing_value: Option<f64>,
    /// Whether it was fitted to counts that were whole numbers.
    pub(crate) whole_counts: bool,
    pub(crate) threads: Threads,
    /// What multiplies dense rows by many directions, in place of the kernels.
    pub(crate) backend: Option<Algebra>,
}

/// The threads and the backend are no part of what was learnt.
impl PartialEq for Reading {
    fn eq(&self, other: &Self) -> bool {
        (self.counts, self.missing, &self.filler) == (other.counts, other.missing, &other.filler)
            && (self.missing_value, self.whole_counts) == (other.missing_value, other.whole_counts)
    }
}

impl Reading {
    /// [`Threads::for_each_chunk`] on the model's threads.
    pub(crate) fn for_each_chunk<U: Send>(
        &self,
        rows: usize,
        cost: usize,
        out: &mut [U],
        work: &Task<'_, U>,
    ) -> Result<()> {
        self.threads.for_each_chunk(rows, cost, out, work)
    }

    /// Runs `work` on `source` as the model reads it.
    pub(super) fn with<R>(
        &self,
        source: Source<'_>,
        work: impl FnOnce(Source<'_>) -> Result<R>,
    ) -> Result<R> {
        let fills = self.missing == Missing::Fill;
        let filler = self.filler.as_deref().filter(|_| fills);
        if !self.counts && filler.is_none() {
            return work(source);
        }
        let source = source.coded(self.missing_value.filter(|_| filler.is_some()));
        let survey = Survey::new(self.threads, source, self.counts, self.missing)?;
        let source = source.rooted(survey.totals.as_deref());
        let filler = filler.filter(|_| survey.gaps > 0.0);
        let score = |filler: &Filler| filler.scores(self.threads, source, filler.fresh_penalty);
        let scores = filler.map(score).transpose()?;
        work(source.filled(filler.zip(scores.as_ref())))
    }
}

/// Rows as they came, and how their model reads them.
#[derive(Clone, Copy)]
pub(crate) struct FreshRows<'a> {
    pub(super) source: Source<'a>,
    pub(super) reading: &'a Reading,
}

impl<'a> FreshRows<'a> {
    pub(crate) fn new(source: Source<'a>, reading: &'a Reading) -> Self {
        Self { source, reading }
    }

    pub(crate) fn nrows(&self) -> usize {
        self.source.nrows()
    }

    /// Doubts about reading these rows as the model does, from a glance at them.
    pub(crate) fn warnings(&self) -> Result<Vec<Warning>> {
        let source = self.source.coded(self.reading.missing_value);
        let differs = self.reading.whole_counts && !source.seems_whole()?;
        Ok(Vec::from_iter(differs.then_some(Warning::FractionalCounts)))
    }

    /// Why a result computed from these rows is not finite.
    pub(crate) fn blame(&self) -> Error {
        let checked = self.reading.with(self.source, |rows| rows.check_finite());
        checked.err().unwrap_or(Error::OutOfRange)
    }
}

/// What a fit hands on to its model from before the first product.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    pub(crate) reading: Reading,
    /// About the data itself, and so the same for every estimator.
    pub(crate) warnings: Vec<Warning>,
    /// Those of this rank's rows that hold nothing.
    pub(crate) empty_rows: Vec<usize>,
    /// The share of all cells that were filled.
    pub(crate) filled_share: f64,
}

/// What a pass over this rank's rows found, before any root is taken or any cell filled.
#[derive(Default)]
pub(crate) struct Survey {
    /// Of counts: each row's total, or 1 if that is 0.
    pub(crate) totals: Option<Vec<f64>>,
    /// The rows with no count, or no value at all.
    pub(crate) empty: Vec<usize>,
    /// The missing cells.
    pub(crate) gaps: f64,
}

impl Survey {
    /// Fails on the first cell that these settings do not allow.
    pub(crate) fn new(
        threads: Threads,
        source: Source<'_>,
        counts: bool,
        missing: Missing,
    ) -> Result<Self> {
        let (n, p) = (source.nrows(), source.ncols());
        let is_too_large = |total: f64| match source.is_single() {
            true => total > f32::MAX.into(),
            false => total > f64::MAX,
        };
        let is_refused =
            |value: f64| value.is_infinite() || value.is_nan() && missing == Missing::Error;
        let survey_row = |row: usize, line: Line<'_>| {
            let [total, gaps, negatives] = tally(line.values);
            if (!total.is_finite() || gaps > 0.0 && missing == Missing::Error)
                && let Some(column) = line.first(is_refused)
            {
                return Err(Error::NonFinite { row, column });
            }
            if counts && negatives > 0.0 {
                let column = line.first(|value| value < 0.0).unwrap_or(0);
                return Err(Error::NegativeCount { row, column });
            }
            match counts && is_too_large(total) {
                true => Err(Error::OutOfRange),
                false => Ok([total, gaps]),
            }
        };
        let mut found = Matrix::zeros(n, 2)?;
        let (cost, pairs) = (4 * source.row_len(), found.as_mut_slice().as_chunks_mut().0);
        threads.for_each_chunk(n, cost, pairs, &|rows, pairs| {
            source.for_each_row(rows.clone(), |row, line| {
                survey_row(row, line).map(|pair| pairs[row - rows.start] = pair)
            })
        })?;
        let is_empty = |&i: &usize| counts && found[(i, 0)] == 0.0 || found[(i, 1)] == p as f64;
        let total = |row: &[f64]| if row[0] > 0.0 { row[0] } else { 1.0 };
        Ok(Self {
            totals: counts.then(|| found.rows().map(total).collect()),
            empty: (0..n).filter(is_empty).collect(),
            gaps: found.rows().map(|row| row[1]).sum(),
        })
    }
}

/// The sum of the values that are not NaN, the number that are, and the number below 0.
fn tally(values: &[f64]) -> [f64; 3] {
    const CHAINS: usize = 8;
    vectorized!({
        let mut sums = [[0.0; CHAINS]; 3];
        let mut add = |chain: usize, value: f64| {
            sums[0][chain] += if value.is_nan() { 0.0 } else { value };
            sums[1][chain] += f64::from(value.is_nan());
            sums[2][chain] += f64::from(value < 0.0);
        };
        let (whole, rest) = values.as_chunks::<CHAINS>();
        for run in whole {
            (0..CHAINS).for_each(|chain| add(chain, run[chain]));
        }
        rest.iter().for_each(|&value| add(0, value));
        sums.map(|chains| chains.iter().sum())
    })
}

//! How a model reads cells: as they are or as counts, and with or without NaNs.

use std::sync::Arc;

use super::{Batches, DepthBias, Filler, Source, Survey, Terms, Trend, depth_terms};
use crate::backend::algebra::Algebra;
use crate::compute::{Task, Threads};
use crate::error::{Error, Result, named_choices};
use crate::matrix::Matrix;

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
    /// Whether it was fitted to counts that were whole numbers, and so refuses others.
    pub(crate) whole_counts: bool,
    pub(crate) depth_bias: Option<Arc<DepthBias>>,
    pub(crate) batches: Option<Arc<Batches>>,
    /// It follows from those two; see [`with_trend`](Self::with_trend).
    pub(crate) trend: Option<Arc<Trend>>,
    pub(crate) threads: Threads,
    /// What multiplies dense rows by many directions, in place of the kernels.
    pub(crate) backend: Option<Algebra>,
}

/// The threads and the backend are no part of what was learnt.
impl PartialEq for Reading {
    fn eq(&self, other: &Self) -> bool {
        (self.counts, self.whole_counts) == (other.counts, other.whole_counts)
            && (self.missing, self.missing_value) == (other.missing, other.missing_value)
            && self.batches == other.batches
            && (&self.filler, &self.depth_bias) == (&other.filler, &other.depth_bias)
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

    /// With the trend that its other parts call for.
    pub(crate) fn with_trend(mut self) -> Result<Self> {
        let of_depth = self
            .depth_bias
            .as_deref()
            .map(DepthBias::lines)
            .transpose()?;
        let batches = self.with_offsets().map(|batches| batches.offsets.clone());
        let parts = Vec::from_iter(of_depth.iter().chain(&batches));
        self.trend = None;
        if let Some(first) = parts.first() {
            let values = Vec::from_iter(parts.iter().flat_map(|part| part.as_slice()).copied());
            let lines = Matrix::from_row_major(
                values,
                parts.iter().map(|part| part.nrows()).sum(),
                first.ncols(),
            )?;
            self.trend = Some(Arc::new(Trend {
                shared: of_depth.map_or(0, |lines| lines.nrows()),
                lines,
            }));
        }
        Ok(self)
    }

    /// Its batches, unless there is only one.
    fn with_offsets(&self) -> Option<&Batches> {
        self.batches
            .as_deref()
            .filter(|batches| batches.numbers.len() > 1)
    }

    /// That of a fit, as its model keeps it.
    pub(crate) fn for_fresh_rows(mut self) -> Result<Self> {
        self.depth_bias = self.depth_bias.map(|bias| Arc::new(bias.widened()));
        self.with_trend()
    }

    /// Z for all rows of a `source`; empty if there is no trend.
    pub(crate) fn terms(&self, source: Source<'_>) -> Vec<Terms> {
        let Some(trend) = &self.trend else {
            return Vec::new();
        };
        let of_row = |row: usize| {
            let of_depth = self.depth_bias.as_ref().zip(source.totals);
            let terms = of_depth.map_or_else(Terms::default, |(bias, totals)| {
                depth_terms(totals[row], &bias.powers)
            });
            let place = self
                .with_offsets()
                .zip(source.batches)
                .and_then(|(seen, given)| seen.place(given[row]));
            place.map_or(terms, |place| terms.with(trend.shared + place, 1.0))
        };
        (0..source.shape().0).map(of_row).collect()
    }

    /// Runs `work` on `source` as the model reads it.
    pub(crate) fn with<R>(
        &self,
        source: Source<'_>,
        work: impl FnOnce(Source<'_>) -> Result<R>,
    ) -> Result<R> {
        let fills = self.missing == Missing::Fill;
        let filler = self.filler.as_deref().filter(|_| fills);
        source.check_batches()?;
        if !self.counts && filler.is_none() {
            let terms = self.terms(source);
            return work(source.trended(self.trend.as_deref(), &terms));
        }
        let source = source.coded(self.missing_value.filter(|_| filler.is_some()));
        let survey = Survey::new(source, self, &[])?;
        let source = source.rooted(survey.totals.as_deref());
        let filler = filler.filter(|_| survey.gaps > 0.0);
        let score = |filler: &Filler| filler.fresh_scores(self.threads, source);
        let scores = filler.map(score).transpose()?;
        let terms = self.terms(source);
        let source = source.filled(filler.zip(scores.as_ref()));
        work(source.trended(self.trend.as_deref(), &terms))
    }
}

/// Rows as they came, and how their model reads them.
#[derive(Clone, Copy)]
pub(crate) struct FreshRows<'a> {
    pub(crate) source: Source<'a>,
    pub(crate) reading: &'a Reading,
}

impl<'a> FreshRows<'a> {
    pub(crate) fn new(source: Source<'a>, reading: &'a Reading) -> Self {
        Self { source, reading }
    }

    pub(crate) fn nrows(&self) -> usize {
        self.source.nrows()
    }

    /// Why a result computed from these rows is not finite.
    pub(crate) fn blame(&self) -> Error {
        let checked = self.reading.with(self.source, |rows| rows.check_finite());
        checked.err().unwrap_or(Error::OutOfRange)
    }
}

//! How a model reads cells: as they are or as counts, and with or without NaNs.

use std::sync::Arc;

use super::{DepthBias, Filler, Source, Survey, Terms, Trend, depth_terms};
use crate::backend::algebra::Algebra;
use crate::compute::{Task, Threads};
use crate::error::{Error, Result, named_choices};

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
    /// It follows from that; see [`with_trend`](Self::with_trend).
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
        self.trend = None;
        if let Some(bias) = &self.depth_bias {
            let lines = bias.lines()?;
            self.trend = Some(Arc::new(Trend {
                shared: lines.nrows(),
                lines,
            }));
        }
        Ok(self)
    }

    /// That of a fit, as its model keeps it.
    pub(crate) fn for_fresh_rows(mut self) -> Result<Self> {
        self.depth_bias = self.depth_bias.map(|bias| Arc::new(bias.widened()));
        self.with_trend()
    }

    /// Z for rows with these `totals`; empty if there is no trend.
    pub(crate) fn terms(&self, totals: Option<&[f64]>) -> Vec<Terms> {
        match self.depth_bias.as_ref().zip(totals) {
            Some((bias, totals)) => totals
                .iter()
                .map(|&depth| depth_terms(depth, &bias.powers))
                .collect(),
            None => Vec::new(),
        }
    }

    /// Runs `work` on `source` as the model reads it.
    pub(crate) fn with<R>(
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
        let survey = Survey::new(source, self, &[])?;
        let source = source.rooted(survey.totals.as_deref());
        let filler = filler.filter(|_| survey.gaps > 0.0);
        let score = |filler: &Filler| filler.fresh_scores(self.threads, source);
        let scores = filler.map(score).transpose()?;
        let terms = self.terms(survey.totals.as_deref());
        let trend = self.trend.as_deref().map(|trend| (trend, &terms[..]));
        work(source.filled(filler.zip(scores.as_ref())).trended(trend))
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

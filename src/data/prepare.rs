//! What comes before the first product: the totals of counts, a model of the missing cells, and
//! setting aside the rows and columns that hold nothing.

use std::sync::Arc;

use super::filling::learn_filler;
use super::used::{Used, UsedColumns};
use super::{Missing, Notes, Reading, Source, Survey};
use crate::compute::Workers;
use crate::error::{Result, require};
use crate::progress::Stage;
use crate::warning::Warning;

/// A warning lists no more rows or columns than this.
pub(crate) const NAMED: usize = 10;

/// The settings that bear on how the training rows are read.
#[derive(Clone, Copy)]
pub(crate) struct Preparation {
    pub(crate) counts: bool,
    pub(crate) missing: Missing,
    pub(crate) missing_value: Option<f64>,
    pub(crate) seed: u64,
}

/// The result of a fit.
pub(crate) trait Fitted: Sized {
    /// Whether the fit may leave out rows and columns that hold nothing.
    const SKIPS_EMPTY: bool = false;

    /// With results for those put back.
    fn restored(self, _: &Used<'_>) -> Result<Self> {
        Ok(self)
    }
}

impl Fitted for () {}

impl Preparation {
    /// Runs `fit` on the `source`, read as the settings ask.
    pub(crate) fn run<R: Fitted>(
        self,
        workers: &Workers<'_>,
        source: Source<'_>,
        fit: impl FnOnce(Source<'_>) -> Result<R>,
    ) -> Result<R> {
        let (counts, missing, missing_value) = (self.counts, self.missing, self.missing_value);
        // The scan refuses a matrix with no columns.
        if source.ncols() == 0 {
            return fit(source);
        }
        let is_stored = missing_value != Some(0.0) || !source.is_sparse();
        require(
            is_stored,
            "the missing value",
            "other than 0 for sparse data",
        )?;
        source.require_entries()?;
        let (source, n) = (source.coded(missing_value), source.nrows());
        let (mut survey, mut warnings, mut filled_share) = (Survey::default(), Vec::new(), 0.0);
        let mut reading = Reading {
            counts,
            missing,
            missing_value,
            threads: workers.allowed,
            ..Reading::default()
        };
        let mut used_rows = None;
        if counts || missing == Missing::Fill {
            workers.report(Stage::Scan, 0)?;
            survey = Survey::new(workers.threads(), source, counts, missing)?;
            let (count, rows) = named_rows(workers, n, &survey.empty)?;
            warnings.extend((count > 0).then_some(Warning::EmptyRows { count, rows }));
            let has_fractions = !counts || !source.seems_whole()?;
            let mut sums = [n as f64, has_fractions.into(), survey.gaps];
            workers.ranks.sum_exactly(&mut sums)?;
            reading.whole_counts = sums[1] == 0.0;
            filled_share = sums[2] / (sums[0] * source.ncols() as f64).max(1.0);
            if R::SKIPS_EMPTY && count > 0 && count + 1 < sums[0] as usize {
                let is_used = |row: &usize| survey.empty.binary_search(row).is_err();
                used_rows = Some(Vec::from_iter((0..n).filter(is_used)));
            }
        }
        let columns = R::SKIPS_EMPTY.then(|| UsedColumns::of(workers, source));
        let columns = columns.transpose()?.flatten();
        let all_rows = columns.as_ref().map_or(source, |c| c.of_source(source));
        let mut all_rows = all_rows.rooted(survey.totals.as_deref());
        let used = |all_rows| Source {
            used: used_rows.as_deref(),
            ..all_rows
        };

        let (filler, scores);
        if missing == Missing::Fill {
            let (learnt, mut columns) =
                learn_filler(workers, used(all_rows), survey.gaps > 0.0, self.seed)?;
            let count = columns.len();
            columns.truncate(NAMED);
            warnings.extend((count > 0).then_some(Warning::EmptyColumns { count, columns }));
            filler = Arc::new(learnt);
            if survey.gaps > 0.0 {
                scores = filler.scores(workers.threads(), all_rows, 1.0)?;
                all_rows = all_rows.filled(Some((&filler, &scores)));
            }
            reading.filler = Some(filler.clone());
        }
        if !counts {
            warnings.extend(source.coded_rows(workers)?);
            warnings.extend(source.unequal_depth(workers)?);
        }
        let notes = Notes {
            reading,
            warnings,
            empty_rows: survey.empty,
            filled_share,
        };
        let result = fit(used(all_rows).noted(&notes))?;
        let rows = used_rows.as_deref();
        result.restored(&Used {
            workers,
            all_rows,
            rows,
            columns: columns.as_ref(),
        })
    }
}

/// How many rows are `chosen` on all ranks, and the first few, counted through the ranks. They are
/// in order among this rank's `rows`.
pub(crate) fn named_rows(
    workers: &Workers<'_>,
    rows: usize,
    chosen: &[usize],
) -> Result<(usize, Vec<usize>)> {
    let mut own = vec![rows as f64, chosen.len() as f64];
    own.extend(chosen.iter().take(NAMED).map(|&row| row as f64));
    own.resize(2 + NAMED, 0.0);
    let (mut first, mut count, mut rows) = (0.0, 0, Vec::new());
    for rank in workers.ranks.gather(&own)?.chunks(own.len()) {
        let named = rank[2..].iter().take(rank[1] as usize);
        rows.extend(named.map(|row| (first + row) as usize));
        (first, count) = (first + rank[0], count + rank[1] as usize);
    }
    rows.truncate(NAMED);
    Ok((count, rows))
}

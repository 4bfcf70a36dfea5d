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
        let Self {
            counts,
            missing,
            missing_value,
            seed,
        } = self;
        // The scan refuses a matrix with no columns.
        if source.ncols() == 0 {
            return fit(source);
        }
        require(
            missing_value != Some(0.0) || !source.is_sparse(),
            "the missing value",
            "other than 0 for sparse data",
        )?;
        source.require_entries()?;
        let (source, n) = (source.coded(missing_value), source.nrows());
        let (mut survey, mut notes) = (Survey::default(), Notes::default());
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
            notes
                .warnings
                .extend((count > 0).then_some(Warning::EmptyRows { count, rows }));
            let mut sums = [
                n as f64,
                f64::from(!counts || !source.seems_whole()?),
                survey.gaps,
            ];
            workers.ranks.sum_exactly(&mut sums)?;
            reading.whole_counts = sums[1] == 0.0;
            notes.filled_share = sums[2] / (sums[0] * source.ncols() as f64).max(1.0);
            if R::SKIPS_EMPTY && count > 0 && count + 1 < sums[0] as usize {
                used_rows = Some(Vec::from_iter(
                    (0..n).filter(|row| survey.empty.binary_search(row).is_err()),
                ));
            }
        }
        let columns = if R::SKIPS_EMPTY {
            UsedColumns::of(workers, source)?
        } else {
            None
        };
        let all_rows = columns
            .as_ref()
            .map_or(source, |columns| columns.of_source(source));
        let mut all_rows = all_rows.rooted(survey.totals.as_deref());
        let used = |all_rows| Source {
            used: used_rows.as_deref(),
            ..all_rows
        };

        let (filler, scores);
        if missing == Missing::Fill {
            let (learnt, mut columns) =
                learn_filler(workers, used(all_rows), survey.gaps > 0.0, seed)?;
            let count = columns.len();
            columns.truncate(NAMED);
            notes
                .warnings
                .extend((count > 0).then_some(Warning::EmptyColumns { count, columns }));
            filler = Arc::new(learnt);
            if survey.gaps > 0.0 {
                scores = filler.scores(workers.threads(), all_rows, 1.0)?;
                all_rows = all_rows.filled(Some((&filler, &scores)));
            }
            reading.filler = Some(filler.clone());
        }
        if !counts {
            notes.warnings.extend(source.coded_rows(workers)?);
            notes.warnings.extend(source.unequal_depth(workers)?);
        }
        (notes.reading, notes.empty_rows) = (reading, survey.empty);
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
        rows.extend(
            rank[2..]
                .iter()
                .take(rank[1] as usize)
                .map(|row| (first + row) as usize),
        );
        (first, count) = (first + rank[0], count + rank[1] as usize);
    }
    rows.truncate(NAMED);
    Ok((count, rows))
}

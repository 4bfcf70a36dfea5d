//! The steps of preparation, in order.

use std::sync::Arc;

use super::filling::learn_filler;
use super::glance::{coded_rows, unequal_depth};
use super::used::{NAMED, Used, UsedColumns, named_rows};
use crate::compute::Workers;
use crate::error::{Result, require};
use crate::limits;
use crate::progress::Stage;
use crate::rows::{Missing, Reading, Source, Survey, seems_whole};
use crate::warning::Warning;

/// The settings that bear on how the training rows are read.
#[derive(Clone, Copy)]
pub(crate) struct Preparation {
    pub(crate) counts: bool,
    pub(crate) missing: Missing,
    pub(crate) missing_value: Option<f64>,
    pub(crate) seed: u64,
}

/// What preparation learnt.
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

/// The result of a fit.
pub(crate) trait Fitted: Sized {
    /// Whether the fit may leave out rows and columns that hold nothing.
    const SKIPS_EMPTY: bool = true;

    /// With the `notes` taken on, and with results for the rows and columns that were left out.
    fn finished(self, notes: Notes, used: &Used<'_>) -> Result<Self>;
}

/// A chunk, which its accumulator has taken in.
impl Fitted for () {
    const SKIPS_EMPTY: bool = false;

    fn finished(self, _: Notes, _: &Used<'_>) -> Result<Self> {
        Ok(())
    }
}

impl Preparation {
    /// Runs `fit` on the `source`, read as the settings ask.
    pub(crate) fn run<R: Fitted>(
        self,
        workers: &Workers<'_>,
        source: Source<'_>,
        fit: impl FnOnce(Source<'_>, &Notes) -> Result<R>,
    ) -> Result<R> {
        let mut notes = Notes::default();
        // The scan refuses a matrix with no columns.
        if source.ncols() == 0 {
            return fit(source, &notes);
        }
        self.check(source)?;
        let source = source.coded(self.missing_value);
        notes.reading = Reading {
            counts: self.counts,
            missing: self.missing,
            missing_value: self.missing_value,
            threads: workers.allowed,
            ..Reading::default()
        };

        let (mut survey, mut used_rows) = (Survey::default(), None);
        if self.counts || self.missing == Missing::Fill {
            workers.report(Stage::Scan, 0)?;
            survey = Survey::new(workers.threads(), source, self.counts, self.missing)?;
            used_rows = notes
                .take_survey(workers, source, &survey)?
                .filter(|_| R::SKIPS_EMPTY);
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
        if self.missing == Missing::Fill {
            let has_gaps = survey.gaps > 0.0;
            let (learnt, mut columns) = learn_filler(workers, used(all_rows), has_gaps, self.seed)?;
            let count = columns.len();
            columns.truncate(NAMED);
            notes
                .warnings
                .extend((count > 0).then_some(Warning::EmptyColumns { count, columns }));
            filler = Arc::new(learnt);
            if has_gaps {
                scores = filler.training_scores(workers.threads(), all_rows)?;
                all_rows = all_rows.filled(Some((&filler, &scores)));
            }
            notes.reading.filler = Some(filler.clone());
        }
        if !self.counts {
            notes.warnings.extend(coded_rows(workers, source)?);
            notes.warnings.extend(unequal_depth(workers, source)?);
        }

        let result = fit(used(all_rows), &notes)?;
        let used = Used {
            workers,
            all_rows,
            rows: used_rows.as_deref(),
            columns: columns.as_ref(),
        };
        result.finished(notes, &used)
    }

    fn check(&self, source: Source<'_>) -> Result<()> {
        let is_stored = self.missing_value != Some(0.0) || !source.is_sparse();
        require(
            is_stored,
            "the missing value",
            "other than 0 for sparse data",
        )?;
        // Each of millions of empty rows would need its results.
        let n = source.nrows();
        let is_hollow = n > limits::EMPTY_ROWS && source.n_stored() < (n / 64) as f64;
        let remedy = "without its empty rows, since it has millions and few others";
        require(!is_hollow, "the data", remedy)
    }
}

impl Notes {
    /// Returns the rows to fit, if any rank leaves some out.
    fn take_survey(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        survey: &Survey,
    ) -> Result<Option<Vec<usize>>> {
        let n = source.nrows();
        let (count, rows) = named_rows(workers, n, &survey.empty)?;
        self.warnings
            .extend((count > 0).then_some(Warning::EmptyRows { count, rows }));
        self.empty_rows.clone_from(&survey.empty);

        let has_fractions = !self.reading.counts || !seems_whole(source)?;
        let mut sums = [n as f64, has_fractions.into(), survey.gaps];
        workers.ranks.sum_exactly(&mut sums)?;
        let [all_rows, ranks_with_fractions, gaps] = sums;
        self.reading.whole_counts = ranks_with_fractions == 0.0;
        self.filled_share = gaps / (all_rows * source.ncols() as f64).max(1.0);

        let is_used = |row: &usize| survey.empty.binary_search(row).is_err();
        let leaves_enough = count > 0 && count + 1 < all_rows as usize;
        Ok(leaves_enough.then(|| (0..n).filter(is_used).collect()))
    }
}

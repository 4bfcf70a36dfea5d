//! The steps of preparation, in order.

use std::sync::Arc;

use super::batches;
use super::blank::blank_rows;
use super::filling::learn_filler;
use super::glance::{suspect_value, unequal_depth};
use super::used::{NAMED, Used, UsedColumns, named_rows};
use crate::compute::Workers;
use crate::eigen::Solver;
use crate::error::{Result, require};
use crate::limits;
use crate::progress::Stage;
use crate::rows::{DepthBias, DepthRange, Missing, Reading, Source, Survey, rows_but};
use crate::warning::Warning;
use crate::working::mean_squares;

/// Whether cells are read as counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Counts {
    Yes,
    No,
    /// Yes if they look like counts of unequal depth.
    IfUnequal,
    /// No, but with a warning if they look so.
    Unstated,
}

/// The settings that bear on how the training rows are read.
#[derive(Clone, Copy)]
pub(crate) struct Preparation {
    pub(crate) counts: Counts,
    pub(crate) missing: Missing,
    pub(crate) missing_value: Option<f64>,
    pub(crate) solver: Solver,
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
    /// A row's share in the offset of each batch.
    pub(crate) batch_pulls: Vec<f64>,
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
        let blank = blank_rows(workers, source)?;
        let with_data = (!blank.is_empty()).then(|| rows_but(source.nrows(), &blank));
        let counts = notes.glance(
            workers,
            Source {
                used: with_data.as_deref(),
                ..source
            },
            self.counts,
        )?;
        notes.reading = Reading {
            counts,
            missing: self.missing,
            missing_value: self.missing_value,
            threads: workers.allowed,
            ..Reading::default()
        };

        let survey = match counts || self.missing == Missing::Fill {
            true => workers
                .report(Stage::Scan, 0)
                .and_then(|()| Survey::new(source, &notes.reading, &blank))?,
            false => Survey {
                empty: blank,
                ..Survey::default()
            },
        };
        let leaves_rows_out = notes.take_survey(workers, source, &survey)?;
        let used_rows = leaves_rows_out.then(|| rows_but(source.nrows(), &survey.empty));
        let used_rows = used_rows.filter(|_| R::SKIPS_EMPTY);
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
        // An accumulator learns the bias of depth once it has seen all chunks.
        if notes.reading.whole_counts && R::SKIPS_EMPTY {
            notes.reading.depth_bias = learn_depth_bias(workers, used(all_rows))?.map(Arc::new);
        }
        notes.reading = notes.reading.with_trend()?;
        if source.batches.is_some() {
            let terms = notes.reading.terms(all_rows);
            let rows = used(all_rows).trended(notes.reading.trend.as_deref(), &terms);
            let (learnt, own_pulls) =
                batches::learn(workers, rows, &notes.reading, self.solver, self.seed)?;
            (notes.reading.batches, notes.batch_pulls) = (Some(Arc::new(learnt)), own_pulls);
            notes.reading = notes.reading.with_trend()?;
        }
        let trend = notes.reading.trend.clone();
        let terms = notes.reading.terms(all_rows);
        all_rows = all_rows.trended(trend.as_deref(), &terms);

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
        source.check_batches()?;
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
    /// Tells whether to read the cells as counts, and notes what else they seem to be.
    pub(crate) fn glance(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        counts: Counts,
    ) -> Result<bool> {
        if counts == Counts::Yes {
            return Ok(true);
        }
        // Rows with more of a code would seem deeper.
        if let Some(value) = suspect_value(workers, source)? {
            self.warnings.push(Warning::SuspectValue { value });
            return Ok(false);
        }
        if counts == Counts::No {
            return Ok(false);
        }
        let ratio = unequal_depth(workers, source)?;
        let unheeded = ratio.filter(|_| counts == Counts::Unstated);
        self.warnings
            .extend(unheeded.map(|ratio| Warning::UnequalDepth { ratio }));
        Ok(ratio.is_some() && counts == Counts::IfUnequal)
    }

    /// Tells whether any rank leaves rows out.
    fn take_survey(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        survey: &Survey,
    ) -> Result<bool> {
        let n = source.nrows();
        let mut sums = [
            n as f64,
            survey.empty.len() as f64,
            survey.has_fractions.into(),
            survey.gaps,
        ];
        workers.ranks.sum_exactly(&mut sums)?;
        let [all_rows, empty_rows, ranks_with_fractions, gaps] = sums;
        self.reading.whole_counts = self.reading.counts && ranks_with_fractions == 0.0;
        self.filled_share = gaps / (all_rows * source.ncols() as f64).max(1.0);
        if empty_rows == 0.0 {
            return Ok(false);
        }
        let (count, rows) = named_rows(workers, n, &survey.empty)?;
        self.warnings.push(Warning::EmptyRows { count, rows });
        self.empty_rows.clone_from(&survey.empty);
        Ok(empty_rows + 1.0 < all_rows)
    }
}

/// For whole counts, which `source` reads as roots of shares. `None` if no rank has a row.
fn learn_depth_bias(workers: &Workers<'_>, source: Source<'_>) -> Result<Option<DepthBias>> {
    let DepthRange {
        rows,
        sum,
        least,
        most,
    } = DepthRange::of(&source.depths());
    let all = workers.ranks.gather(&[rows, sum, least, most])?;
    let of_rank = |&[rows, sum, least, most]: &[f64; 4]| DepthRange {
        rows,
        sum,
        least,
        most,
    };
    let range = all
        .as_chunks()
        .0
        .iter()
        .map(of_rank)
        .fold(DepthRange::default(), DepthRange::joined);
    if range.rows == 0.0 {
        return Ok(None);
    }
    Ok(Some(DepthBias::new(range, mean_squares(workers, source)?)))
}

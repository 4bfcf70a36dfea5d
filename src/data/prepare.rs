//! What comes before the first product: the totals of counts, and a model of the missing cells.

use std::sync::Arc;

use super::filling::learn_filler;
use super::{Missing, Notes, Reading, Source, Survey};
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::warning::Warning;

/// A warning lists no more rows or columns than this.
pub(crate) const NAMED: usize = 10;

/// The settings that bear on how the training rows are read.
#[derive(Clone, Copy)]
pub(crate) struct Preparation {
    pub(crate) counts: bool,
    pub(crate) missing: Missing,
    pub(crate) standardize: bool,
    pub(crate) seed: u64,
}

/// What it takes to read the training rows as the settings ask.
pub(crate) struct Prepared {
    totals: Option<Vec<f64>>,
    /// The filler's, if this rank's rows have gaps.
    scores: Option<Matrix>,
    notes: Notes,
}

impl Prepared {
    pub(crate) fn new(workers: &Workers<'_>, source: Source<'_>, how: Preparation) -> Result<Self> {
        let Preparation {
            counts,
            missing,
            standardize,
            seed,
        } = how;
        let (mut survey, mut warnings) = (Survey::default(), Vec::new());
        let (mut filler, mut scores) = (None, None);
        // The scan refuses a matrix with no columns.
        let has_cells = source.ncols() > 0;
        if has_cells && (counts || missing == Missing::Fill) {
            workers.report(Stage::Scan, 0)?;
            survey = Survey::new(workers.threads(), source, counts, missing)?;
            let (count, rows) = named_rows(workers, source.nrows(), &survey.empty)?;
            warnings.extend((count > 0).then_some(Warning::EmptyRows { count, rows }));
        }
        if has_cells && missing == Missing::Fill {
            let source = source.rooted(survey.totals.as_deref());
            let (means, mut columns) = source.observed_means(workers)?;
            let count = columns.len();
            columns.truncate(NAMED);
            warnings.extend((count > 0).then_some(Warning::EmptyColumns { count, columns }));
            let learnt = learn_filler(workers, source, means, survey.has_gaps, standardize, seed)?;
            // Training rows are filled as fresh ones will be, so that they get the same results.
            let own = || learnt.scores(workers.threads(), source);
            scores = survey.has_gaps.then(own).transpose()?;
            filler = Some(Arc::new(learnt));
        }
        if has_cells && !counts {
            warnings.extend(source.unequal_depth(workers)?);
        }
        let reading = Reading {
            counts,
            missing,
            filler,
            threads: workers.allowed,
        };
        Ok(Self {
            totals: survey.totals,
            scores,
            notes: Notes { reading, warnings },
        })
    }

    pub(crate) fn of<'a>(&'a self, source: Source<'a>) -> Source<'a> {
        let gaps = self
            .notes
            .reading
            .filler
            .as_deref()
            .zip(self.scores.as_ref());
        source
            .rooted(self.totals.as_deref())
            .filled(gaps)
            .noted(&self.notes)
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

//! Rows whose class the user knows.

use super::em::hold_known;
use crate::compute::Workers;
use crate::compute::kernels::argmax;
use crate::error::{Result, require, require_size, require_within};
use crate::limits;
use crate::matrix::Matrix;
use crate::prepare::named_rows;
use crate::rows::Source;
use crate::warning::Warning;
use crate::working::RowSample;

/// The mean of this many rows places a class well enough to start from.
const ANCHORS_PER_CLASS: usize = 16;
/// The probability of another component at which a known label is doubted: 100 to 1 against it.
const FIRM: f64 = 0.99;

#[derive(Default)]
pub(super) struct Known {
    /// Of each of this rank's rows, or empty if the fit has no known labels.
    pub(super) classes: Vec<Option<usize>>,
    pub(super) n_classes: usize,
    /// The known rows of all ranks.
    pub(super) count: usize,
    /// A few of this rank's rows of each class, in order. Every sample of the rows includes them.
    pub(super) anchors: Vec<usize>,
}

impl Known {
    /// Checks the classes that were `given` for all of this rank's rows, used or not.
    pub(super) fn new(
        workers: &Workers<'_>,
        source: Source<'_>,
        given: &[Option<usize>],
    ) -> Result<Self> {
        require_size("the number of known labels", source.shape().0, given.len())?;
        let classes = source.of_used(given);
        let mut own = vec![0.0; limits::COMPONENTS];
        for &class in classes.iter().flatten() {
            require_within("the number of classes", class.saturating_add(1), own.len())?;
            own[class] += 1.0;
        }
        // Counted through the ranks, so that the anchors do not depend on how the rows are spread.
        let (mut seen, totals) = workers.counts_before_and_in_all(&own)?;
        let n_classes = totals.iter().take_while(|&&total| total > 0).count();
        let has_no_gap = totals[n_classes..].iter().all(|&total| total == 0);
        let numbered =
            format_args!("numbered from 0 with no gap, but no row has class {n_classes}");
        require(has_no_gap, "the known labels", numbered)?;
        let given = "given for at least one row";
        require(n_classes > 0, "the known labels", given)?;

        let mut is_anchor = |class: usize| {
            seen[class] += 1;
            seen[class].is_multiple_of(totals[class].div_ceil(ANCHORS_PER_CLASS))
        };
        let anchors = (0..classes.len()).filter(|&row| classes[row].is_some_and(&mut is_anchor));
        Ok(Self {
            anchors: anchors.collect(),
            count: totals.iter().sum(),
            classes,
            n_classes,
        })
    }

    /// The class of each row of a `sample` of the rows; empty if the fit has no known labels.
    pub(super) fn of_sample(
        &self,
        workers: &Workers<'_>,
        sample: &RowSample,
    ) -> Result<Vec<Option<usize>>> {
        if self.n_classes == 0 {
            return Ok(Vec::new());
        }
        let number = |row: usize| self.classes[row].map_or(0.0, |class| class as f64 + 1.0);
        let numbers = sample.gather_one(workers, number)?.into_iter();
        Ok(numbers.map(|n| (n as usize).checked_sub(1)).collect())
    }

    /// The places of the anchors in a `sample` of the rows, in order.
    pub(super) fn anchors_in(
        &self,
        workers: &Workers<'_>,
        sample: &RowSample,
    ) -> Result<Vec<usize>> {
        if self.n_classes == 0 {
            return Ok(Vec::new());
        }
        let is_anchor = |row: usize| f64::from(self.anchors.binary_search(&row).is_ok());
        let marks = sample.gather_one(workers, is_anchor)?;
        Ok((0..marks.len())
            .filter(|&place| marks[place] > 0.0)
            .collect())
    }

    /// Gives each known row its class in the n×K `responsibilities`, and returns the rows that
    /// those had put firmly elsewhere.
    pub(super) fn overrule(&self, responsibilities: &mut Matrix) -> Vec<usize> {
        let mut doubted = Vec::new();
        for (i, row) in (0..self.classes.len()).zip(responsibilities.rows_mut()) {
            let Some(class) = self.classes[i] else {
                continue;
            };

            let label = argmax(row.iter().copied());
            doubted.extend((class != label && row[label] > FIRM).then_some(i));
            hold_known(&self.classes, i..i + 1, row);
        }
        doubted
    }

    /// If the groups with no known row, which have so many `rows`, outnumber the spare ones of `k` components.
    pub(super) fn unlabelled_groups(&self, rows: Vec<usize>, k: usize) -> Option<Warning> {
        let needed = self.n_classes + rows.len();
        (needed > k).then_some(Warning::UnlabelledGroups { rows, needed })
    }

    /// Names the `doubted` rows of all ranks.
    pub(super) fn warning(
        &self,
        workers: &Workers<'_>,
        doubted: &[usize],
    ) -> Result<Option<Warning>> {
        if self.n_classes == 0 {
            return Ok(None);
        }
        let (count, rows) = named_rows(workers, self.classes.len(), doubted)?;
        Ok((count > 0).then_some(Warning::DoubtfulLabels { count, rows }))
    }
}

//! Rows whose class the user knows.

use super::em::hold_known;
use crate::compute::Workers;
use crate::compute::kernels::argmax;
use crate::data::named_rows;
use crate::error::{Result, require, require_within};
use crate::limits;
use crate::matrix::Matrix;
use crate::warning::Warning;

/// The mean of this many rows places a class well enough to start from.
const ANCHORS_PER_CLASS: usize = 16;
/// The probability of another component at which a known label is doubted: 100 to 1 against it.
const FIRM: f64 = 0.99;

#[derive(Default)]
pub(super) struct Known<'a> {
    /// Of each of this rank's rows, or empty if the fit has no known labels.
    pub(super) classes: &'a [Option<usize>],
    pub(super) n_classes: usize,
    /// A few of this rank's rows of each class, in order. Every sample of the rows includes them.
    pub(super) anchors: Vec<usize>,
}

impl<'a> Known<'a> {
    /// Checks the `classes` of this rank's rows.
    pub(super) fn new(workers: &Workers<'_>, classes: &'a [Option<usize>]) -> Result<Self> {
        let mut own = vec![0.0; limits::COMPONENTS];
        for &class in classes.iter().flatten() {
            require_within("the number of classes", class.saturating_add(1), own.len())?;
            own[class] += 1.0;
        }
        let counts = workers.ranks.gather(&own)?;
        let on_first = |ranks: usize, class: usize| {
            counts
                .chunks(own.len())
                .take(ranks)
                .map(|rank| rank[class] as usize)
                .sum::<usize>()
        };
        let totals = Vec::from_iter((0..own.len()).map(|class| on_first(usize::MAX, class)));
        let n_classes = totals.iter().take_while(|&&total| total > 0).count();
        require(
            totals[n_classes..].iter().all(|&total| total == 0),
            "the known labels",
            format_args!("numbered from 0 with no gap, but no row has class {n_classes}"),
        )?;
        require(
            n_classes > 0,
            "the known labels",
            "given for at least one row",
        )?;

        // Counted through the ranks, so that the anchors do not depend on how the rows are spread.
        let mut seen = Vec::from_iter((0..n_classes).map(|c| on_first(workers.ranks.rank(), c)));
        let mut is_anchor = |class: usize| {
            seen[class] += 1;
            seen[class].is_multiple_of(totals[class].div_ceil(ANCHORS_PER_CLASS))
        };
        let anchors = (0..classes.len())
            .filter(|&row| classes[row].is_some_and(&mut is_anchor))
            .collect();
        Ok(Self {
            classes,
            n_classes,
            anchors,
        })
    }

    /// A row's class as a number that ranks can gather: 0 if unknown, and otherwise one more.
    pub(super) fn encode(&self, row: usize) -> f64 {
        self.classes
            .get(row)
            .copied()
            .flatten()
            .map_or(0.0, |class| class as f64 + 1.0)
    }

    pub(super) fn decode(number: f64) -> Option<usize> {
        (number as usize).checked_sub(1)
    }

    /// Gives each known row its class in the n×K `responsibilities`, and names the rows that
    /// those had put firmly elsewhere.
    pub(super) fn overrule(
        &self,
        workers: &Workers<'_>,
        responsibilities: &mut Matrix,
    ) -> Result<Option<Warning>> {
        if self.n_classes == 0 {
            return Ok(None);
        }
        let mut doubted = Vec::new();
        for (i, (row, class)) in responsibilities.rows_mut().zip(self.classes).enumerate() {
            let label = argmax(row.iter().copied());
            doubted.extend(
                (class.is_some_and(|class| class != label) && row[label] > FIRM).then_some(i),
            );
            hold_known(self.classes, i..i + 1, row);
        }
        let (count, rows) = named_rows(workers, self.classes.len(), &doubted)?;
        Ok((count > 0).then_some(Warning::DoubtfulLabels { count, rows }))
    }
}

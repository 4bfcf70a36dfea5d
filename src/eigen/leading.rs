//! Leading directions at a fixed cost, for when there is no noise to judge them against.

use super::{Goal, Outcome, Ritz, Solver, Verdict, solve};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::working::Data;

/// Orthonormal directions whose scores are uncorrelated. The strong ones are eigenvectors.
pub(crate) struct Leading {
    /// The variance along each, largest first. None is rounding, so there may be fewer than asked.
    pub(crate) values: Vec<f64>,
    pub(crate) directions: Matrix,
    /// This rank's rows, projected.
    pub(crate) scores: Matrix,
    /// Their squared lengths, if the solver had them to hand.
    pub(crate) row_squares: Option<Vec<f64>>,
    pub(crate) solver: Solver,
}

/// So many directions, from so many Lanczos steps on a block.
#[derive(Clone, Copy)]
pub(crate) struct Budget<'a> {
    pub(crate) count: usize,
    pub(crate) block: usize,
    pub(crate) steps: usize,
    /// See [`Goal::start`].
    pub(crate) start: &'a [f64],
}

impl Goal for Budget<'_> {
    fn most_pairs(&self) -> usize {
        self.count
    }

    fn first_block(&self) -> usize {
        self.block
    }

    fn usual_steps(&self) -> usize {
        self.steps
    }

    fn rule(&mut self, ritz: &Ritz<'_>) -> Verdict {
        Verdict {
            wanted: self.count,
            done: ritz.steps >= self.steps,
            block: self.block,
        }
    }

    fn start(&self) -> &[f64] {
        self.start
    }
}

/// [`Leading`] before the pass that projects the rows.
pub(crate) struct Unscored<'a> {
    /// In the precision that it turned out to need.
    data: Data<'a>,
    outcome: Outcome,
    len: usize,
}

impl<'a> Unscored<'a> {
    pub(crate) fn find(
        data: Data<'a>,
        mut budget: Budget<'_>,
        solver: Solver,
        seed: u64,
    ) -> Result<Self> {
        let stats = data.stats;
        budget.count = budget.count.min(stats.rank());
        let outcome = solve(&data, &mut budget, solver, seed)?;
        let values = outcome.pairs.values();
        let largest = values.first().copied().unwrap_or(0.0);
        let rest = (stats.trace() - largest) / stats.columns.n_varying() as f64;
        if data.is_too_rough(largest, rest)
            && let Some(precise) = data.in_full_precision()
        {
            return Self::find(precise, budget, outcome.solver, seed);
        }
        let rounding = 256.0 * data.rounding() * largest;
        let len = values.partition_point(|&value| value > rounding);
        Ok(Self { data, outcome, len })
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.outcome.pairs.values()[..self.len]
    }

    pub(crate) fn into_directions(self) -> Matrix {
        self.outcome.pairs.into_vectors(self.len)
    }

    /// At most the first `count` directions, with their scores.
    pub(crate) fn scored(self, count: usize) -> Result<Leading> {
        let len = self.len.min(count);
        let values = self.values()[..len].to_vec();
        let directions = self.outcome.pairs.into_vectors(len);
        let mut scores = self
            .outcome
            .scores
            .map_or_else(|| self.data.project(&directions), Ok)?;
        scores.keep_columns(len);
        Ok(Leading {
            values,
            directions,
            scores,
            row_squares: self.outcome.row_squares,
            solver: self.outcome.solver,
        })
    }
}

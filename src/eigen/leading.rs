//! Leading directions at a fixed cost, for when there is no noise to judge them against.

use super::{Goal, Ritz, Solver, Verdict, solve};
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

impl Leading {
    pub(crate) fn find(
        data: Data<'_>,
        mut budget: Budget<'_>,
        solver: Solver,
        seed: u64,
    ) -> Result<Self> {
        let stats = data.stats;
        let columns = stats.columns.n_varying();
        budget.count = budget.count.min(stats.rank());
        let outcome = solve(&data, &mut budget, solver, seed)?;
        let (pairs, solver) = (outcome.pairs, outcome.solver);
        let largest = pairs.values().first().copied().unwrap_or(0.0);
        let rest = (stats.trace() - largest) / columns as f64;
        if data.is_too_rough(largest, rest)
            && let Some(precise) = data.in_full_precision()
        {
            return Self::find(precise, budget, solver, seed);
        }
        let rounding = 256.0 * data.rounding() * largest;
        let mut values = pairs.values().to_vec();
        values.truncate(values.partition_point(|&value| value > rounding));
        let directions = pairs.vectors().leading_rows(values.len())?;
        let scores = match outcome.scores {
            Some(scores) => scores.leading_columns(values.len())?,
            None => data.project(&directions)?,
        };
        Ok(Self {
            values,
            directions,
            scores,
            row_squares: outcome.row_squares,
            solver,
        })
    }

    pub(crate) fn truncated(mut self, count: usize) -> Result<Self> {
        if count >= self.values.len() {
            return Ok(self);
        }
        self.values.truncate(count);
        self.directions = self.directions.leading_rows(count)?;
        self.scores = self.scores.leading_columns(count)?;
        Ok(self)
    }
}

//! Leading directions at a fixed cost, for when there is no noise to judge them against.

use crate::compute::{Outcome, Ritz, Verdict, block_lanczos};
use crate::data::{Covariance, Data, Solver};
use crate::error::Result;
use crate::matrix::Matrix;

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

impl Leading {
    /// `count` directions, from `steps` Lanczos steps on a `block`, unless the dense route is quicker.
    pub(crate) fn find(
        data: Data<'_>,
        count: usize,
        (block, steps): (usize, usize),
        solver: Solver,
        seed: u64,
    ) -> Result<Self> {
        let stats = data.stats;
        let columns = stats.columns.n_varying();
        let count = count.min(columns).min(stats.degrees);
        // Multiply-adds: a Gram matrix and its reduction, or the sweeps and an orthogonal basis.
        let [side, size, p] = [data.dense_side(), block * steps, columns].map(|count| count as f64);
        let is_small = stats.gram_cost(data.dense_side()) + 8.0 * side.powi(3)
            <= size * (2.0 * stats.product_cost() + 3.0 * size * p);
        let solver = match solver {
            Solver::Auto if is_small => Solver::Dense,
            Solver::Auto => Solver::Lanczos,
            chosen => chosen,
        };
        let judge = &mut |ritz: &Ritz<'_>| Verdict {
            wanted: count,
            done: ritz.steps >= steps,
            block,
        };
        let outcome = match solver {
            Solver::Dense => Outcome::exact(Vec::new(), data.dense_eigenpairs(count)?),
            _ => block_lanczos(&data, block, seed, judge)?,
        };
        let pairs = outcome.pairs;
        let largest = pairs.values().first().copied().unwrap_or(0.0);
        let rest = (stats.trace() - largest) / columns as f64;
        if data.is_too_rough(largest, rest)
            && let Some(precise) = data.in_full_precision()
        {
            return Self::find(precise, count, (block, steps), solver, seed);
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

/// What the directions leave of one row.
pub(super) struct Residual {
    pub(super) square: f64,
    /// The share of the centre and the directions that this row alone decides, from 0 to 1.
    pub(super) leverage: f64,
}

impl Residual {
    /// Of each of this rank's rows, given its `scores` on directions with the variances `values`.
    /// The rows' `squares`, if known, save a pass.
    pub(super) fn of_rows(
        data: &Data<'_>,
        values: &[f64],
        scores: &Matrix,
        squares: Option<&[f64]>,
    ) -> Result<Vec<Self>> {
        let squares = squares.map_or_else(|| data.row_squares(), |known| Ok(known.to_vec()))?;
        let (degrees, rounding) = (data.stats.degrees as f64, data.rounding());
        let of_centre = 1.0 - degrees / data.stats.n_samples as f64;
        let pulls = Vec::from_iter(values.iter().map(|value| (value * degrees).recip()));
        let residual = |(&square, scores): (&f64, &[f64])| {
            let parts = scores.iter().map(|score| score * score);
            Self {
                square: (square - parts.clone().sum::<f64>()).max(rounding * square),
                leverage: of_centre
                    + parts
                        .zip(&pulls)
                        .map(|(part, pull)| part * pull)
                        .sum::<f64>(),
            }
        };
        Ok(squares.iter().zip(scores.rows()).map(residual).collect())
    }
}

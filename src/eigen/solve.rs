//! The one choice between the routes.

use super::lanczos::{Outcome, Ritz, Verdict, block_lanczos};
use super::{Costs, Covariance};
use crate::error::{Result, named_choices};

/// The route to the leading eigenpairs. It prints as, and parses from, its name in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Solver {
    /// Whichever is likely to be quicker. [`Lanczos`](Self::Lanczos) gives way to
    /// [`Dense`](Self::Dense) once it has done as much work as that needs.
    #[default]
    Auto,
    /// Forms the smaller Gram matrix, N×N or P×P, and gives it to the backend. A distributed
    /// fit always forms the P×P one.
    Dense,
    /// Block Lanczos over sweeps of the data, in O((N + P)·K) memory.
    Lanczos,
}

named_choices!(Solver, "the solver": Auto "auto", Dense "dense", Lanczos "lanczos");

/// Which pairs a caller wants, and how well.
pub(crate) trait Goal {
    /// The pairs to ask of the dense route.
    fn most_pairs(&self) -> usize;

    fn first_block(&self) -> usize;

    /// The steps that Lanczos is likely to take.
    fn usual_steps(&self) -> usize;

    /// Judges a step of Lanczos, on the first rank.
    fn rule(&mut self, ritz: &Ritz<'_>) -> Verdict;

    /// Vectors, one after another, from which Lanczos is to start.
    fn start(&self) -> &[f64] {
        &[]
    }
}

pub(crate) fn solve(
    covariance: &dyn Covariance,
    goal: &mut dyn Goal,
    solver: Solver,
    seed: u64,
) -> Result<Outcome> {
    let costs = Costs::of(covariance);
    let is_auto = solver == Solver::Auto;
    let mut block = goal.first_block();
    let steps = goal.usual_steps();
    if solver == Solver::Lanczos || is_auto && !costs.favour_dense(block, steps) {
        // The steps cannot be foreseen, but giving up in time at most doubles the least cost.
        let mut spent = 0.0;
        let mut gave_up = false;
        let start = goal.start().to_vec();
        let found = block_lanczos(covariance, block, &start, seed, &mut |ritz| {
            let mut verdict = goal.rule(ritz);
            spent += costs.step(block);
            block = block.max(verdict.block);
            let is_dear = costs.exceed_dense(spent) || costs.favour_dense(block, steps);
            gave_up = is_auto && !verdict.done && is_dear;
            verdict.done |= gave_up;
            verdict
        })?;
        if !covariance.workers().ranks.agree(gave_up)? {
            return Ok(found);
        }
    }
    let pairs =
        covariance.eigenpairs_from(covariance.dense_matrix()?.as_ref(), goal.most_pairs())?;
    Ok(Outcome::exact(pairs.values().to_vec(), pairs))
}

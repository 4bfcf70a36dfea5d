//! The routes to the leading eigenpairs, and what each costs.
//!
//! Costs are `f64` multiply-adds at the full rate on one rank. Only sizes that all ranks share
//! enter, so all take the same route.

use super::Covariance;
use crate::error::named_choices;
use crate::limits;

/// A dense eigenproblem costs this many times the cube of its side.
const DECOMPOSITION: f64 = 5.0;
/// Reading an entry from memory takes as long as this many multiply-adds with it.
const READ: f64 = 10.0;
/// A step takes the basis out of its block about three times, by two products each.
const ORTHOGONALIZATION: f64 = 6.0;
/// The basis holds about this many blocks, between one restart and the next.
const BLOCKS: usize = 4;
/// Steps that Lanczos takes when some of its pairs are near the noise, as they mostly are.
const USUAL_STEPS: f64 = 15.0;
/// Up to this side the dense route takes no time to speak of, and it is exact.
const SMALL_SIDE: usize = 96;
/// Sending one number between ranks: about 8 ns, at 1 GB/s.
const WORD: f64 = 100.0;
/// Waiting for the messages of a step, for each doubling of the ranks: about four of 5 µs.
const LATENCY: f64 = 2.5e5;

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

pub(crate) struct Costs {
    side: usize,
    columns: f64,
    /// One product of all entries with one vector.
    product: f64,
    /// Products in a step for each vector of its block.
    products: f64,
    dense: f64,
    /// Of sending a number between ranks, and of waiting for a step's messages.
    word: f64,
    latency: f64,
}

impl Costs {
    pub(crate) fn of(covariance: &dyn Covariance) -> Self {
        let (stats, side) = (covariance.stats(), covariance.dense_side());
        let columns = stats.columns.len() as f64;
        let ranks = covariance.workers().ranks.size() as f64;
        let (word, latency) = (WORD * f64::from(ranks > 1.0), LATENCY * ranks.log2());
        let (mut product, mut products, mut gram) = (columns * columns, 1.0, 0.0);
        if covariance.local_rows().is_some() {
            let is_single = covariance.rounding() >= f64::from(f32::EPSILON);
            let share = if is_single { 0.5 } else { 1.0 } / ranks;
            (product, products) = (share * stats.product_cost(), 2.0);
            // Its panels are read, written and read again.
            gram = share * stats.gram_cost(side) + product * 3.0 * READ;
        }
        let dense = match side {
            ..=SMALL_SIDE => 0.0,
            _ if side > limits::DENSE_SIDE => f64::INFINITY,
            // The matrix is added up, and then sent back.
            _ => gram + 2.0 * word * columns * columns + DECOMPOSITION * (side as f64).powi(3),
        };
        Self {
            side,
            columns,
            product,
            products,
            dense,
            word,
            latency,
        }
    }

    /// The costs once the Gram matrix is to hand.
    pub(crate) fn given_gram(self) -> Self {
        let dense = self.dense.min(DECOMPOSITION * (self.side as f64).powi(3));
        Self { dense, ..self }
    }

    /// Whether the dense route is likely to be quicker than Lanczos with this block.
    pub(crate) fn favour_dense(&self, block: usize) -> bool {
        self.exceed_dense(USUAL_STEPS * self.step(block))
    }

    pub(crate) fn exceed_dense(&self, cost: f64) -> bool {
        cost > self.dense
    }

    /// One step of Lanczos.
    pub(crate) fn step(&self, block: usize) -> f64 {
        let (basis, block) = ((BLOCKS * block).min(self.side) as f64, block as f64);
        self.product * (self.products * block).max(READ)
            + ORTHOGONALIZATION * self.columns * basis * block
            + DECOMPOSITION * basis.powi(3)
            // The block is sent out, and its images are added up.
            + self.word * 2.0 * block * self.columns
            + self.latency
    }
}

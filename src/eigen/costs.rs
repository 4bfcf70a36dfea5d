//! What each route to the leading eigenpairs costs.
//!
//! Costs are `f64` multiply-adds at the full rate on one rank. Only sizes that all ranks share
//! enter, so all take the same route.

use super::Covariance;
use crate::limits;

/// A dense eigenproblem costs this many times the cube of its side.
const DECOMPOSITION: f64 = 5.0;
/// Reading an entry from memory takes as long as this many multiply-adds with it.
const READ: f64 = 10.0;
/// A step takes the basis out of its block about three times, by two products each.
const ORTHOGONALIZATION: f64 = 6.0;
/// The basis holds about this many blocks, between one restart and the next.
const BLOCKS: usize = 4;
/// Up to this side the dense route takes no time to speak of, and it is exact.
const SMALL_SIDE: usize = 96;
/// Sending one number between ranks: about 8 ns, at 1 GB/s.
const WORD: f64 = 100.0;
/// Waiting for the messages of a step, for each doubling of the ranks: about four of 5 µs.
const LATENCY: f64 = 2.5e5;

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
        let stats = covariance.stats();
        let side = covariance.dense_side();
        let columns = stats.columns.len() as f64;
        let ranks = covariance.workers().ranks.size() as f64;
        let word = WORD * f64::from(ranks > 1.0);
        let latency = LATENCY * ranks.log2();
        let mut product = columns * columns;
        let mut products = 1.0;
        let mut gram = 0.0;
        if covariance.local_rows().is_some() {
            let is_single = covariance.rounding() >= f64::from(f32::EPSILON);
            let share = if is_single { 0.5 } else { 1.0 } / ranks;
            (product, products) = (share * stats.shape.product_cost(), 2.0);
            // Its panels are read, written and read again.
            gram = share * stats.shape.gram_cost(side) + product * 3.0 * READ;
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

    /// Whether the dense route is likely to be quicker than Lanczos with this block and so many steps.
    pub(crate) fn favour_dense(&self, block: usize, steps: usize) -> bool {
        self.exceed_dense(steps as f64 * self.step(block))
    }

    pub(crate) fn exceed_dense(&self, cost: f64) -> bool {
        cost > self.dense
    }

    /// One step of Lanczos.
    pub(crate) fn step(&self, block: usize) -> f64 {
        let basis = (BLOCKS * block).min(self.side) as f64;
        let block = block as f64;
        self.product * (self.products * block).max(READ)
            + ORTHOGONALIZATION * self.columns * basis * block
            + DECOMPOSITION * basis.powi(3)
            // The block is sent out, and its images are added up.
            + self.word * 2.0 * block * self.columns
            + self.latency
    }
}

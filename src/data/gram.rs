//! The dense route: the smaller Gram matrix of the data, and the eigenpairs that follow from it.

use std::ops::Range;

use super::{Covariance, Data, Tile};
use crate::backend::{Eigenpairs, LinalgBackend};
use crate::compute::kernels::{Lanes, Triangle, norm, scale, transpose, zip_with};
use crate::compute::{Basis, Operator, pieces};
use crate::error::{Result, require_within};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, Random};

/// Up to this side, and these multiply-adds, a Gram matrix takes little time even in `f64`.
const SMALL_GRAM: (usize, f64) = (256, 1e9);
/// Up to this side, 32 MiB, each thread keeps a Gram matrix of its own and uses our kernels. Past
/// it the backend's threads share one.
const PRIVATE_GRAM: usize = 2048;
/// Lines in a panel for the backend: enough to hide the cost of adding up their product.
const GRAM_DEPTH: usize = 2048;
/// The lines of a panel that is to stay in cache, or be a small part of the data.
const LEAST_GRAM_DEPTH: usize = 512;
/// Each thread holds two copies of the directions that it gathers, so they come in batches of 8 MiB.
const BATCH_ENTRIES: usize = 1 << 20;
/// Directions enough for their arithmetic to hide one more pass over the data.
const LEAST_BATCH: usize = 64;

impl Data<'_> {
    /// The covariance's leading pairs, given the [`gram`](Self::gram).
    pub(super) fn eigenpairs_of_gram(&self, gram: &Matrix, count: usize) -> Result<Eigenpairs> {
        let algebra = &self.workers.algebra;
        let pairs = self.workers.ranks.decide(|| match self.has_single_gram() {
            true => top_eigen_in_single(algebra.single(), gram, count),
            false => algebra.double().top_eigen(gram.view(), count),
        })?;
        let p = self.source.ncols();
        if gram.nrows() == p {
            return Ok(pairs);
        }
        let data = self.precise_if(!self.has_single_gram());
        // Past the rank the images are 0 or rounding, and any orthonormal completion will do.
        let mut basis = Basis::new(self.support(), Random::new(0, Purpose::Lanczos));
        for batch in pieces(0..count, (BATCH_ENTRIES / p).max(LEAST_BATCH)) {
            let (len, weights) = (
                batch.len(),
                pairs.vectors().transposed().slice_columns(batch),
            );
            let step = |tile: Tile<'_>| transpose(tile.state, len, tile.weights);
            let (images, _) = data.gather(len, 0, &mut weights.to_matrix()?, step)?;
            basis.extend(images.as_slice(), len)?;
        }
        Eigenpairs::select(pairs.values(), basis.view(), count)
    }

    /// YᵀY or YYᵀ, whichever has this `side`, over the divisor.
    /// A large one is as precise as the other products with this data, and a small one is `f64`.
    pub(super) fn gram(&self, side: usize) -> Result<Matrix> {
        let algebra = &self.workers.algebra;
        let name = "the side of the dense Gram matrix";
        require_within(name, side, limits::DENSE_SIDE)?;
        self.workers.report(Stage::Eigenpairs, 0)?;
        let mut sums = match self.precise_if(!self.has_single_gram()).sparse_gram(side)? {
            Some(gram) => gram.into_vec(),
            None if self.has_single_gram() => self.gram_on(algebra.single(), side)?,
            None => self.gram_on(algebra.double(), side)?,
        };
        self.workers.ranks.sum(&mut sums)?;
        self.workers.report(Stage::Eigenpairs, 1)?;
        scale(&mut sums, (self.stats.degrees as f64).recip());
        for i in 0..side {
            (0..i).for_each(|j| sums[j * side + i] = sums[i * side + j]);
        }
        Matrix::from_row_major(sums, side, side)
    }

    pub(crate) fn has_single_gram(&self) -> bool {
        let side = self.dense_side();
        let is_large = side > SMALL_GRAM.0 || self.stats.gram_cost(side) > SMALL_GRAM.1;
        is_large && self.rounding() >= f64::from(f32::EPSILON)
    }

    /// The lower triangle of this rank's part, from dense panels.
    fn gram_on<T: Lanes>(&self, backend: &dyn LinalgBackend<T>, side: usize) -> Result<Vec<f64>> {
        let (source, stats) = (self.source, self.stats);
        let (n, p) = (source.nrows(), source.ncols());
        let length = if side == p { n } else { p };
        let is_private = side <= PRIVATE_GRAM && !self.workers.delegates(backend, side);
        let (depth, cost) = if is_private {
            (((1 << 15) / side).max(LEAST_GRAM_DEPTH), side * side)
        } else {
            ((length / 8).clamp(LEAST_GRAM_DEPTH, GRAM_DEPTH), 0)
        };
        let add_panels = |range: Range<usize>, _: &mut [f64], sums: &mut [f64]| {
            let mut buffer = Vec::new();
            let mut triangle = Triangle::new(if is_private { side } else { 0 })?;
            for run in pieces(range, GRAM_DEPTH.next_multiple_of(depth)) {
                for piece in pieces(run, depth) {
                    let panel = if side == p {
                        source.pack(stats, piece, 0..p, &mut buffer)?
                    } else {
                        source.pack(stats, 0..n, piece, &mut buffer)?.transpose()
                    };
                    if is_private {
                        triangle.add_gram(panel);
                        continue;
                    }
                    zip_with(sums, backend.gram(panel)?.as_slice(), |sum, x| {
                        sum + x.to_f64()
                    });
                }
                triangle.move_to(sums);
            }
            Ok(())
        };
        self.workers
            .local_sum(length, cost, &mut [], side * side, &add_panels)
    }
}

/// A matrix that was formed in `f32` has no more digits for `f64` to find.
fn top_eigen_in_single(
    backend: &dyn LinalgBackend<f32>,
    gram: &Matrix,
    count: usize,
) -> Result<Eigenpairs> {
    let side = gram.nrows();
    let rounded = Matrix::from_fn(side, side, |i, j| gram[(i, j)] as f32)?;
    let pairs = backend.top_eigen(rounded.view(), count)?;
    let values = Vec::from_iter(pairs.values().iter().map(|&value| f64::from(value)));
    let mut vectors = Matrix::from_fn(count, side, |i, j| pairs.vectors()[(i, j)].into())?;
    for vector in vectors.rows_mut() {
        scale(vector, norm(vector).recip());
    }
    Eigenpairs::select(&values, vectors.view(), count)
}

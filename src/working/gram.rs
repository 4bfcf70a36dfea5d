//! The Gram matrix of Y.

use std::ops::Range;

use super::sparse_gram::sparse_gram;
use super::{Data, Shape};
use crate::backend::LinalgBackend;
use crate::compute::kernels::{Lanes, Triangle, scale, zip_with};
use crate::compute::pieces;
use crate::error::{Result, require_within};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;

/// Up to this side, and these multiply-adds, a Gram matrix takes little time even in `f64`.
const SMALL_GRAM: (usize, f64) = (256, 1e9);
/// Up to this side, 32 MiB, each thread keeps a Gram matrix of its own and uses our kernels. Past
/// it the backend's threads share one.
const PRIVATE_GRAM: usize = 2048;
/// Lines in a panel for the backend: enough to hide the cost of adding up their product.
const GRAM_DEPTH: usize = 2048;
/// The lines of a panel that is to stay in cache, or be a small part of the data.
const LEAST_GRAM_DEPTH: usize = 512;

/// YᵀY or YYᵀ, whichever has this `side`, over the divisor.
pub(super) fn form(data: &Data<'_>, side: usize) -> Result<Matrix> {
    let algebra = &data.workers.algebra;
    let name = "the side of the dense Gram matrix";
    require_within(name, side, limits::DENSE_SIDE)?;
    data.workers.report(Stage::Eigenpairs, 0)?;
    let mut sums = match sparse_gram(&data.precise_if(!data.has_single_gram()), side)? {
        Some(gram) => gram.into_vec(),
        None if data.has_single_gram() => gram_on(data, algebra.single(), side)?,
        None => gram_on(data, algebra.double(), side)?,
    };
    data.workers.ranks.sum(&mut sums)?;
    data.workers.report(Stage::Eigenpairs, 1)?;
    scale(&mut sums, (data.stats.degrees as f64).recip());
    for i in 0..side {
        (0..i).for_each(|j| sums[j * side + i] = sums[i * side + j]);
    }
    Matrix::from_row_major(sums, side, side)
}

pub(super) fn is_large(shape: &Shape, side: usize) -> bool {
    side > SMALL_GRAM.0 || shape.gram_cost(side) > SMALL_GRAM.1
}

/// The lower triangle of this rank's part, from dense panels.
fn gram_on<T: Lanes>(
    data: &Data<'_>,
    backend: &dyn LinalgBackend<T>,
    side: usize,
) -> Result<Vec<f64>> {
    let (n, p) = (data.source.nrows(), data.source.ncols());
    let length = if side == p { n } else { p };
    let is_private = side <= PRIVATE_GRAM && !data.workers.delegates(backend, side);
    let (depth, cost) = if is_private {
        (((1 << 15) / side).max(LEAST_GRAM_DEPTH), side * side)
    } else {
        ((length / 8).clamp(LEAST_GRAM_DEPTH, GRAM_DEPTH), 0)
    };
    let blocks = data.blocks();
    let add_panels = |range: Range<usize>, _: &mut [f64], sums: &mut [f64]| {
        let mut buffer = Vec::new();
        let mut triangle = Triangle::new(if is_private { side } else { 0 })?;
        for run in pieces(range, GRAM_DEPTH.next_multiple_of(depth)) {
            for piece in pieces(run, depth) {
                let panel = if side == p {
                    blocks.read(piece, 0..p, &mut buffer)?
                } else {
                    blocks.read(0..n, piece, &mut buffer)?.transpose()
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
    data.workers
        .local_sum(length, cost, &mut [], side * side, &add_panels)
}

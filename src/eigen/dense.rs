//! The dense route: the eigenpairs that follow from the smaller Gram matrix.

use super::Covariance;
use crate::backend::{Eigenpairs, LinalgBackend};
use crate::compute::kernels::{norm, scale, transpose};
use crate::compute::{Basis, pieces};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};
use crate::working::{Data, Tile};

/// Each thread holds two copies of the directions that it gathers, so they come in batches of 8 MiB.
const BATCH_ENTRIES: usize = 1 << 20;
/// Directions enough for their arithmetic to hide one more pass over the data.
const LEAST_BATCH: usize = 64;

/// The covariance's leading pairs, given the `gram` matrix.
pub(super) fn eigenpairs_of_gram(
    data: &Data<'_>,
    gram: &Matrix,
    count: usize,
) -> Result<Eigenpairs> {
    let algebra = &data.workers.algebra;
    let pairs = data.workers.ranks.decide(|| match data.has_single_gram() {
        true => top_eigen_in_single(algebra.single(), gram, count),
        false => algebra.double().top_eigen(gram.view(), count),
    })?;
    let p = data.source.ncols();
    if gram.nrows() == p {
        return Ok(pairs);
    }
    let precise = data.precise_if(!data.has_single_gram());
    // Past the rank the images are 0 or rounding, and any orthonormal completion will do.
    let mut basis = Basis::new(data.support(), Random::new(0, Purpose::Lanczos));
    for batch in pieces(0..count, (BATCH_ENTRIES / p).max(LEAST_BATCH)) {
        let len = batch.len();
        let weights = pairs.vectors().transposed().slice_columns(batch);
        let step = |tile: Tile<'_>| transpose(tile.state, len, tile.weights);
        let (images, _) = precise.gather(len, 0, &mut weights.to_matrix()?, step)?;
        basis.extend(images.as_slice(), len)?;
    }
    Eigenpairs::select(pairs.values(), basis.view(), count)
}

/// A matrix that was formed in `f32` has no more digits for `f64` to find.
fn top_eigen_in_single(
    backend: &dyn LinalgBackend<f32>,
    gram: &Matrix,
    count: usize,
) -> Result<Eigenpairs> {
    let side = gram.nrows();
    let rounded = gram.to_single()?;
    let pairs = backend.top_eigen(rounded.view(), count)?;
    let values = Vec::from_iter(pairs.values().iter().map(|&value| f64::from(value)));
    let mut vectors = Matrix::from_fn(count, side, |i, j| pairs.vectors()[(i, j)].into())?;
    for vector in vectors.rows_mut() {
        scale(vector, norm(vector).recip());
    }
    Eigenpairs::select(&values, vectors.view(), count)
}

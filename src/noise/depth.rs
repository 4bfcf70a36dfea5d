//! Groups of counts that differ mainly in depth, which is a row's total. The square root of a share
//! is biased low in a shallow row, but the share itself is not.

use crate::compute::kernels::{add_to, inner_products};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::warning::Warning;
use crate::working::Data;

/// Depths that differ by a smaller factor bias the roots alike.
const DEEPER: f64 = 1.5;

/// For the groups with these `labels`, and `means` in the units of the `data`.
pub(crate) fn depth_warning(
    data: &Data<'_>,
    labels: &[usize],
    means: &Matrix,
    are_whole: bool,
) -> Result<Option<Warning>> {
    let (k, p, source) = (means.nrows(), means.ncols(), data.source);
    if !are_whole {
        return Ok(None);
    }
    // Each group's rows, and the sum of their log depths.
    let mut tallies = Matrix::zeros(k, 2)?;
    for (&label, depth) in labels.iter().zip(source.depths()) {
        add_to(tallies.row_mut(label), &[1.0, depth.ln()]);
    }
    data.workers.ranks.sum(tallies.as_mut_slice())?;
    let log_ratio =
        |a: usize, b: usize| tallies[(a, 1)] / tallies[(a, 0)] - tallies[(b, 1)] / tallies[(b, 0)];
    let pairs = (0..k).flat_map(|a| (0..k).map(move |b| (a, b)));
    let pairs = Vec::from_iter(pairs.filter(|&(a, b)| log_ratio(a, b) > libm::log(DEEPER)));
    if pairs.is_empty() {
        return Ok(None);
    }
    let shares = data.workers.sum(
        source.nrows(),
        4 * source.row_len(),
        k * p,
        &|rows, sums| source.for_each_entry(rows, |row, j, x| sums[labels[row] * p + j] += x * x),
    )?;
    let pairs: Vec<_> = data.workers.ranks.decide(|| {
        let root = |c: usize, j: usize| (shares[c * p + j] / tallies[(c, 0)].max(1.0)).sqrt();
        let unbiased = data
            .stats
            .columns
            .working_points(&Matrix::from_fn(k, p, root)?)?;
        let seen = inner_products(means, means)?;
        let left = inner_products(&unbiased, &unbiased)?;
        let distance = |m: &Matrix, (a, b)| m[(a, a)] + m[(b, b)] - 2.0 * m[(a, b)];
        let is_from_depth = |&pair: &_| distance(&left, pair) < 0.5 * distance(&seen, pair);
        Ok(pairs.into_iter().filter(is_from_depth).collect())
    })?;
    Ok((!pairs.is_empty()).then_some(Warning::DepthComponents { pairs }))
}

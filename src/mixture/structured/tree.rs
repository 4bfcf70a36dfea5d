//! Ward's tree of some points, and the distances between them. `f32` is ample to rank those.

use super::labels::Labels;
use crate::compute::kernels::{combine, norm, vectorized, zip_with};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::Matrix;

/// Hands `visit` each of the n×d `points` in turn, with its squared distances to all the points
/// or, if `only_later`, to those after it.
pub(super) fn for_each_distances(
    points: &Matrix<f32>,
    only_later: bool,
    mut visit: impl FnMut(usize, &[f32]),
) -> Result<()> {
    let n = points.nrows();
    let lines = points.transposed().to_matrix()?;
    let half = |row: &[f32]| -0.5 * row.iter().map(|x| x * x).sum::<f32>();
    let halves = Vec::from_iter(points.rows().map(half));
    let mut block = Vec::new();
    // A block has rows enough to hide the reading of all the points.
    for rows in pieces(0..n, points.ncols().clamp(16, 144)) {
        let first = if only_later { rows.start } else { 0 };
        block.clear();
        (0..rows.len()).for_each(|_| block.extend(&halves[first..]));
        let others = lines.view().slice_columns(first..n);
        combine(points.view().slice_rows(rows.clone()), others, &mut block);
        for (i, line) in rows.zip(block.chunks_mut(n - first)) {
            let half = halves[i];
            vectorized!(line.iter_mut().for_each(|x| *x = 2.0 * (*x + half).abs()));
            visit(i, &line[if only_later { i + 1 - first } else { 0 }..]);
        }
    }
    Ok(())
}

/// The two nodes of each merge, from the first merge on. The n points are nodes 0 to n − 1, and
/// merge i makes node n + i.
pub(crate) struct Tree(Vec<[usize; 2]>);

impl Tree {
    /// Of the first so many `rows` of the `scores`, which may be of any size.
    pub(crate) fn of_scores(scores: &Matrix, rows: usize) -> Result<Self> {
        let size = norm(scores.as_slice()).max(1e-200);
        let entry = |i, j| (scores[(i, j)] / size) as f32;
        Self::ward(&Matrix::from_fn(
            rows.min(scores.nrows()),
            scores.ncols(),
            entry,
        )?)
    }

    pub(super) fn ward(points: &Matrix<f32>) -> Result<Self> {
        let n = points.nrows();
        let mut distances = Matrix::<f32>::zeros(1, n * (n - 1) / 2)?.into_vec();
        let mut unwritten = &mut distances[..];
        for_each_distances(points, true, |_, squares| {
            let slots = unwritten.split_off_mut(..squares.len()).unwrap_or_default();
            vectorized!(zip_with(slots, squares, |_, square| square.sqrt()));
        })?;
        let tree = kodama::linkage(&mut distances, n, kodama::Method::Ward);
        let nodes = |step: &kodama::Step<f32>| [step.cluster1, step.cluster2];
        Ok(Self(tree.steps().iter().map(nodes).collect()))
    }

    /// The `k` groups that the last k − 1 merges join.
    pub(crate) fn cut(&self, k: usize) -> Labels {
        let n = self.0.len() + 1;
        let mut groups = vec![0; 2 * n - 1];
        for (undone, &[a, b]) in (1..).zip(self.0.iter().rev()) {
            groups[a] = groups[2 * n - 1 - undone];
            groups[b] = if undone < k { undone } else { groups[a] };
        }
        groups.into_iter().take(n).collect()
    }
}

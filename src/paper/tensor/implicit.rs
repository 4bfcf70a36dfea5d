//! Power iteration on the third moment of points, which is never formed. A step costs N·K², where
//! forming the tensor costs N·K³ and each step on it K⁴.

use super::decompose::nearest_orthogonal;
use crate::compute::kernels::{combine, dot, dots, scale};
use crate::compute::{Points, Workers};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::progress::Stage;

/// Clear components take about 7 steps, and EM finishes the work on faint ones.
const MAX_STEPS: usize = 20;
/// The mean cosine between a vector and its last at which EM is as good a guide.
const SETTLED: f64 = 0.995;

/// Roughly the orthonormal parts of the lifted third moment of `points`, which have these `noise`
/// variances. `vectors` are the start, and must be the same on all ranks.
pub(crate) fn rough_parts(
    workers: &Workers<'_>,
    points: &Points,
    noise: &[f64],
    mut vectors: Matrix,
) -> Result<Matrix> {
    let side = vectors.nrows();
    vectors = workers
        .ranks
        .decide(|| nearest_orthogonal(&workers.algebra, &vectors))?;
    for step in 0..MAX_STEPS {
        workers.report(Stage::Tensor, step)?;
        let mut images =
            points.sum(workers, 2 * side * side, side * side + 1, &|tiles, sums| {
                let mut lines = Vec::new();
                for tile in tiles {
                    lines.clear();
                    lines.resize(side * tile.ncols(), 0.0);
                    combine(vectors.view(), tile, &mut lines);
                    lines.iter_mut().for_each(|value| *value *= *value);
                    dots(
                        tile,
                        MatView::of_rows(&lines, tile.ncols()),
                        &mut sums[..side * side],
                    );
                    sums[side * side] += tile.ncols() as f64;
                }
            })?;
        let count = images.pop().unwrap_or(1.0);
        scale(&mut images, count.recip());
        let mut images = Matrix::from_row_major(images, side, side)?;
        // The points are centred, so noise enters only beside the constant coordinate.
        for (image, v) in images.rows_mut().zip(vectors.rows()) {
            for (j, noise) in (1..).zip(noise) {
                image[0] -= noise * v[j] * v[j];
                image[j] -= 2.0 * noise * v[0] * v[j];
            }
        }
        let is_settled;
        (is_settled, vectors) = workers.ranks.decide(|| {
            let next = nearest_orthogonal(&workers.algebra, &images)?;
            Ok((
                dot(next.as_slice(), vectors.as_slice()) > SETTLED * side as f64,
                next,
            ))
        })?;
        if is_settled {
            break;
        }
    }
    Ok(vectors)
}

//! Starting centres, by greedy k-means++ or from Ward's tree.

use crate::compute::kernels::{argmax, combine, dot, total, vectorized};
use crate::compute::{Points, TILE};
use crate::data::RowSample;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::structured::Tree;
use crate::random::Random;

/// `count` centres, and the weighted sum of squared distances to the nearest of them. The first
/// are the means of the points of each `known` class, and the others are points.
pub(super) fn spread_centres(
    points: &Points,
    known: &[Option<usize>],
    count: usize,
    random: &mut Random,
) -> Result<(Matrix, f64)> {
    let (n, d, squares) = (points.len(), points.dimension(), points.squares());
    let (mut centres, trials) = (Matrix::zeros(count, d)?, 2 + (count as f64).ln() as usize);
    // Each point's chance to be picked: its weight, and then that times its squared distance.
    let weights = points.tiles().flat_map(|tile| tile.row_slice(0));
    let mut chances = weights.collect::<Vec<_>>().concat();
    // The chances that each candidate would leave, tile after tile.
    let mut outcomes = Matrix::zeros(trials, n)?.into_vec();
    for k in 0..count {
        let members = Vec::from_iter((0..known.len()).filter(|&i| known[i] == Some(k)));
        let mean =
            |_, j| members.iter().map(|&i| points.at(i, j)).sum::<f64>() / members.len() as f64;
        let candidates = match members.is_empty() {
            true => pick(points, &chances, if k == 0 { 1 } else { trials }, random)?,
            false => Matrix::from_fn(1, d, mean)?,
        };
        let tried = candidates.nrows();
        if k == 0 {
            chances.fill(f64::INFINITY);
        }
        let map = Matrix::from_fn(tried, d + 1, |c, j| match j {
            0 => dot(candidates.row(c), candidates.row(c)),
            _ => -2.0 * candidates[(c, j - 1)],
        })?;
        let mut totals = vec![0.0; tried];
        let tiles = outcomes[..tried * n].chunks_mut(tried * TILE);
        for (t, (tile, lines)) in points.tiles().zip(tiles).enumerate() {
            let rows = t * TILE..t * TILE + tile.ncols();
            for line in lines.chunks_mut(rows.len()) {
                line.copy_from_slice(&squares[rows.clone()]);
            }
            combine(map.view(), tile, lines);
            for (line, sum) in lines.chunks_mut(rows.len()).zip(&mut totals) {
                keep_nearer(line, &chances[rows.clone()]);
                *sum += total(line);
            }
        }
        let best = argmax(totals.iter().map(|total| -total));
        centres.row_mut(k).copy_from_slice(candidates.row(best));
        for (nearest, lines) in chances.chunks_mut(TILE).zip(outcomes.chunks(tried * TILE)) {
            nearest.copy_from_slice(&lines[best * nearest.len()..][..nearest.len()]);
        }
    }
    Ok((centres, total(&chances)))
}

/// The means of the `count` groups of Ward's tree, on a sample with a dozen points for each.
pub(super) fn tree_centres(points: &Points, count: usize, seed: u64) -> Result<Matrix> {
    let (rows, d) = (
        RowSample::rows_of(points.len(), 12 * count, seed),
        points.dimension(),
    );
    let sample = Matrix::from_fn(rows.len(), d, |i, j| points.at(rows[i], j))?;
    let groups = Tree::of_scores(&sample, rows.len())?.cut(count).members();
    Matrix::from_fn(count, d, |c, j| {
        groups[c].iter().map(|&i| sample[(i, j)]).sum::<f64>() / groups[c].len() as f64
    })
}

/// Draws `count` points, each in proportion to its chance.
fn pick(points: &Points, chances: &[f64], count: usize, random: &mut Random) -> Result<Matrix> {
    let mut sum = 0.0;
    let sums = Vec::from_iter(chances.iter().map(|chance| (sum += chance, sum).1));
    let place = |draw: f64| {
        sums.partition_point(|&below| below <= draw)
            .min(sums.len() - 1)
    };
    let picked = Vec::from_iter((0..count).map(|_| place(random.uniform() * sum)));
    Matrix::from_fn(count, points.dimension(), |c, j| points.at(picked[c], j))
}

/// Lowers each of `distances` to its entry in `nearest`. Rounding may have left it below 0.
fn keep_nearer(distances: &mut [f64], nearest: &[f64]) {
    vectorized!({
        for (distance, &nearest) in distances.iter_mut().zip(nearest) {
            let least = if nearest < *distance {
                nearest
            } else {
                *distance
            };
            *distance = if least > 0.0 { least } else { 0.0 };
        }
    });
}

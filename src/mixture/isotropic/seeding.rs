//! Starting centres, by greedy k-means++ or from Ward's tree.

use crate::compute::kernels::{argmax, combine, dot, total, vectorized, zip_with};
use crate::compute::{Points, TILE, pieces};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::structured::{Tree, group_means};
use crate::random::Random;
use crate::working::RowSample;

/// `count` centres, and the weighted sum of squared distances to the nearest of them. The first
/// are the means of the points of each `known` class, and the others are points.
pub(super) fn spread_centres(
    points: &Points,
    known: &[Option<usize>],
    count: usize,
    random: &mut Random,
) -> Result<(Matrix, f64)> {
    let n = points.len();
    let d = points.dimension();
    let squares = points.squares();
    let mut centres = Matrix::zeros(count, d)?;
    let trials = 2 + (count as f64).ln() as usize;
    // Each point's chance to be picked: its weight, and then that times its squared distance.
    let mut chances = Vec::from_iter(points.tiles().flat_map(|tile| tile.row(0)).copied());
    // The chances that each candidate would leave, tile after tile.
    let mut outcomes = Matrix::zeros(trials, n)?.into_vec();
    for k in 0..count {
        let members = Vec::from_iter((0..known.len()).filter(|&i| known[i] == Some(k)));
        let candidates = match members.is_empty() {
            true => points.select(&pick(&chances, if k == 0 { 1 } else { trials }, random))?,
            false => group_means(&[members], d, |i, j| points.at(i, j))?,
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
        for (rows, lines) in pieces(0..n, TILE).zip(tiles) {
            for line in lines.chunks_mut(rows.len()) {
                line.copy_from_slice(&squares[rows.clone()]);
            }
            combine(map.view(), points.tile(rows.start / TILE), lines);
            for (line, sum) in lines.chunks_mut(rows.len()).zip(&mut totals) {
                // Rounding may have left a distance below 0.
                let nearer = |new: f64, old: f64| new.min(old).max(0.0);
                vectorized!(zip_with(line, &chances[rows.clone()], nearer));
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
    let sample = points.select(&RowSample::rows_of(points.len(), 12 * count, seed))?;
    let labels = Tree::of_scores(&sample, sample.nrows())?.cut(count);
    group_means(&labels.members(), sample.ncols(), |i, j| sample[(i, j)])
}

/// Draws `count` places, each in proportion to its chance.
fn pick(chances: &[f64], count: usize, random: &mut Random) -> Vec<usize> {
    let mut sum = 0.0;
    let sums = Vec::from_iter(chances.iter().map(|chance| (sum += chance, sum).1));
    let place = |draw: f64| sums[..sums.len() - 1].partition_point(|&below| below <= draw);
    (0..count).map(|_| place(random.uniform() * sum)).collect()
}

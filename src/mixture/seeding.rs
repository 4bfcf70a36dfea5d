//! Greedy k-means++, which picks the same rows however they are spread over ranks.

use crate::distributed::Ranks;
use crate::error::Result;
use crate::kernels::{argmax, combine, dot, total, vectorized};
use crate::matrix::Matrix;
use crate::random::Random;
use crate::sweep::{Points, TILE};

/// `count` points as centres, and the weighted sum of squared distances to the nearest of them.
pub(super) fn spread_centres(
    ranks: &Ranks<'_>,
    points: &Points,
    count: usize,
    random: &mut Random,
) -> Result<(Matrix, f64)> {
    let (trials, n, squares) = (
        2 + (count as f64).ln() as usize,
        points.len(),
        points.squares(),
    );
    let mut centres = Matrix::zeros(count, points.dimension())?;
    // Each point's chance to be picked: its weight, and then that times its squared distance.
    let mut chances = Vec::from_iter(
        points
            .tiles()
            .flat_map(|tile| tile.row_slice(0).unwrap_or_default())
            .copied(),
    );
    let mut rank_totals = ranks.gather(&[total(&chances)])?;
    // The chances that each candidate would leave, tile after tile.
    let mut outcomes = Matrix::zeros(trials, n)?.into_vec();
    for k in 0..count {
        let tried = if k == 0 { 1 } else { trials };
        let candidates = pick(ranks, points, &chances, &rank_totals, tried, random)?;
        if k == 0 {
            chances.fill(f64::INFINITY);
        }
        let map = Matrix::from_fn(tried, points.dimension() + 1, |c, j| match j {
            0 => dot(candidates.row(c), candidates.row(c)),
            _ => -2.0 * candidates[(c, j - 1)],
        })?;
        let mut totals = vec![0.0; tried];
        let tiles = points
            .tiles()
            .zip(chances.chunks(TILE))
            .zip(squares.chunks(TILE));
        for (((tile, nearest), squares), lines) in
            tiles.zip(outcomes[..tried * n].chunks_mut(tried * TILE))
        {
            lines
                .chunks_mut(nearest.len())
                .for_each(|line| line.copy_from_slice(squares));
            combine(map.view(), tile, lines);
            for (line, sum) in lines.chunks_mut(nearest.len()).zip(&mut totals) {
                keep_nearer(line, nearest);
                *sum += total(line);
            }
        }
        let totals = ranks.gather(&totals)?;
        let of_candidate = |c: usize| totals[c..].iter().step_by(tried);
        let best = argmax((0..tried).map(|c| -of_candidate(c).sum::<f64>()));
        rank_totals = of_candidate(best).copied().collect();
        centres.row_mut(k).copy_from_slice(candidates.row(best));
        for (nearest, lines) in chances.chunks_mut(TILE).zip(outcomes.chunks(tried * TILE)) {
            nearest.copy_from_slice(&lines[best * nearest.len()..][..nearest.len()]);
        }
    }
    Ok((centres, rank_totals.iter().sum()))
}

/// Draws `count` points from all ranks, each in proportion to its chance. If no point has any,
/// they are the origin.
fn pick(
    ranks: &Ranks<'_>,
    points: &Points,
    chances: &[f64],
    rank_totals: &[f64],
    count: usize,
    random: &mut Random,
) -> Result<Matrix> {
    let all: f64 = rank_totals.iter().sum();
    let tile_totals = Vec::from_iter(chances.chunks(TILE).map(total));
    let mut picked = Matrix::zeros(count, points.dimension())?;
    for point in picked.rows_mut() {
        let mut left = random.uniform() * all;
        if locate(rank_totals.iter().copied(), &mut left) != Some(ranks.rank()) {
            continue;
        }
        let first = locate(tile_totals.iter().copied(), &mut left).unwrap_or(0) * TILE;
        let row =
            first + locate(chances[first..].iter().take(TILE).copied(), &mut left).unwrap_or(0);
        point
            .iter_mut()
            .zip(points.point(row))
            .for_each(|(slot, value)| *slot = value);
    }
    ranks.sum(picked.as_mut_slice())?;
    Ok(picked)
}

/// The share that `left` falls in, which is lessened by those before it. Rounding can carry it
/// past the end, and then it is the last share that is not 0.
fn locate(shares: impl Iterator<Item = f64>, left: &mut f64) -> Option<usize> {
    let mut found = None;
    for (i, share) in shares.enumerate().filter(|&(_, share)| share > 0.0) {
        found = Some(i);
        if *left < share {
            break;
        }
        *left -= share;
    }
    found
}

/// Lowers each of `distances` to its entry in `nearest`. Rounding may have left it below 0.
fn keep_nearer(distances: &mut [f64], nearest: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (distance, &nearest) in distances.iter_mut().zip(nearest) {
                let least = if nearest < *distance {
                    nearest
                } else {
                    *distance
                };
                *distance = if least > 0.0 { least } else { 0.0 };
            }
        },
    );
}

//! Greedy k-means++, which picks the same rows however they are spread over ranks.

use crate::error::Result;
use crate::kernels::{argmax, dot, vectorized};
use crate::matrix::{MatView, Matrix};
use crate::random::Random;
use crate::sweep::{Points, TILE, Team};

/// `count` points as centres, and the sum of squared distances to the nearest of them.
pub(super) fn spread_centres(
    team: &Team<'_>,
    points: &Points,
    count: usize,
    random: &mut Random,
) -> Result<(Matrix, f64)> {
    let trials = 2 + (count as f64).ln() as usize;
    let mut centres = Matrix::zeros(count, points.dimension())?;
    // Each point's chance to be picked: equal at first, then its squared distance to a centre.
    let mut chances = vec![1.0; points.len()];
    let mut rank_totals = team.ranks.gather(&[points.len() as f64])?;
    let mut distances = [0.0; TILE];
    for k in 0..count {
        let candidates = pick(
            team,
            points,
            &chances,
            &rank_totals,
            if k == 0 { 1 } else { trials },
            random,
        )?;
        if k == 0 {
            chances.fill(f64::INFINITY);
        }
        let mut totals = vec![0.0; candidates.nrows()];
        for (tile, nearest) in points.tiles().zip(chances.chunks(TILE)) {
            for (total, candidate) in totals.iter_mut().zip(candidates.rows()) {
                let distances = nearer(tile, candidate, nearest, &mut distances);
                *total += dot(distances, tile.row_slice(0).unwrap_or_default());
            }
        }
        let totals = team.ranks.gather(&totals)?;
        let of_candidate = |c: usize| totals[c..].iter().step_by(candidates.nrows());
        let best = argmax((0..candidates.nrows()).map(|c| -of_candidate(c).sum::<f64>()));
        rank_totals = of_candidate(best).copied().collect();
        centres.row_mut(k).copy_from_slice(candidates.row(best));
        for (tile, nearest) in points.tiles().zip(chances.chunks_mut(TILE)) {
            let distances = nearer(tile, candidates.row(best), nearest, &mut distances);
            nearest.copy_from_slice(distances);
        }
    }
    Ok((centres, rank_totals.iter().sum()))
}

/// Draws `count` points from all ranks, each in proportion to its chance. If no point has any,
/// they are the origin.
fn pick(
    team: &Team<'_>,
    points: &Points,
    chances: &[f64],
    rank_totals: &[f64],
    count: usize,
    random: &mut Random,
) -> Result<Matrix> {
    let total: f64 = rank_totals.iter().sum();
    let mut picked = Matrix::zeros(count, points.dimension())?;
    for point in picked.rows_mut() {
        let mut left = random.uniform() * total;
        if locate(rank_totals.iter().copied(), &mut left) != Some(team.ranks.rank()) {
            continue;
        }
        let tile_totals = points
            .tiles()
            .zip(chances.chunks(TILE))
            .map(|(tile, chances)| dot(chances, tile.row_slice(0).unwrap_or_default()));
        let first = locate(tile_totals, &mut left).unwrap_or(0) * TILE;
        let row =
            first + locate(chances[first..].iter().take(TILE).copied(), &mut left).unwrap_or(0);
        point
            .iter_mut()
            .zip(points.point(row))
            .for_each(|(slot, value)| *slot = value);
    }
    team.ranks.sum(picked.as_mut_slice())?;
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

/// Each point's squared distance to `centre`, or its entry in `nearest` if that is less.
fn nearer<'a>(
    tile: MatView<'_, f64>,
    centre: &[f64],
    nearest: &[f64],
    buffer: &'a mut [f64; TILE],
) -> &'a [f64] {
    let distances = &mut buffer[..nearest.len()];
    vectorized(
        #[inline(always)]
        || {
            distances.fill(0.0);
            for (j, coordinate) in centre.iter().enumerate() {
                for (distance, value) in distances
                    .iter_mut()
                    .zip(tile.row_slice(j + 1).unwrap_or_default())
                {
                    *distance += (value - coordinate) * (value - coordinate);
                }
            }
            for (distance, &nearest) in distances.iter_mut().zip(nearest) {
                *distance = if nearest < *distance {
                    nearest
                } else {
                    *distance
                };
            }
        },
    );
    distances
}

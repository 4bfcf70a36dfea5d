//! k-means, and its greedy k-means++ starts.

use crate::compute::kernels::{argmax, combine, dot, scale, total, vectorized};
use crate::compute::{Points, TILE};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::random::{Purpose, Random};

/// Lloyd's rounds. A start need only be close.
const MAX_ROUNDS: usize = 20;

/// The labels of the d×n `lines` from the best of several k-means++ starts.
pub(super) fn k_means(lines: &Matrix, k: usize, starts: usize, seed: u64) -> Result<Vec<usize>> {
    let (n, d, rows) = (
        lines.ncols(),
        lines.nrows(),
        lines.transposed().to_matrix()?,
    );
    let (points, mut random) = (Points::of_rows(&rows)?, Random::new(seed, Purpose::Seeding));
    let mut best = (f64::NEG_INFINITY, vec![0; n]);
    for _ in 0..starts {
        let (mut centres, _) = spread_centres(&points, k, &mut random)?;
        // Only the rows that move change the sums. At first they come from a spare component.
        let (mut labels, mut fit) = (vec![k; n], 0.0);
        let (mut sums, mut counts) = (Matrix::zeros(k + 1, d)?, vec![0.0; k + 1]);
        for _ in 0..MAX_ROUNDS {
            let (nearest, peaks) = nearest(&closeness(&centres, &centres, lines.view()), n);
            fit = total(&peaks);
            if nearest == labels {
                break;
            }
            for ((&from, &to), row) in labels.iter().zip(&nearest).zip(rows.rows()) {
                for (c, sign) in [(from, -1.0), (to, 1.0)].into_iter().filter(|_| from != to) {
                    counts[c] += sign;
                    sums.row_mut(c)
                        .iter_mut()
                        .zip(row)
                        .for_each(|(sum, x)| *sum += sign * x);
                }
            }
            labels = nearest;
            for c in (0..k).filter(|&c| counts[c] > 0.0) {
                centres.row_mut(c).copy_from_slice(sums.row(c));
                scale(centres.row_mut(c), f64::recip(counts[c]));
            }
        }
        if fit > best.0 {
            best = (fit, labels);
        }
    }
    Ok(best.1)
}

/// For each centre c a line of p·x − ‖c‖²/2, where p is its row of `pulls` and x a column of `lines`.
pub(super) fn closeness(centres: &Matrix, pulls: &Matrix, lines: MatView<'_, f64>) -> Vec<f64> {
    let mut closeness = Vec::with_capacity(centres.nrows() * lines.ncols());
    for centre in centres.rows() {
        closeness.resize(closeness.len() + lines.ncols(), -0.5 * dot(centre, centre));
    }
    combine(pulls.view(), lines, &mut closeness);
    closeness
}

/// For each of `n` points the line of `closeness` with its largest entry, and that entry.
pub(super) fn nearest(closeness: &[f64], n: usize) -> (Vec<usize>, Vec<f64>) {
    let (mut labels, mut peaks) = (vec![0; n], vec![f64::MIN; n]);
    vectorized(
        #[inline(always)]
        || {
            for (c, line) in closeness.chunks(n).enumerate() {
                for ((label, peak), &value) in labels.iter_mut().zip(&mut peaks).zip(line) {
                    (*label, *peak) = if value > *peak {
                        (c, value)
                    } else {
                        (*label, *peak)
                    };
                }
            }
        },
    );
    (labels, peaks)
}

/// `count` points as centres, and the weighted sum of squared distances to the nearest of them.
pub(super) fn spread_centres(
    points: &Points,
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
        let tried = if k == 0 { 1 } else { trials };
        let candidates = pick(points, &chances, tried, random)?;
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

/// Draws `count` points, each in proportion to its chance. If no point has any, they are the origin.
fn pick(points: &Points, chances: &[f64], count: usize, random: &mut Random) -> Result<Matrix> {
    let tile_totals = Vec::from_iter(chances.chunks(TILE).map(total));
    let mut picked = Matrix::zeros(count, points.dimension())?;
    for point in picked.rows_mut() {
        let mut left = random.uniform() * total(&tile_totals);
        if let Some(tile) = locate(tile_totals.iter().copied(), &mut left) {
            let within = locate(chances[tile * TILE..].iter().take(TILE).copied(), &mut left);
            let values = points.point(tile * TILE + within.unwrap_or(0));
            point
                .iter_mut()
                .zip(values)
                .for_each(|(slot, value)| *slot = value);
        }
    }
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

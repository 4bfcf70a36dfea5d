//! Moves spare centres to the components that hold more than one group.
//!
//! Among many groups, EM from any start leaves a few that share a centre and a few that have two.

use crate::compute::kernels::{combine, dot, scale, total};
use crate::compute::{Points, Workers};
use crate::error::Result;
use crate::mixture::density::Gaussians;
use crate::mixture::em::{EStep, EXP_COST};
use crate::random::Random;

/// Standard deviations by which a component's scatter must pass that of the typical one.
const SIGNIFICANT: f64 = 4.0;

/// What the rows add up to in one component.
pub(super) struct Spread {
    count: f64,
    /// Their weighted sum of squares about its centre.
    scatter: f64,
}

impl Spread {
    pub(super) fn of(
        workers: &Workers<'_>,
        points: &Points,
        gaussians: &Gaussians,
    ) -> Result<Vec<Self>> {
        let (law, k, noise) = (gaussians.log_density()?, gaussians.len(), gaussians.noise);
        let cost = 2 * k * (points.dimension() + EXP_COST);
        let sums = points.sum(workers, cost, 2 * k, &|tiles, sums| {
            let mut e_step = EStep::default();
            for tile in tiles {
                // A log density's affine part is ‖y‖² less ‖y − c‖², over twice the noise.
                let (n, mut squares) = (tile.ncols(), Points::squares_of(tile));
                scale(&mut squares, -0.5 / noise);
                let mut distances = squares.repeat(k);
                combine(law.affine.view(), tile, &mut distances);
                let lines = law.responsibilities(tile, &mut e_step).chunks(n);
                for (c, line) in lines.enumerate() {
                    sums[2 * c] += total(line);
                    sums[2 * c + 1] -= 2.0 * noise * dot(line, &distances[c * n..][..n]);
                }
            }
        })?;
        let spread = |sums: &[f64]| Self {
            count: sums[0],
            scatter: sums[1],
        };
        Ok(sums.chunks(2).map(spread).collect())
    }
}

/// Merges close pairs of `gaussians` and splits wide ones, wherever a split should take away more
/// scatter than the merge adds. `None` if there is no such move.
pub(super) fn split_and_merge(
    gaussians: &Gaussians,
    spreads: &[Spread],
    random: &mut Random,
) -> Option<Gaussians> {
    let (mut moved, mut is_used) = (gaussians.clone(), vec![false; gaussians.len()]);
    let merges = merges(gaussians, spreads);
    let mean_count = spreads.iter().map(|spread| spread.count).sum::<f64>() / spreads.len() as f64;
    for (excess, wide) in excesses(spreads, gaussians.centres.ncols()) {
        if is_used[wide] {
            continue;
        }
        // A component may hold as many groups as it has times the mean number of rows.
        let splits = ((spreads[wide].count / mean_count).round() - 1.0).max(1.0);
        let mut parts = vec![wide];
        for &(_, kept, spare) in merges.iter().take_while(|pair| pair.0 < excess / splits) {
            let is_free = [kept, spare].iter().all(|&c| !is_used[c] && c != wide);
            if is_free && parts.len() as f64 <= splits {
                merge(&mut moved, kept, spare);
                parts.push(spare);
                (is_used[spare], is_used[wide]) = (true, true);
                // A component of one row leaves its partner as it was, and free to be split.
                is_used[kept] |= spreads[spare].count >= 2.0;
            }
        }
        split(&mut moved, &parts, random);
    }
    is_used.contains(&true).then_some(moved)
}

/// The components that are too wide in `dimension` directions, widest first, each with its excess.
fn excesses(spreads: &[Spread], dimension: usize) -> Vec<(f64, usize)> {
    let held = spreads.iter().filter(|spread| spread.count >= 2.0);
    let mut per_row = Vec::from_iter(held.map(|spread| spread.scatter / (spread.count - 1.0)));
    per_row.sort_by(f64::total_cmp);
    let typical = per_row.get(per_row.len() / 2).copied().unwrap_or(0.0);
    let mut excesses = Vec::new();
    for (c, spread) in spreads.iter().enumerate() {
        let degrees = (spread.count - 1.0).max(1.0);
        let excess = spread.scatter - typical * degrees;
        if excess > SIGNIFICANT * typical * (2.0 * degrees / dimension as f64).sqrt() {
            excesses.push((excess, c));
        }
    }
    excesses.sort_by(|a, b| b.0.total_cmp(&a.0));
    excesses
}

/// For every pair the scatter that its merge would add, its larger part and its smaller; cheapest first.
fn merges(gaussians: &Gaussians, spreads: &[Spread]) -> Vec<(f64, usize, usize)> {
    let mut merges = Vec::new();
    for (a, one) in gaussians.centres.rows().enumerate() {
        for (b, other) in gaussians.centres.rows().enumerate().take(a) {
            let distance = dot(one, one) + dot(other, other) - 2.0 * dot(one, other);
            let size = 1.0 / (spreads[a].count.recip() + spreads[b].count.recip());
            let (kept, spare) = if spreads[a].count < spreads[b].count {
                (b, a)
            } else {
                (a, b)
            };
            merges.push((size * distance, kept, spare));
        }
    }
    merges.sort_by(|a, b| a.0.total_cmp(&b.0));
    merges
}

fn merge(gaussians: &mut Gaussians, kept: usize, spare: usize) {
    gaussians.weights[kept] += gaussians.weights[spare];
    let share = gaussians.weights[spare] / gaussians.weights[kept];
    for j in 0..gaussians.centres.ncols() {
        let gap = gaussians.centres[(spare, j)] - gaussians.centres[(kept, j)];
        gaussians.centres[(kept, j)] += share * gap;
    }
}

/// Scatters the centres of `parts` about that of the first, in random directions. A few rounds of
/// EM turn those to the groups.
fn split(gaussians: &mut Gaussians, parts: &[usize], random: &mut Random) {
    let centre = gaussians.centres.row(parts[0]).to_vec();
    let weight = gaussians.weights[parts[0]] / parts.len() as f64;
    let step = (gaussians.noise / centre.len() as f64).sqrt();
    for &part in parts.iter().filter(|_| parts.len() > 1) {
        gaussians.weights[part] = weight;
        for (entry, middle) in gaussians.centres.row_mut(part).iter_mut().zip(&centre) {
            *entry = middle + step * random.normal();
        }
    }
}

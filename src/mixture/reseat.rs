//! Moves spare centres to the clusters that hold more than one group.
//!
//! Among many groups, EM from any start leaves a few that share a centre and a few that have two.

use super::clusters::Clusters;
use crate::kernels::{dot, norm};
use crate::random::Random;

/// Standard deviations by which a cluster's scatter must pass that of the typical one.
const SIGNIFICANT: f64 = 4.0;

/// What the rows add up to in one cluster.
pub(super) struct Spread {
    pub(super) count: f64,
    /// Their weighted sum of squares about its centre.
    pub(super) scatter: f64,
}

/// Merges close pairs of `clusters` and splits wide ones, wherever a split should take away more
/// scatter than the merger adds. `None` if there is no such move.
pub(super) fn reseated(
    clusters: &Clusters,
    spreads: &[Spread],
    random: &mut Random,
) -> Option<Clusters> {
    let (mut moved, mut is_used) = (clusters.clone(), vec![false; clusters.len()]);
    let mergers = mergers(clusters, spreads);
    for (excess, wide) in excesses(spreads, clusters.centres.ncols()) {
        let is_free = |c: usize| !is_used[c] && c != wide;
        let cheapest = mergers.iter().find(|&&(_, a, b)| is_free(a) && is_free(b));
        let Some(&(_, kept, spare)) = cheapest.filter(|pair| pair.0 < excess && !is_used[wide])
        else {
            continue;
        };
        merge(&mut moved, kept, spare);
        split(&mut moved, wide, spare, random);
        for c in [kept, spare, wide] {
            is_used[c] = true;
        }
    }
    is_used.contains(&true).then_some(moved)
}

/// The clusters that are too wide in `dimension` directions, widest first, each with its excess.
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

/// Every pair with the scatter that its merger would add, cheapest first.
fn mergers(clusters: &Clusters, spreads: &[Spread]) -> Vec<(f64, usize, usize)> {
    let mut mergers = Vec::new();
    for (a, one) in clusters.centres.rows().enumerate() {
        for (b, other) in clusters.centres.rows().enumerate().take(a) {
            let distance = dot(one, one) + dot(other, other) - 2.0 * dot(one, other);
            let size = 1.0 / (spreads[a].count.recip() + spreads[b].count.recip());
            mergers.push((size * distance, a, b));
        }
    }
    mergers.sort_by(|a, b| a.0.total_cmp(&b.0));
    mergers
}

fn merge(clusters: &mut Clusters, kept: usize, spare: usize) {
    clusters.weights[kept] += clusters.weights[spare];
    let share = clusters.weights[spare] / clusters.weights[kept];
    for j in 0..clusters.centres.ncols() {
        let gap = clusters.centres[(spare, j)] - clusters.centres[(kept, j)];
        clusters.centres[(kept, j)] += share * gap;
    }
}

/// Parts two centres in a random direction, which a few rounds of EM turn to that of the groups.
fn split(clusters: &mut Clusters, wide: usize, spare: usize, random: &mut Random) {
    let direction = Vec::from_iter((0..clusters.centres.ncols()).map(|_| random.normal()));
    let step = clusters.noise.sqrt() / norm(&direction);
    for (j, along) in direction.iter().enumerate() {
        clusters.centres[(spare, j)] = clusters.centres[(wide, j)] - step * along;
        clusters.centres[(wide, j)] += step * along;
    }
    clusters.weights[wide] *= 0.5;
    clusters.weights[spare] = clusters.weights[wide];
}

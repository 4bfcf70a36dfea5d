//! Moves spare centres to the clusters that hold more than one group.
//!
//! Among many groups, EM from any start leaves a few that share a centre and a few that have two.

use super::clusters::Clusters;
use crate::kernels::dot;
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
    let mean_count = spreads.iter().map(|spread| spread.count).sum::<f64>() / spreads.len() as f64;
    for (excess, wide) in excesses(spreads, clusters.centres.ncols()) {
        if is_used[wide] {
            continue;
        }
        // A cluster may hold as many groups as it has times the mean number of rows.
        let splits = ((spreads[wide].count / mean_count).round() - 1.0).max(1.0);
        let mut parts = vec![wide];
        for &(_, kept, spare) in mergers.iter().take_while(|pair| pair.0 < excess / splits) {
            let is_free = [kept, spare].iter().all(|&c| !is_used[c] && c != wide);
            if is_free && parts.len() as f64 <= splits {
                merge(&mut moved, kept, spare);
                parts.push(spare);
                (is_used[spare], is_used[wide]) = (true, true);
                // A cluster of one row leaves its partner as it was, and free to be split.
                is_used[kept] |= spreads[spare].count >= 2.0;
            }
        }
        split(&mut moved, &parts, random);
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

/// For every pair the scatter that its merger would add, its larger part and its smaller; cheapest first.
fn mergers(clusters: &Clusters, spreads: &[Spread]) -> Vec<(f64, usize, usize)> {
    let mut mergers = Vec::new();
    for (a, one) in clusters.centres.rows().enumerate() {
        for (b, other) in clusters.centres.rows().enumerate().take(a) {
            let distance = dot(one, one) + dot(other, other) - 2.0 * dot(one, other);
            let size = 1.0 / (spreads[a].count.recip() + spreads[b].count.recip());
            let (kept, spare) = if spreads[a].count < spreads[b].count {
                (b, a)
            } else {
                (a, b)
            };
            mergers.push((size * distance, kept, spare));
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

/// Scatters the centres of `parts` about that of the first, in random directions. A few rounds of
/// EM turn those to the groups.
fn split(clusters: &mut Clusters, parts: &[usize], random: &mut Random) {
    let centre = clusters.centres.row(parts[0]).to_vec();
    let weight = clusters.weights[parts[0]] / parts.len() as f64;
    let step = (clusters.noise / centre.len() as f64).sqrt();
    for &part in parts.iter().filter(|_| parts.len() > 1) {
        clusters.weights[part] = weight;
        for (entry, middle) in clusters.centres.row_mut(part).iter_mut().zip(&centre) {
            *entry = middle + step * random.normal();
        }
    }
}

//! Proposes to give spare or new centres to the components whose scatter shows more than one group.
//!
//! Among many groups, EM from any start leaves a few that share a centre and a few that have two.

use super::spherical::SphericalMixture;
use crate::compute::kernels::dot;
use crate::error::Result;
use crate::mixture::density::Gaussians;
use crate::random::Random;

/// Standard deviations by which a component's scatter must pass that of the typical one: 1 in 30,000.
const SIGNIFICANT: f64 = 4.0;

/// Merges close pairs of components and splits wide ones, wherever a split should take away more
/// of the scatter of the `rows` than the merge adds. `None` if there is no such move.
pub(super) fn propose(
    mixture: &SphericalMixture<'_>,
    rows: usize,
    random: &mut Random,
) -> Option<Gaussians> {
    let gaussians = &mixture.gaussians;
    let counts = counts(gaussians, rows);
    let mut moved = gaussians.clone();
    let mut is_used = vec![false; gaussians.len()];
    let merges = merges(gaussians, &counts);
    let typical = median_per_row(&counts, &mixture.scatters);
    for (excess, wide) in excesses(mixture, &counts, typical) {
        if is_used[wide] {
            continue;
        }
        // A component may hold as many groups as it has times the mean number of rows.
        let splits = ((gaussians.weights[wide] * counts.len() as f64).round() - 1.0).max(1.0);
        let mut parts = vec![wide];
        for &(_, kept, spare) in merges.iter().take_while(|pair| pair.0 < excess / splits) {
            let is_free = [kept, spare].iter().all(|&c| !is_used[c] && c != wide);
            if is_free && parts.len() as f64 <= splits {
                merge(&mut moved, kept, spare);
                parts.push(spare);
                (is_used[spare], is_used[wide]) = (true, true);
                // A component of one row leaves its partner as it was, and free to be split.
                is_used[kept] |= counts[spare] >= 2.0;
            }
        }
        split(&mut moved, &parts, random);
    }
    is_used.contains(&true).then_some(moved)
}

/// Halves the components that are too wide, until there are `most`. `None` if none can be halved.
pub(super) fn propose_more(
    mixture: &SphericalMixture<'_>,
    rows: usize,
    most: usize,
    random: &mut Random,
) -> Result<Option<Gaussians>> {
    let gaussians = &mixture.gaussians;
    let k = gaussians.len();
    let d = gaussians.centres.ncols();
    // Most components may hold two groups, so the yardstick is the noise and not the median.
    let mut wide = excesses(
        mixture,
        &counts(gaussians, rows),
        d as f64 * gaussians.noise,
    );
    wide.truncate(most - k);
    if wide.is_empty() {
        return Ok(None);
    }

    let mut more = gaussians.clone();
    let parents = Vec::from_iter((0..k).chain(wide.iter().map(|&(_, old)| old)));
    more.weights.resize(parents.len(), 0.0);
    more.centres = gaussians.centres.select_rows(&parents)?;
    for (new, &(_, old)) in (k..).zip(&wide) {
        split(&mut more, &[old, new], random);
    }
    Ok(Some(more))
}

/// How many of the `rows` each component has.
fn counts(gaussians: &Gaussians, rows: usize) -> Vec<f64> {
    Vec::from_iter(gaussians.weights.iter().map(|weight| weight * rows as f64))
}

fn median_per_row(counts: &[f64], scatters: &[f64]) -> f64 {
    let held = (0..counts.len()).filter(|&c| counts[c] >= 2.0);
    let mut per_row = Vec::from_iter(held.map(|c| scatters[c] / (counts[c] - 1.0)));
    per_row.sort_by(f64::total_cmp);
    per_row.get(per_row.len() / 2).copied().unwrap_or(0.0)
}

/// The components whose scatter per row is too far above the `typical`, widest first, each with its excess.
fn excesses(mixture: &SphericalMixture<'_>, counts: &[f64], typical: f64) -> Vec<(f64, usize)> {
    let dimension = mixture.gaussians.centres.ncols();
    let mut excesses = Vec::new();
    for (c, count) in counts.iter().enumerate() {
        let degrees = (count - 1.0).max(1.0);
        let excess = mixture.scatters[c] - typical * degrees;
        if excess > SIGNIFICANT * typical * (2.0 * degrees / dimension as f64).sqrt() {
            excesses.push((excess, c));
        }
    }
    excesses.sort_by(|a, b| b.0.total_cmp(&a.0));
    excesses
}

/// For every pair the scatter that its merge would add, its larger part and its smaller; cheapest first.
fn merges(gaussians: &Gaussians, counts: &[f64]) -> Vec<(f64, usize, usize)> {
    let mut merges = Vec::new();
    for (a, one) in gaussians.centres.rows().enumerate() {
        for (b, other) in gaussians.centres.rows().enumerate().take(a) {
            let distance = dot(one, one) + dot(other, other) - 2.0 * dot(one, other);
            let size = 1.0 / (counts[a].recip() + counts[b].recip());
            let kept = if counts[a] < counts[b] { b } else { a };
            merges.push((size * distance, kept, a + b - kept));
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

//! The partition on which the trees agree, and the one that known rows call for.
//!
//! Where real classes overlap they are seldom the likeliest partition, so a harder search does not
//! help. A consensus does.

use super::labels::{Labels, group_means};
use super::views::View;
use crate::compute::kernels::{add_to, argmax, dot, inner_products, scale, squared_columns};
use crate::error::Result;
use crate::matrix::Matrix;

/// Rounds of k-means. It starts from a cut, which is close to its end.
const ROUNDS: usize = 6;

pub(super) fn cuts(views: &[View], k: usize) -> Vec<Labels> {
    views.iter().map(|view| view.tree.cut(k)).collect()
}

/// Runs k-means on the indicator columns of the `cuts` from each cut in turn, and keeps the best.
pub(super) fn consensus(cuts: &[Labels]) -> Result<Labels> {
    let mut best = (f64::NEG_INFINITY, Labels::default());
    for start in cuts {
        let (mut labels, mut fit) = (start.clone(), 0.0);
        for _ in 0..ROUNDS {
            let next;
            (fit, next) = k_means_round(cuts, &labels)?;
            if next == labels || next.k < labels.k {
                break;
            }
            labels = next;
        }
        if fit > best.0 {
            best = (fit, labels);
        }
    }
    Ok(best.1)
}

/// Moves each row to the nearest centre of the `labels`, and adds up how close they then are.
fn k_means_round(cuts: &[Labels], labels: &Labels) -> Result<(f64, Labels)> {
    // For each cut and each of its groups, the share of every centre's rows that lie in it.
    let (k, members) = (labels.k, labels.members());
    let mut shares = Matrix::zeros(cuts.len() * k, k)?;
    for (v, cut) in cuts.iter().enumerate() {
        for (&group, &c) in cut.of_rows.iter().zip(&labels.of_rows) {
            shares[(v * k + group, c)] += (members[c].len() as f64).recip();
        }
    }
    let (mut halves, mut closeness, mut fit) = (squared_columns(&shares), vec![0.0; k], 0.0);
    scale(&mut halves, -0.5);
    let nearest = |i: usize| {
        closeness.copy_from_slice(&halves);
        for (v, cut) in cuts.iter().enumerate() {
            add_to(&mut closeness, shares.row(v * k + cut.of_rows[i]));
        }
        let label = argmax(closeness.iter().copied());
        fit += closeness[label];
        label
    };
    let next = (0..labels.of_rows.len()).map(nearest).collect();
    Ok((fit, next))
}

/// Gives each row to the nearest centre of `known` rows, in all `views` side by side. Components
/// beyond the `classes` start from the consensus groups that lie farthest from those centres.
pub(super) fn from_known(
    views: &[View],
    known: &[Option<usize>],
    classes: usize,
    k: usize,
) -> Result<Vec<usize>> {
    let n = views[0].points.nrows();
    let row = |i: usize| views.iter().flat_map(move |view| view.points.row(i));
    let values = (0..n).flat_map(row).map(|&x| f64::from(x)).collect();
    let points = Matrix::from_row_major(values, n, row(0).count())?;
    let members = |c: usize| Vec::from_iter((0..n).filter(|&i| known[i] == Some(c)));
    let mut groups = Vec::from_iter((0..classes).map(members));
    if k > classes {
        groups.extend(consensus(&cuts(views, k))?.members());
    }
    let centres = group_means(&groups, points.ncols(), |i, j| points[(i, j)])?;
    let squares = Vec::from_iter(centres.rows().map(|centre| dot(centre, centre)));
    let remoteness = |g: usize| {
        let distance = |c| squares[g] + squares[c] - 2.0 * dot(centres.row(g), centres.row(c));
        (0..classes).map(distance).fold(f64::MAX, f64::min)
    };
    let remoteness = Vec::from_iter((0..groups.len()).map(remoteness));
    let mut order = Vec::from_iter(0..groups.len());
    order[classes..].sort_by(|&a, &b| remoteness[b].total_cmp(&remoteness[a]));
    order.truncate(k);

    let products = inner_products(&points, &centres)?;
    let nearest = |i: usize| argmax(order.iter().map(|&c| products[(i, c)] - 0.5 * squares[c]));
    let label = |i: usize| known[i].unwrap_or_else(|| nearest(i));
    Ok((0..n).map(label).collect())
}

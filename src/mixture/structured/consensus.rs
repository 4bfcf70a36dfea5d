//! The partition on which the trees agree.
//!
//! Where real classes overlap they are seldom the likeliest partition, so a harder search does not
//! help. A consensus does.

use super::labels::Labels;
use super::views::View;
use crate::compute::kernels::{add_to, argmax, scale, squared_columns};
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
        let mut labels = start.clone();
        let mut fit = 0.0;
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
    let k = labels.k;
    let members = labels.members();
    let mut shares = Matrix::zeros(cuts.len() * k, k)?;
    for (v, cut) in cuts.iter().enumerate() {
        for (&group, &c) in cut.of_rows.iter().zip(&labels.of_rows) {
            shares[(v * k + group, c)] += (members[c].len() as f64).recip();
        }
    }
    let mut halves = squared_columns(&shares);
    let mut closeness = vec![0.0; k];
    let mut fit = 0.0;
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

//! Splits the components that hold a gap, and merges those that none parts.
//!
//! Where classes overlap, the consensus is the better guide. But a tree cuts a large group before it
//! isolates a small one, and where there are gaps the likelihood is right.

use super::gaps::{Groups, Split};
use super::labels::Labels;
use super::students::{CovarianceType, MAX_DIMENSION, StudentMixture};
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::density::TAIL;
use crate::mixture::em::Em;
use crate::mixture::split_merge::split_and_merge;

/// So many of the best splits, and of the cheapest merges, are tried alone if all together fail.
const TRIED_ALONE: usize = 3;

pub(super) struct SplitMerge<'a> {
    pub(super) workers: &'a Workers<'a>,
    /// D×n.
    pub(super) points: &'a Matrix,
    /// The most components. A split beyond them is paid for with a merge.
    pub(super) most: usize,
    /// Whether K was left to the data, so that a merge may stand alone.
    pub(super) may_shrink: bool,
}

impl SplitMerge<'_> {
    /// The `labels` after all moves that raise the likelihood, and the splits that are left if it
    /// has looked for them.
    pub(super) fn improve(&self, labels: Labels) -> Result<(Labels, Option<Vec<Split>>)> {
        // Two directions for each component, and a few for shared factors. In all of them, real
        // data has a few rows apart that are likelier than a class which overlaps another.
        let d = (2 * labels.k + 8).max(if self.may_shrink { 20 } else { 12 });
        let log_likelihood = |labels: &Labels| {
            let leading = self.points.leading_rows(d.min(MAX_DIMENSION))?;
            let covariance_type = if d > MAX_DIMENSION {
                CovarianceType::Tied
            } else {
                CovarianceType::Own
            };
            let mixture = StudentMixture::new(
                self.workers,
                (leading, None),
                (&labels.of_rows, labels.k),
                (TAIL, covariance_type),
            )?;
            // Leaving rows out does not undo their choice of component, so each pays BIC's price of a
            // weight and a place on a line.
            let price = labels.k as f64 * (self.points.ncols() as f64).ln();
            Result::Ok(Em::new(self.workers, &[]).e_step(&mixture)?.log_likelihood - price)
        };
        let mut last = None;
        let proposals = |labels: &Labels| {
            let groups = Groups::new(self.workers, self.points, labels)?;
            let (_, splits) = last.insert((labels.clone(), groups.splits(self.workers)?));
            let mut merges = if self.may_shrink {
                groups.merges()?
            } else {
                Vec::new()
            };
            merges.retain(|merge| !merge.has_gap);
            let split = |some: &[Split]| labels.split(some.iter().map(|split| &split.rows));
            let merged =
                batches(&merges).map(|some| labels.merge(some.iter().map(|merge| merge.pair)));
            Ok(batches(splits).map(split).chain(merged).collect())
        };
        let complete = |mut labels: Labels, _| {
            while labels.k > self.most {
                let merges = Groups::new(self.workers, self.points, &labels)?.merges()?;
                labels = labels.merge(
                    merges
                        .iter()
                        .take(labels.k - self.most)
                        .map(|merge| merge.pair),
                );
            }
            log_likelihood(&labels).map(|value| (labels, value))
        };
        let start = log_likelihood(&labels)?;
        let best = split_and_merge(self.workers, (labels, start), proposals, complete)?;
        let left = last
            .filter(|(labels, _)| *labels == best)
            .map(|(_, splits)| splits);
        Ok((best, left))
    }
}

/// All the `moves` at once, and then the first few alone.
fn batches<T>(moves: &[T]) -> impl Iterator<Item = &[T]> {
    let all = (moves.len() > 1).then_some(moves);
    all.into_iter().chain(moves.chunks(1).take(TRIED_ALONE))
}

//! Splits the components that hold a gap, and merges those that none parts.
//!
//! Where classes overlap, the consensus is the better guide. But a tree cuts a large group before it
//! isolates a small one, and where there are gaps the likelihood is right.

use std::cell::RefCell;

use super::gaps::{Groups, Merge, Split};
use super::labels::Labels;
use super::students::CovarianceType::{Own, Tied};
use super::students::{MAX_DIMENSION, StudentMixture};
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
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
    /// The labels that were last searched for gaps, and what was found.
    pub(super) last_splits: RefCell<(Labels, Vec<Split>)>,
}

impl SplitMerge<'_> {
    /// The `labels` after all moves that raise the likelihood.
    pub(super) fn improve(&self, labels: Labels) -> Result<Labels> {
        // Two directions for each component, and a few for shared factors. In all of them, real
        // data has a few rows apart that are likelier than a class which overlaps another.
        let d = (2 * labels.k + 8).max(if self.may_shrink { 20 } else { 12 });
        let judged = |labels: Labels| {
            let leading = self.points.leading_rows(d.min(MAX_DIMENSION))?;
            let covariance_type = if d > MAX_DIMENSION { Tied } else { Own };
            let mixture = StudentMixture::new(self.workers, leading, &labels, covariance_type)?;
            // Leaving rows out does not undo their choice of component, so each pays BIC's price of a
            // weight and a place on a line.
            let price = labels.k as f64 * (self.points.ncols() as f64).ln();
            Ok((
                labels,
                Em::judging(self.workers, &mixture)?.log_likelihood - price,
            ))
        };
        let complete = |mut labels: Labels, _| {
            while labels.k > self.most {
                let mut merges = Groups::new(self.workers, self.points, &labels)?.merges()?;
                merges.truncate(labels.k - self.most);
                labels = merged(&labels, &merges);
            }
            judged(labels)
        };
        let proposals = |labels: &Labels| self.proposals(labels);
        split_and_merge(self.workers, judged(labels)?, proposals, complete)
    }

    fn proposals(&self, labels: &Labels) -> Result<Vec<Labels>> {
        let groups = Groups::new(self.workers, self.points, labels)?;
        let splits = groups.splits(self.workers)?;
        let split = |some: &[Split]| labels.split(some.iter().map(|split| &split.rows));
        let mut proposals = Vec::from_iter(batches(&splits).map(split));
        if self.may_shrink {
            let mut merges = groups.merges()?;
            merges.retain(|merge| !merge.has_gap);
            proposals.extend(batches(&merges).map(|some| merged(labels, some)));
        }
        self.last_splits.replace((labels.clone(), splits));
        Ok(proposals)
    }

    /// The gaps that are left in the groups of these `labels`.
    pub(super) fn splits(self, labels: &Labels) -> Result<Vec<Split>> {
        match self.last_splits.into_inner() {
            (searched, splits) if searched == *labels => Ok(splits),
            _ => Groups::new(self.workers, self.points, labels)?.splits(self.workers),
        }
    }
}

fn merged(labels: &Labels, merges: &[Merge]) -> Labels {
    labels.merge(merges.iter().map(|merge| merge.pair))
}

/// All the `moves` at once, and then the first few alone.
fn batches<T>(moves: &[T]) -> impl Iterator<Item = &[T]> {
    let all = (moves.len() > 1).then_some(moves);
    all.into_iter().chain(moves.chunks(1).take(TRIED_ALONE))
}

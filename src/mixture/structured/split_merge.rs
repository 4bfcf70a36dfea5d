//! Splits the components that hold a gap, and merges those that none parts.
//!
//! Where classes overlap a consensus of runs is the better guide, but each run cuts a large group
//! before it isolates a small one. Where there are gaps, the likelihood is right.

use super::MAX_DIMENSION;
use super::em::{Law, Run};
use super::gaps::{Groups, Labels, Merge, Split};
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::kmeans::k_means;
use crate::progress::Stage;

/// A round can double the components and more, so this many are ample.
const MAX_ROUNDS: usize = 10;
/// So many of the best splits, and of the cheapest merges, are tried alone.
const TRIED_ALONE: usize = 3;
/// A move is judged in two directions for each component, and these. In all of them, real data has
/// a few rows apart that are likelier than a class which overlaps another.
const SPARE_DIRECTIONS: usize = 8;
/// With more of its rows in isolated components, a partition may beat the consensus.
const MOSTLY: f64 = 0.5;

pub(super) struct Mender<'a> {
    pub(super) workers: &'a Workers<'a>,
    /// D×n.
    pub(super) points: &'a Matrix,
    /// The most components. If K is given, each split is paid for with a merge.
    pub(super) most: usize,
    pub(super) is_given: bool,
}

pub(super) struct Mended {
    pub(super) labels: Labels,
    /// The share of the rows whose component has a wide gap to its nearest neighbour.
    pub(super) isolated: f64,
    pub(super) is_clear: bool,
    /// Whether a split is left.
    pub(super) has_gaps: bool,
}

impl Mender<'_> {
    /// The spherical model's partition, mended, if wide gaps part most of it.
    pub(super) fn spherical(&self, seed: u64) -> Result<Option<Mended>> {
        let labels = Labels::new(k_means(self.points, self.most, 1, seed)?);
        if Groups::new(self.points, &labels)?.isolated()?.0 <= MOSTLY {
            return Ok(None);
        }
        Ok(Some(self.mend(self.settled(&labels)?)?).filter(|mended| mended.isolated > MOSTLY))
    }

    /// The groups that are clear of each other, found from so many `cells` of k-means.
    pub(super) fn clear_groups(&self, cells: usize, seed: u64) -> Result<Labels> {
        let labels = self.merged(Labels::new(k_means(self.points, cells, 1, seed)?), true)?;
        let labels = self.mend(self.settled(&labels)?)?.labels;
        self.merged(self.settled(&labels)?, true)
    }

    /// Takes moves while they raise the likelihood.
    pub(super) fn mend(&self, mut labels: Labels) -> Result<Mended> {
        let mut round = 0;
        loop {
            self.workers.report(Stage::Clustering, round)?;
            let groups = Groups::new(self.points, &labels)?;
            let splits = groups.splits(self.workers)?;
            match if round < MAX_ROUNDS {
                self.moved(&labels, &groups, &splits)?
            } else {
                None
            } {
                Some(moved) => (labels, round) = (moved, round + 1),
                None => {
                    let (isolated, is_clear) = groups.isolated()?;
                    let has_gaps = !splits.is_empty();
                    return Ok(Mended {
                        labels,
                        isolated,
                        is_clear,
                        has_gaps,
                    });
                }
            }
        }
    }

    /// A likelier partition: from a merge with no gap if K is free, from all the `splits`, or from one.
    fn moved(&self, labels: &Labels, groups: &Groups, splits: &[Split]) -> Result<Option<Labels>> {
        let merges = if self.is_given {
            Vec::new()
        } else {
            groups.merges()?
        };
        let merges = merges
            .chunks(1)
            .take(TRIED_ALONE)
            .filter(|one| one[0].cut.gain < 0.0);
        let alone = splits
            .chunks(1)
            .take(TRIED_ALONE)
            .filter(|_| splits.len() > 1);
        let parted = [splits]
            .into_iter()
            .chain(alone)
            .map(|tried| self.merged(self.split(labels, tried)?, false));
        for moved in merges.map(|one| Ok(labels.merge(one))).chain(parted) {
            let moved = moved?;
            if moved != *labels && self.is_likelier(&moved, labels)? {
                return Ok(Some(moved));
            }
        }
        Ok(None)
    }

    /// A small group that lay in two components comes out in two parts, which are joined again.
    fn split(&self, labels: &Labels, splits: &[Split]) -> Result<Labels> {
        let parted = labels.split(splits);
        if splits.len() < 2 {
            return Ok(parted);
        }
        let is_new = |c: usize| {
            splits
                .iter()
                .any(|split| parted.of_rows[split.rows[0]] == c)
        };
        let mut merges = Groups::new(self.points, &parted)?.merges()?;
        merges.retain(|Merge { pair, cut }| is_new(pair.0) && is_new(pair.1) && !cut.is_clear());
        Ok(parted.merge(&merges))
    }

    /// Takes the cheapest merges until the components are few enough, and perhaps `all_clear`.
    fn merged(&self, mut labels: Labels, all_clear: bool) -> Result<Labels> {
        while labels.k > self.most || all_clear && labels.k > 1 {
            let mut merges = Groups::new(self.points, &labels)?.merges()?;
            if all_clear && merges.iter().any(|merge| !merge.cut.is_clear()) {
                merges.retain(|merge| !merge.cut.is_clear());
            } else if labels.k > self.most {
                merges.truncate(labels.k - self.most);
            } else {
                break;
            }
            labels = labels.merge(&merges);
        }
        Ok(labels)
    }

    /// By the leave-one-out likelihood. Many components must share one covariance.
    pub(super) fn is_likelier(&self, one: &Labels, other: &Labels) -> Result<bool> {
        let (d, mut law) = (2 * one.k.max(other.k) + SPARE_DIRECTIONS, Law::STUDENT);
        law.is_tied = d > MAX_DIMENSION;
        let leading = self.points.view().slice_rows(0..d).to_matrix()?;
        let runs = self.workers.map(2, d * leading.as_slice().len(), |which| {
            let labels = [one, other][which];
            Run::new(&labels.of_rows, labels.k, leading.ncols())?.converged(&leading, law, 2)
        })?;
        Ok(runs[0].log_likelihood() > runs[1].log_likelihood())
    }

    /// With each row in its likeliest component, under one covariance for all.
    fn settled(&self, labels: &Labels) -> Result<Labels> {
        let n = self.points.ncols();
        let run = Run::new(&labels.of_rows, labels.k, n)?.converged(
            self.points,
            Law::STUDENT.tied(),
            1,
        )?;
        Ok(Labels::new((0..n).map(|i| run.e_step.label(i)).collect()))
    }
}

//! From the scores of a sample of the rows to components with covariances, on one rank.

use std::cell::RefCell;

use super::choose_k::{choose, grid};
use super::consensus::{consensus, cuts};
use super::guided::Guide;
use super::labels::Labels;
use super::ridge::Ridge;
use super::sample::ScoreSample;
use super::split_merge::SplitMerge;
use super::students::CovarianceType::{Own, Tied};
use super::students::StudentMixture;
use super::tree::Tree;
use super::views::View;
use super::{DIRECTIONS, GAUSSIAN_TAIL, LOW_AGREEMENT, temperature};
use crate::compute::Workers;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combined, select};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::mixture::density::Students;
use crate::mixture::em::{Em, likeliest};
use crate::settings::Settings;

/// The rows of a tree, whose cost grows with their square. A search for K takes twice as many.
const TREE_ROWS: usize = 1024;
/// Or this many for each component, so that a row's neighbours are in its own group.
const TREE_ROWS_EACH: usize = 16;
/// EM on the ridge's predictions stops here, since groups that overlap would drift on for ever.
const RIDGE_ROUNDS: usize = 15;
/// Up to this many directions, each component can have a covariance in all of them.
const FEW_DIRECTIONS: usize = 6;

#[derive(Default)]
pub(super) struct Partition {
    /// From a row's D scores to the space of the components.
    pub(super) map: Matrix,
    /// The leave-one-out shrinkage factor of each direction.
    pub(super) shrinkages: Vec<f64>,
    pub(super) students: Students,
    /// The responsibilities of the gathered rows; zeros for an outlier.
    pub(super) sampled: Matrix,
    /// For each component, the gathered rows on the smaller side of a gap in it.
    pub(super) gaps: Vec<Vec<usize>>,
    /// Under known labels, the gathered rows of each group that gaps part from all known rows.
    pub(super) unlabelled: Vec<Vec<usize>>,
    /// What softens the responsibilities.
    pub(super) temperature: f64,
    pub(super) agreement: f64,
    pub(super) converged: bool,
    pub(super) candidates: Vec<Candidate>,
    /// The share of rows that repeat another, if the search for K left out a notable one.
    pub(super) repeated: Option<f64>,
}

wire_struct!(Partition: map, shrinkages, students, sampled, gaps, unlabelled, temperature, agreement, converged, candidates, repeated);

impl Partition {
    /// The first `classes` components are those of the sample's known rows.
    ///
    /// Skewed or heavy-tailed noise can be cut into parts that explain held-out rows. But it makes no
    /// spike, and the trees do not agree on those parts.
    pub(super) fn of(
        workers: &Workers<'_>,
        sample: &ScoreSample,
        settings: &Settings,
        classes: usize,
        has_spikes: bool,
    ) -> Result<Self> {
        let found = Self::find(workers, sample, settings, classes)?;
        if has_spikes || settings.n_components.is_some() || found.agreement >= LOW_AGREEMENT {
            return Ok(found);
        }
        let mut whole = Self {
            agreement: 1.0,
            temperature: 1.0,
            gaps: vec![Vec::new()],
            repeated: found.repeated,
            ..Self::default()
        };
        let labels = Labels {
            of_rows: vec![0; sample.places.len()],
            k: 1,
        };
        let responsibilities = whole.refine(workers, sample, &labels)?;
        whole.keep_responsibilities(sample, &responsibilities)?;
        Ok(whole)
    }

    fn keep_responsibilities(
        &mut self,
        sample: &ScoreSample,
        responsibilities: &Matrix,
    ) -> Result<()> {
        self.sampled = Matrix::zeros(sample.gathered, responsibilities.ncols())?;
        for (&place, row) in sample.places.iter().zip(responsibilities.rows()) {
            self.sampled.row_mut(place).copy_from_slice(row);
        }
        Ok(())
    }

    fn find(
        workers: &Workers<'_>,
        sample: &ScoreSample,
        settings: &Settings,
        classes: usize,
    ) -> Result<Self> {
        let given = settings.n_components;
        let mut partition = Self::default();
        // A row that repeats another would vouch for it, so K and gaps are judged on distinct rows.
        let repeats = &sample.repeats;
        let distinct = &sample.points.select_columns(&repeats.distinct)?;
        let (views, mut labels, start);
        let mut rivals = Vec::new();
        if let Some(k) = given {
            let rows = TREE_ROWS.max(TREE_ROWS_EACH * k);
            let first = sample.points.view().slice_columns(0..rows);
            views = View::all(workers, first, k)?;
            let of_rows = if classes == 0 {
                consensus(&cuts(&views, k))?.of_rows
            } else {
                let guide = Guide {
                    known: &sample.known[..first.ncols()],
                    classes,
                    k,
                };
                rivals = guide.rivals(&views)?;
                guide.start(workers, &views, first)?.of_rows
            };
            labels = extended(workers, &sample.points, Labels { of_rows, k })?;
            start = labels.select(&repeats.distinct);
        } else {
            (views, labels) = partition.search(workers, distinct, settings.max_components)?;
            start = Labels::from_iter(extended(workers, distinct, labels.clone())?.of_rows);
            partition.repeated = repeats.notable_share();
        }

        let moves = SplitMerge {
            workers,
            // Gaps are sought in a quarter as many directions as there are rows, at most.
            points: &distinct.leading_rows(distinct.ncols().div_ceil(4))?,
            most: given
                .filter(|_| classes == 0)
                .unwrap_or(settings.max_components),
            may_shrink: given.is_none() || classes > 0,
            last_splits: RefCell::default(),
        };
        // The user's classes may well hold groups.
        if classes == 0 {
            let moved = moves.improve(start)?;
            labels.of_rows = select(&moved.of_rows, &repeats.places);
            labels.k = given.unwrap_or(moved.k);
        }

        let k = labels.k;
        let responsibilities = partition.refine(workers, sample, &labels)?;
        labels.of_rows = likeliest(&responsibilities);
        let last = labels.select(&repeats.distinct);
        let cuts = cuts(View::with_room_for(&views, k), k);
        let in_trees = if given.is_some() { &labels } else { &last };
        let agreements = cuts.iter().map(|cut| cut.adjusted_rand_index(in_trees));
        partition.agreement = (agreements.sum::<f64>() / cuts.len() as f64).clamp(0.0, 1.0);

        partition.gaps = vec![Vec::new(); k];
        if classes == 0 {
            for split in moves.splits(&last)? {
                let rows = select(&repeats.distinct, &split.rows);
                partition.gaps[labels.of_rows[rows[0]]] = select(&sample.places, &rows);
            }
            rivals = cuts;
        } else if sample.known.contains(&None) {
            partition.unlabelled = sample.without_known_rows(&moves.improve(last)?);
        }
        // The trees hold the first rows, or with no K the first distinct ones.
        let n = views[0].points.nrows();
        let (points, shares) = match given {
            Some(_) => (&sample.points, responsibilities.leading_rows(n)?),
            None => (
                distinct,
                responsibilities.select_rows(&repeats.distinct[..n])?,
            ),
        };
        let points = points.view().slice_columns(0..n);
        partition.temperature =
            temperature::against_rivals(workers, points, &shares, &rivals)?.max(
                temperature::against_known(&responsibilities, &sample.known)?,
            );
        partition.keep_responsibilities(sample, &responsibilities)?;
        Ok(partition)
    }

    /// Chooses K, and keeps the candidates. If the trees turn out too small for that K, they grow.
    fn search(
        &mut self,
        workers: &Workers<'_>,
        points: &Matrix,
        most: usize,
    ) -> Result<(Vec<View>, Labels)> {
        let d = points.nrows();
        let mut rows = (2 * TREE_ROWS).max(TREE_ROWS_EACH * d * usize::from(d > DIRECTIONS));
        loop {
            let first = points.view().slice_columns(0..rows);
            let views = View::all(workers, first, 1)?;
            let (labels, candidates) = choose(workers, first, &views, most)?;
            self.candidates = candidates;
            let needed = points.ncols().min(TREE_ROWS_EACH * labels.k);
            // A quarter too few do no harm.
            if 4 * rows >= 3 * needed {
                return Ok((views, labels));
            }
            rows = needed;
        }
    }

    /// Runs EM from the `labels`, keeps its components, and returns the n×K responsibilities. Known
    /// rows shape the components, but the responsibilities are what those say of them.
    fn refine(
        &mut self,
        workers: &Workers<'_>,
        sample: &ScoreSample,
        labels: &Labels,
    ) -> Result<Matrix> {
        let mut em = Em::new(workers, &sample.known);
        let d = sample.points.nrows();
        let (ridge, mut mixture);
        if labels.k > 1 && d > FEW_DIRECTIONS {
            ridge = Ridge::new(workers, sample)?;
            mixture = StudentMixture::of_predictions(workers, &ridge, labels)?;
            em.run(&mut mixture, RIDGE_ROUNDS)?;
            self.map = combined(mixture.map.view(), ridge.whitening.view())?;
            (self.shrinkages, self.converged) = (ridge.shrinkages.clone(), true);
        } else {
            let leading = sample.points.leading_rows(FEW_DIRECTIONS)?;
            self.map = Matrix::from_fn(leading.nrows(), d, |i, j| f64::from(i == j))?;
            // With covariances of their own from the start, components settle around a wrong boundary.
            mixture = StudentMixture::new(workers, leading.clone(), labels, Tied)?;
            em.run(&mut mixture, 4 * RIDGE_ROUNDS)?;
            let of_rows = likeliest(&em.responsibilities()?);
            let k = labels.k;
            mixture = StudentMixture::new(workers, leading, &Labels { of_rows, k }, Own)?;
            self.converged = em.run(&mut mixture, 4 * RIDGE_ROUNDS)?;
            self.shrinkages = vec![1.0; d];
        }
        let responsibilities = Em::judging(workers, &mixture)?.responsibilities()?;
        self.students = mixture.into_students();
        Ok(responsibilities)
    }
}

/// Labels for all the d×n `points`, from the `labels` of the first ones.
fn extended(workers: &Workers<'_>, points: &Matrix, mut labels: Labels) -> Result<Labels> {
    if labels.of_rows.len() < points.ncols() {
        let leading = points.leading_rows((2 * labels.k).max(20))?;
        let mixture = StudentMixture::new(workers, leading, &labels, Own)?;
        let all = likeliest(&Em::judging(workers, &mixture)?.responsibilities()?);
        labels.of_rows.extend(&all[labels.of_rows.len()..]);
    }
    Ok(labels)
}

/// Whether at most `most` Gaussians with covariances give the n×d `scores`, which are in random
/// order, a leave-one-out log-likelihood above `bar`.
pub(in crate::mixture) fn has_likelier_covariances(
    workers: &Workers<'_>,
    scores: &Matrix,
    most: usize,
    bar: f64,
) -> Result<bool> {
    // A small tree is start enough for so few components.
    let tree = Tree::of_scores(scores, TREE_ROWS / 4)?;
    let mut em = Em::new(workers, &[]);
    // A tied covariance is not refitted without each row, so it pays 1 for each parameter.
    let d = scores.ncols();
    for (covariance_type, price) in [(Tied, d * (d + 1) / 2), (Own, 0)] {
        for k in grid(most.min(Settings::USUAL_COMPONENTS)) {
            let points = scores.transposed().to_matrix()?;
            let mut labels = tree.cut(k);
            labels.k = k;
            let mut mixture = StudentMixture::new(workers, points, &labels, covariance_type)?;
            mixture.tail = GAUSSIAN_TAIL;
            em.run(&mut mixture, 8)?;
            if em.log_likelihood - price as f64 > bar {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

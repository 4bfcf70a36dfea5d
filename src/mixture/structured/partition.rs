//! From the scores of a sample of the rows to components with covariances, on one rank.

use super::choose_k::{choose, grid};
use super::consensus::{consensus, cuts, from_known};
use super::gaps::Groups;
use super::labels::Labels;
use super::ridge::Ridge;
use super::sample::ScoreSample;
use super::split_merge::SplitMerge;
use super::students::CovarianceType::{Own, Tied};
use super::students::StudentMixture;
use super::tree::Tree;
use super::views::View;
use super::{DIRECTIONS, GAUSSIAN_TAIL};
use crate::compute::Workers;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::combined;
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::Candidate;
use crate::mixture::density::{Students, TAIL};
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
    pub(super) agreement: f64,
    pub(super) converged: bool,
    pub(super) candidates: Vec<Candidate>,
}

wire_struct!(Partition: map, shrinkages, students, sampled, gaps, agreement, converged, candidates);

impl Partition {
    /// The first `classes` components are those of the sample's known rows.
    pub(super) fn of(
        workers: &Workers<'_>,
        sample: &ScoreSample,
        settings: &Settings,
        classes: usize,
    ) -> Result<Self> {
        let given = settings.n_components;
        let mut partition = Self::default();
        // A row that repeats another would vouch for it, so K and gaps are judged on distinct rows.
        let (repeats, distinct) = (&sample.repeats, sample.distinct_points()?);
        let points = if given.is_some() {
            &sample.points
        } else {
            &distinct
        };
        let (views, mut labels, mut k);
        if let Some(given) = given {
            views = View::all(
                workers,
                first(points, TREE_ROWS.max(TREE_ROWS_EACH * given)),
                given,
            )?;
            labels = match classes {
                0 => consensus(&cuts(&views, given))?.of_rows,
                _ => from_known(&views, &sample.known, classes, given)?,
            };
            k = given;
        } else {
            let chosen;
            (views, chosen) = partition.search(workers, points, settings.max_components)?;
            (labels, k) = (chosen.of_rows, chosen.k);
        }
        labels = extended(workers, points, labels, k)?;

        // Gaps are sought in a quarter as many directions as there are rows, at most.
        let narrowed = &distinct.leading_rows(distinct.ncols().div_ceil(4))?;
        let of_distinct =
            |labels: &[usize]| Labels::from_iter(repeats.distinct.iter().map(|&i| labels[i]));
        let mut searched = None;
        if classes == 0 {
            let most = given.unwrap_or(settings.max_components);
            let moves = SplitMerge {
                workers,
                points: narrowed,
                most,
                may_shrink: given.is_none(),
            };
            let start = if given.is_some() {
                of_distinct(&labels)
            } else {
                labels.into_iter().collect()
            };
            let (moved, splits) = moves.improve(start)?;
            (labels, k) = (
                repeats.places.iter().map(|&i| moved.of_rows[i]).collect(),
                given.unwrap_or(moved.k),
            );
            searched = splits.map(|splits| (moved, splits));
        }

        let responsibilities = partition.refine(workers, sample, (&labels, k))?;
        let labels = likeliest(&responsibilities);
        let last = of_distinct(&labels);
        let cuts = cuts(View::with_room_for(&views, k), k);
        let result = if given.is_some() {
            labels.iter().copied().collect()
        } else {
            last.clone()
        };
        let agreements = cuts.iter().map(|cut| cut.adjusted_rand_index(&result));
        partition.agreement = (agreements.sum::<f64>() / cuts.len() as f64).clamp(0.0, 1.0);

        let splits = match searched {
            Some((labels, splits)) if labels == last => splits,
            // The user's classes may well hold groups.
            _ if classes > 0 => Vec::new(),
            _ => Groups::new(workers, narrowed, &last)?.splits(workers)?,
        };
        partition.gaps = vec![Vec::new(); k];
        for split in splits {
            let rows = split.rows.iter().map(|&i| repeats.distinct[i]);
            partition.gaps[labels[repeats.distinct[split.rows[0]]]] =
                rows.map(|i| sample.places[i]).collect();
        }
        partition.sampled = Matrix::zeros(sample.gathered, k)?;
        for (&place, row) in sample.places.iter().zip(responsibilities.rows()) {
            partition.sampled.row_mut(place).copy_from_slice(row);
        }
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
            let labels;
            let views = View::all(workers, first(points, rows), 1)?;
            (labels, self.candidates) = choose(workers, first(points, rows), &views, most)?;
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
        (labels, k): (&[usize], usize),
    ) -> Result<Matrix> {
        let (mut em, d) = (Em::new(workers, &sample.known), sample.points.nrows());
        // A row's mean squared length, as the penalty, halves a direction that one row makes.
        let ridge = Ridge::new(workers, &sample.points, &sample.factors, sample.trace)?;
        let mut mixture;
        if k > 1 && d > FEW_DIRECTIONS {
            mixture = StudentMixture::new(
                workers,
                (sample.points.clone(), Some(&ridge)),
                (labels, k),
                (TAIL, Own),
            )?;
            em.run(&mut mixture, RIDGE_ROUNDS)?;
            self.map = combined(mixture.map.view(), ridge.whitening.view())?;
            (self.shrinkages, self.converged) = (ridge.shrinkages.clone(), true);
        } else {
            let leading = sample.points.leading_rows(FEW_DIRECTIONS)?;
            self.map = Matrix::from_fn(leading.nrows(), d, |i, j| f64::from(i == j))?;
            // With covariances of their own from the start, components settle around a wrong boundary.
            mixture =
                StudentMixture::new(workers, (leading.clone(), None), (labels, k), (TAIL, Tied))?;
            em.run(&mut mixture, 4 * RIDGE_ROUNDS)?;
            let labels = likeliest(&em.responsibilities()?);
            mixture = StudentMixture::new(workers, (leading, None), (&labels, k), (TAIL, Own))?;
            (self.converged, self.shrinkages) =
                (em.run(&mut mixture, 4 * RIDGE_ROUNDS)?, vec![1.0; d]);
        }
        let responsibilities = Em::new(workers, &[]).e_step(&mixture)?.responsibilities()?;
        self.students = mixture.into_students();
        Ok(responsibilities)
    }
}

/// At most so many of the d×n `points`.
fn first(points: &Matrix, count: usize) -> MatView<'_, f64> {
    points.view().slice_columns(0..count)
}

/// Labels for all the d×n `points`, from the `labels` of the first ones.
fn extended(
    workers: &Workers<'_>,
    points: &Matrix,
    mut labels: Vec<usize>,
    k: usize,
) -> Result<Vec<usize>> {
    if labels.len() < points.ncols() {
        let leading = points.leading_rows((2 * k).max(20))?;
        let mixture = StudentMixture::new(workers, (leading, None), (&labels, k), (TAIL, Own))?;
        let all = likeliest(&Em::new(workers, &[]).e_step(&mixture)?.responsibilities()?);
        labels.extend(&all[labels.len()..]);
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
            let (points, law) = (
                scores.transposed().to_matrix()?,
                (GAUSSIAN_TAIL, covariance_type),
            );
            let mut mixture =
                StudentMixture::new(workers, (points, None), (&tree.cut(k).of_rows, k), law)?;
            em.run(&mut mixture, 8)?;
            if em.log_likelihood - price as f64 > bar {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

//! The labels that known rows call for, from which EM starts.

use super::consensus::{consensus, cuts};
use super::labels::{Labels, group_means};
use super::views::View;
use crate::compute::Workers;
use crate::compute::kernels::{argmax, dot, inner_products, scale_lines, total};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// The penalties of the regression, over the mean eigenvalue of the known rows' scatter.
const PENALTIES: [f64; 4] = [0.01, 0.1, 1.0, 10.0];

/// The rows of the trees, of which some are `known` to be of the first `classes` of `k` components.
#[derive(Clone, Copy)]
pub(super) struct Guide<'a> {
    pub(super) known: &'a [Option<usize>],
    pub(super) classes: usize,
    pub(super) k: usize,
}

struct Start {
    labels: Labels,
    /// The known rows that would get their class without themselves.
    right: usize,
}

impl Guide<'_> {
    /// From the `views` or by regression on the d×n `scores`, whichever gets more known rows right.
    pub(super) fn start(
        &self,
        workers: &Workers<'_>,
        views: &[View],
        scores: MatView<'_, f64>,
    ) -> Result<Labels> {
        let nearest = self.by_nearest_centre(views)?;
        if self.k > self.classes {
            return Ok(nearest.labels);
        }
        let regressed = self.by_regression(workers, scores)?;
        Ok(if regressed.right > nearest.right {
            regressed
        } else {
            nearest
        }
        .labels)
    }

    /// What each of the `views` says alone.
    pub(super) fn rivals(&self, views: &[View]) -> Result<Vec<Labels>> {
        let of_one = |view| Ok(self.by_nearest_centre(view)?.labels);
        views.chunks(1).map(of_one).collect()
    }

    /// Known rows keep their class, and others get their `guess`.
    fn labels(&self, guess: impl Fn(usize) -> usize) -> Labels {
        let label = |(i, class): (usize, &Option<usize>)| class.unwrap_or_else(|| guess(i));
        Labels {
            of_rows: self.known.iter().enumerate().map(label).collect(),
            k: self.k,
        }
    }

    /// Gives each row to the nearest centre of known rows, in all `views` side by side. Components
    /// beyond the classes start from the consensus groups that lie farthest from those centres.
    fn by_nearest_centre(&self, views: &[View]) -> Result<Start> {
        let Self { known, classes, k } = *self;
        let n = self.known.len();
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
        let is_right = |i: usize, own: usize| {
            let size = groups[own].len() as f64;
            let square = dot(points.row(i), points.row(i));
            let stretch = |c: usize| {
                if c == own {
                    (size / (size - 1.0)).powi(2)
                } else {
                    1.0
                }
            };
            let distance = |c: usize| (square + squares[c] - 2.0 * products[(i, c)]) * stretch(c);
            size > 1.0 && argmax((0..classes).map(|c| -distance(c))) == own
        };
        Ok(Start {
            labels: self.labels(nearest),
            right: (0..n)
                .filter(|&i| known[i].is_some_and(|own| is_right(i, own)))
                .count(),
        })
    }

    /// Ridge regression on the known rows alone, with the penalty that predicts them best.
    fn by_regression(&self, workers: &Workers<'_>, scores: MatView<'_, f64>) -> Result<Start> {
        let (d, n) = (scores.nrows(), scores.ncols());
        let rows = Vec::from_iter((0..n).filter(|&i| self.known[i].is_some()));
        let m = rows.len() as f64;
        let mean = |j: usize| rows.iter().map(|&i| scores.at(j, i)).sum::<f64>() / m;
        let means = Vec::from_iter((0..d).map(mean));
        let centred = Matrix::from_fn(n, d, |i, j| scores.at(j, i) - means[j])?;
        let seen = centred.select_rows(&rows)?;
        let lines = seen.transposed().to_matrix()?;
        let axes = workers
            .algebra
            .eigen(&workers.inner_products(&lines, &lines)?)?;
        let rotated = workers.inner_products(&seen, axes.vectors())?;
        let is_class = |c: usize, i: usize| f64::from(self.known[rows[i]] == Some(c));
        let mut targets = Matrix::from_fn(self.k, rows.len(), is_class)?;
        for line in targets.rows_mut() {
            let share = total(line) / m;
            line.iter_mut().for_each(|target| *target -= share);
        }
        let moments = inner_products(&targets, &rotated.transposed().to_matrix()?)?;
        let unit = (total(axes.values()) / m.min(d as f64)).max(1e-200);
        let mut best = (f64::INFINITY, 0, moments.clone());
        for penalty in PENALTIES.map(|penalty| penalty * unit) {
            let gains = Vec::from_iter(axes.values().iter().map(|value| (value + penalty).recip()));
            let mut coefficients = moments.clone();
            scale_lines(coefficients.as_mut_slice(), &gains);
            let mut fitted = inner_products(&rotated, &coefficients)?;
            let mut loss = 0.0;
            let mut right = 0;
            for (i, (fitted, row)) in fitted.rows_mut().zip(rotated.rows()).enumerate() {
                let pulls = row
                    .iter()
                    .zip(&gains)
                    .map(|(score, gain)| score * score * gain);
                let leverage = (pulls.sum::<f64>() + m.recip()).min(0.9999);
                for (c, value) in fitted.iter_mut().enumerate() {
                    *value = (*value - leverage * targets[(c, i)]) / (1.0 - leverage);
                    loss += (*value - targets[(c, i)]).powi(2);
                }
                right += usize::from(is_class(argmax(fitted.iter().copied()), i) > 0.0);
            }
            if loss < best.0 {
                best = (loss, right, coefficients);
            }
        }
        let (_, right, coefficients) = best;
        let coefficients = workers.combined(coefficients.view(), axes.vectors().view())?;
        let predictions = inner_products(&centred, &coefficients)?;
        Ok(Start {
            labels: self.labels(|i| argmax(predictions.row(i).iter().copied())),
            right,
        })
    }
}

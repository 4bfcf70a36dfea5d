//! Gaps within and between components, on lines in the metric that whitens their residuals.
//!
//! Each row's place on a line is found without the row, or any rows would seem apart.

use super::cut::{Cut, LEAST_ROWS, best_threshold};
use super::labels::Labels;
use super::moments::{Members, Moments, least_scatter, leverages};
use crate::compute::kernels::{add_scaled, argmax, combined, dot, inner_products, norm, scale};
use crate::compute::{Workers, cholesky};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// Steps toward a skewed axis. Twice as many are taken toward a principal one, which must win
/// against shared factors, and then toward Fisher's direction. A gap draws that in fast.
const POWER_STEPS: usize = 3;

pub(super) struct Split {
    /// Those on the smaller side.
    pub(super) rows: Vec<usize>,
    gain: f64,
}

pub(super) struct Merge {
    pub(super) pair: (usize, usize),
    /// What the two gain by being apart.
    cost: f64,
    pub(super) has_gap: bool,
}

/// The components of a partition, in the metric in which the scatter of all residuals is I.
pub(super) struct Groups {
    groups: Vec<Group>,
    /// K×D.
    means: Matrix,
}

struct Group {
    rows: Vec<usize>,
    /// The residuals as they are, and whitened: D×m.
    plain: Matrix,
    white: Matrix,
    /// The whitened ones' squared lengths.
    leverages: Vec<f64>,
}

impl Groups {
    /// `points` is D×n.
    pub(super) fn new(workers: &Workers<'_>, points: &Matrix, labels: &Labels) -> Result<Self> {
        let d = points.nrows();
        let n = points.ncols();
        let members = labels.members();
        let of = |c: usize| Members::of(members[c].iter().copied());
        let moments = Moments::new(workers.threads(), points.view(), labels.k, &of, false)?;
        let centres = moments.centres;
        let mut scatter = moments.scatter;
        // The ridge is D typical rows' worth of a sphere.
        let mut diagonal = Vec::from_iter((0..d).map(|j| scatter[(j, j)]));
        diagonal.sort_by(f64::total_cmp);
        let ridge = diagonal[d / 2] * d as f64 / n as f64 + least_scatter(points.view());
        (0..d).for_each(|j| scatter[(j, j)] += ridge);
        let whitening = cholesky::whitening(&scatter)?;
        let group = |c: usize| {
            let rows = members[c].clone();
            let residual = |j: usize, i: usize| points[(j, rows[i])] - centres[(c, j)];
            let plain = Matrix::from_fn(d, rows.len(), residual)?;
            let white = combined(whitening.view(), plain.view())?;
            let leverages = leverages(&white);
            Ok(Group {
                rows,
                plain,
                white,
                leverages,
            })
        };
        Ok(Self {
            groups: workers.map(labels.k, d * d * n / labels.k, group)?,
            means: inner_products(&centres, &whitening)?,
        })
    }

    /// The best split of each component that has a gap; the best first.
    pub(super) fn splits(&self, workers: &Workers<'_>) -> Result<Vec<Split>> {
        let cost = 100 * self.groups[0].white.as_slice().len();
        let found = workers.map(self.groups.len(), cost, |c| self.groups[c].split())?;
        let mut splits = Vec::from_iter(found.into_iter().flatten());
        splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        Ok(splits)
    }

    /// The merge of each component with its nearest; the cheapest first.
    pub(super) fn merges(&self) -> Result<Vec<Merge>> {
        let k = self.groups.len();
        let products = inner_products(&self.means, &self.means)?;
        let with_nearest = |a: usize| {
            let closeness = |b: usize| products[(a, b % k)] - 0.5 * products[(b % k, b % k)];
            let b = (a + 1 + argmax((a + 1..a + k).map(closeness))) % k;
            (a != b).then_some((a.min(b), a.max(b)))
        };
        let pairs = std::collections::BTreeSet::from_iter((0..k).filter_map(with_nearest));
        let merges = pairs.into_iter().map(|pair| self.merge(pair));
        let mut merges = merges.collect::<Result<Vec<_>>>()?;
        merges.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Ok(merges)
    }

    /// Judged on the line between the two means.
    fn merge(&self, (a, b): (usize, usize)) -> Result<Merge> {
        let mut line = self.means.select_rows(&[b])?;
        add_scaled(line.as_mut_slice(), -1.0, self.means.row(a));
        let side = |c: usize, sign: f64| {
            let group = &self.groups[c];
            let centre = dot(self.means.row(c), line.row(0));
            let mut places = combined(line.view(), group.white.view())?.into_vec();
            for (t, h) in places.iter_mut().zip(&group.leverages) {
                *t = *t / (1.0 - h) + centre - sign * h / group.rows.len() as f64;
            }
            Result::Ok(places)
        };
        let a_side = side(a, -1.0)?;
        let b_side = side(b, 1.0)?;
        let cut = Cut::new([&a_side, &b_side]);
        let has_gap = cut.is_gap((a_side.len() + b_side.len()) as f64, 0);
        Ok(Merge {
            pair: (a, b),
            cost: cut.gain,
            has_gap,
        })
    }
}

impl Group {
    fn split(&self) -> Result<Option<Split>> {
        let m = self.rows.len() as f64;
        if m < 2.0 * LEAST_ROWS {
            return Ok(None);
        }
        let mut places = self.starts()?;
        for _ in 0..2 * POWER_STEPS {
            let mut sides = places;
            for line in sides.rows_mut() {
                let (threshold, share) = best_threshold(line);
                for t in line {
                    *t = f64::from(*t > threshold) - share;
                }
            }
            places = image(&self.white, &sides)?;
            for (line, sides) in places.rows_mut().zip(sides.rows()) {
                for ((t, side), h) in line.iter_mut().zip(sides).zip(&self.leverages) {
                    *t = (*t - h * side) / (1.0 - h);
                }
            }
        }
        let split = |line: &[f64]| {
            let (threshold, share) = best_threshold(line);
            let (high, low): (Vec<f64>, Vec<f64>) = line.iter().partition(|&&t| t > threshold);
            let cut = (!high.is_empty()).then(|| Cut::new([&low, &high]))?;
            let smaller = (0..line.len()).filter(|&i| (line[i] > threshold) == (share < 0.5));
            let rows = smaller.map(|i| self.rows[i]).collect();
            let gain = cut.gain;
            cut.is_gap(m, self.white.nrows())
                .then_some(Split { rows, gain })
        };
        let splits = places.rows().filter_map(split);
        Ok(splits.max_by(|a, b| a.gain.total_cmp(&b.gain)))
    }

    /// The rows' places on the lines from which a gap is sought.
    fn starts(&self) -> Result<Matrix> {
        let m = self.rows.len();
        let mut order = Vec::from_iter(0..m);
        order.sort_by(|&a, &b| self.leverages[b].total_cmp(&self.leverages[a]));
        // The third moment points at a small group, and so may its far rows.
        let small = Matrix::from_fn(3, m, |s, i| match s {
            0 => self.leverages[i],
            _ => f64::from(i == order[3 * s - 3]),
        })?;
        let mut skewed = image(&self.white, &small)?;
        for _ in 0..POWER_STEPS {
            for line in skewed.rows_mut() {
                let square = dot(line, line).max(1e-200);
                line.iter_mut().for_each(|t| *t *= *t / square);
            }
            skewed = image(&self.white, &skewed)?;
        }
        let mut lines = skewed.into_vec();
        // Principal axes lie across groups of like size.
        for residuals in [&self.white, &self.plain] {
            let mut axes = Matrix::from_fn(2, m, |s, i| f64::from(i == order[s + 1]))?;
            for _ in 0..2 * POWER_STEPS {
                axes = image(residuals, &axes)?;
                let (first, second) = axes.as_mut_slice().split_at_mut(m);
                scale(first, norm(first).max(1e-200).recip());
                add_scaled(second, -dot(first, second), first);
            }
            lines.extend(axes.as_slice());
        }
        MatView::of_rows(&lines, m).to_matrix()
    }
}

/// For each line of `weights`, the places of the `residuals` along their sum with those weights.
fn image(residuals: &Matrix, weights: &Matrix) -> Result<Matrix> {
    combined(inner_products(weights, residuals)?.view(), residuals.view())
}

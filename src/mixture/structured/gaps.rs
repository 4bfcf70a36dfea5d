//! Gaps within and between components, on lines in the metric that whitens their residuals.
//!
//! Each row's place on a line is found without the row, or any rows would seem apart.

use super::cut::{Cut, LEAST_ROWS, best_threshold};
use crate::compute::kernels::{argmax, combined, dot, inner_products, norm, scale};
use crate::compute::{Workers, cholesky};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::density::{Gaps, add_scatter};

/// A component gives up at most so many groups at once.
const MAX_PEELED: usize = 16;
/// Steps toward a principal or a skewed axis, and then toward Fisher's direction. A gap draws both in fast.
const POWER_STEPS: usize = 3;
const FISHER_STEPS: usize = 6;

/// A partition with no empty component, numbered in the order of their first rows.
#[derive(Clone, PartialEq)]
pub(super) struct Labels {
    pub(super) of_rows: Vec<usize>,
    pub(super) k: usize,
}

impl Labels {
    pub(super) fn new(mut of_rows: Vec<usize>) -> Self {
        let (mut numbers, mut k) = (
            vec![None; of_rows.iter().max().map_or(0, |most| most + 1)],
            0,
        );
        for label in &mut of_rows {
            *label = *numbers[*label].get_or_insert_with(|| (k, k += 1).0);
        }
        Self { of_rows, k }
    }

    /// The number of equal components that would have the same entropy.
    pub(super) fn effective_count(&self) -> f64 {
        let mut shares = vec![0.0; self.k];
        self.of_rows
            .iter()
            .for_each(|&c| shares[c] += (self.of_rows.len() as f64).recip());
        shares
            .iter()
            .map(|share| -share * share.ln())
            .sum::<f64>()
            .exp()
    }

    pub(super) fn split(&self, splits: &[Split]) -> Self {
        let mut labels = self.of_rows.clone();
        for (new, split) in (self.k..).zip(splits) {
            split.rows.iter().for_each(|&i| labels[i] = new);
        }
        Self::new(labels)
    }

    /// A merge is skipped if an earlier one has changed either of its components.
    pub(super) fn merge(&self, merges: &[Merge]) -> Self {
        let mut into = vec![None; self.k];
        for &Merge { pair: (a, b), .. } in merges {
            if into[a].is_none() && into[b].is_none() {
                (into[a], into[b]) = (Some(a), Some(a));
            }
        }
        Self::new(self.of_rows.iter().map(|&c| into[c].unwrap_or(c)).collect())
    }
}

pub(super) struct Split {
    /// Those on the smaller side.
    pub(super) rows: Vec<usize>,
    gain: f64,
    is_wide: bool,
}

pub(super) struct Merge {
    pub(super) pair: (usize, usize),
    pub(super) cut: Cut,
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
    pub(super) fn new(points: &Matrix, labels: &Labels) -> Result<Self> {
        let (d, n) = (points.nrows(), points.ncols());
        let mut members = vec![Vec::new(); labels.k];
        labels
            .of_rows
            .iter()
            .enumerate()
            .for_each(|(i, &c)| members[c].push(i));
        let (mut scatter, mut residuals, mut means) =
            (Matrix::zeros(d, d)?, Vec::new(), Vec::new());
        for rows in &members {
            let (lines, mean) = centred(points, rows)?;
            add_scatter(lines.view(), &mut scatter);
            residuals.push(lines);
            means.extend(mean);
        }
        let means = Matrix::from_row_major(means, labels.k, d)?;
        // D typical rows' worth of a sphere, and a trace of the points' own for groups with no noise.
        let mut diagonal = Vec::from_iter((0..d).map(|j| scatter[(j, j)]));
        diagonal.sort_by(f64::total_cmp);
        let ridge =
            diagonal[d / 2] * d as f64 / n as f64 + 1e-12 * dot(points.row(0), points.row(0));
        (0..d).for_each(|j| scatter[(j, j)] += ridge.max(1e-200));
        let whitening = cholesky::whitening(&scatter)?;
        let group = |(rows, plain): (Vec<usize>, Matrix)| {
            let white = combined(whitening.view(), plain.view())?;
            Ok(Group::new(rows, plain, white))
        };
        Ok(Self {
            groups: members
                .into_iter()
                .zip(residuals)
                .map(group)
                .collect::<Result<_>>()?,
            means: inner_products(&means, &whitening)?,
        })
    }

    /// The splits that have a gap, the best first. They share no row.
    pub(super) fn splits(&self, workers: &Workers<'_>) -> Result<Vec<Split>> {
        let cost = 100 * self.groups[0].white.as_slice().len();
        let found = workers.map(self.groups.len(), cost, |c| self.groups[c].peel())?;
        let mut splits = Vec::from_iter(found.into_iter().flatten());
        splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        Ok(splits)
    }

    /// The merge of each component with its nearest; the cheapest first.
    pub(super) fn merges(&self) -> Result<Vec<Merge>> {
        let mut pairs = Vec::from_iter(self.neighbours()?.map(|(a, b)| (a.min(b), a.max(b))));
        pairs.sort_unstable();
        pairs.dedup();
        let merge = |pair| {
            Ok(Merge {
                pair,
                cut: self.cut(pair)?,
            })
        };
        let mut merges = pairs.into_iter().map(merge).collect::<Result<Vec<_>>>()?;
        merges.sort_by(|a, b| a.cut.gain.total_cmp(&b.cut.gain));
        Ok(merges)
    }

    /// The share of the rows whose component has a wide gap to its nearest, and whether all
    /// components are at least clear.
    pub(super) fn isolated(&self) -> Result<(f64, bool)> {
        let (mut isolated, mut all, mut are_clear) = (0, 0, true);
        for (a, b) in self.neighbours()? {
            let (cut, rows) = (self.cut((a, b))?, self.groups[a].rows.len());
            isolated += usize::from(cut.is_wide()) * rows;
            (all, are_clear) = (all + rows, are_clear && cut.is_clear());
        }
        Ok((
            if all == 0 {
                1.0
            } else {
                isolated as f64 / all as f64
            },
            are_clear,
        ))
    }

    /// Each component, if there are two or more, and its nearest.
    fn neighbours(&self) -> Result<impl Iterator<Item = (usize, usize)>> {
        let (k, products) = (self.groups.len(), inner_products(&self.means, &self.means)?);
        let nearest = move |a: usize| {
            let closeness = |b: usize| products[(a, b % k)] - 0.5 * products[(b % k, b % k)];
            (a, (a + 1 + argmax((a + 1..a + k).map(closeness))) % k)
        };
        Ok((0..if k > 1 { k } else { 0 }).map(nearest))
    }

    /// On the line between two means.
    fn cut(&self, (a, b): (usize, usize)) -> Result<Cut> {
        let line = Matrix::from_fn(1, self.means.ncols(), |_, j| {
            self.means[(b, j)] - self.means[(a, j)]
        })?;
        let side = |c: usize, sign: f64| {
            let (group, centre) = (&self.groups[c], dot(self.means.row(c), line.row(0)));
            let mut places = combined(line.view(), group.white.view())?.into_vec();
            for (t, h) in places.iter_mut().zip(&group.leverages) {
                *t = *t / (1.0 - h) + centre - sign * h / group.rows.len() as f64;
            }
            Result::Ok(places)
        };
        Ok(Cut::new([&side(a, -1.0)?, &side(b, 1.0)?]))
    }
}

impl Group {
    /// The best split, and while those are wide, the best of what each leaves. k-means heaps the
    /// groups that it has no centre for into one component.
    fn peel(&self) -> Result<Vec<Split>> {
        let (mut splits, mut rest) = (Vec::new(), None);
        while splits.len() < MAX_PEELED
            && let group = rest.as_ref().unwrap_or(self)
            && let Some(split) = group.split()?
        {
            splits.push(split);
            match splits.last().filter(|split| split.is_wide) {
                Some(split) => rest = Some(group.without(&split.rows)?),
                None => break,
            }
        }
        Ok(splits)
    }

    /// In the same metric. `rows` are in order.
    fn without(&self, rows: &[usize]) -> Result<Self> {
        let kept = Vec::from_iter(
            (0..self.rows.len()).filter(|&i| rows.binary_search(&self.rows[i]).is_err()),
        );
        Ok(Self::new(
            kept.iter().map(|&i| self.rows[i]).collect(),
            centred(&self.plain, &kept)?.0,
            centred(&self.white, &kept)?.0,
        ))
    }

    fn new(rows: Vec<usize>, plain: Matrix, white: Matrix) -> Self {
        let mut leverages = vec![0.0; rows.len()];
        for line in white.rows() {
            leverages
                .iter_mut()
                .zip(line)
                .for_each(|(sum, z)| *sum += z * z);
        }
        leverages.iter_mut().for_each(|h| *h = h.min(0.999));
        Self {
            rows,
            plain,
            white,
            leverages,
        }
    }

    fn split(&self) -> Result<Option<Split>> {
        let m = self.rows.len() as f64;
        if m < 2.0 * LEAST_ROWS {
            return Ok(None);
        }
        let mut places = self.starts()?;
        for _ in 0..FISHER_STEPS {
            let mut sides = places;
            for line in sides.rows_mut() {
                let (threshold, share) = best_threshold(line);
                line.iter_mut()
                    .for_each(|t| *t = f64::from(*t > threshold) - share);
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
            let cut = (!high.is_empty())
                .then(|| Cut::new([&low, &high]))
                .filter(|cut| cut.is_gap(m, self.white.nrows()))?;
            let smaller = self
                .rows
                .iter()
                .zip(line)
                .filter(|(_, t)| (**t > threshold) == (share < 0.5));
            Some(Split {
                rows: smaller.map(|(&i, _)| i).collect(),
                gain: cut.gain,
                is_wide: cut.is_wide(),
            })
        };
        Ok(places
            .rows()
            .filter_map(split)
            .max_by(|a, b| a.gain.total_cmp(&b.gain)))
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
            for _ in 0..POWER_STEPS {
                axes = image(residuals, &axes)?;
                let (first, second) = axes.as_mut_slice().split_at_mut(m);
                scale(first, norm(first).max(1e-200).recip());
                let overlap = dot(first, second);
                second
                    .iter_mut()
                    .zip(first)
                    .for_each(|(t, first)| *t -= overlap * *first);
            }
            lines.extend(axes.as_slice());
        }
        MatView::of_rows(&lines, m).to_matrix()
    }
}

/// The `chosen` of the D×n `points` less their mean, and that mean.
fn centred(points: &Matrix, chosen: &[usize]) -> Result<(Matrix, Vec<f64>)> {
    let mut gaps = Gaps::default();
    let mean = gaps.about_mean(
        points.view(),
        chosen,
        &vec![1.0; chosen.len()],
        chosen.len() as f64,
    );
    Ok((
        Matrix::from_row_major(gaps.lines, points.nrows(), chosen.len())?,
        mean,
    ))
}

/// For each line of `weights`, the places of the `residuals` along their sum with those weights.
fn image(residuals: &Matrix, weights: &Matrix) -> Result<Matrix> {
    combined(inner_products(weights, residuals)?.view(), residuals.view())
}

//! What sparse rows would give if they stored nothing. Their stored entries then correct that, so no
//! row is made dense.
//!
//! In working units, a row of zeros is minus its centre: the offsets, and its own part of the trend.

use super::Columns;
use crate::compute::kernels::{add_scaled, dot, zip_with};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::rows::{Term, Trend};

/// A number for each pair of a trend's lines that one row can draw on.
#[derive(Default)]
struct LinePairs {
    /// A row for each shared line, and one more for each other line with itself.
    values: Matrix,
    shared: usize,
}

impl LinePairs {
    fn zeros(trend: &Trend) -> Result<Self> {
        let values = Matrix::zeros(trend.shared + 1, trend.lines.nrows())?;
        Ok(Self {
            values,
            shared: trend.shared,
        })
    }

    /// Each pair of lines, the earlier one first.
    fn all(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let shared = self.shared;
        let count = self.values.ncols();
        let partners = move |first: usize| first..if first < shared { count } else { first + 1 };
        (0..count).flat_map(move |first| partners(first).map(move |second| (first, second)))
    }

    fn place(&self, (first, second): (usize, usize)) -> (usize, usize) {
        (first.min(self.shared), second)
    }
}

/// Each pair of a row's lines, with its coefficient in the square of the row's trend.
fn pairs_of(terms: &[Term]) -> impl Iterator<Item = ((usize, usize), f64)> {
    terms.iter().enumerate().flat_map(move |(at, first)| {
        terms[at..].iter().map(move |second| {
            let ways = if first.line == second.line { 1.0 } else { 2.0 };
            (
                (first.line, second.line),
                ways * first.weight * second.weight,
            )
        })
    })
}

/// How far `point` lies above the offsets' part of a row of zeros, in each column.
pub(super) fn gaps_from_zero(units: &Columns, point: &[f64]) -> Vec<f64> {
    Vec::from_iter((0..units.len()).map(|j| point[j] - units.working(j, 0.0)))
}

/// The squared distances of rows of zeros from some points, with any weights on the columns.
#[derive(Default)]
pub(super) struct ZeroDistances {
    without_trend: Vec<f64>,
    /// For each point, the product of its gaps with each line.
    along_lines: Matrix,
    line_products: LinePairs,
}

impl ZeroDistances {
    pub(super) fn new(
        units: &Columns,
        trend: Option<&Trend>,
        points: &Matrix,
        weights: Option<&[f64]>,
    ) -> Result<Self> {
        let weighted = |values: &[f64]| {
            let mut values = values.to_vec();
            zip_with(&mut values, weights.unwrap_or_default(), |x, weight| {
                x * weight
            });
            values
        };
        let no_lines = Matrix::default();
        let lines = trend.map_or(&no_lines, |trend| &trend.lines);
        let mut distances = Self {
            along_lines: Matrix::zeros(points.nrows(), lines.nrows())?,
            ..Self::default()
        };
        for (k, point) in points.rows().enumerate() {
            let gaps = gaps_from_zero(units, point);
            let mut pulls = weighted(&gaps);
            distances.without_trend.push(dot(&pulls, &gaps));
            zip_with(&mut pulls, &units.factors, |pull, f| pull * f);
            for (t, line) in lines.rows().enumerate() {
                distances.along_lines[(k, t)] = dot(&pulls, line);
            }
        }
        if let Some(trend) = trend {
            let mut products = LinePairs::zeros(trend)?;
            let mut pulls = Vec::new();
            for (first, second) in products.all() {
                if first == second {
                    pulls = weighted(lines.row(first));
                    zip_with(&mut pulls, &units.factors, |pull, f| pull * f * f);
                }
                let place = products.place((first, second));
                products.values[place] = dot(&pulls, lines.row(second));
            }
            distances.line_products = products;
        }
        Ok(distances)
    }

    /// From point `k`, of a row with these `terms`.
    pub(super) fn of(&self, terms: &[Term], k: usize) -> f64 {
        let products = &self.line_products;
        let along = |term: &Term| term.weight * self.along_lines[(k, term.line)];
        let square = |(pair, weight)| weight * products.values[products.place(pair)];
        self.without_trend[k]
            + 2.0 * terms.iter().map(along).sum::<f64>()
            + pairs_of(terms).map(square).sum::<f64>()
    }
}

/// Weighted sums of the rows of Z, by group, and of their products. From them follows what the trend
/// adds to the column sums of rows of zeros.
pub(super) struct TrendSums<'a> {
    trend: &'a Trend,
    by_group: Matrix,
    products: LinePairs,
}

impl<'a> TrendSums<'a> {
    pub(super) fn new(trend: &'a Trend, groups: usize) -> Result<Self> {
        Ok(Self {
            trend,
            by_group: Matrix::zeros(groups, trend.lines.nrows())?,
            products: LinePairs::zeros(trend)?,
        })
    }

    pub(super) fn add_row(&mut self, terms: &[Term], group: usize, weight: f64) {
        for term in terms {
            self.by_group[(group, term.line)] += weight * term.weight;
        }
        for (pair, coefficient) in pairs_of(terms) {
            let place = self.products.place(pair);
            self.products.values[place] += weight * coefficient;
        }
    }

    /// The weighted sum of the trend over the rows of a `group`, in working units.
    pub(super) fn sum_of(&self, group: usize, units: &Columns) -> Vec<f64> {
        let mut sums = vec![0.0; units.len()];
        for (&mass, line) in self.by_group.row(group).iter().zip(self.trend.lines.rows()) {
            if mass != 0.0 {
                add_scaled(&mut sums, mass, line);
            }
        }
        zip_with(&mut sums, &units.factors, |sum, f| sum * f);
        sums
    }

    /// Adds the trend's part in each column's sum of `squares` about the groups' `points`.
    pub(super) fn add_squares(&self, units: &Columns, points: &Matrix, squares: &mut [f64]) {
        for (group, point) in points.rows().enumerate() {
            let gaps = gaps_from_zero(units, point);
            let sums = self.sum_of(group, units);
            for ((square, gap), sum) in squares.iter_mut().zip(gaps).zip(sums) {
                *square += 2.0 * gap * sum;
            }
        }
        for pair in self.products.all() {
            let mass = self.products.values[self.products.place(pair)];
            if mass == 0.0 {
                continue;
            }
            let entries = self
                .trend
                .lines
                .row(pair.0)
                .iter()
                .zip(self.trend.lines.row(pair.1));
            for ((square, f), (a, b)) in squares.iter_mut().zip(&units.factors).zip(entries) {
                *square += mass * (a * f) * (b * f);
            }
        }
    }
}

//! The squared lengths of the rows, and their distances from points.

use std::ops::Range;

use super::Data;
use super::frame::Frame;
use super::panel::{Block, Panel, for_each_panel};
use super::squares::not_negative;
use super::zeros::{TrendSums, ZeroDistances, gaps_from_zero};
use crate::compute::kernels::{Lanes, add_scaled, dot, total, vectorized, zip_with};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::Matrix;

/// In a column's mean square, no row counts for more than this many typical ones.
const MOST_SAY: f64 = 100.0;

/// The rows about the means of their groups, without their factors.
pub(crate) struct Residuals {
    /// For each of this rank's rows its squared distance, and the same with each column's term times
    /// its weight: n×2.
    pub(crate) rows: Matrix,
    /// Each column's mean term, over all ranks.
    pub(crate) columns: Vec<f64>,
}

/// Without the rows' factors.
pub(super) fn squares<T: Lanes>(data: &Data<'_>) -> Result<Vec<f64>> {
    let source = data.source;
    let frame = data.stats.exact_frame(data.source);
    let measure = |rows: Range<usize>, squares: &mut [f64]| {
        let first = rows.start;
        for_each_panel::<T>(
            source,
            &frame,
            pieces(rows, source.run_rows::<T>()),
            |panel| panel.squares(&mut squares[panel.rows.start - first..][..panel.len()]),
        )
    };
    let squares = data
        .workers
        .matrix(source.nrows(), 1, source.row_len(), &measure)?;
    Ok(squares.into_vec())
}

pub(super) fn residuals<T: Lanes>(
    data: &Data<'_>,
    points: &Matrix,
    labels: &[usize],
    weights: &[f64],
) -> Result<Residuals> {
    let source = data.source;
    let frame = data.stats.exact_frame(data.source);
    let say = |row: usize| (MOST_SAY * data.stats.factors()[row].powi(2)).min(1.0);
    let meter = Meter {
        points,
        weights,
        plain_zeros: zero_distances(data, &frame, points, None)?,
        weighted_zeros: zero_distances(data, &frame, points, Some(weights))?,
    };
    let measure = |rows: Range<usize>, pairs: &mut [[f64; 2]], columns: &mut [f64]| {
        let first = rows.start;
        let mut scratch = vec![0.0; source.ncols()];
        for_each_panel::<T>(source, &frame, source.panels(rows), |panel| {
            for (i, row) in panel.rows.clone().enumerate() {
                pairs[row - first] = match panel.block {
                    Block::Sparse(_) => meter.sparse_row(panel, i, labels[row], say(row), columns),
                    Block::Dense(_) => {
                        panel.write_row(i, &mut scratch);
                        meter.dense_row(&mut scratch, labels[row], say(row), columns)
                    }
                };
            }
            Ok(())
        })
    };
    let (n, p) = (source.nrows(), source.ncols());
    let mut rows = Matrix::zeros(n, 2)?;
    let pairs = rows.as_mut_slice().as_chunks_mut().0;
    let mut columns = data
        .workers
        .threads()
        .sum(n, 4 * source.row_len(), pairs, p, &measure)?;

    let mut masses = vec![0.0; points.nrows()];
    (0..n).for_each(|row| masses[labels[row]] += say(row));
    if source.is_sparse() {
        for (point, mass) in points.rows().zip(&masses) {
            let gaps = gaps_from_zero(&frame.rest, point);
            zip_with(&mut columns, &gaps, |sum, gap| sum + mass * gap * gap);
        }
        if let Some((trend, _)) = source.trend {
            let mut sums = TrendSums::new(trend, points.nrows())?;
            (0..n).for_each(|row| sums.add_row(source.terms(row), labels[row], say(row)));
            sums.add_squares(&frame.rest, points, &mut columns);
        }
    }
    columns.push(total(&masses));
    data.workers.ranks.sum(&mut columns)?;
    let mass = columns.remove(p);
    columns
        .iter_mut()
        .for_each(|sum| *sum = sum.max(0.0) / mass);
    Ok(Residuals { rows, columns })
}

/// Each of its methods returns a row's plain and weighted distance from point `k`, and adds its
/// terms, times its `say`, to the `columns`.
struct Meter<'a> {
    points: &'a Matrix,
    weights: &'a [f64],
    plain_zeros: ZeroDistances,
    weighted_zeros: ZeroDistances,
}

impl Meter<'_> {
    fn dense_row(&self, row: &mut [f64], k: usize, say: f64, columns: &mut [f64]) -> [f64; 2] {
        vectorized!({
            zip_with(row, self.points.row(k), |value, mean| {
                (value - mean).powi(2)
            });
            add_scaled(columns, say, row);
        });
        [total(row), dot(row, self.weights)]
    }

    fn sparse_row<T: Lanes>(
        &self,
        panel: &Panel<'_, T>,
        i: usize,
        k: usize,
        say: f64,
        columns: &mut [f64],
    ) -> [f64; 2] {
        let point = self.points.row(k);
        let mut plain = self.plain_zeros.of(panel.terms(i), k);
        let mut weighted = self.weighted_zeros.of(panel.terms(i), k);
        panel.for_each_entry(i, |entry| {
            let excess = entry.excess(panel.units(), point[entry.column]);
            columns[entry.column] += say * excess;
            plain += excess;
            weighted += self.weights[entry.column] * excess;
        });
        [plain, weighted].map(not_negative)
    }
}

/// Dense rows need none.
fn zero_distances(
    data: &Data<'_>,
    frame: &Frame,
    points: &Matrix,
    weights: Option<&[f64]>,
) -> Result<ZeroDistances> {
    let trend = data.source.trend.map(|(trend, _)| trend);
    match data.source.is_sparse() {
        true => ZeroDistances::new(&frame.rest, trend, points, weights),
        false => Ok(ZeroDistances::default()),
    }
}

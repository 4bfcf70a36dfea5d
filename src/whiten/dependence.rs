//! Whether rows depend on each other, as near copies and the rows of a time series do. Leaving out one
//! row tells nothing while such a row stays in.

use super::fresh::differ_widely;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combine, dot, dots, inner_products, scale};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::working::{Data, RowSample};

pub(super) const FOLDS: usize = 5;
/// With more rows than this for each column, dependence must last very long to bias a variance.
const ROWS_PER_COLUMN: usize = 128;
/// Successive rows are alike past this correlation.
const ALIKE: f64 = 0.5;
/// Among a row's 16 nearest neighbours, its copies have under this share of the next one's squared distance. A tight group
/// or a chain of like rows shows no such jump.
const NEAR: f64 = 0.05;
const NEIGHBOUR: usize = 16;
/// Or than this share of a row's mean square, which is rounding.
const SAME: f64 = 1e-6;
/// A few copies do no harm. It takes one in so many rows,
/// and a few of the first rows, in a few directions, show that.
const NOTABLE: usize = 20;
const FIRST_ROWS: usize = 4096;
const SCREENED_ROWS: usize = 64;
const SCREENED_DIRECTIONS: usize = 24;

/// The rows, in a few numbers each.
pub(super) struct Sketch<'a> {
    /// Their projections on some orthonormal `directions`, and on as many of those as count.
    pub(super) scores: &'a Matrix,
    pub(super) directions: &'a Matrix,
    pub(super) count: usize,
    /// Their projections on a few `probes` of random signs.
    pub(super) on_probes: &'a Matrix,
    pub(super) probes: &'a Matrix,
}

/// Sets of rows that hold no copy or neighbour in time of a row of another set.
#[derive(Default)]
pub(super) struct Folds {
    /// Of the rows of all ranks. It is empty if those seem independent after all.
    pub(super) of_rows: Vec<usize>,
    /// Rows this near to a fold are like its own, and are withheld with it.
    pub(super) gap: usize,
    /// About how many rows are distinct.
    pub(super) distinct: usize,
}

wire_struct!(Folds: of_rows, gap, distinct);

impl Folds {
    /// Runs of `n` rows, of which successive ones have this `correlation`.
    fn of_runs(n: usize, correlation: f64) -> Self {
        // There the squared correlation is down to a twentieth.
        let reach = 1.5 / (1.0 - correlation).max(0.0);
        Self {
            of_rows: (0..n).map(|row| row * FOLDS / n).collect(),
            gap: (reach as usize).min(n / (4 * FOLDS)),
            distinct: n,
        }
    }

    /// The `sets` of copies, dealt out in turn, if they matter.
    fn of_copies(sets: &[usize]) -> Self {
        let n = sets.len();
        let distinct = sets.iter().max().map_or(0, |last| last + 1);
        if distinct < 2 * FOLDS || NOTABLE * (n - distinct) <= n {
            return Self::default();
        }
        Self {
            of_rows: sets.iter().map(|set| set % FOLDS).collect(),
            gap: 0,
            distinct,
        }
    }

    /// Whether a `row`, among those of all ranks, may take part in the fit that the `fold` judges.
    pub(super) fn is_apart(&self, row: usize, fold: usize) -> bool {
        let after = (row + self.gap).min(self.of_rows.len() - 1);
        [row.saturating_sub(self.gap), row, after]
            .iter()
            .all(|&near| self.of_rows[near] != fold)
    }
}

impl Sketch<'_> {
    /// `None` if the rows of `data`, which are in their own order, seem independent.
    pub(super) fn folds(&self, data: &Data<'_>) -> Result<Option<Folds>> {
        let workers = data.workers;
        let stats = data.stats;
        let local = self.scores.nrows();
        let n = stats.shape.n_samples;
        let p = stats.columns.n_varying();
        if n <= 2 * NEIGHBOUR || n > ROWS_PER_COLUMN * p || self.count == 0 {
            return Ok(None);
        }
        let d = self.count.min(SCREENED_DIRECTIONS);
        let first = |rows: usize| {
            let outside = self.outside(d, rows)?;
            let entry = |i: usize, j: usize| match j.checked_sub(d) {
                None => self.scores[(i, j)],
                Some(probe) => outside[(i, probe)],
            };
            RowSample::first(stats, local, rows).gather(workers, d + outside.ncols(), entry)
        };
        let mut points = first(FIRST_ROWS)?;
        let may_have_copies = differ_widely(data)?;
        let look = || {
            Ok(serial_correlation(&points, d, stats.rank()) > ALIKE
                || (may_have_copies && shows_copies(&points)?))
        };
        if !workers.ranks.decide(look)? {
            return Ok(None);
        }
        if n > FIRST_ROWS {
            points = first(n)?;
        }
        let folds =
            workers
                .ranks
                .decide(|| match serial_correlation(&points, d, stats.rank()) {
                    correlation if correlation > ALIKE => Ok(Folds::of_runs(n, correlation)),
                    _ if may_have_copies => Ok(Folds::of_copies(&sets_of_copies(&points)?)),
                    _ => Ok(Folds::default()),
                })?;
        Ok((!folds.of_rows.is_empty()).then_some(folds))
    }

    /// A few numbers for each of the first `rows` that keep its distances outside the first `d` directions.
    fn outside(&self, d: usize, rows: usize) -> Result<Matrix> {
        let mut along = inner_products(&self.directions.leading_rows(d)?, self.probes)?;
        scale(along.as_mut_slice(), -1.0);
        let mut outside = self.on_probes.leading_rows(rows)?;
        combine(
            self.scores.view().slice_rows(0..rows).slice_columns(0..d),
            along.view(),
            outside.as_mut_slice(),
        );
        scale(
            outside.as_mut_slice(),
            (self.probes.nrows() as f64).sqrt().recip(),
        );
        Ok(outside)
    }
}

/// That of successive `points`, averaged over all `rank` directions, of which the first `d` columns are the
/// leading ones. Rows that are sorted by group are alike in a few directions only.
fn serial_correlation(points: &Matrix, d: usize, rank: usize) -> f64 {
    let mut products = vec![0.0; d + 1];
    let mut squares = vec![f64::MIN_POSITIVE; d + 1];
    for (row, next) in points.rows().zip(points.rows().skip(1)) {
        for (j, (value, next)) in row.iter().zip(next).enumerate() {
            products[j.min(d)] += value * next;
            squares[j.min(d)] += value * value;
        }
    }
    // N rows have no more than N/2 smooth directions.
    let counted = rank.min(points.nrows() / 2);
    let weight = |j: usize| {
        if j < d {
            f64::from(j < counted)
        } else {
            counted.saturating_sub(d) as f64
        }
    };
    (0..=d)
        .map(|j| weight(j) * products[j] / squares[j])
        .sum::<f64>()
        / counted as f64
}

/// Whether several of a few of the `points` have a copy.
fn shows_copies(points: &Matrix) -> Result<bool> {
    let screened = RowSample::rows_of(points.nrows(), SCREENED_ROWS, 0);
    let mut with_copies = 0;
    for_each_first_copy(points, &screened, |row, copy| {
        with_copies += usize::from(copy != row)
    })?;
    Ok(with_copies > 1)
}

/// The set of each of the `points`, numbered from 0.
fn sets_of_copies(points: &Matrix) -> Result<Vec<usize>> {
    let n = points.nrows();
    let mut sets = Vec::with_capacity(n);
    let mut count = 0;
    for_each_first_copy(points, &Vec::from_iter(0..n), |row, copy| {
        sets.push(if copy < row { sets[copy] } else { count });
        count += usize::from(copy >= row);
    })?;
    Ok(sets)
}

/// Hands `visit` each of the `rows` and the first other of the `points` that is a copy of it, or else itself.
fn for_each_first_copy(
    points: &Matrix,
    rows: &[usize],
    mut visit: impl FnMut(usize, usize),
) -> Result<()> {
    let n = points.nrows();
    let squares = Vec::from_iter(points.rows().map(|row| dot(row, row)));
    let usual = squares.iter().sum::<f64>() / n as f64;
    let mut sorted = vec![0.0; n];
    for block in pieces(0..rows.len(), SCREENED_ROWS).map(|block| &rows[block]) {
        let mut products = Matrix::zeros(block.len(), n)?;
        dots(
            points.view(),
            points.select_rows(block)?.view(),
            products.as_mut_slice(),
        );
        for (&row, distances) in block.iter().zip(products.rows_mut()) {
            for (product, square) in distances.iter_mut().zip(&squares) {
                *product = squares[row] + square - 2.0 * *product;
            }
            sorted.copy_from_slice(distances);
            sorted.select_nth_unstable_by(NEIGHBOUR, f64::total_cmp);
            sorted[..NEIGHBOUR].sort_by(f64::total_cmp);
            let jump = sorted[..=NEIGHBOUR]
                .windows(2)
                .rfind(|pair| pair[0] < NEAR * pair[1]);
            let rounding = SAME * usual.min(squares[row]);
            let reach = jump.map_or(rounding, |pair| pair[0].max(rounding));
            let copy = (0..n)
                .find(|&other| other != row && distances[other] <= reach)
                .unwrap_or(row);
            visit(row, copy);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folds_take_over_past_one_copy_in_twenty() {
        let folds =
            |copies: usize| Folds::of_copies(&Vec::from_iter((0..50 - copies).chain(0..copies)));
        assert!(folds(2).of_rows.is_empty());
        assert_eq!(folds(3).of_rows[47..], folds(3).of_rows[..3]);
    }
}

//! Rows that are in the data more than once. A row is not fresh to its own copy, so the copies
//! are left out together.

use crate::compute::distributed::wire_struct;
use crate::data::Data;
use crate::error::Result;
use crate::matrix::Matrix;

/// With more rows than this for each column, a copy hardly moves the directions.
const MOST_ROWS_PER_COLUMN: usize = 16;
/// Rows are copies if their squared distance is below this share of the usual one.
const NEAR: f64 = 1e-4;
/// A row that is there more often is no accident, and fresh rows will be like it too. Drawing
/// with replacement seldom gives more.
const MOST_COPIES: usize = 8;

pub(super) struct Repeats {
    /// How many rows leave with each row of any rank, itself included. Empty if none was sought.
    copies: Vec<usize>,
    /// The rows that differ from each other.
    distinct: usize,
}

wire_struct!(Repeats: copies, distinct);

impl Repeats {
    /// `sketch` has this rank's rows times a few vectors of random signs, which keep distances.
    /// Those are judged beside the squared length `usual`.
    pub(super) fn find(data: &Data<'_>, sketch: &Matrix, usual: f64) -> Result<Self> {
        let (profile, ranks) = (data.profile, data.workers.ranks);
        let (n, width) = (profile.n_samples, sketch.ncols());
        if n > MOST_ROWS_PER_COLUMN * profile.columns.n_varying() {
            return Ok(Self {
                copies: Vec::new(),
                distinct: n,
            });
        }
        let mut all = Matrix::zeros(n, width)?;
        let own = &mut all.as_mut_slice()[profile.first_row * width..];
        own[..sketch.as_slice().len()].copy_from_slice(sketch.as_slice());
        ranks.sum(all.as_mut_slice())?;
        ranks.decide(|| Ok(Self::among(&all, (NEAR * usual).sqrt())))
    }

    /// Groups the rows whose entries are all within `reach` of one row's.
    fn among(rows: &Matrix, reach: f64) -> Self {
        let mut order = Vec::from_iter(0..rows.nrows());
        order.sort_by(|&a, &b| rows[(a, 0)].total_cmp(&rows[(b, 0)]));
        let (mut copies, mut distinct) = (vec![0; order.len()], 0);
        for (place, &first) in order.iter().enumerate() {
            if copies[first] > 0 {
                continue;
            }
            let is_near = |i: usize, j: usize| (rows[(i, j)] - rows[(first, j)]).abs() <= reach;
            let window = order[place..].iter().take_while(|&&i| is_near(i, 0));
            let group = Vec::from_iter(
                window.filter(|&&i| copies[i] == 0 && (1..rows.ncols()).all(|j| is_near(i, j))),
            );
            // Most of the rows must stay, for the others to be fresh to anything.
            let are_copies = group.len() <= MOST_COPIES.min(order.len() / 2);
            for &&i in &group {
                copies[i] = if are_copies { group.len() } else { 1 };
            }
            distinct += 1;
        }
        Self { copies, distinct }
    }

    /// How many rows leave with this one, which is counted over all ranks.
    pub(super) fn copies(&self, row: usize) -> f64 {
        self.copies.get(row).map_or(1.0, |&copies| copies as f64)
    }

    /// The most directions that these rows span, where rows without repeats would span `degrees`.
    pub(super) fn span(&self, n_samples: usize, degrees: usize) -> usize {
        degrees.saturating_sub(n_samples - self.distinct).max(1)
    }
}

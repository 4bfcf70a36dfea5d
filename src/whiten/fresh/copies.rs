//! Rows that are in the data more than once. A row is not fresh to its own copy, so copies count as
//! one row with a weight, and are left out together.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::working::{Data, Repeats, RowSample};

/// With more independent rows than this for each column, copies bias no variance by over 6%.
const ROWS_PER_COLUMN: f64 = 1024.0;
/// Rows are copies if their squared distance is below this share of the usual one.
const NEAR: f64 = 1e-4;
/// Rows that differ in fewer cells also agree by chance, as categories do, and fresh rows with them.
const LEAST_DIFFERING: f64 = 10.0;
/// Their two million pairs show any copies that matter.
const SAMPLED_ROWS: usize = 2048;

/// What a sample of the distinct rows stands for.
#[derive(Clone, Copy)]
pub(crate) struct Reservoir<'a> {
    /// How often each of its rows was seen.
    pub(crate) counts: &'a [f64],
    /// About how many distinct rows there were in all.
    pub(crate) distinct: f64,
    /// Σλ² over all eigenvalues of the covariance.
    pub(crate) squared_trace: f64,
}

pub(super) struct Copies {
    /// For each row in hand, how many leave with it, itself included.
    pub(super) leaving: Vec<f64>,
    /// How many of all rows repeat another.
    pub(super) repeated: usize,
}

impl Copies {
    /// `sketch` has the rows in hand times a few vectors of random signs, which keep distances.
    /// Those are judged beside the squared length `usual`.
    pub(super) fn find(
        data: &Data<'_>,
        reservoir: Option<Reservoir<'_>>,
        sketch: &Matrix,
        usual: f64,
    ) -> Result<Self> {
        let workers = data.workers;
        let stats = data.stats;
        let local = sketch.nrows();
        let n = stats.shape.n_samples;
        let reach = (NEAR * usual).sqrt();
        let none = Self {
            leaving: vec![1.0; local],
            repeated: 0,
        };
        if !differ_widely(data)? {
            return Ok(none);
        }
        // The rows in each one's set of copies, and the number of sets.
        let sets = |rows: &Matrix| {
            let Repeats { distinct, places } = Repeats::within(rows, reach);
            let mut sizes = vec![0.0; distinct.len()];
            for (i, &place) in places.iter().enumerate() {
                sizes[place] += reservoir.map_or(1.0, |reservoir| reservoir.counts[i]);
            }
            let of_rows = Vec::from_iter(places.iter().map(|&place| sizes[place]));
            (of_rows, distinct.len())
        };
        if let Some(reservoir) = reservoir {
            let (leaving, distinct) = sets(sketch);
            let in_all = reservoir.distinct * distinct as f64 / local as f64;
            let repeated = n.saturating_sub(in_all.round() as usize);
            return Ok(Self { leaving, repeated });
        }
        let among = |rows: usize| {
            let sample = RowSample::in_order(stats, local, rows, 0);
            let gathered = sample.gather(workers, sketch.ncols(), |i, j| sketch[(i, j)])?;
            workers.ranks.decide(|| Ok(sets(&gathered)))
        };
        if n > SAMPLED_ROWS {
            // The chance that two rows are the same is 1 over the number of independent ones.
            let pairs: f64 = among(SAMPLED_ROWS)?.0.iter().map(|size| size - 1.0).sum();
            if pairs * ROWS_PER_COLUMN * (stats.columns.n_varying() as f64)
                < (SAMPLED_ROWS * SAMPLED_ROWS) as f64
            {
                return Ok(none);
            }
        }
        let (sizes, distinct) = among(n)?;
        Ok(Self {
            leaving: sizes[stats.shape.first_row..][..local].to_vec(),
            repeated: n - distinct,
        })
    }
}

/// Whether rows that are not the same usually differ in many cells.
pub(crate) fn differ_widely(data: &Data<'_>) -> Result<bool> {
    let n = data.source.nrows();
    let mut sums = [0.0; 2];
    for row in (0..n / 2).step_by(n.div_ceil(64).max(1)) {
        let pair = data.source.copy_rows(&[row, n - 1 - row])?;
        let cells = pair.row(0).iter().zip(pair.row(1));
        let differing = cells.filter(|(a, b)| a != b).count();
        sums[0] += differing as f64;
        sums[1] += f64::from(differing > 0);
    }
    data.workers.ranks.sum_exactly(&mut sums)?;
    Ok(sums[0] >= LEAST_DIFFERING * sums[1])
}

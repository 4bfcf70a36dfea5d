//! The directions that predict missing cells.
//!
//! Filling and subspace iteration take turns, and directions join one at a time. With all at once,
//! blocks of missing cells would get directions of their own, and keep them.

use crate::compute::kernels::{combined, dot, inner_products};
use crate::compute::{Basis, Workers};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, Random};
use crate::rows::{Filler, FreshScores, Source};
use crate::working::{ColumnStats, Data, observed_means};

/// Further directions cost more than they tell of a cell.
const MOST_DIRECTIONS: usize = 20;
/// Sweeps before a direction is given up. Each takes the filled cells' error down by their share of the cells, so
/// with few of those a clear direction may join after fewer.
const ROUNDS: usize = 6;
const LEAST_ROUNDS: usize = 2;
/// Vectors beyond those in use, which have converged by the time that they join.
const SPARE: usize = 7;
/// An eigenvalue this far over the edge of the noise is worth a direction.
const MARGIN: f64 = 1.1;

/// The filler, and the columns that have no value at all. This rank's rows have NaNs if `has_gaps`.
/// The columns are standardized, so that none decides by its units, and no direction may be found.
pub(super) fn learn_filler(
    workers: &Workers<'_>,
    source: Source<'_>,
    has_gaps: bool,
    seed: u64,
) -> Result<(Filler, Vec<usize>)> {
    let n = source.nrows();
    let ranks = workers.ranks;
    let mut gaps = [f64::from(has_gaps)];
    ranks.sum_exactly(&mut gaps)?;
    let is_complete = gaps == [0.0];
    let (means, gap_shares) = match is_complete {
        true => Default::default(),
        false => observed_means(workers, source)?,
    };
    let empty = Vec::from_iter((0..gap_shares.len()).filter(|&j| gap_shares[j] == 1.0));

    let mut filler = Filler::of_means(means)?;
    let mut scores = source.for_all_rows(Matrix::zeros(n, 0)?)?;
    let by_means = source.filled(has_gaps.then_some((&filler, &scores)));
    let mut stats = ColumnStats::of_rows(workers, by_means, true, true)?;
    let floor = stats.least_noise();
    let mut schedule = Schedule::new(
        stats.rank(),
        (!is_complete).then(|| rounds_for(&gap_shares)),
    );
    let mut images = Matrix::default();
    let mut is_rough = false;
    for step in 0.. {
        workers.report(Stage::Eigenpairs, step)?;
        let is_tested = schedule.start_sweep();
        let filled = source.filled(has_gaps.then_some((&filler, &scores)));
        if is_tested && !is_complete {
            stats.reweigh(workers, filled, vec![1.0; n])?;
            stats.row_factors = None;
        }
        let vectors = ranks.decide(|| {
            let random = Random::new(seed.wrapping_add(step as u64), Purpose::Lanczos);
            let mut basis = Basis::new(stats.columns.factors(), random);
            basis.extend(images.as_slice(), schedule.block())?;
            basis.view().to_matrix()
        })?;
        let data = Data::new(workers, filled, &stats).precise_if(is_rough);
        let round = Round::new(&data, &vectors, is_tested, floor)?;
        is_rough |= data.is_too_rough(round.values[0], round.next(schedule.rank));
        let may_grow = |schedule: &Schedule| {
            Result::Ok(is_tested && schedule.has_room() && round.stands_out(&data, schedule.rank)?)
        };
        while is_complete && may_grow(&schedule)? {
            schedule.rank += 1;
        }
        let grows = !is_complete && may_grow(&schedule)?;
        let (next_filler, shrunk) = round.filler(&stats, schedule.rank)?;
        (filler, scores, images) = (next_filler, source.for_all_rows(shrunk)?, round.images);
        if grows {
            schedule.join();
        } else if is_tested && schedule.is_over() {
            break;
        }
    }
    Ok((filler, empty))
}

/// When a direction may join, and when the search ends.
struct Schedule {
    /// The most directions that the data has.
    span: usize,
    /// The sweeps between tests of the next direction. With no cell missing there are none: the
    /// directions do not depend on each other, and are all found at once.
    rounds: Option<usize>,
    /// The directions in use, and the sweeps since the last of them joined.
    rank: usize,
    sweeps: usize,
}

impl Schedule {
    fn new(span: usize, rounds: Option<usize>) -> Self {
        Self {
            span,
            rounds,
            rank: 0,
            sweeps: 0,
        }
    }

    /// Returns whether this sweep tests the next direction.
    fn start_sweep(&mut self) -> bool {
        self.sweeps += 1;
        self.sweeps
            .is_multiple_of(self.rounds.unwrap_or(ROUNDS / 2))
    }

    fn most(&self) -> usize {
        MOST_DIRECTIONS.min(self.span / 2)
    }

    fn block(&self) -> usize {
        match self.rounds {
            Some(_) => self.span.min(self.rank + SPARE),
            None => self.span.min(self.most() + SPARE / 2),
        }
    }

    fn has_room(&self) -> bool {
        self.rank < self.most()
    }

    fn join(&mut self) {
        (self.rank, self.sweeps) = (self.rank + 1, 0);
    }

    /// After a test that the next direction failed.
    fn is_over(&self) -> bool {
        self.rounds.is_none() || self.sweeps >= ROUNDS
    }
}

/// The eigenpairs within a block of vectors, after one sweep.
struct Round {
    values: Vec<f64>,
    directions: Matrix,
    /// The covariance times each direction.
    images: Matrix,
    scores: Matrix,
    /// The rows' squared lengths, if the round is tested.
    squares: Vec<f64>,
    /// The least noise that can be told from rounding.
    floor: f64,
}

impl Round {
    fn new(data: &Data<'_>, vectors: &Matrix, is_tested: bool, floor: f64) -> Result<Self> {
        let workers = data.workers;
        let block = vectors.nrows();
        let mut scores = Matrix::zeros(data.source.nrows(), block + usize::from(is_tested))?;
        let mut images = data.apply_covariance(vectors, &mut scores)?;
        let (pairs, directions) = workers.ranks.decide(|| {
            let pairs = workers.algebra.eigen(&inner_products(&images, vectors)?)?;
            images = combined(pairs.vectors().view(), images.view())?;
            let directions = combined(pairs.vectors().view(), vectors.view())?;
            Ok((pairs, directions))
        })?;
        let squares = Vec::from_iter(scores.rows().filter_map(|row| row.get(block).copied()));
        scores.keep_columns(block);
        Ok(Self {
            values: pairs.values().to_vec(),
            scores: inner_products(&scores, pairs.vectors())?,
            directions,
            images,
            squares,
            floor,
        })
    }

    /// The largest variance outside the first `rank` directions.
    fn next(&self, rank: usize) -> f64 {
        self.values[rank].max(self.floor)
    }

    /// Whether that is more than noise.
    fn stands_out(&self, data: &Data<'_>, rank: usize) -> Result<bool> {
        let outside =
            |(square, scores): (&f64, &[f64])| square - dot(&scores[..rank], &scores[..rank]);
        let rows = self.squares.iter().zip(self.scores.rows()).map(outside);
        let taken = self.directions.rows().zip(self.values.iter().copied());
        let (columns, _) = data.stats.outside(taken.take(rank));
        let edge = noise_edge(data.workers, data.stats, rows, &columns)?;
        Ok(self.next(rank) > (MARGIN * edge).max(self.floor))
    }

    /// The filler of the first `rank` directions, and the rows' scores in it.
    fn filler(&self, stats: &ColumnStats, rank: usize) -> Result<(Filler, Matrix)> {
        // Unshrunk, the filled cells would feed on themselves. The bounds keep every row solvable.
        let noise = self.next(rank);
        let ridge = |value: &f64| (noise / (value - noise).max(0.0)).clamp(1e-9, 1e9);
        let ridges = Vec::from_iter(self.values[..rank].iter().map(ridge));
        let shrink = |i: usize, k: usize| self.scores[(i, k)] / (1.0 + ridges[k]);
        let shrunk = Matrix::from_fn(self.scores.nrows(), rank, shrink)?;
        let loadings = self.directions.transposed().slice_columns(0..rank);
        let filler = Filler::new(
            stats.columns.offsets().to_vec(),
            stats.columns.factors().to_vec(),
            loadings.to_matrix()?,
            ridges,
            FreshScores::LeastSquares,
        );
        Ok((filler, shrunk))
    }
}

/// The sweeps that do as much as [`ROUNDS`] do where half of a column is missing. Each column lacks
/// such a share of its cells.
fn rounds_for(gap_shares: &[f64]) -> usize {
    let worst = gap_shares
        .iter()
        .copied()
        .filter(|&share| share < 1.0)
        .fold(0.0, f64::max);
    let is_enough = |&rounds: &usize| worst.powi(rounds as i32) <= 0.5f64.powi(ROUNDS as i32);
    (LEAST_ROUNDS..ROUNDS).find(is_enough).unwrap_or(ROUNDS)
}

/// The largest eigenvalue of independent cells with these squared lengths of this rank's `rows`, and
/// these variances of the `columns`. It is the Marchenko–Pastur edge, with each row counted by its
/// own size, and with the noisiest column, which would otherwise pass for a direction.
fn noise_edge(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    rows: impl Iterator<Item = f64>,
    columns: &[f64],
) -> Result<f64> {
    let mut sums = [0.0; 2];
    for size in rows.map(|square| square.max(0.0) / stats.degrees as f64) {
        sums = [sums[0] + size, sums[1] + size * size];
    }
    workers.ranks.sum(&mut sums)?;
    let of_rows = sums[1] / sums[0].max(f64::MIN_POSITIVE);
    let of_columns = columns.iter().copied().fold(0.0, f64::max);
    Ok((of_rows.sqrt() + of_columns.sqrt()).powi(2))
}

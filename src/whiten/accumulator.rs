//! What a whitener needs of rows that arrive a chunk at a time.

use std::collections::BTreeMap;

use super::outliers::{GROSS, outliers};
use crate::compute::Workers;
use crate::error::{Result, require, require_in_range, require_size, require_within};
use crate::limits;
use crate::matrix::Matrix;
use crate::prepare::{NAMED, Notes};
use crate::random::hash;
use crate::rows::{Source, rows_but};
use crate::warning::Warning;
use crate::working::{ColumnStats, Data, Scatter};

/// Rows enough to measure a variance to 2%.
const RESERVOIR_ROWS: usize = 4096;
/// So many of the farthest rows are kept out of the scatter, until it is known which are outliers.
const HELD_ROWS: usize = 128;
/// Fewer rows do not tell how far one usually lies.
const FEW_ROWS: usize = 16;

/// The sums from which a [`Whitener`](crate::Whitener) is fitted to rows that come in chunks.
///
/// It holds a P×P matrix and a few thousand of the rows, however many it has seen. Workers may each
/// fill one, and [`merge`](Self::merge) them.
///
/// ```
/// use rmtwhiten::{Accumulator, Whitener, simulate::Simulator};
///
/// let sample = Simulator::new(&[0.5, 0.5], 40).sample(1000)?;
/// let (whitener, mut sums) = (Whitener::new(8).unit_variance(true), Accumulator::new());
/// for start in (0..1000).step_by(250) {
///     whitener.accumulate(&mut sums, sample.data().view().slice_rows(start..start + 250))?;
/// }
/// assert_eq!(whitener.fit_accumulator(&sums)?.n_samples(), 1000);
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Accumulator {
    /// Of all rows but the `held` ones, and the likely outliers for which there was no room among those.
    pub(crate) scatter: Scatter,
    pub(crate) far: Scatter,
    pub(crate) held: Vec<Kept>,
    /// The distinct rows with the least keys. A key is a hash of the row, so this is a random
    /// sample, whatever the order of the rows.
    pub(crate) reservoir: Vec<Kept>,
    pub(crate) columns: usize,
    pub(crate) counts: bool,
    pub(crate) has_fractions: bool,
    pub(crate) precision: f64,
    pub(crate) seed: usize,
    /// How many rows had no count, and the first few.
    pub(crate) empty_rows: (usize, Vec<usize>),
}

#[derive(Clone, Debug)]
pub(crate) struct Kept {
    /// In the reservoir a number below 2⁵³, and otherwise the row's place among all.
    pub(crate) key: usize,
    /// Where it first came among all rows, or 0 if that is not known.
    pub(crate) place: usize,
    pub(crate) copies: usize,
    pub(crate) values: Vec<f64>,
    /// Its total, if the values are roots of counts and that is known.
    pub(crate) depth: Option<f64>,
}

impl Accumulator {
    /// One that has seen no row.
    pub fn new() -> Self {
        Self::default()
    }

    /// The rows that it has seen.
    pub fn n_samples(&self) -> usize {
        self.scatter.count + self.far.count + self.held.len() + self.empty_rows.0
    }

    /// Their number of columns, or 0 if there were none.
    pub fn n_features(&self) -> usize {
        self.columns
    }

    /// Adds the rows that `other` has seen, after its own.
    ///
    /// # Errors
    /// If they differ in their number of columns, or only one took counts. Nothing changes then.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if self.n_samples() == 0 || other.n_samples() == 0 {
            if other.n_samples() > 0 {
                self.clone_from(other);
            }
            return Ok(());
        }
        self.check(other.n_features(), other.counts)?;
        let first = self.n_samples();
        self.join(&other.scatter, &other.far)?;
        self.held.extend(other.held.iter().map(|row| Kept {
            key: first + row.key,
            ..row.clone()
        }));
        self.note_empty(first, &other.empty_rows);
        self.precision = self.precision.max(other.precision);
        self.has_fractions |= other.has_fractions;
        self.draw(
            other
                .reservoir
                .iter()
                .map(|row| Kept {
                    place: first + row.place,
                    ..row.clone()
                })
                .collect(),
        );
        Ok(())
    }

    pub(super) fn check(&self, columns: usize, counts: bool) -> Result<()> {
        if self.n_samples() == 0 {
            return require_within(
                "the number of columns of a chunk",
                columns,
                limits::DENSE_SIDE,
            );
        }
        require_size("the number of columns", self.n_features(), columns)?;
        require(counts == self.counts, "counts", "the same for all chunks")
    }

    pub(super) fn add(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        notes: &Notes,
        seed: u64,
    ) -> Result<()> {
        let empty = &notes.empty_rows;
        let rows = rows_but(source.nrows(), empty);
        let first = self.n_samples();
        if !rows.is_empty() {
            let used = if empty.is_empty() {
                source
            } else {
                source.using(&rows)
            };
            self.add_rows(workers, used, |i| first + rows[i], seed)?;
            self.has_fractions |= !notes.reading.whole_counts;
        }
        self.note_empty(first, &(empty.len(), empty.to_vec()));
        (self.columns, self.counts) = (source.ncols(), notes.reading.counts);
        Ok(())
    }

    /// `place` tells where a row of the `source` lies among all.
    fn add_rows(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        place: impl Fn(usize) -> usize,
        seed: u64,
    ) -> Result<()> {
        let (n, p) = (source.nrows(), source.ncols());
        // The rows that were held back compete with this chunk's.
        let stats = ColumnStats::unscaled(workers, source)?;
        let held = rows_of(&self.held, p)?;
        let centre = if self.scatter.count > n {
            &self.scatter.means
        } else {
            stats.columns.offsets()
        };
        let about_centre = stats.about(centre);
        let distances = |source| Data::new(workers, source, &about_centre).row_squares();
        let squares = [distances(source)?, distances(Source::of(&held))?].concat();
        let mut order = Vec::from_iter(0..squares.len());
        order.sort_unstable_by(|&a, &b| squares[b].total_cmp(&squares[a]));
        let (far, near) = order.split_at_mut(HELD_ROWS.min(squares.len()));
        near.sort_unstable();
        let bar = GROSS * self.usual_square(&squares[..n], &about_centre);
        let mut outlying = Vec::new();
        if near.iter().any(|&i| squares[i] > bar) {
            let among = |source, squares| {
                outliers(&Data::new(workers, source, &about_centre), squares, bar)
            };
            outlying = among(source, &squares[..n])?;
            outlying.extend(
                among(Source::of(&held), &squares[n..])?
                    .iter()
                    .map(|i| n + i),
            );
        }
        let sums_of = |rows: Vec<usize>| {
            let (own, released) = rows.split_at(rows.partition_point(|&i| i < n));
            let mut scatter =
                Scatter::of_rows(workers, source.only(own), &source.only(own).depths())?;
            scatter.join(&scatter_of(
                workers,
                released.iter().map(|&i| &self.held[i - n]),
                p,
            )?)?;
            Result::Ok(scatter)
        };
        let (usual, unusual) = near
            .iter()
            .partition(|i| outlying.binary_search(i).is_err());
        let scatter = sums_of(usual)?;
        let of_far = sums_of(unusual)?;

        let kept = |row: usize, key: usize, copies: usize| {
            Result::Ok(Kept {
                key,
                copies,
                place: place(row),
                values: source.copy_rows(&[row])?.into_vec(),
                depth: source.totals.map(|totals| totals[source.place(row)]),
            })
        };
        let hold = |&i: &usize| match i.checked_sub(n) {
            None => kept(i, place(i), 1),
            Some(i) => Ok(self.held[i].clone()),
        };
        let held = far.iter().map(hold).collect::<Result<_>>()?;

        let seed = if !self.reservoir.is_empty() {
            self.seed
        } else {
            (hash([seed]) >> 11) as usize
        };
        let key = |row: usize| Ok((hash([seed as u64, source.digest(row)]) >> 11) as usize);
        let bar = self.last_key().unwrap_or(usize::MAX);
        let keys = workers.map(n, 20 * p, key)?;
        let mut drawn = BTreeMap::new();
        for (row, key) in keys.into_iter().enumerate().filter(|&(_, key)| key <= bar) {
            drawn.entry(key).or_insert((row, 0)).1 += 1;
        }
        let least = drawn.into_iter().take(RESERVOIR_ROWS);
        let drawn = least.map(|(key, (row, copies))| kept(row, key, copies));
        let drawn = drawn.collect::<Result<Vec<_>>>()?;

        // Nothing has changed so far, and nothing after the join can fail.
        self.join(&scatter, &of_far)?;
        (self.held, self.seed) = (held, seed);
        self.precision = self.precision.max(source.precision());

        self.draw(drawn);
        Ok(())
    }

    /// The squared distance of a usual row from the centre of `stats`, by the sums so far and by the `squares` of a chunk
    /// that has a few rows.
    fn usual_square(&self, squares: &[f64], stats: &ColumnStats) -> f64 {
        let middle = squares.len() / 2;
        let median =
            |mut squares: Vec<f64>| *squares.select_nth_unstable_by(middle, f64::total_cmp).1;
        let of_chunk = (squares.len() >= FEW_ROWS).then(|| median(squares.to_vec()));
        let of_sums =
            (self.scatter.count >= FEW_ROWS).then(|| self.scatter.mean_square(&stats.columns));
        let known = of_chunk.into_iter().chain(of_sums);
        known.reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// Both or neither.
    fn join(&mut self, scatter: &Scatter, far: &Scatter) -> Result<()> {
        require_in_range(self.far.can_join(far))?;
        self.scatter.join(scatter)?;
        self.far.join(far)
    }

    /// Adds `rows` to the reservoir.
    fn draw(&mut self, rows: Vec<Kept>) {
        self.reservoir.extend(rows);
        self.reservoir.sort_by_key(|row| row.key);
        self.reservoir.dedup_by(|later, first| {
            (later.key == first.key)
                .then(|| first.copies += later.copies)
                .is_some()
        });
        self.reservoir.truncate(RESERVOIR_ROWS);
    }

    /// For rows that come after the `first` so many.
    fn note_empty(&mut self, first: usize, (count, rows): &(usize, Vec<usize>)) {
        self.empty_rows.0 += count;
        self.empty_rows.1.extend(rows.iter().map(|row| first + row));
        self.empty_rows.1.truncate(NAMED);
    }

    pub(super) fn empty_rows(&self) -> Option<Warning> {
        let (count, rows) = self.empty_rows.clone();
        (count > 0).then_some(Warning::EmptyRows { count, rows })
    }

    /// The number of distinct rows: exact if the reservoir has them all, and otherwise to 2%.
    pub(super) fn distinct(&self) -> f64 {
        let estimate = |key: usize| (RESERVOIR_ROWS - 1) as f64 * 2f64.powi(53) / key as f64;
        self.last_key()
            .map_or(self.reservoir.len() as f64, estimate)
    }

    /// The largest key of the reservoir, if it is full.
    fn last_key(&self) -> Option<usize> {
        self.reservoir.get(RESERVOIR_ROWS - 1).map(|last| last.key)
    }
}

pub(super) fn rows_of<'a>(
    rows: impl IntoIterator<Item = &'a Kept>,
    columns: usize,
) -> Result<Matrix> {
    let rows = Vec::from_iter(rows);
    let mut matrix = Matrix::zeros(rows.len(), columns)?;
    for (copy, row) in matrix.rows_mut().zip(rows) {
        copy.copy_from_slice(&row.values);
    }
    Ok(matrix)
}

pub(super) fn scatter_of<'a>(
    workers: &Workers<'_>,
    rows: impl Iterator<Item = &'a Kept> + Clone,
    columns: usize,
) -> Result<Scatter> {
    Scatter::of_rows(
        workers,
        Source::of(&rows_of(rows.clone(), columns)?),
        &depths_of(rows).unwrap_or_default(),
    )
}

pub(super) fn depths_of<'a>(rows: impl IntoIterator<Item = &'a Kept>) -> Option<Vec<f64>> {
    rows.into_iter().map(|row| row.depth).collect()
}

//! The rows and columns that hold something. A fit works on those alone, and its results are put
//! back among the others at the end.

use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::rows::{Filler, Source, Values};
use crate::warning::Warning;
use crate::working::Columns;

/// A warning lists no more rows or columns than this.
pub(crate) const NAMED: usize = 10;

/// The columns of sparse data that have an entry on any rank, if most have none.
pub(crate) struct UsedColumns {
    /// In order, among so many in `all`.
    columns: Vec<usize>,
    all: usize,
    /// The place among those of each entry's column.
    entries: Vec<u32>,
}

impl UsedColumns {
    pub(super) fn of(workers: &Workers<'_>, source: Source<'_>) -> Result<Option<Self>> {
        let mut dense_ranks = [f64::from(!source.is_sparse())];
        workers.ranks.sum_exactly(&mut dense_ranks)?;
        let (Values::Sparse(x), [0.0]) = (source.values, dense_ranks) else {
            return Ok(None);
        };
        let stored = x.entries(0..x.nrows);
        let mut places = Matrix::zeros(1, x.ncols)?.into_vec();
        stored.clone().for_each(|at| places[x.column(at)] = 1.0);
        workers.ranks.sum_exactly(&mut places)?;
        let columns = Vec::from_iter((0..x.ncols).filter(|&j| places[j] > 0.0));
        if columns.is_empty() || 2 * columns.len() > x.ncols {
            return Ok(None);
        }
        for (place, &j) in columns.iter().enumerate() {
            places[j] = place as f64;
        }
        let mut entries = vec![0; stored.start];
        entries.extend(stored.map(|at| places[x.column(at)] as u32));
        Ok(Some(Self {
            columns,
            all: x.ncols,
            entries,
        }))
    }

    pub(super) fn of_source<'a>(&'a self, mut source: Source<'a>) -> Source<'a> {
        if let Values::Sparse(x) = source.values {
            source.values = Values::Sparse(x.with_columns(&self.entries, self.columns.len()));
        }
        source
    }

    /// Spreads `values`, unless there are none, over all columns. The others get `absent`.
    pub(crate) fn widen(&self, values: &mut Vec<f64>, absent: f64) -> Result<()> {
        let mut wide = Matrix::zeros(usize::from(!values.is_empty()), self.all)?.into_vec();
        if absent != 0.0 {
            wide.fill(absent);
        }
        self.spread(values, &mut wide);
        *values = wide;
        Ok(())
    }

    /// The same for each row, with zeros.
    pub(crate) fn widen_rows(&self, rows: &mut Matrix) -> Result<()> {
        let mut wide = Matrix::mostly_zeros(rows.nrows(), self.all)?;
        for (wide, row) in wide.rows_mut().zip(rows.rows()) {
            self.spread(row, wide);
        }
        *rows = wide;
        Ok(())
    }

    fn spread(&self, values: &[f64], wide: &mut [f64]) {
        for (&j, &value) in self.columns.iter().zip(values) {
            wide[j] = value;
        }
    }

    pub(crate) fn widen_units(&self, units: &mut Columns) -> Result<()> {
        units.widen(|values| self.widen(values, 0.0))
    }

    pub(crate) fn widen_filler(&self, filler: &Filler) -> Result<Filler> {
        let mut offsets = filler.offsets.clone();
        let mut factors = filler.factors.clone();
        let mut loadings = Matrix::mostly_zeros(self.all, filler.ridges.len())?;
        self.widen(&mut offsets, 0.0)?;
        self.widen(&mut factors, 0.0)?;
        for (&j, row) in self.columns.iter().zip(filler.loadings.rows()) {
            loadings.row_mut(j).copy_from_slice(row);
        }
        let ridges = filler.ridges.clone();
        Ok(Filler::new(
            offsets,
            factors,
            loadings,
            ridges,
            filler.fresh,
        ))
    }
}

/// What a fit was given, of all the data.
pub(crate) struct Used<'a> {
    pub(crate) workers: &'a Workers<'a>,
    /// In the used columns, and as the fit read them.
    pub(crate) all_rows: Source<'a>,
    /// Those of this rank, if any rank has left some out.
    pub(crate) rows: Option<&'a [usize]>,
    pub(crate) columns: Option<&'a UsedColumns>,
}

impl Used<'_> {
    /// Makes the `warnings` count all rows and columns, and returns the number of rows on all ranks.
    pub(crate) fn renumber(&self, warnings: &mut [Warning]) -> Result<usize> {
        let own = self.rows.unwrap_or_default();
        let counts = [own.len() as f64, self.all_rows.nrows() as f64];
        let (before, all) = self.workers.counts_before_and_in_all(&counts)?;
        let first_used = before[0];
        let first = before[1];
        let column = |j: &mut usize| *j = self.columns.map_or(*j, |used| used.columns[*j]);
        for warning in warnings {
            match warning {
                Warning::Outliers { rows, .. } | Warning::DoubtfulLabels { rows, .. }
                    if self.rows.is_some() =>
                {
                    let place = |row: &usize| Some(first + own.get(row.checked_sub(first_used)?)?);
                    let mut places =
                        Vec::from_iter(rows.iter().map(|row| place(row).unwrap_or(0) as f64));
                    self.workers.ranks.sum_exactly(&mut places)?;
                    *rows = places.iter().map(|&place| place as usize).collect();
                }
                Warning::UnequalNoise {
                    column: Some(j), ..
                }
                | Warning::DominantColumn { column: j } => column(j),
                Warning::IndicatorColumns { columns } | Warning::EmptyColumns { columns, .. } => {
                    columns.iter_mut().for_each(column)
                }
                _ => {}
            }
        }
        Ok(all[1])
    }
}

/// How many rows are `chosen` on all ranks, and the first few, counted through the ranks. They are
/// in order among this rank's `rows`.
pub(crate) fn named_rows(
    workers: &Workers<'_>,
    rows: usize,
    chosen: &[usize],
) -> Result<(usize, Vec<usize>)> {
    let mut own = vec![rows as f64, chosen.len() as f64];
    own.extend(chosen.iter().take(NAMED).map(|&row| row as f64));
    own.resize(2 + NAMED, 0.0);
    let mut first = 0.0;
    let mut count = 0;
    let mut rows = Vec::new();
    for rank in workers.ranks.gather(&own)?.chunks(own.len()) {
        let named = rank[2..].iter().take(rank[1] as usize);
        rows.extend(named.map(|row| (first + row) as usize));
        (first, count) = (first + rank[0], count + rank[1] as usize);
    }
    rows.truncate(NAMED);
    Ok((count, rows))
}

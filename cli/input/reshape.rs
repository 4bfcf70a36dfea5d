//! Choosing, transposing and renaming the rows and columns of a table.

use anyhow::{Result, ensure};

use super::compressed::Compressed;
use super::memory;
use super::selection::distinct;
use super::table::{Storage, Table};
use super::wording::name_list;

/// The lines that HTSeq and STAR put beside the genes, for the reads that they gave to none.
const UNASSIGNED: [&str; 9] = [
    "no_feature",
    "ambiguous",
    "too_low_aQual",
    "not_aligned",
    "alignment_not_unique",
    "N_unmapped",
    "N_multimapping",
    "N_noFeature",
    "N_ambiguous",
];

pub(super) fn is_unassigned(name: &str) -> bool {
    // HTSeq has put two underscores in front since 0.6, and R puts an X before those.
    UNASSIGNED.contains(&name.trim_start_matches(['X', '_']))
}

/// The places of a read counter's totals among the `names` of genes.
fn totals_among(names: &[String]) -> Vec<usize> {
    let found = Vec::from_iter((0..names.len()).filter(|&index| is_unassigned(&names[index])));
    // One such word may be anybody's, unless it has the underscores.
    let is_marked = found.iter().any(|&index| names[index].starts_with("__"));
    if found.len() < names.len() && (found.len() > 1 || is_marked) {
        found
    } else {
        Vec::new()
    }
}

impl Table {
    /// Keeps the columns at the distinct `indices`, in that order. Keeping all as they are copies nothing.
    pub fn select_columns(mut self, indices: &[usize]) -> Result<Self> {
        if !indices.iter().copied().eq(0..self.ncols) {
            ensure!(
                !indices.is_empty() && indices.iter().all(|&index| index < self.ncols),
                "the columns to keep must be among the table's {}",
                self.ncols
            );
            self.keep(&Vec::from_iter(0..self.nrows), indices)?;
        }
        Ok(self)
    }

    /// Keeps the `rows`, which rise. If they had no names and some are lost, they get their numbers.
    pub fn keep_rows(&mut self, rows: &[usize]) -> Result<()> {
        if rows.len() == self.nrows {
            return Ok(());
        }
        if self.row_names.is_none() {
            self.row_names = Some((0..self.nrows).map(|row| row.to_string()).collect());
            self.row_name_heading = Some("row".to_owned());
        }
        self.keep(rows, &Vec::from_iter(0..self.ncols))
    }

    fn keep(&mut self, rows: &[usize], columns: &[usize]) -> Result<()> {
        let n = self.nrows;
        let p = self.ncols;
        let len = rows.len().saturating_mul(columns.len());
        self.storage = match &self.storage {
            &Storage::Dense {
                ref values,
                column_major,
            } => {
                let (outer, inner, step) = if column_major {
                    (columns, rows, n)
                } else {
                    (rows, columns, p)
                };
                let sources = outer
                    .iter()
                    .flat_map(|a| inner.iter().map(move |b| a * step + b));
                let advice = "save a file of just those, in order";
                let values = values
                    .rearranged(len, sources.zip(0..))
                    .map_err(|shortage| shortage.explain("a copy of the chosen columns", advice))?;
                Storage::Dense {
                    values,
                    column_major,
                }
            }
            Storage::Sparse(stored) => {
                let new_rows = positions(rows, n)?;
                let new_columns = positions(columns, p)?;
                let places = stored.places().filter_map(|(i, j, at)| {
                    let row = new_rows[i].checked_sub(1)?;
                    Some((row, new_columns[j].checked_sub(1)?, at))
                });
                Storage::Sparse(Compressed::new(rows.len(), &stored.values, places)?)
            }
        };
        (self.nrows, self.ncols) = (rows.len(), columns.len());
        for (_, labels) in self.labels.iter_mut().filter(|_| !self.is_transposed) {
            *labels = rows.iter().map(|&row| labels[row].clone()).collect();
        }
        for (names, kept) in [
            (&mut self.row_names, rows),
            (&mut self.column_names, columns),
            (&mut self.column_ids, columns),
        ] {
            if let Some(names) = names {
                *names = kept.iter().map(|&index| names[index].clone()).collect();
            }
        }
        Ok(())
    }

    /// With a column of each of the `names`: the one at its place in `sources`, or else one of NaNs.
    pub fn with_missing_columns(
        mut self,
        sources: &[Option<usize>],
        names: &[String],
    ) -> Result<Self> {
        let n = self.nrows;
        let p = sources.len();
        let mut targets = vec![None; self.ncols];
        let mut lacking = Vec::new();
        for (to, &source) in sources.iter().enumerate() {
            match source {
                Some(from) => targets[from] = Some(to),
                None => lacking.push(to),
            }
        }
        let stored = self
            .places()
            .filter_map(|(i, j, at)| Some((i, targets[j]?, self.values().get(at))));
        let cells =
            stored.chain((0..n).flat_map(|i| lacking.iter().map(move |&j| (i, j, f64::NAN))));
        self.storage = if self.is_sparse() {
            // Each entry is listed, and then compressed.
            memory::require(48 * (self.values().len() + n * lacking.len()) as u64)?;
            let (places, values): (Vec<_>, Vec<_>) = cells
                .zip(0..)
                .map(|((i, j, value), at)| ((i, j, at), value))
                .unzip();
            Storage::Sparse(Compressed::new(n, &values.into(), places.iter().copied())?)
        } else {
            let mut values = memory::zeros(n.saturating_mul(p))?;
            cells.for_each(|(i, j, value)| values[i * p + j] = value);
            Storage::Dense {
                values: values.into(),
                column_major: false,
            }
        };
        (self.ncols, self.column_names, self.column_ids) = (p, Some(names.to_vec()), None);
        Ok(self)
    }

    /// Swaps the rows and the columns, if that `is_wanted`.
    pub(super) fn transpose_if(mut self, is_wanted: bool) -> Result<Self> {
        if !is_wanted {
            return Ok(self);
        }

        match &mut self.storage {
            Storage::Dense { column_major, .. } => *column_major = !*column_major,
            Storage::Sparse(rows) => *rows = rows.transposed(self.ncols)?,
        }
        std::mem::swap(&mut self.nrows, &mut self.ncols);
        std::mem::swap(&mut self.row_names, &mut self.column_names);
        (self.row_name_heading, self.column_ids) = (None, None);
        self.is_transposed = true;
        Ok(self)
    }

    /// Whether a read counter's totals are among the rows, which are then genes.
    pub(super) fn has_rows_of_unassigned_reads(&self) -> bool {
        !totals_among(self.row_names.as_deref().unwrap_or_default()).is_empty()
    }

    /// Leaves out a read counter's [`UNASSIGNED`] lines, whichever way the table has been turned.
    pub(super) fn without_unassigned_reads(mut self) -> Result<Self> {
        let mut left_out = Vec::new();
        let mut assigned = |names: &Option<Vec<String>>, len: usize| {
            let names = names.as_deref().unwrap_or_default();
            let found = totals_among(names);
            left_out.extend(found.iter().map(|&index| names[index].clone()));
            Vec::from_iter((0..len).filter(|index| !found.contains(index)))
        };
        let rows = assigned(&self.row_names, self.nrows);
        let columns = assigned(&self.column_names, self.ncols);
        if !left_out.is_empty() {
            self.keep(&rows, &columns)?;
            self.is_of_counter = true;
            let list = name_list(left_out);
            self.notes.push(format!(
                "left out the totals of reads that went to no gene: {list}"
            ));
        }
        Ok(self)
    }

    pub(super) fn with_distinct_column_names(mut self) -> Self {
        if let Some(names) = &mut self.column_names {
            let renamed = distinct(names.iter());
            let pairs = renamed.iter().zip(&*names);
            let changed =
                Vec::from_iter(pairs.filter_map(|(new, old)| (new != old).then_some(new)));
            if !changed.is_empty() {
                let note = format!("repeated column names became {}", name_list(changed));
                self.notes.push(note);
            }
            *names = renamed;
        }
        self
    }
}

/// For each of `len` lines, its position among the `kept` counted from 1, or 0 if it is left out.
fn positions(kept: &[usize], len: usize) -> Result<Vec<usize>> {
    let mut positions = memory::zeros(len)?;
    for (&from, to) in kept.iter().zip(1..) {
        positions[from] = to;
    }
    Ok(positions)
}

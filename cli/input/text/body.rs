//! Parses the rows of data.
//!
//! One quick pass counts the rows and cuts them into blocks. The blocks are then parsed in
//! parallel, each straight into its part of the matrix.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;

use super::cells::Cell;
use super::columns::{Columns, Role};
use super::records::{Document, Record, RecordKind};
use crate::input::memory;
use crate::input::number::{Decimal, NumberStyle, is_missing, is_number};
use crate::input::source::{Progress, block_counter};
use crate::input::table::Table;
use crate::input::wording::{counted, only_if};

pub const NO_ROWS: &str = "there is a header but no row of numbers";

const BLOCK_BYTES: usize = 1 << 19;

/// What a short string takes from the allocator, besides its place in a vector.
const NAME_OVERHEAD_BYTES: u64 = 32;

/// The rows from `document.start` on, and what is expected of them.
pub struct Body<'s, 'a> {
    pub document: &'s Document<'a>,
    pub columns: &'s Columns,
    pub style: NumberStyle,
    /// Whether a missing cell becomes NaN, and is no fault.
    pub allows_missing: bool,
}

struct Block {
    bytes: Range<usize>,
    rows: usize,
}

impl<'a> Body<'_, 'a> {
    /// Gives the table, with `notes` and its own, and its last row.
    pub fn parse(
        &self,
        progress: Progress<'_>,
        mut notes: Vec<String>,
    ) -> Result<(Table, Record<'a>)> {
        let first_row = self.document.rows().next().context(NO_ROWS)?;
        let ncols = self.columns.features.len();
        ensure!(ncols > 0, "no column of numbers is left");
        let (blocks, last_row) = self.cut_into_blocks(first_row, &mut notes)?;
        let nrows: usize = blocks.iter().map(|block| block.rows).sum();
        let mut values = memory::zeros(nrows.saturating_mul(ncols)).map_err(|shortage| {
            let shape = format!("{} of {}", counted(nrows, "row"), counted(ncols, "number"));
            shortage.explain(&shape, "save them as .npy, which is read in place")
        })?;
        let mut names = Vec::new();
        if self.columns.has_row_names() {
            memory::reserve(&mut names, nrows)?;
            names.resize(nrows, String::new());
            memory::require(nrows as u64 * NAME_OVERHEAD_BYTES)?;
        }

        let mut values_left = &mut values[..];
        let mut names_left = &mut names[..];
        let mut jobs = vec![];
        for block in &blocks {
            let values = values_left.split_off_mut(..block.rows * ncols);
            let names = names_left.split_off_mut(..block.rows).unwrap_or_default();
            jobs.push((block, values.unwrap_or_default(), names));
        }
        let count_block = block_counter(progress, self.document.start, self.document.text.len());
        let run = |(block, values, names): (&Block, &mut [f64], &mut [String])| {
            let outcome = self.parse_block(block, values, names);
            count_block(block.bytes.len());
            outcome.err()
        };
        let first_fault = match jobs.len() {
            1 => jobs.into_iter().find_map(run),
            _ => jobs.into_par_iter().find_map_first(run),
        };
        first_fault.map_or(Ok(()), Err)?;
        let mut table = Table::dense(values.into(), nrows, ncols, false);
        for (name, column) in &self.columns.labels {
            let label = |row: Record<'a>| {
                self.document
                    .cells(row.text)
                    .nth(*column)
                    .map(Cell::to_name)
                    .unwrap_or_default()
            };
            table
                .labels
                .push((name.clone(), self.document.rows().map(label).collect()));
        }
        Ok((self.columns.name(table, names, notes), last_row))
    }

    /// Returns the blocks and the last row, and notes each kind of line that gets no row of its own.
    fn cut_into_blocks(
        &self,
        first_row: Record<'a>,
        notes: &mut Vec<String>,
    ) -> Result<(Vec<Block>, Record<'a>)> {
        let document = self.document;
        let mut blocks = Vec::new();
        let mut start = document.start;
        let mut rows = 0;
        let mut last_row = first_row;
        let mut skipped = 0;
        let mut skipped_between_rows = 0;
        let mut first_skipped = None;
        let mut joined = 0;
        let mut first_joined = None;
        let mut has_short_row = false;
        let mut comments_are_rows = None;
        for record in document.records() {
            match record.kind {
                // The short row will fail, and rows like it must not make the matrix outgrow
                // the text.
                RecordKind::Row if has_short_row => last_row = record,
                RecordKind::Row => {
                    document.check_length(record)?;
                    has_short_row = record.text.len() + 1 < self.columns.features.len();
                    if rows > 0 && record.offset - start >= BLOCK_BYTES {
                        let bytes = start..record.offset;
                        blocks.push(Block { bytes, rows });
                        (start, rows) = (record.offset, 0);
                    }
                    rows += 1;
                    last_row = record;
                    skipped_between_rows = skipped;
                    if record.spans_lines {
                        joined += 1;
                        first_joined.get_or_insert(record);
                    }
                }
                // In a single column, a blank line is how a spreadsheet saves a missing value.
                RecordKind::Blank if self.columns.roles.len() > 1 => {}
                RecordKind::Blank | RecordKind::Comment | RecordKind::EmptyCells => {
                    skipped += 1;
                    first_skipped.get_or_insert(record);
                    if record.kind == RecordKind::Comment {
                        *comments_are_rows.get_or_insert(true) &=
                            self.columns.has_row_names() && self.columns.fit(document, record);
                    }
                }
            }
        }
        let bytes = start..document.text.len();
        blocks.push(Block { bytes, rows });
        // Such a line may have been meant as a sample, and the outputs then have no row for it.
        if let Some(first) = first_skipped
            && (skipped_between_rows > 0 || first.kind != RecordKind::Blank)
        {
            let may_be_samples = comments_are_rows == Some(true);
            let advice = only_if(may_be_samples, "; if they are samples, give --no-comments");
            notes.push(format!(
                "skipped comments or empty rows among the data ({skipped} in all), first on line {}{advice}",
                document.line_of(first)
            ));
        }
        if let Some(first) = first_joined {
            let span = document.describe_span(first);
            notes.push(format!("{span} ({joined} such in all)"));
        }
        Ok((blocks, last_row))
    }

    fn parse_block(&self, block: &Block, values: &mut [f64], names: &mut [String]) -> Result<()> {
        let records = self.document.records_in(block.bytes.clone());
        let rows = records.filter(|record| record.kind == RecordKind::Row);
        let mut names = names.iter_mut();
        for (record, values) in rows.zip(values.chunks_exact_mut(self.columns.features.len())) {
            self.parse_row(record, values, names.next())?;
        }
        Ok(())
    }

    fn parse_row(
        &self,
        record: Record<'a>,
        values: &mut [f64],
        mut name: Option<&mut String>,
    ) -> Result<()> {
        let mut cells = self.document.cells(record.text);
        let is_plain = self.style.decimal == Decimal::Point;
        for (column, &role) in self.columns.roles.iter().enumerate() {
            if let Role::Feature(feature) = role
                && is_plain
                && let Some(value) = cells.next_plain_number()
            {
                values[feature] = value;
                continue;
            }
            let Some(cell) = cells.next() else {
                bail!(self.ragged(record, column));
            };
            match role {
                Role::Feature(feature) => {
                    values[feature] = self.value(record, column, cell.text)?
                }
                Role::RowName => {
                    if let Some(name) = name.take() {
                        *name = memory::string_with_capacity(cell.text.len())?;
                        name.push_str(&cell.to_name());
                    }
                }
                Role::Text | Role::Empty if is_number(cell.text) => {
                    bail!(self.bad_cell(record, column, cell.text));
                }
                Role::Text | Role::Empty | Role::Ignored => {}
            }
        }
        match cells.position(|cell| !cell.text.is_empty()) {
            Some(extra) => bail!(self.ragged(record, self.columns.roles.len() + extra)),
            None => Ok(()),
        }
    }

    pub fn value(&self, record: Record<'a>, column: usize, text: &str) -> Result<f64> {
        let missing = || (self.allows_missing && is_missing(text)).then_some(f64::NAN);
        let value = self.style.parse(text).or_else(missing);
        value.ok_or_else(|| self.bad_cell(record, column, text))
    }
}

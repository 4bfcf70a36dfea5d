//! Parses the rows of data.
//!
//! One quick pass counts the rows and cuts them into blocks. The blocks are then parsed in
//! parallel, each straight into its part of the matrix.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Error, Result, anyhow};
use rayon::prelude::*;

use super::super::wording::{column_label, excerpt};
use super::super::{Progress, limits};
use super::columns::{Columns, Role};
use super::number::{Decimal, NumberStyle, is_ambiguous, is_missing_mark, is_number, value_of};
use super::records::{Document, Record, RecordKind};
use super::sample::check_length;

const BLOCK_BYTES: usize = 1 << 19;

/// What a short string takes from the allocator, besides its place in a vector.
const NAME_OVERHEAD_BYTES: u64 = 32;

/// The rows from `document.start` on, and what is expected of them.
pub struct Body<'s, 'a> {
    pub document: &'s Document<'a>,
    pub columns: &'s Columns<'s>,
    pub style: NumberStyle,
    pub first_row: Record<'a>,
}

pub struct Content<'a> {
    /// Row after row.
    pub values: Vec<f64>,
    pub row_names: Option<Vec<String>>,
    pub last_record: Record<'a>,
}

struct Block {
    bytes: Range<usize>,
    rows: usize,
}

impl<'a> Body<'_, 'a> {
    pub fn parse(&self, progress: Progress<'_>, notes: &mut Vec<String>) -> Result<Content<'a>> {
        let (blocks, last_record) = self.cut_into_blocks(notes)?;
        let nrows: usize = blocks.iter().map(|block| block.rows).sum();
        let ncols = self.columns.features.len();
        let mut values = limits::zeros(nrows.saturating_mul(ncols))?;
        let has_names = self.columns.has_row_names();
        let mut names = Vec::new();
        if has_names {
            limits::reserve(&mut names, nrows)?;
            names.resize(nrows, String::new());
            limits::require_memory(nrows as u64 * NAME_OVERHEAD_BYTES)?;
        }

        let (mut values_left, mut names_left) = (&mut values[..], &mut names[..]);
        let jobs: Vec<_> = blocks
            .iter()
            .map(|block| {
                let values = values_left
                    .split_off_mut(..block.rows * ncols)
                    .unwrap_or_default();
                let names = names_left.split_off_mut(..block.rows).unwrap_or_default();
                (block, values, names)
            })
            .collect();
        let done = AtomicU64::new(self.document.start as u64);
        let run = |(block, values, names): (&Block, &mut [f64], &mut [String])| {
            let outcome = self.parse_block(block, values, names);
            let size = block.bytes.len() as u64;
            progress(
                done.fetch_add(size, Ordering::Relaxed) + size,
                Some(self.document.text.len() as u64),
            );
            outcome.err()
        };
        let first_fault = match jobs.len() {
            1 => jobs.into_iter().find_map(run),
            _ => jobs.into_par_iter().find_map_first(run),
        };
        match first_fault {
            None => Ok(Content {
                values,
                row_names: has_names.then_some(names),
                last_record,
            }),
            Some((record, fault)) => Err(self.with_advice(fault, record, last_record)),
        }
    }

    /// Returns the blocks and the last row.
    fn cut_into_blocks(&self, notes: &mut Vec<String>) -> Result<(Vec<Block>, Record<'a>)> {
        let document = self.document;
        let mut blocks = Vec::new();
        let (mut start, mut rows, mut last_row) = (document.start, 0, self.first_row);
        let (mut skipped, mut skipped_between_rows, mut first_skipped) = (0, 0, None);
        let mut has_short_row = false;
        for record in document.records() {
            match record.kind {
                // The short row will fail, and rows like it must not make the matrix outgrow
                // the text.
                RecordKind::Row if has_short_row => last_row = record,
                RecordKind::Row => {
                    check_length(document, record)?;
                    has_short_row = record.text.len() + 1 < self.columns.features.len();
                    if rows > 0 && record.offset - start >= BLOCK_BYTES {
                        blocks.push(Block {
                            bytes: start..record.offset,
                            rows,
                        });
                        (start, rows) = (record.offset, 0);
                    }
                    rows += 1;
                    last_row = record;
                    skipped_between_rows = skipped;
                }
                // In a single column, a blank line is how a spreadsheet saves a missing value.
                RecordKind::Blank if self.columns.roles.len() > 1 => {}
                RecordKind::Blank | RecordKind::Comment | RecordKind::EmptyCells => {
                    skipped += 1;
                    first_skipped.get_or_insert(record);
                }
            }
        }
        blocks.push(Block {
            bytes: start..document.text.len(),
            rows,
        });
        // Such a line may have been meant as a sample, and the outputs then have no row for it.
        if let Some(first) = first_skipped
            && (skipped_between_rows > 0 || first.kind != RecordKind::Blank)
        {
            notes.push(format!(
                "skipped comments or empty rows among the data ({skipped} in all), first on line {}",
                document.line_of(first)
            ));
        }
        Ok((blocks, last_row))
    }

    fn parse_block(
        &self,
        block: &Block,
        values: &mut [f64],
        names: &mut [String],
    ) -> Result<(), (Record<'a>, Error)> {
        let records = self.document.records_in(block.bytes.clone());
        let rows = records.filter(|record| record.kind == RecordKind::Row);
        let mut names = names.iter_mut();
        for (record, values) in rows.zip(values.chunks_exact_mut(self.columns.features.len())) {
            self.parse_row(record, values, names.next())
                .map_err(|fault| (record, fault))?;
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
                return Err(self.ragged(record, column));
            };
            match role {
                Role::Feature(feature) => match self.style.parse(cell.text) {
                    Some(value) => values[feature] = value,
                    None => {
                        return Err(self.fault(
                            record,
                            column,
                            &self.why_not_a_number(cell.text, column),
                        ));
                    }
                },
                Role::RowName => {
                    if let Some(name) = name.take() {
                        *name = limits::string_with_capacity(cell.text.len())?;
                        name.push_str(&cell.to_name());
                    }
                }
                Role::NoNumbers if is_number(cell.text) => {
                    let reason = format!(
                        "{} is a number, but the first rows have none in this column; to leave it out, give --exclude {}",
                        excerpt(cell.text),
                        column + 1
                    );
                    return Err(self.fault(record, column, &reason));
                }
                Role::NoNumbers | Role::Ignored => {}
            }
        }
        match cells.position(|cell| !cell.text.is_empty()) {
            Some(extra) => Err(self.ragged(record, self.columns.roles.len() + extra)),
            None => Ok(()),
        }
    }

    #[cold]
    fn why_not_a_number(&self, text: &str, column: usize) -> String {
        let shown = excerpt(text);
        if text.is_empty() {
            "the cell is empty; fill in or remove missing values".to_owned()
        } else if is_missing_mark(text) {
            format!("{shown} is not a finite number; fill in or remove missing values")
        } else if is_ambiguous(text) {
            format!(
                "{shown} could have a fraction or separated thousands; give --decimal point or --decimal comma"
            )
        } else if value_of(text).is_some_and(f64::is_infinite) {
            format!("{shown} is too large for a 64-bit float")
        } else if is_number(text) {
            format!(
                "{shown} does not have the decimal mark of the other numbers; correct it, or give --decimal"
            )
        } else if column == 0 && self.columns.roles.len() > 1 {
            format!(
                "{shown} is not a number; correct it, or give --row-names if the column holds names"
            )
        } else if self.columns.features.len() == 1 {
            format!("{shown} is not a number")
        } else {
            format!(
                "{shown} is not a number; correct it, or leave the column out with --exclude {}",
                column + 1
            )
        }
    }

    #[cold]
    fn ragged(&self, record: Record<'a>, column: usize) -> Error {
        let (found, expected) = (
            self.document.cells(record.text).count(),
            self.columns.roles.len(),
        );
        let cells = if found == 1 { "cell" } else { "cells" };
        self.fault(
            record,
            column,
            &format!("the row has {found} {cells}, but the table has {expected} columns"),
        )
    }

    #[cold]
    fn fault(&self, record: Record<'a>, column: usize, reason: &str) -> Error {
        anyhow!(
            "line {}, {}: {reason}",
            self.document.line_of(record),
            column_label(column, self.columns.names)
        )
    }

    /// A faulty row at either end may be no data at all.
    fn with_advice(&self, fault: Error, record: Record<'a>, last_record: Record<'a>) -> Error {
        if record.offset == self.first_row.offset {
            let line = self.document.line_of(record);
            let header = if self.columns.names.is_none() {
                "--header or "
            } else {
                ""
            };
            anyhow!("{fault} (if this line is not data, give {header}--skip-rows {line})")
        } else if record.offset == last_record.offset {
            anyhow!("{fault} (if this line is a footer, give --skip-footer)")
        } else {
            fault
        }
    }
}

//! Delimited text, as people and their programs save it.
//!
//! The first rows settle the delimiter, the header, each column's role and the decimal mark.

mod decimal;
mod delimiter;
mod first_row;
mod header;
mod identifiers;
mod roles;
mod sample;
mod splits;
mod totals;
mod unlike;

use anyhow::{Result, ensure};

use super::body::{Body, NO_ROWS};
use super::records::Document;
use crate::input::options::ReadOptions;
use crate::input::source::Progress;
use crate::input::table::Table;
use crate::input::wording::BY_COLUMNS;

use sample::Sample;

pub fn read(text: &str, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let mut notes = Vec::new();
    let mut document = Document::new(text, options);
    delimiter::settle(&mut document, options);

    let sample = Sample::take(&document)?;
    let head = header::locate(&document, &sample, options, &mut notes)?;
    let rows = &sample.rows[head.first_data_row..];
    ensure!(!rows.is_empty(), NO_ROWS);
    let attributes = identifiers::extra_attributes(text);
    let columns = roles::assign(&head, rows, &attributes, options, &mut notes)?;
    let style = decimal::settle(&document, rows, &columns, options, &mut notes)?;

    document.start = head.body_start;
    document.named_width =
        (head.names.is_some() && columns.has_row_names()).then_some(sample.width);
    let body = Body {
        document: &document,
        columns: &columns,
        style,
        allows_missing: options.fill_missing,
    };
    let (mut table, last_row) = body.parse(progress, notes)?;
    let names = head.names.unwrap_or_default();
    let counter = table
        .has_rows_of_unassigned_reads()
        .then_some("a table of HTSeq or STAR");
    let format = identifiers::has_samples_in_columns(&names).or(counter);
    totals::refuse_totals(
        &document,
        last_row,
        &table,
        options,
        !options.transpose && format.is_none(),
    )?;
    table.is_of_counter = identifiers::is_of_counter(&names);
    let format = format.filter(|_| !options.no_transpose);
    if let Some(format) = format {
        table
            .notes
            .insert(0, format!("read it as {format}{BY_COLUMNS}"));
    }
    table.transpose_if(format.is_some())
}

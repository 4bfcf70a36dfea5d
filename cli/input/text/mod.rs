//! Delimited text, as people and their programs save it.
//!
//! The first rows settle the delimiter, the header, each column's role and the decimal mark.
//! Every row is then held to those, so that a wrong guess ends in an error and not in wrong
//! numbers.

mod body;
mod cells;
mod columns;
mod decimal;
pub(super) mod decode;
mod delimiter;
mod first_row;
mod header;
mod number;
mod records;
mod sample;
mod splits;
mod totals;

use anyhow::{Result, ensure};

use super::source::Bytes;
use super::table::{Buffer, Shape, Storage, Table};
use super::{Progress, ReadOptions};
use body::Body;
use columns::Columns;
pub use delimiter::Delimiter;
pub use number::Decimal;
use records::Document;
use sample::Sample;

/// Reads the table in `bytes`.
pub fn parse(bytes: Bytes, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let mut notes = Vec::new();
    let bytes = decode::to_utf8(bytes, options.encoding, &mut notes)?;
    let mut document = Document::new(decode::as_text(&bytes)?, options);
    delimiter::settle(&mut document, options);

    let sample = Sample::take(&document)?;
    let head = header::locate(&document, &sample, options, &mut notes)?;
    let rows = &sample.rows[head.first_data_row..];
    ensure!(!rows.is_empty(), "there is a header but no row of numbers");
    let columns = Columns::assign(&head, rows, options, &mut notes)?;
    let style = decimal::settle(&document, rows, &columns, options, &mut notes)?;

    // Rows that are skipped right below the header belong to the body, which reports them.
    document.start = match head.first_data_row.checked_sub(1) {
        Some(above) => document.offset_after(sample.rows[above].record),
        None => rows[0].record.offset,
    };
    let body = Body {
        document: &document,
        columns: &columns,
        style,
        first_row: rows[0].record,
    };
    let content = body.parse(progress, &mut notes)?;
    let ncols = columns.features.len();
    if options.skip_footer.is_none() {
        totals::refuse_totals(&document, content.last_record, &content.values, ncols)?;
    }

    let shape = Shape {
        nrows: content.values.len() / ncols,
        ncols,
        column_major: false,
    };
    let mut table = Table::new(Storage::F64(Buffer::Owned(content.values)), shape);
    table.column_names = columns.feature_names();
    table.row_name_heading = columns.row_name_heading();
    table.row_names = content.row_names;
    table.notes = notes;
    Ok(table)
}

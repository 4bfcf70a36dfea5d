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

use anyhow::{Result, ensure};

use super::body::{Body, NO_ROWS};
use super::records::Document;
use crate::input::options::ReadOptions;
use crate::input::source::Progress;
use crate::input::table::Table;
use crate::input::wording::BY_COLUMNS;
pub use delimiter::settle as settle_delimiter;
use sample::Sample;
pub use totals::is_summary;

pub fn read(text: &str, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let mut notes = Vec::new();
    let mut document = Document::new(text, options);
    delimiter::settle(&mut document, options);

    let sample = Sample::take(&document)?;
    let head = header::locate(&document, &sample, options, &mut notes)?;
    let rows = &sample.rows[head.first_data_row..];
    ensure!(!rows.is_empty(), NO_ROWS);
    let columns = roles::assign(&head, rows, options, &mut notes)?;
    let style = decimal::settle(&document, rows, &columns, options, &mut notes)?;

    document.start = head.body_start;
    let body = Body {
        document: &document,
        columns: &columns,
        style,
        allows_missing: options.fill_missing,
    };
    let (mut table, last_row) = body.parse(progress, notes)?;
    totals::refuse_totals(&document, last_row, &table, options)?;
    let names = head.names.unwrap_or_default();
    table.is_of_counter = identifiers::is_of_counter(&names);
    let transposes = !options.no_transpose && identifiers::is_feature_counts(&names);
    if transposes {
        let note = format!("read it as featureCounts{BY_COLUMNS}");
        table.notes.insert(0, note);
    }
    table.transpose_if(transposes)
}

//! Tables saved as text.
//!
//! The layout comes from the file itself in the `formats` that declare one, and is guessed in
//! `plain` text. Either way `body` holds every row to it, so that a wrong layout ends in an error
//! and not in wrong numbers.

mod body;
mod cells;
mod columns;
mod fault;
mod formats;
mod hints;
mod plain;
mod records;

use anyhow::Result;

use super::decode;
use super::options::ReadOptions;
use super::source::{Bytes, Progress};
use super::table::Table;

/// Reads the table in `bytes`.
pub fn parse(bytes: Bytes, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let mut notes = Vec::new();
    let bytes = decode::to_utf8(bytes, options.encoding, &mut notes)?;
    let text = decode::as_text(&bytes)?;
    let mut table = match formats::recognize(text, options)? {
        Some(layout) => layout.read(options, progress)?,
        None => plain::read(text, options, progress)
            .map_err(|error| hints::with_hint(error, text, options))?,
    };
    table.notes.splice(0..0, notes);
    Ok(table)
}

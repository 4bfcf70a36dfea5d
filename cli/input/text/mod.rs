//! Tables saved as text.
//!
//! The layout comes from the file itself in the `formats` that declare one, and is guessed in
//! `plain` text. Either way `body` holds every row to it, so that a wrong layout ends in an error
//! and not in wrong numbers.

mod body;
mod cells;
mod columns;
mod escapes;
mod fault;
mod formats;
pub mod labels;
mod misfits;
mod plain;
mod records;

use anyhow::Result;

pub use self::cells::{Cells, Quoting};
use super::options::ReadOptions;
use super::source::Progress;
use super::table::Table;

pub fn parse(text: &str, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    match formats::recognize(text, options)? {
        Some(layout) => layout.read(options, progress),
        None => plain::read(text, options, progress),
    }
}

//! The series matrices of NCBI's Gene Expression Omnibus.

use anyhow::{Context, Result};

use super::layout::Layout;
use crate::input::delimiter::Delimiter;
use crate::input::text::cells::Quoting;
use crate::input::text::records::{Document, Record};

const BEGIN: &str = "!series_matrix_table_begin";
const END: &str = "!series_matrix_table_end";

pub fn layout(mut document: Document<'_>) -> Result<Option<Layout<'_>>> {
    // The descriptions above the table have quotes that never close.
    (document.delimiter, document.quoting) = (Delimiter::TAB, Quoting::None);
    let starts = |row: &Record<'_>, mark| row.text.trim_start().starts_with(mark);
    let is_described = document.rows().next().is_some_and(|row| starts(&row, "!"));
    let begin = is_described.then(|| document.rows().find(|row| starts(row, BEGIN)));
    let Some(begin) = begin.flatten() else {
        return Ok(None);
    };
    document.start = document.offset_after(begin);

    let end = document.rows().find(|row| starts(row, END));
    let doubt = match end {
        Some(end) => {
            let start = document.offset_after(end);
            let after = Document { start, ..document }.take_row();
            let line = after.map(|row| document.line_of(row));
            document.text = &document.text[..end.offset];
            line.map(|line| format!("skipped the text after the table, from line {line} on"))
        }
        None => Some(format!(
            "the file has no line {END}, so it may be cut short"
        )),
    };
    document.quoting = Quoting::Csv;
    let header = document.take_row().filter(|_| document.rows().next().is_some()).context(
        "this GEO series matrix holds no values; those of a sequencing study are in its supplementary files",
    )?;
    let mut layout = Layout::of_expression("a GEO series matrix", document, header)?;
    layout.notes.extend(doubt);
    Ok(Some(layout))
}

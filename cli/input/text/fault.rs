//! Why a line does not fit the table.

use std::fmt::{self, Display};

use super::columns::{Columns, Role};
use super::records::{Document, Record};
use crate::input::number::{Content, is_ambiguous, is_missing, is_number, value_of};
use crate::input::wording::{counted, excerpt};

#[derive(Debug)]
pub struct Fault {
    /// Where the line starts in the text.
    pub offset: usize,
    /// Whether `--fill-missing` would mend it.
    pub is_fillable: bool,
    message: String,
}

impl Fault {
    pub fn new(record: Record<'_>, message: String) -> Self {
        Self {
            offset: record.offset,
            is_fillable: false,
            message,
        }
    }

    /// `record` ends before `column`, or has a cell there that the table has not.
    #[cold]
    pub fn ragged<'a>(
        document: &Document<'a>,
        columns: &Columns,
        record: Record<'a>,
        column: usize,
    ) -> Self {
        let mut reason = format!(
            "the row has {}, but the table has {}",
            counted(document.cells(record.text).count(), "cell"),
            counted(columns.roles.len(), "column")
        );
        if record.spans_lines {
            reason = format!("{reason}; {}", document.describe_span(record));
        }
        Self::located(document, columns, record, column, &reason)
    }

    /// `text` does not suit the role of its `column`.
    #[cold]
    pub fn in_cell<'a>(
        document: &Document<'a>,
        columns: &Columns,
        record: Record<'a>,
        column: usize,
        text: &str,
    ) -> Self {
        let (shown, position) = (excerpt(text), column + 1);
        let unexpected = "is a number, but the first rows have none in this column";
        let reason = match columns.roles[column] {
            Role::Text => {
                format!("{shown} {unexpected}; to leave it out, give --exclude {position}")
            }
            Role::Empty => format!(
                "{shown} {unexpected}; give --fill-missing to put in its mean, or --exclude {position} to leave it out"
            ),
            _ if Content::of(text) != Content::Word => why_no_value(text),
            // Doing without the column helps only if the rest of the line is a row.
            _ if columns.features.len() == 1 || !columns.fit(document, record, Some(column)) => {
                format!("{shown} is not a number")
            }
            _ if column == 0 => format!(
                "{shown} is not a number; correct it, or give --row-names if the column holds names"
            ),
            _ => format!(
                "{shown} is not a number; correct it, or give --exclude {position} to leave the column out"
            ),
        };
        Self {
            is_fillable: is_missing(text) || columns.roles[column] == Role::Empty,
            ..Self::located(document, columns, record, column, &reason)
        }
    }

    fn located(
        document: &Document<'_>,
        columns: &Columns,
        record: Record<'_>,
        column: usize,
        reason: &str,
    ) -> Self {
        let (line, label) = (document.line_of(record), columns.label(column));
        Self::new(record, format!("line {line}, {label}: {reason}"))
    }
}

/// For a cell that is no word.
fn why_no_value(text: &str) -> String {
    let shown = excerpt(text);
    let fill = "give --fill-missing to put in the column's mean";
    if text.is_empty() {
        format!("the cell is empty; {fill}")
    } else if is_missing(text) {
        format!("{shown} is not a finite number; {fill}")
    } else if !is_number(text) {
        format!("{shown} is not a finite number")
    } else if is_ambiguous(text) {
        format!(
            "{shown} could have a fraction or separated thousands; give --decimal point or --decimal comma"
        )
    } else if value_of(text).is_some_and(f64::is_infinite) {
        format!("{shown} is too large for a 64-bit float")
    } else {
        format!("{shown} does not have the decimal mark of the other numbers")
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

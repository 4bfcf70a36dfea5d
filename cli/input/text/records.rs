//! Splits text into records: lines, except that a quoted cell may hold line ends.

use std::ops::Range;

use super::super::ReadOptions;
use super::Delimiter;
use super::cells::{Cells, closing_quote, is_padding};

/// How a spreadsheet shows a failed cell. A row that starts with one is no comment.
const SPREADSHEET_ERRORS: [&str; 9] = [
    "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#REF!", "#NUM!", "#NAME?", "#NULL!",
];

/// The text of a file, and how it is divided.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a> {
    /// From the file's first line, so that an offset gives a line number.
    pub text: &'a str,
    /// The offset of the first line that is still to be read.
    pub start: usize,
    pub delimiter: Delimiter,
    has_comments: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    pub offset: usize,
    pub text: &'a str,
    pub kind: RecordKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    Row,
    Comment,
    /// Delimiters with nothing between them.
    EmptyCells,
    Blank,
}

impl<'a> Document<'a> {
    /// Leaves off the lines that the user asked to skip. The delimiter is yet to be settled.
    pub fn new(mut text: &'a str, options: &ReadOptions) -> Self {
        for _ in 0..options.skip_footer.unwrap_or(0) {
            text = &text[..text.trim_end().rfind(['\n', '\r']).unwrap_or(0)];
            if text.is_empty() {
                break;
            }
        }
        let start = match options.skip_rows {
            None | Some(0) => 0,
            Some(count) => line_starts(text).nth(count - 1).unwrap_or(text.len()),
        };
        Self {
            text,
            start,
            delimiter: Delimiter::COMMA,
            has_comments: !options.no_comments,
        }
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'a>> {
        self.records_in(self.start..self.text.len())
    }

    /// The records that start in `range`, whose own start must be that of a record.
    pub fn records_in(&self, range: Range<usize>) -> impl Iterator<Item = Record<'a>> {
        let mut offset = range.start;
        std::iter::from_fn(move || {
            let record = (offset < range.end).then(|| self.record_at(offset))?;
            offset = self.offset_after(record);
            Some(record)
        })
    }

    /// Where the next record starts. After a last line without a line end, this is past the text.
    pub fn offset_after(&self, record: Record<'_>) -> usize {
        let end = record.offset + record.text.len();
        end + 1 + usize::from(self.text[end..].starts_with("\r\n"))
    }

    pub fn cells(&self, text: &'a str) -> Cells<'a> {
        Cells::new(text, self.delimiter)
    }

    /// The line that `record` starts on, as an editor counts. This scans the text before it.
    pub fn line_of(&self, record: Record<'_>) -> usize {
        1 + line_starts(&self.text[..record.offset]).count()
    }

    fn record_at(&self, offset: usize) -> Record<'a> {
        let rest = &self.text[offset..];
        if self.has_comments && is_comment(rest) {
            let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
            return Record {
                offset,
                text: &rest[..end],
                kind: RecordKind::Comment,
            };
        }
        let text = &rest[..self.record_length(rest)];
        let is_delimiter = |c: char| u8::try_from(c).is_ok_and(|byte| self.delimiter.matches(byte));
        let kind = if !text.chars().all(|c| is_padding(c) || is_delimiter(c)) {
            RecordKind::Row
        } else if self.delimiter != Delimiter::BLANKS && text.contains(is_delimiter) {
            RecordKind::EmptyCells
        } else {
            RecordKind::Blank
        };
        Record { offset, text, kind }
    }

    fn record_length(&self, rest: &str) -> usize {
        let bytes = rest.as_bytes();
        let mut position = 0;
        while let Some(found) = memchr::memchr3(b'\n', b'\r', b'"', &bytes[position..]) {
            position += found;
            if bytes[position] != b'"' {
                return position;
            }
            if self.delimiter.precedes_cell(&bytes[..position]) {
                position += closing_quote(&bytes[position..], self.delimiter).unwrap_or(0);
            }
            position += 1;
        }
        bytes.len()
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches(' ');
    line.starts_with('#')
        && !SPREADSHEET_ERRORS
            .iter()
            .any(|error| line.starts_with(error))
}

/// The offset after each line end, of any convention.
fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    memchr::memchr2_iter(b'\n', b'\r', text.as_bytes())
        .filter(|&end| !text[end..].starts_with("\r\n"))
        .map(|end| end + 1)
}

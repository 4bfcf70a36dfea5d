//! Splits text into records: lines, except that a quoted cell may hold line ends.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::cells::{Cell, Cells, Quoting, Tally, closing_quote, is_padding};
use crate::input::delimiter::Delimiter;
use crate::input::limits;
use crate::input::lines::{first_line, line_starts, lines};
use crate::input::number::is_among;
use crate::input::options::ReadOptions;

/// How many lines between two quotes, and on either side, are examined for being rows.
const EXAMINED_LINES: usize = 16;

/// How a spreadsheet shows a failed cell, and the headers of QIIME and PLINK 2.
const NO_COMMENTS: [&str; 12] = [
    "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#OTU ID",
    "#FID", "#IID",
];

/// The text of a file, and how it is divided.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a> {
    /// From the file's first line, so that an offset gives a line number.
    pub text: &'a str,
    /// The offset of the first line that is still to be read.
    pub start: usize,
    pub delimiter: Delimiter,
    pub quoting: Quoting,
    /// What starts a comment line.
    pub comment: Option<char>,
    /// If the rows have names under a header, their cells. A line of that width is a row, whatever its name starts with.
    pub named_width: Option<usize>,
    /// The lines that were left off the end of the text.
    pub skipped_footer: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    pub offset: usize,
    pub text: &'a str,
    pub kind: RecordKind,
    pub spans_lines: bool,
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
            quoting: Quoting::Csv,
            named_width: None,
            skipped_footer: options.skip_footer.unwrap_or(0),
            comment: (!options.no_comments).then_some('#'),
        }
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'a>> {
        self.records_in(self.start..self.text.len())
    }

    /// The records that are neither comments nor empty.
    pub fn rows(&self) -> impl Iterator<Item = Record<'a>> {
        self.records()
            .filter(|record| record.kind == RecordKind::Row)
    }

    /// Moves past the next row, and gives it.
    pub fn take_row(&mut self) -> Option<Record<'a>> {
        let row = self.rows().next()?;
        self.start = self.offset_after(row);
        Some(row)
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
        Cells::new(text, self.delimiter, self.quoting)
    }

    /// All the cells of `record`, if it is within the limits.
    pub fn split(&self, record: Record<'a>) -> Result<Vec<Cell<'a>>> {
        self.check_length(record)?;
        let cells = Vec::from_iter(self.cells(record.text).take(limits::TEXT_COLUMNS + 1));
        ensure!(
            cells.len() <= limits::TEXT_COLUMNS,
            "line {} has more cells than the limit of {}; save such a table as .npy",
            self.line_of(record),
            limits::TEXT_COLUMNS
        );
        Ok(cells)
    }

    pub fn check_length(&self, record: Record<'_>) -> Result<()> {
        ensure!(
            record.text.len() <= limits::LINE_BYTES,
            "line {} is longer than the limit of {} MiB",
            self.line_of(record),
            limits::LINE_BYTES >> 20
        );
        Ok(())
    }

    pub fn tally(&self, text: &'a str) -> Tally {
        Tally::of(self.cells(text))
    }

    /// The line that `record` starts on, as an editor counts. This scans the text before it.
    pub fn line_of(&self, record: Record<'_>) -> usize {
        1 + line_starts(&self.text[..record.offset]).count()
    }

    /// Which lines `record` is made of, if it spans several.
    pub fn describe_span(&self, record: Record<'_>) -> String {
        let first = self.line_of(record);
        let last = first + line_starts(record.text).count();
        format!("quotes join lines {first} to {last} into one row")
    }

    /// The `--skip-footer` that leaves out the text from `offset` on.
    pub fn footer_from(&self, offset: usize) -> usize {
        let footer = self.text.get(offset..).unwrap_or_default();
        lines(footer).count() + self.skipped_footer
    }

    fn is_named_row(&self, line: &'a str) -> bool {
        let Tally { cells, values, .. } = self.tally(line);
        self.named_width == Some(cells) && 2 * values >= cells
    }

    fn record_at(&self, offset: usize) -> Record<'a> {
        let rest = &self.text[offset..];
        if self.comment.is_some_and(|mark| is_comment(rest, mark))
            && !self.is_named_row(first_line(rest))
        {
            return Record {
                offset,
                text: first_line(rest),
                kind: RecordKind::Comment,
                spans_lines: false,
            };
        }
        let (text, spans_lines) = match self.quoting {
            Quoting::Csv => match self.quoted_record(rest) {
                (text, true) if self.hides_rows(offset, text) => (first_line(rest), false),
                record => record,
            },
            Quoting::None | Quoting::Arff => (first_line(rest), false),
        };
        let is_delimiter = |c: char| u8::try_from(c).is_ok_and(|byte| self.delimiter.matches(byte));
        let kind = if !text.chars().all(|c| is_padding(c) || is_delimiter(c)) {
            RecordKind::Row
        } else if self.delimiter != Delimiter::BLANKS && text.contains(is_delimiter) {
            RecordKind::EmptyCells
        } else {
            RecordKind::Blank
        };
        Record {
            offset,
            text,
            kind,
            spans_lines,
        }
    }

    /// The text up to the first line end outside quotes, and whether there is one inside.
    fn quoted_record(&self, rest: &'a str) -> (&'a str, bool) {
        let bytes = rest.as_bytes();
        let mut position = 0;
        let mut spans_lines = false;
        while let Some(found) = memchr::memchr3(b'\n', b'\r', b'"', &bytes[position..]) {
            position += found;
            if bytes[position] != b'"' {
                return (&rest[..position], spans_lines);
            }
            if self.delimiter.precedes_cell(&bytes[..position]) {
                let length = closing_quote(&bytes[position..], self.delimiter).unwrap_or(0);
                spans_lines |= first_line(&rest[position..][..length]).len() < length;
                position += length;
            }
            position += 1;
        }
        (rest, spans_lines)
    }

    /// Whether two of the lines that quotes would join are each a whole row. The quotes are then
    /// part of two words, as in `"we` and `said."`.
    fn hides_rows(&self, offset: usize, joined: &'a str) -> bool {
        let tally = |text| self.tally(text);
        let whole = tally(joined);
        let inner = lines(joined).take(EXAMINED_LINES).map(tally);
        let inner: Vec<_> = inner.filter(|line| line.values > 0).collect();
        // Quotes in different columns join too many cells, so the rows nearby are a measure too.
        let is_like_neighbour = |line: &Tally| {
            let above = lines(&self.text[..offset]).rev().take(EXAMINED_LINES);
            let below = lines(&self.text[offset + joined.len()..]).take(EXAMINED_LINES);
            let unquoted = above.chain(below).filter(|near| !near.contains('"'));
            let mut rows = unquoted.map(tally).filter(|near| near.values > 0);
            rows.any(|near| near.cells == line.cells && line.covers(near))
        };
        let has_twin = |line: &Tally| {
            let alike = inner.iter().filter(|other| other.cells == line.cells);
            alike.count() > 1
        };
        let is_row =
            |line: &&Tally| has_twin(line) && (line.covers(whole) || is_like_neighbour(line));
        inner.iter().filter(is_row).count() > 1
    }
}

fn is_comment(line: &str, mark: char) -> bool {
    let line = line.trim_start_matches(' ');
    let starts_with = |word: &&str| is_among(line.get(..word.len()).unwrap_or_default(), &[word]);
    line.starts_with(mark) && !NO_COMMENTS.iter().any(starts_with)
}

//! Splits a record into cells.
//!
//! CSV libraries neither split at runs of blanks nor tell whether a cell was quoted, and the
//! guesses about names need both. The `csv` crate also lets a stray quote swallow rows, and cannot
//! split a file among threads.

use super::escapes;
use crate::input::delimiter::Delimiter;
use crate::input::number::Content;

/// What may enclose a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    None,
    /// Double quotes, which may hold line ends.
    Csv,
    /// Single or double quotes within a line, whose cells end at a comment or a weight.
    Arff,
}

/// A cell without its quotes and padding.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub quoted: bool,
    has_escapes: bool,
}

impl Cell<'_> {
    /// The text with its escaped quotes resolved, and without the apostrophe that keeps a spreadsheet
    /// from taking it for a formula.
    pub fn to_name(mut self) -> String {
        let is_formula = |text: &&str| text.trim_start().starts_with(['=', '+', '-', '@']);
        let formula = self.text.strip_prefix('\'').filter(is_formula);
        self.text = formula.unwrap_or(self.text);
        if self.has_escapes {
            escapes::resolve(self.text)
        } else if self.quoted && self.text.contains("\"\"") {
            self.text.replace("\"\"", "\"")
        } else if self.quoted {
            self.text.replace("\\\"", "\"")
        } else {
            self.text.to_owned()
        }
    }
}

#[derive(Clone, Debug)]
pub struct Cells<'a> {
    /// From the start of the next cell, if there is one.
    rest: Option<&'a str>,
    delimiter: Delimiter,
    quoting: Quoting,
}

impl<'a> Cells<'a> {
    pub fn new(record: &'a str, delimiter: Delimiter, quoting: Quoting) -> Self {
        let mut cells = Self {
            rest: None,
            delimiter,
            quoting,
        };
        cells.resume_at(match quoting {
            Quoting::Arff => escapes::split_before(record, b"%{").0,
            _ => record,
        });
        cells
    }

    /// Takes the next cell if it is a finite number spelled as a program would. Nearly all are,
    /// and this reads each of their bytes once.
    #[inline]
    pub fn next_plain_number(&mut self) -> Option<f64> {
        let rest = self.rest?;
        let (value, length) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
        let next = rest.as_bytes().get(length);
        let ends_cell = next.is_none_or(|&byte| self.delimiter.matches(byte));
        (ends_cell && value.is_finite()).then(|| {
            self.finish_cell(rest, length);
            value
        })
    }

    /// Moves past a cell of `length` bytes and its delimiter.
    #[inline]
    fn finish_cell(&mut self, rest: &'a str, length: usize) {
        match rest.get(length + 1..) {
            Some(next) => self.resume_at(next),
            None => self.rest = None,
        }
    }

    #[inline]
    fn resume_at(&mut self, text: &'a str) {
        let pads = |&byte: &u8| self.delimiter.pads(byte);
        let padding = text.bytes().take_while(pads).count();
        let exhausted = self.delimiter == Delimiter::BLANKS && padding == text.len();
        self.rest = (!exhausted).then(|| &text[padding..]);
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cell<'a>;

    fn next(&mut self) -> Option<Cell<'a>> {
        let rest = self.rest?;
        let bytes = rest.as_bytes();
        let escaped = (self.quoting == Quoting::Arff).then(|| escapes::closing(bytes));
        let escaped = escaped
            .flatten()
            .filter(|end| self.delimiter.follows_cell(&bytes[end + 1..]));
        let closing = escaped.or_else(|| match (bytes.first(), self.quoting) {
            (Some(b'"'), Quoting::Csv) | (Some(b'"' | b'\''), Quoting::Arff) => {
                closing_quote(bytes, self.delimiter)
            }
            _ => None,
        });
        let unquoted_from = closing.unwrap_or(0);
        let length = unquoted_from + self.delimiter.distance_in(&bytes[unquoted_from..]);
        self.finish_cell(rest, length);
        let text = closing.map_or(&rest[..length], |closing| &rest[1..closing]);
        Some(Cell {
            text: text.trim_matches(is_padding),
            quoted: closing.is_some(),
            has_escapes: escaped.is_some(),
        })
    }
}

/// How many cells of each kind a line has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub cells: usize,
    /// Numbers, and marks such as `NA`.
    pub values: usize,
    words: usize,
}

impl Tally {
    pub fn of<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Self {
        let mut tally = Self::default();
        for cell in cells {
            tally.cells += 1;
            match Content::of(cell.text) {
                Content::Number | Content::NotFinite => tally.values += 1,
                Content::Word => tally.words += 1,
                Content::Empty => {}
            }
        }
        tally
    }

    /// Whether it has as many cells as `other`, and as many that can be measurements.
    pub fn covers(self, other: Self) -> bool {
        self.cells >= other.cells && self.cells - self.words >= other.cells - other.words
    }
}

/// Where the quote that starts `bytes` closes.
///
/// A quote that does not close at the end of a cell is an ordinary character.
pub fn closing_quote(bytes: &[u8], delimiter: Delimiter) -> Option<usize> {
    let quote = *bytes.first()?;
    let mut position = 1;
    loop {
        position += memchr::memchr(quote, &bytes[position..])?;
        let after = &bytes[position + 1..];
        if after.first() == Some(&quote) {
            // R's `write.table` escapes with a backslash, so its `\""` ends a cell.
            if bytes[position - 1] == b'\\'
                && delimiter == Delimiter::BLANKS
                && delimiter.follows_cell(&after[1..])
            {
                return Some(position + 1);
            }
            position += 2;
        } else if delimiter.follows_cell(after) {
            return Some(position);
        } else if bytes[position - 1] == b'\\' {
            position += 1;
        } else {
            return None;
        }
    }
}

/// White space, and the invisible characters that pasting leaves behind.
pub fn is_padding(character: char) -> bool {
    character.is_whitespace()
        || matches!(character, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
}

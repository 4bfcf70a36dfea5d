//! What separates cells, and how that is guessed.

use std::str::FromStr;

use super::super::ReadOptions;
use super::Decimal;
use super::number::is_number;
use super::records::{Document, RecordKind};

const SNIFFED_ROWS: usize = 200;
const SNIFFED_BYTES_PER_ROW: usize = 2048;
/// Once this much text has gone by, a few rows are enough.
const SNIFFED_BYTES: usize = 4 << 20;
const FEW_ROWS: usize = 5;

/// An ASCII character between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(u8);

impl Delimiter {
    pub const BLANKS: Self = Self(b' ');
    pub const COMMA: Self = Self(b',');
    pub const SEMICOLON: Self = Self(b';');
    const TAB: Self = Self(b'\t');
    const BAR: Self = Self(b'|');

    #[inline]
    pub(super) fn matches(self, byte: u8) -> bool {
        byte == self.0 || (self == Self::BLANKS && byte == b'\t')
    }

    /// Whether `byte` is ignored around a cell.
    #[inline]
    pub(super) fn pads(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self != Self::TAB)
    }

    /// The number of bytes before the first delimiter, or of all if there is none.
    pub(super) fn distance_in(self, bytes: &[u8]) -> usize {
        bytes
            .iter()
            .position(|&byte| self.matches(byte))
            .unwrap_or(bytes.len())
    }

    /// Whether a cell starts right after `before`, the start of a record.
    pub(super) fn precedes_cell(self, before: &[u8]) -> bool {
        let nearest = before
            .iter()
            .rfind(|&&byte| self.matches(byte) || !self.pads(byte));
        nearest.is_none_or(|&byte| self.matches(byte))
    }

    /// Whether a cell ends right before `after`.
    pub(super) fn follows_cell(self, after: &[u8]) -> bool {
        let nearest = after
            .iter()
            .find(|&&byte| self.matches(byte) || !self.pads(byte));
        nearest.is_none_or(|&byte| self.matches(byte) || byte == b'\n' || byte == b'\r')
    }
}

impl FromStr for Delimiter {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.as_bytes() {
            b"comma" => Ok(Self::COMMA),
            b"semicolon" => Ok(Self::SEMICOLON),
            b"tab" | b"\t" | b"\\t" => Ok(Self::TAB),
            b"space" | b" " => Ok(Self::BLANKS),
            &[byte] if byte.is_ascii_punctuation() && !b"\"#+-.\\".contains(&byte) => {
                Ok(Self(byte))
            }
            _ => Err(
                "expected comma, semicolon, tab, space, or a punctuation character other than \" # + - . \\",
            ),
        }
    }
}

/// Sets the delimiter from the flag, or Excel's `sep=;` line, or else the first rows.
pub fn settle(document: &mut Document<'_>, options: &ReadOptions) {
    let declared = take_declaration(document);
    document.delimiter = options
        .delimiter
        .or(declared)
        .unwrap_or_else(|| guess(*document, options.decimal));
}

fn take_declaration(document: &mut Document<'_>) -> Option<Delimiter> {
    let line = document.records().next()?.text;
    let (name, padding) = line
        .trim_matches('"')
        .strip_prefix("sep=")?
        .split_at_checked(1)?;
    let delimiter = name.parse().ok()?;
    padding
        .trim_matches([',', ';', '\t', ' '])
        .is_empty()
        .then(|| {
            document.start += line.len();
            delimiter
        })
}

/// Picks the delimiter that leaves the most text inside numbers: `1,5;2,5` has six such
/// characters when split at the semicolon, and two when split at the commas.
fn guess(document: Document<'_>, decimal: Option<Decimal>) -> Delimiter {
    let mut best = (Delimiter::SEMICOLON, Fit::default());
    for delimiter in [
        Delimiter::TAB,
        Delimiter::SEMICOLON,
        Delimiter::COMMA,
        Delimiter::BAR,
    ] {
        let fit = Fit::measure(document, delimiter);
        // A decimal comma can only double as the delimiter if such numbers are quoted.
        let is_decimal_mark = delimiter == Delimiter::COMMA
            && decimal == Some(Decimal::Comma)
            && !fit.has_quoted_number;
        if fit.number_bytes > best.1.number_bytes && !is_decimal_mark {
            best = (delimiter, fit);
        }
    }
    // Blanks also occur in names, such as `run 1`, so they need more than a higher score.
    let (delimiter, fit) = best;
    let blanks = Fit::measure(document, Delimiter::BLANKS);
    let is_doubtful =
        fit.has_joined_numbers || 2 * fit.rows_with_numbers <= blanks.rows_with_numbers;
    if is_doubtful && blanks.number_bytes > fit.number_bytes {
        Delimiter::BLANKS
    } else {
        delimiter
    }
}

/// How well a delimiter splits the first rows into numbers.
#[derive(Debug, Default)]
struct Fit {
    number_bytes: usize,
    rows_with_numbers: usize,
    has_quoted_number: bool,
    /// Whether a cell is several numbers with blanks between them.
    has_joined_numbers: bool,
}

impl Fit {
    fn measure(mut document: Document<'_>, delimiter: Delimiter) -> Self {
        document.delimiter = delimiter;
        let mut fit = Self::default();
        let mut rows_of_one_number = 0;
        let rows = document
            .records()
            .filter(|record| record.kind == RecordKind::Row);
        for (index, record) in rows.take(SNIFFED_ROWS).enumerate() {
            if index >= FEW_ROWS && record.offset - document.start > SNIFFED_BYTES {
                break;
            }
            let mut ends = (0..=record.text.len().min(SNIFFED_BYTES_PER_ROW)).rev();
            let start = ends
                .find_map(|end| record.text.get(..end))
                .unwrap_or_default();
            let cells: Vec<_> = document.cells(start).collect();
            if let [cell] = cells[..] {
                rows_of_one_number += usize::from(is_number(cell.text));
                continue;
            }
            let before = fit.number_bytes;
            for cell in cells {
                if is_number(cell.text) {
                    fit.number_bytes += cell.text.len();
                    fit.has_quoted_number |= cell.quoted;
                }
                fit.has_joined_numbers |= !cell.quoted
                    && cell.text.contains([' ', '\t'])
                    && cell.text.split_ascii_whitespace().all(is_number);
            }
            fit.rows_with_numbers += usize::from(fit.number_bytes > before);
        }
        // A title such as `Run 2` does not make a single column into several.
        if delimiter == Delimiter::BLANKS && rows_of_one_number > fit.rows_with_numbers {
            return Self::default();
        }
        fit
    }
}

//! Guesses what separates the cells.

use super::identifiers::identifiers;
use crate::input::delimiter::Delimiter;
use crate::input::number::{Decimal, is_number};
use crate::input::options::ReadOptions;
use crate::input::text::cells::Cell;
use crate::input::text::records::Document;

const SNIFFED_ROWS: usize = 200;
const SNIFFED_BYTES_PER_ROW: usize = 2048;
/// Once this much text has gone by, a few rows are enough.
const SNIFFED_BYTES: usize = 4 << 20;
const FEW_ROWS: usize = 5;

/// Sets the delimiter from the flag, or Excel's `sep=;` line, or else the first rows.
pub fn settle(document: &mut Document<'_>, options: &ReadOptions) {
    let declared = take_declaration(document);
    let stated = options
        .delimiter
        .or(declared)
        .or_else(|| of_known_format(*document));
    document.delimiter = stated.unwrap_or_else(|| guess(*document, options.decimal));
}

/// The programs whose headers are known separate cells by tabs, whatever the cells hold.
fn of_known_format(mut document: Document<'_>) -> Option<Delimiter> {
    document.delimiter = Delimiter::TAB;
    let names = Vec::from_iter(
        document
            .cells(document.rows().next()?.text)
            .take(16)
            .map(Cell::to_name),
    );
    identifiers(&names)
        .filter(|_| names.len() > 1)
        .map(|_| Delimiter::TAB)
}

fn take_declaration(document: &mut Document<'_>) -> Option<Delimiter> {
    let line = document.records().next()?.text;
    let declared = line.trim_matches('"').strip_prefix("sep=")?;
    let (name, padding) = declared.split_at_checked(1)?;
    let delimiter = name.parse().ok()?;
    if !padding.trim_matches([',', ';', '\t', ' ']).is_empty() {
        return None;
    }
    document.start += line.len();
    Some(delimiter)
}

/// Picks the delimiter that leaves the most text inside numbers: `1,5;2,5` has six such
/// characters when split at the semicolon, and two when split at the commas.
fn guess(document: Document<'_>, decimal: Option<Decimal>) -> Delimiter {
    let mut best = (Delimiter::SEMICOLON, Fit::default());
    for delimiter in Delimiter::COMMON {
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
        for (index, record) in document.rows().take(SNIFFED_ROWS).enumerate() {
            if index >= FEW_ROWS && record.offset - document.start > SNIFFED_BYTES {
                break;
            }
            let mut ends = (0..=record.text.len().min(SNIFFED_BYTES_PER_ROW)).rev();
            let start = ends.find_map(|end| record.text.get(..end));
            let cells: Vec<_> = document.cells(start.unwrap_or_default()).collect();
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

//! Catches a row of totals, which would otherwise pass for a far outlier.

use anyhow::{Result, bail};

use super::unlike::is_unlike;
use crate::input::lines::lines;
use crate::input::number::is_among;
use crate::input::options::ReadOptions;
use crate::input::table::Table;
use crate::input::text::records::{Document, Record};
use crate::input::wording::excerpt;

const LABELS: [&str; 19] = [
    "sd",
    "std",
    "stdev",
    "standard deviation",
    "minimum",
    "maximum",
    "total",
    "totals",
    "grand total",
    "sum",
    "mean",
    "average",
    "median",
    "summe",
    "gesamt",
    "mittelwert",
    "totale",
    "totaal",
    "moyenne",
];

/// With fewer rows or columns than these, the last row may be the sum of the others by chance.
const SUMMED_ROWS: usize = 4;
const SUMMED_COLUMNS: usize = 2;

const MOST_SUMMARIES: usize = 4;
const COMPARED_ROWS: usize = 200;
/// Allows for the rounding of saved numbers.
const TOLERANCE: f64 = 1e-6;

/// Fails if the last row, `record`, is labelled as a summary, is unlike the others or is their sum.
pub fn refuse_totals<'a>(
    document: &Document<'a>,
    record: Record<'a>,
    table: &Table,
    options: &ReadOptions,
    has_like_sizes: bool,
) -> Result<()> {
    let n = table.nrows();
    let values =
        |row: usize| Vec::from_iter((0..table.ncols()).map(|column| table.get(row, column)));
    // The last few rows may all be summaries.
    let usual = n - (n / 3).clamp(1, MOST_SUMMARIES);
    let others = Vec::from_iter(
        (0..usual)
            .step_by(usual.div_ceil(COMPARED_ROWS).max(1))
            .map(values),
    );
    let is_no_data = |(row, line): &(usize, &'a str)| {
        is_summary(document, line)
            || (has_like_sizes && *row >= usual && is_unlike(&values(*row), &others, true))
    };
    let from_end = (0..n)
        .rev()
        .zip(lines(&document.text[..record.offset + record.text.len()]).rev());
    let summaries = from_end.take_while(is_no_data).count();
    if options.skip_footer.is_some() || (summaries == 0 && !ends_in_sums(table)) {
        return Ok(());
    }

    bail!(
        "line {} ({}) looks like a summary, and not like the rows above it; give --skip-footer {} to leave it out, or --skip-footer 0 to keep it",
        document.line_of(record),
        excerpt(record.text),
        summaries.max(1) - 1 + document.footer_from(record.offset)
    )
}

/// Whether `row` has a label such as `Total`.
fn is_summary<'a>(document: &Document<'a>, row: &'a str) -> bool {
    let label = document.cells(row).find(|cell| !cell.text.is_empty());
    label.is_some_and(|label| is_among(label.text.trim_end_matches(':'), &LABELS))
}

fn ends_in_sums(table: &Table) -> bool {
    let last = table.nrows() - 1;
    let totals = (0..table.ncols()).map(|column| table.get(last, column));
    let is_sum = |(column, total): (usize, f64)| {
        let above = (0..last).map(|row| table.get(row, column));
        let sum: f64 = above.filter(|value| !value.is_nan()).sum();
        (sum - total).abs() <= TOLERANCE * total.abs()
    };
    let nonzero = totals.clone().filter(|&total| total != 0.0).count();
    last >= SUMMED_ROWS && nonzero >= SUMMED_COLUMNS && totals.enumerate().all(is_sum)
}

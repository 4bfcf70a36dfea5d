//! Catches a row of totals, which would otherwise pass for a far outlier.

use anyhow::{Result, bail};

use crate::input::lines::lines;
use crate::input::number::is_among;
use crate::input::options::ReadOptions;
use crate::input::table::Table;
use crate::input::text::records::{Document, Record};
use crate::input::wording::excerpt;

const LABELS: [&str; 13] = [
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

/// Allows for the rounding of saved numbers.
const TOLERANCE: f64 = 1e-6;

/// Fails if the last row, `record`, is labelled as a summary or is the sum of the others.
pub fn refuse_totals<'a>(
    document: &Document<'a>,
    record: Record<'a>,
    table: &Table,
    options: &ReadOptions,
) -> Result<()> {
    if options.skip_footer.is_some() || !(is_summary(document, record.text) || ends_in_sums(table))
    {
        return Ok(());
    }
    // A mean may stand above the total.
    let above = lines(&document.text[..record.offset]).rev();
    let summaries = above.take_while(|line| is_summary(document, line));
    bail!(
        "line {} ({}) looks like a row of totals; give --skip-footer {} to leave it out, or --skip-footer 0 to keep it",
        document.line_of(record),
        excerpt(record.text),
        summaries.count() + document.footer_from(record.offset, options)
    )
}

/// Whether `row` has a label such as `Total`.
pub fn is_summary<'a>(document: &Document<'a>, row: &'a str) -> bool {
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

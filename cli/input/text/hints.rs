//! Finds the flags that leave out the text around a table.
//!
//! A hint is offered only after the file has been read with it.

use anyhow::{Error, anyhow};

use super::cells::Tally;
use super::fault::Fault;
use super::plain::{self, is_summary, settle_delimiter};
use super::records::{Document, Record, line_starts};
use crate::input::options::ReadOptions;

/// The shape of a row is taken from the last lines, because a preamble may be of any length.
const TAIL_LINES: usize = 200;
const TAIL_BYTES: usize = 4 << 20;
const FEW_LINES: usize = 6;

/// Flags to add to the user's.
#[derive(Clone, Copy, Debug)]
struct Hint {
    skip_rows: Option<usize>,
    header: bool,
    skip_footer: Option<usize>,
}

/// Where the rows of numbers lie.
struct Extent<'a> {
    /// What may be their header.
    above: Option<Record<'a>>,
    first: Record<'a>,
    last: Record<'a>,
}

/// Adds a hint to `error`, if that is about a line outside the table's rows.
pub fn with_hint(error: Error, text: &str, options: &ReadOptions) -> Error {
    let hint = error
        .downcast_ref()
        .and_then(|fault| find(fault, text, options));
    match hint {
        Some(hint) => anyhow!("{error} ({})", hint.describe()),
        None => error,
    }
}

fn find(fault: &Fault, text: &str, options: &ReadOptions) -> Option<Hint> {
    let mut document = Document::new(text, options);
    let mut tail = tail_of(document);
    settle_delimiter(&mut tail, options);
    document.delimiter = tail.delimiter;
    let Extent { above, first, last } = Extent::of(&document, &tail)?;
    // A first row with nothing above it may itself be the header, unless it only lacks a value.
    let start = match above {
        Some(above) => above.offset + 1,
        None => first.offset + usize::from(!fault.is_fillable),
    };
    if (start..=last.offset).contains(&fault.offset) {
        return None;
    }

    // The gentlest come first.
    let mut tops = vec![(None, false), (None, true)];
    let lines_above = |record| Some(document.line_of(record) - 1).filter(|&lines| lines > 0);
    for record in above.into_iter().chain([first]) {
        tops.extend([(lines_above(record), false), (lines_above(record), true)]);
    }
    let end = document.offset_after(last);
    let has_footer = tail.rows().any(|row| row.offset >= end);
    let skip_footer = has_footer.then(|| document.footer_from(end, options));
    let mut hints = tops.into_iter().map(|(skip_rows, header)| Hint {
        skip_rows,
        header,
        skip_footer,
    });
    hints.find(|hint| {
        let mut options = hint.added_to(options);
        // Missing cells further on get a refusal of their own.
        options.fill_missing |= !fault.is_fillable;
        let is_new = hint.skip_rows.is_some() || hint.header || has_footer;
        is_new && plain::read(text, &options, &|_, _| {}).is_ok()
    })
}

fn tail_of(document: Document<'_>) -> Document<'_> {
    let starts = line_starts(document.text).rev().chain([0]).take(TAIL_LINES);
    let near_end = starts.enumerate().take_while(|&(index, start)| {
        index < FEW_LINES || document.text.len() - start < TAIL_BYTES
    });
    let start = near_end.last().map_or(0, |(_, start)| start);
    Document {
        start: start.max(document.start),
        ..document
    }
}

impl<'a> Extent<'a> {
    fn of(document: &Document<'a>, tail: &Document<'a>) -> Option<Self> {
        let tallies: Vec<_> = tail.rows().map(|row| tail.tally(row.text)).collect();
        let values_at = |width| {
            tallies
                .iter()
                .filter(move |tally| tally.cells == width)
                .map(|tally| tally.values)
        };
        let widths = tallies.iter().map(|tally| tally.cells);
        let width = widths.max_by_key(|&width| values_at(width).sum::<usize>())?;
        let mut counts: Vec<_> = values_at(width).filter(|&values| values > 0).collect();
        counts.sort_unstable();
        let usual_values = *counts.get(counts.len() / 2)?;
        let is_data = |record: &Record<'a>| {
            let Tally { cells, values, .. } = document.tally(record.text);
            cells == width && 2 * values > usual_values && !is_summary(document, record.text)
        };

        let last = tail.rows().filter(is_data).last()?;
        let first = document.rows().find(is_data)?;
        let above = document
            .rows()
            .take_while(|row| row.offset < first.offset)
            .last();
        let above =
            above.filter(|row| (width - 1..=width).contains(&document.cells(row.text).count()));
        Some(Self { above, first, last })
    }
}

impl Hint {
    fn added_to(self, options: &ReadOptions) -> ReadOptions {
        ReadOptions {
            skip_rows: self.skip_rows.or(options.skip_rows),
            header: self.header || options.header,
            no_header: !self.header && options.no_header,
            skip_footer: self.skip_footer.or(options.skip_footer),
            ..options.clone()
        }
    }

    fn describe(self) -> String {
        let (mut conditions, mut flags) = (Vec::new(), Vec::new());
        if let Some(lines) = self.skip_rows {
            conditions.push(format!("the table starts on line {}", lines + 1));
            flags.push(format!("--skip-rows {lines}"));
        }
        if self.header {
            conditions.push("the first row names the columns".to_owned());
            flags.push("--header".to_owned());
        }
        if let Some(lines) = self.skip_footer {
            conditions.push("the file ends in a footer".to_owned());
            flags.push(format!("--skip-footer {lines}"));
        }
        format!("if {}, give {}", conditions.join(" and "), flags.join(" "))
    }
}

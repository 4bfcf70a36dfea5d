//! Finds the flags that mend a fault. One is offered only after the file has been read with it.

use anyhow::{Error, anyhow};

use super::cells::Tally;
use super::fault::Fault;
use super::plain::{is_summary, settle_delimiter};
use super::records::{Document, Record, RecordKind};
use super::{formats, read};
use crate::input::hint::{Flag, advice};
use crate::input::lines::line_starts;
use crate::input::options::ReadOptions;

/// The shape of a row is taken from the last lines, because a preamble may be of any length.
const TAIL_LINES: usize = 200;
const TAIL_BYTES: usize = 4 << 20;
const FEW_LINES: usize = 6;

pub fn with_hints(error: Error, text: &str, options: &ReadOptions) -> Error {
    let Some(fault) = error.downcast_ref::<Fault>() else {
        return error;
    };
    let try_with = |flags: &[Flag]| read(text, &options.with(flags), &|_, _| {});
    let if_it_works = |mut flags: Vec<Flag>| {
        if try_with(&flags).is_err() {
            flags.push(Flag::FillMissing);
            try_with(&flags).ok()?;
        }
        Some(advice(&flags))
    };
    let remedies = fault.remedies.iter().map(|&flag| vec![flag]);
    let mut hints: String = remedies.filter_map(if_it_works).collect();
    let crops = crops(fault, text, options).unwrap_or_default();
    hints.extend(crops.into_iter().find_map(if_it_works));
    // A missing cell is not worth mending while something further down cannot be read.
    if hints.is_empty()
        && fault.remedies.contains(&Flag::FillMissing)
        && let Err(further) = try_with(&[Flag::FillMissing])
    {
        return with_hints(further, text, options);
    }
    anyhow!("{error}{hints}")
}

/// The ways to leave out the text around a plain table, if the fault is there, the gentlest first.
fn crops(fault: &Fault, text: &str, options: &ReadOptions) -> Option<Vec<Vec<Flag>>> {
    let mut document = Document::new(text, options);
    let mut tail = tail_of(document);
    settle_delimiter(&mut tail, options);
    document.delimiter = tail.delimiter;
    let (first, last) = extent(&document, &tail)?;
    let width = document.tally(first.text).cells;
    let above = document.records_in(document.start..first.offset);
    let above = above
        .filter(|line| matches!(line.kind, RecordKind::Row | RecordKind::EmptyCells))
        .last()
        .filter(|line| line.kind == RecordKind::Row)
        .filter(|row| (width - 1..=width).contains(&document.tally(row.text).cells));
    // A first row with nothing above it may itself be the header, unless it only lacks a value.
    let start = match above {
        Some(above) => above.offset + 1,
        None => first.offset + usize::from(!fault.remedies.contains(&Flag::FillMissing)),
    };
    let is_plain = matches!(formats::recognize(text, options), Ok(None));
    if !is_plain || (start..=last.offset).contains(&fault.offset) {
        return None;
    }

    let end = document.offset_after(last);
    let has_footer = tail.rows().any(|row| row.offset >= end);
    let footer = has_footer.then(|| Flag::SkipFooter(document.footer_from(end, options)));
    let lines_above = |record| document.line_of(record) - 1;
    let tops = above.into_iter().chain([first]).map(lines_above);
    let crops = [0].into_iter().chain(tops).flat_map(|lines| {
        let top = (lines > 0).then_some(Flag::SkipRows(lines));
        [None, Some(Flag::Header)].map(|header| [top, header, footer].into_iter().flatten())
    });
    let crops = crops.map(Vec::from_iter);
    Some(crops.filter(|flags| !flags.is_empty()).collect())
}

fn tail_of(mut document: Document<'_>) -> Document<'_> {
    let starts = line_starts(document.text).rev().chain([0]).take(TAIL_LINES);
    let near_end = starts.enumerate().take_while(|&(index, start)| {
        index < FEW_LINES || document.text.len() - start < TAIL_BYTES
    });
    let start = near_end.last().map_or(0, |(_, start)| start);
    document.start = start.max(document.start);
    document
}

/// The first and the last row of numbers.
fn extent<'a>(document: &Document<'a>, tail: &Document<'a>) -> Option<(Record<'a>, Record<'a>)> {
    let tallies: Vec<_> = tail.rows().map(|row| tail.tally(row.text)).collect();
    let values_at = |width| {
        let alike = tallies.iter().filter(move |tally| tally.cells == width);
        alike.map(|tally| tally.values)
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
    // Above an index, a level of column names may be all numbers but for its corner.
    let corner = |row: &Record<'a>| Tally::of(document.cells(row.text).take(1)).values;
    let mut rows = document.rows().filter(is_data);
    Some((rows.find(|row| corner(row) >= corner(&last))?, last))
}

//! Finds where the table starts: its titles, its header and its first row of data.

use anyhow::{Result, bail};

use super::first_row::{judge, may_be_second_header};
use super::identifiers::{has_samples_in_columns, identifiers};
use super::sample::{Row, Sample, count_in, counts_from, numbers_rows};
use super::splits;
use crate::input::delimiter::Delimiter;
use crate::input::hint::{Flag, advice};
use crate::input::number::Content;
use crate::input::options::ReadOptions;
use crate::input::text::cells::Tally;
use crate::input::text::fault::fault;
use crate::input::text::records::{Document, Record, RecordKind};
use crate::input::wording::{counted, excerpt};

/// The top of a table.
#[derive(Debug)]
pub struct Head {
    /// An index into the sample's rows, or their number if there is no data.
    pub first_data_row: usize,
    /// The offset of the first line that may be data.
    pub body_start: usize,
    /// The number of columns, not counting what trailing delimiters add.
    pub width: usize,
    /// One for each column.
    pub names: Option<Vec<String>>,
}

/// What the sample's rows of data have in common.
struct Outline<'s, 'a> {
    rows: &'s [Row<'a>],
    /// The index of the first row that has the usual width and is mostly numbers.
    first_full_row: usize,
    cells: usize,
    filled_width: usize,
    /// For each column, whether it has numbers, and no more words than numbers.
    numeric: Vec<bool>,
}

pub fn locate<'a>(
    document: &Document<'a>,
    sample: &Sample<'a>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Head> {
    let outline = Outline::of(sample);
    let top = match options.skip_rows {
        Some(_) => 0,
        None => outline.count_titles(document, options),
    };
    let first = &sample.rows[top];
    let below = &sample.rows[top + 1..];
    let (above, data) = sample.rows.split_at(outline.first_full_row);
    splits::refuse_split_numbers(document, above, data, options)?;
    splits::refuse_split_comments(document, data, options)?;
    let line = document.line_of(first.record);
    if top > 0 {
        let title = sample.rows[0].record.text;
        let title = excerpt(title.trim_end_matches([',', ';', '\t']));
        notes.push(format!(
            "skipped the text above line {line}, starting with {title}"
        ));
    }

    let mut names = first.to_names();
    // Features differ in size far more than samples do.
    let has_like_sizes = !options.transpose && has_samples_in_columns(&names).is_none();
    let is_header = match options.has_header() {
        Some(stated) => stated,
        None if outline.is_short_header(top) => true,
        None if names[0].starts_with('#') && identifiers(&names).is_some() => true,
        None => {
            judge(first, below, &outline.numeric, has_like_sizes).is_header(line, first, notes)?
        }
    };

    if !is_header {
        let comment = sample.comment.filter(|_| !options.no_header);
        let names =
            comment.and_then(|comment| names_in_comment(document, comment, outline.filled_width));
        if names.is_some() {
            let note = "took the column names from the comment above the data; to ignore it, give --no-header";
            notes.push(note.to_owned());
        }
        let commented = outline.first_commented_row(document, first.record);
        return Ok(Head {
            first_data_row: top,
            body_start: commented.unwrap_or(first.record).offset,
            width: outline.filled_width,
            names,
        });
    }

    let is_short = outline.is_short_header(top)
        || (options.row_names && names.len() + 1 == outline.filled_width);
    if is_short {
        names.insert(0, String::new());
    }
    let width = outline.filled_width.max(first.filled_width());
    if !below.is_empty() && (names.len() < width || width > outline.cells) {
        let names = counted(first.filled_width(), "name");
        let cells = counted(outline.filled_width, "cell");
        let message = format!("line {line} has {names}, but the rows below have {cells}");
        bail!(fault(&message, &[Flag::SkipRows(line)]));
    }
    if first.record.spans_lines {
        notes.push(document.describe_span(first.record));
    }
    if options.skip_rows.is_none() && may_be_second_header(below, &outline.numeric, has_like_sizes)
    {
        let line = document.line_of(below[0].record);
        let hint = advice(&[Flag::SkipRows(line - 1), Flag::Header]);
        let above = document.line_of(first.record) - 1;
        bail!(
            "line {line} ({}) is unlike the rows below it{hint}; if it is data, give --skip-rows {above}",
            excerpt(below[0].record.text)
        );
    }
    names.resize(width, String::new());
    Ok(Head {
        first_data_row: top + 1,
        body_start: document.offset_after(first.record),
        width,
        names: Some(names),
    })
}

impl<'s, 'a> Outline<'s, 'a> {
    fn of(sample: &'s Sample<'a>) -> Self {
        let is_usual =
            |row: &&Row<'_>| row.entries.len() == sample.width && row.count(Content::Number) > 0;
        let usual: Vec<_> = sample.rows.iter().filter(is_usual).collect();
        // The first of them may be a header with numbers among its names.
        let data = &usual[usize::from(usual.len() > 1)..];
        let count = |column, content| count_in(data, column, content);
        let filled_widths = usual.iter().map(|row| row.filled_width());
        let mut outline = Self {
            rows: &sample.rows,
            first_full_row: 0,
            cells: sample.width,
            filled_width: filled_widths.max().unwrap_or(0),
            numeric: (0..sample.width)
                .map(|column| count(column, Content::Number) >= count(column, Content::Word).max(1))
                .collect(),
        };
        let is_full = |row: &Row<'_>| {
            is_usual(&row)
                && outline.count_over_numbers(row, Content::Number)
                    >= outline.count_over_numbers(row, Content::Word)
        };
        outline.first_full_row = sample.rows.iter().position(is_full).unwrap_or(0);
        outline
    }

    fn count_over_numbers(&self, row: &Row<'_>, content: Content) -> usize {
        row.columns_with(content, &self.numeric).len()
    }

    fn data(&self) -> &'s [Row<'a>] {
        &self.rows[self.first_full_row..]
    }

    /// The first comment right above `first` that could be a row whose name starts with `#`.
    fn first_commented_row(
        &self,
        document: &Document<'a>,
        first: Record<'a>,
    ) -> Option<Record<'a>> {
        let mut found = None;
        for record in document.records_in(document.start..first.offset) {
            let Tally { cells, values, .. } = document.tally(record.text);
            match record.kind {
                RecordKind::Row => found = None,
                RecordKind::Comment if values > 0 && (cells == self.cells || !self.numeric[0]) => {
                    found.get_or_insert(record);
                }
                _ => {}
            }
        }
        found
    }

    /// Anything may stand above a header. Without one, only what cannot be a damaged row may.
    fn count_titles(&self, document: &Document<'_>, options: &ReadOptions) -> usize {
        let above = &self.rows[..self.first_full_row];
        let is_header = |index: usize| {
            index < above.len()
                && (self.is_full_header(&above[index]) || self.is_short_header(index))
        };
        // A title may have as many words as there are columns, but stands apart from the header.
        let stands_apart = |index: usize| {
            is_header(index + 1)
                && document.offset_after(above[index].record) < above[index + 1].record.offset
        };
        let header = (0..above.len()).find(|&index| is_header(index) && !stands_apart(index));
        match header {
            Some(index) if !options.no_header => index,
            _ => above
                .iter()
                .take_while(|row| self.is_title(row, document.delimiter))
                .count(),
        }
    }

    fn is_full_header(&self, row: &Row<'_>) -> bool {
        let names = row.entries.len() - row.count(Content::Empty);
        // A spreadsheet pads a title with empty cells to the table's width.
        let is_padded = row.filled_width() < self.filled_width && 2 * names <= self.filled_width;
        row.entries.len() >= self.filled_width
            && row.filled_width() <= self.cells
            && !is_padded
            && self.count_over_numbers(row, Content::Word) > 0
    }

    /// R's `write.table` puts no name above the row names, and pandas' empty one is lost among
    /// spaces.
    fn is_short_header(&self, index: usize) -> bool {
        let row = &self.rows[index];
        let data = self.data();
        if index + 1 != self.first_full_row || row.entries.len() + 1 != self.filled_width {
            return false;
        }
        let quotes_names = data.iter().all(|row| row.at(0).cell.quoted);
        let has_names = count_in(data, 0, Content::Number) == 0
            || numbers_rows(data, 0, 1)
            || numbers_rows(data, 0, 0);
        let is_quoted = row.entries.iter().all(|entry| entry.cell.quoted);
        let is_words = row.count(Content::Word) == row.entries.len();
        let mut last_entries = data.iter().filter_map(|row| row.entries.last());
        let has_quoted_values =
            last_entries.any(|entry| entry.cell.quoted && entry.content == Content::Number);
        let is_indented_over_index = row.record.text.starts_with(' ')
            && (is_words || counts_from(0, row.entries.iter().copied()))
            && (has_names || data.iter().all(|row| row.at(0).as_index().is_some()));
        (is_quoted && quotes_names && !has_quoted_values)
            || (is_words && has_names)
            || is_indented_over_index
    }

    fn is_title(&self, row: &Row<'_>, delimiter: Delimiter) -> bool {
        let words = row.count(Content::Word);
        let text = row.record.text;
        // `1.5;2.5` among commas, or `1.5x`, is a row with a typo.
        let is_prose = text.chars().filter(|c| c.is_alphabetic()).count()
            > text.chars().filter(char::is_ascii_digit).count() / 4
            && !(self.filled_width == 1 && text.starts_with(|c: char| c.is_ascii_digit()));
        let is_rule = !text.contains(|c: char| c.is_alphanumeric()) && words > 0;
        let is_alone = if delimiter == Delimiter::BLANKS {
            self.count_over_numbers(row, Content::Word) > 0
                && row.at(0).content == Content::Word
                && words >= row.count(Content::Number)
        } else {
            words == 1 && row.count(Content::Empty) + 1 == row.entries.len()
        };
        // `s1,,` above `s2,3,4` is a row that lost its values.
        let is_emptied_row = !self.numeric[0]
            && row.entries.len() == self.cells
            && !row.at(0).cell.text.contains(' ');
        (is_prose || is_rule) && is_alone && !is_emptied_row
    }
}

/// The names in a comment such as NumPy's `savetxt` writes, if there is one for each column.
fn names_in_comment<'a>(
    document: &Document<'a>,
    comment: Record<'a>,
    width: usize,
) -> Option<Vec<String>> {
    let text = comment.text.trim_start_matches([' ', '#']);
    let split_at = |delimiter| {
        let mut document = *document;
        document.delimiter = delimiter;
        let row = Row::split(&document, Record { text, ..comment }).ok()?;
        let is_names = row.filled_width() == width && row.count(Content::Number) == 0;
        is_names.then(|| row.to_names()[..width].to_vec())
    };
    split_at(document.delimiter).or_else(|| split_at(Delimiter::COMMA))
}

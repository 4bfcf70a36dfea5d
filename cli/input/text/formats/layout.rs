//! What a format says about its table, and the reading of it.

use anyhow::Result;

use crate::input::number::NumberStyle;
use crate::input::options::ReadOptions;
use crate::input::selection;
use crate::input::source::Progress;
use crate::input::table::Table;
use crate::input::text::body::Body;
use crate::input::text::cells::Cell;
use crate::input::text::columns::{Columns, Role};
use crate::input::text::records::{Document, Record};
use crate::input::wording::{BY_COLUMNS, counted, only_if};

#[derive(Debug)]
pub struct Layout<'a> {
    /// As a note calls it.
    pub format: &'static str,
    /// The rows of data, and nothing else.
    pub document: Document<'a>,
    pub width: usize,
    pub names: Option<Vec<String>>,
    /// Whether the first column names the rows.
    pub has_row_names: bool,
    /// The columns that describe a row, even if with numbers, in order.
    pub annotations: Vec<usize>,
    pub promised_rows: Option<usize>,
    pub samples_are_columns: bool,
    /// If rows are sparse, the value of each column in a row that does not list it.
    pub omitted: Option<Vec<f64>>,
    pub notes: Vec<String>,
}

/// The sizes that a line states, if it has nothing else. No format has more than four.
pub fn sizes_in(line: Record<'_>) -> Option<Vec<usize>> {
    let words = line.text.split_whitespace().take(5);
    words.map(|size| size.parse().ok()).collect()
}

/// The note on a stated size that is wrong. A part of a file is a common input, so it is no error.
pub fn broken_promise(promised: usize, found: usize, noun: &str) -> Option<String> {
    let announced = counted(promised, noun);
    (promised != found).then(|| format!("the file announces {announced}, but has {found}"))
}

impl<'a> Layout<'a> {
    /// Rows of a name and then numbers.
    pub fn new(format: &'static str, document: Document<'a>, width: usize) -> Self {
        Self {
            format,
            document,
            width,
            names: None,
            has_row_names: true,
            annotations: Vec::new(),
            promised_rows: None,
            samples_are_columns: false,
            omitted: None,
            notes: Vec::new(),
        }
    }

    /// A row for each gene or probe, under a `header` that names the samples.
    pub fn of_expression(
        format: &'static str,
        document: Document<'a>,
        header: Record<'a>,
    ) -> Result<Self> {
        let mut names = Vec::from_iter(document.split(header)?.into_iter().map(Cell::to_name));
        while names.len() > 1 && names.pop_if(|name| name.is_empty()).is_some() {}
        let width = names.len();
        Ok(Self {
            names: Some(names),
            samples_are_columns: true,
            notes: Vec::from_iter(header.spans_lines.then(|| document.describe_span(header))),
            ..Self::new(format, document, width)
        })
    }

    pub fn read(mut self, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
        let transposes = self.samples_are_columns && !options.no_transpose;
        let orientation = only_if(transposes, BY_COLUMNS);
        let note = format!("read it as {}{orientation}", self.format);
        self.notes.insert(0, note);
        let columns = self.assign_roles(options)?;
        self.document.delimiter = options.delimiter.unwrap_or(self.document.delimiter);
        self.document.comment = self.document.comment.filter(|_| !options.no_comments);
        let body = Body {
            document: &self.document,
            columns: &columns,
            style: options
                .decimal
                .map_or(NumberStyle::PLAIN, NumberStyle::stated),
            allows_missing: options.fill_missing,
        };
        let mut table = match &self.omitted {
            Some(omitted) => super::sparse_rows::parse(&body, omitted, self.notes)?,
            None => body.parse(progress, self.notes)?.0,
        };
        let promised = self.promised_rows.unwrap_or(table.nrows());
        let note = broken_promise(promised, table.nrows(), "row");
        table.notes.extend(note);
        table.transpose_if(transposes)
    }

    fn assign_roles(&mut self, options: &ReadOptions) -> Result<Columns> {
        let mut chosen = selection::choose(options, self.width, self.names.as_deref(), &[])?;
        let has_row_names = options.has_row_names().unwrap_or(self.has_row_names);
        let mut columns = Columns::new(self.width, self.names.take(), options);
        let mut left_out = Vec::new();
        chosen.retain(|&column| (!has_row_names || column > 0) && !columns.holds_labels(column));
        for column in chosen {
            if options.columns.is_empty() && self.annotations.binary_search(&column).is_ok() {
                left_out.push(column);
            } else {
                columns.add_feature(column);
            }
        }
        if has_row_names {
            columns.roles[0] = Role::RowName;
        }
        self.notes
            .extend(columns.left_out(&left_out, "holding no measurements"));
        Ok(columns)
    }
}

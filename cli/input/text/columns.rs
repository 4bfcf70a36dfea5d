//! What each column of a file is: a feature, the row names, or nothing.

use super::records::{Document, Record};
use crate::input::number::Content;
use crate::input::options::ReadOptions;
use crate::input::table::Table;
use crate::input::wording::{label, short_list};

/// What pandas calls an unnamed first column that it has read.
pub const REREAD_INDEX: &str = "Unnamed: 0";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The matrix column that the values go to.
    Feature(usize),
    RowName,
    /// Left out for having no numbers in the first rows, so a number further down is an error.
    Text,
    /// The same, where the first rows may only be missing their values.
    Empty,
    Ignored,
}

#[derive(Debug)]
pub struct Columns {
    pub roles: Vec<Role>,
    /// For each matrix column, its column in the file.
    pub features: Vec<usize>,
    /// The columns of classes or batches that were asked for, by name.
    pub labels: Vec<(String, usize)>,
    /// One for each role.
    names: Option<Vec<String>>,
}

impl Columns {
    /// Columns that are all ignored so far.
    pub fn new(width: usize, names: Option<Vec<String>>, options: &ReadOptions) -> Self {
        let place = |name: &String| {
            Some((
                name.clone(),
                names.as_ref()?.iter().position(|other| other == name)?,
            ))
        };
        Self {
            labels: options.label_columns.iter().filter_map(place).collect(),
            roles: vec![Role::Ignored; width],
            features: Vec::new(),
            names,
        }
    }

    pub fn holds_labels(&self, column: usize) -> bool {
        self.labels.iter().any(|&(_, other)| other == column)
    }

    pub fn add_feature(&mut self, column: usize) {
        self.roles[column] = Role::Feature(self.features.len());
        self.features.push(column);
    }

    pub fn has_row_names(&self) -> bool {
        self.roles.contains(&Role::RowName)
    }

    pub fn label(&self, column: usize) -> String {
        label("column", column, self.names.as_deref())
    }

    /// The note on `columns`, if there are any.
    pub fn left_out(&self, columns: &[usize], reason: &str) -> Option<String> {
        let list = short_list(columns.iter().map(|&column| self.label(column)));
        (!columns.is_empty()).then(|| format!("left out for {reason}: {list}"))
    }

    /// Whether `record` has a cell for each column, and a word for no feature.
    pub fn fit<'a>(&self, document: &Document<'a>, record: Record<'a>) -> bool {
        let mut cells = document.cells(record.text);
        self.roles.iter().all(|role| {
            cells.next().is_some_and(|cell| {
                !matches!(role, Role::Feature(_)) || Content::of(cell.text) != Content::Word
            })
        }) && cells.all(|cell| cell.text.is_empty())
    }

    /// Gives the table of the features its names and the `notes`.
    pub fn name(&self, mut table: Table, row_names: Vec<String>, notes: Vec<String>) -> Table {
        let heading = self.roles.iter().position(|&role| role == Role::RowName);
        if let Some(names) = &self.names {
            let name = |&column: &usize| names[column].clone();
            table.column_names = Some(self.features.iter().map(name).collect());
            table.row_name_heading = heading.as_ref().map(name).filter(|name| !is_unnamed(name));
        }
        table.row_names = heading.map(|_| row_names);
        table.array_columns = Some(self.features.clone());
        table.notes = notes;
        table
    }
}

/// Whether `heading` is what pandas writes above its index, at once or after reading it back.
pub fn is_unnamed(heading: &str) -> bool {
    heading.is_empty() || heading.starts_with(REREAD_INDEX)
}

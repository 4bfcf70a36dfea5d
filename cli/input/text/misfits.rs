//! The faults of rows and cells that do not fit the table, in words.

use anyhow::Error;

use super::body::Body;
use super::columns::Role;
use super::fault::fault;
use super::records::Record;
use crate::input::hint::Flag;
use crate::input::number::{Content, Decimal, is_ambiguous, is_missing, value_of};
use crate::input::wording::{counted, excerpt};

impl<'a> Body<'_, 'a> {
    /// `record` ends before `column`, or has a cell there that the table has not.
    #[cold]
    pub fn ragged(&self, record: Record<'a>, column: usize) -> Error {
        let mut reason = format!(
            "the row has {}, but the table has {}",
            counted(self.document.cells(record.text).count(), "cell"),
            counted(self.columns.roles.len(), "column")
        );
        if record.spans_lines {
            reason = format!("{reason}; {}", self.document.describe_span(record));
        }
        self.fault(
            record,
            column,
            &reason,
            &Vec::from_iter(self.document.crop(record)),
        )
    }

    /// `text` does not suit the role of its `column`.
    #[cold]
    pub fn bad_cell(&self, record: Record<'a>, column: usize, text: &str) -> Error {
        let unexpected = "is a number, but the first rows have none in this column";
        let fill = Flag::FillMissing;
        let exclude = Flag::Exclude(column);
        let (reason, mut remedies) = match (self.columns.roles[column], Content::of(text)) {
            (Role::Text, _) => (unexpected, vec![exclude]),
            (Role::Empty, _) => (unexpected, vec![fill, exclude]),
            (_, Content::Empty) => ("is empty", vec![fill]),
            _ if is_missing(text) => ("is not a finite number", vec![fill]),
            (_, Content::NotFinite) => ("is not a finite number", vec![]),
            (_, Content::Word) if column == 0 => ("is not a number", vec![Flag::RowNames]),
            (_, Content::Word) => ("is not a number", vec![exclude]),
            _ if is_ambiguous(text) => (
                "could have a fraction or separated thousands",
                [Decimal::Point, Decimal::Comma].map(Flag::Decimal).to_vec(),
            ),
            _ if value_of(text).is_some_and(f64::is_infinite) => {
                ("is too large for a 64-bit float", vec![])
            }
            _ => ("does not have the decimal mark of the others", vec![]),
        };
        let cell = match text {
            "" => "the cell".to_owned(),
            _ => excerpt(text),
        };
        let is_wordy = !is_missing(text)
            && 2 * self.document.tally(record.text).values < self.columns.features.len();
        if is_wordy && let Some(crop) = self.document.crop(record) {
            remedies = vec![crop];
        }
        self.fault(record, column, &format!("{cell} {reason}"), &remedies)
    }

    pub fn fault(
        &self,
        record: Record<'_>,
        column: usize,
        reason: &str,
        remedies: &[Flag],
    ) -> Error {
        let line = self.document.line_of(record);
        let label = self.columns.label(column);
        fault(&format!("line {line}, {label}: {reason}"), remedies)
    }
}

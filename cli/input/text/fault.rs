//! Why a line does not fit the table, and the flags that may mend that.

use anyhow::{Error, anyhow};

use super::records::{Document, Record};
use crate::input::hint::{Flag, advice};
use crate::input::lines::lines;

/// A line this near to either end of the file may be no part of the table.
const MARGIN_LINES: usize = 20;

/// The `message`, with each of the `remedies`.
pub fn fault(message: &str, remedies: &[Flag]) -> Error {
    let hints = String::from_iter(remedies.iter().map(|&flag| advice(&[flag])));
    anyhow!("{message}{hints}")
}

impl Document<'_> {
    /// The flag that leaves out a `record` near the top or the bottom, with all lines beyond it.
    pub fn crop(&self, record: Record<'_>) -> Option<Flag> {
        let line = self.line_of(record);
        let to_end = lines(&self.text[record.offset..])
            .take(MARGIN_LINES + 1)
            .count();
        let above = self
            .records_in(self.start..record.offset)
            .take(MARGIN_LINES + 1)
            .count();
        match above < to_end {
            true => (above <= MARGIN_LINES).then_some(Flag::SkipRows(line)),
            false => {
                (to_end <= MARGIN_LINES).then_some(Flag::SkipFooter(to_end + self.skipped_footer))
            }
        }
    }
}

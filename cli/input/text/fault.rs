//! Why a line does not fit the table.

use std::fmt::{self, Display};

use super::records::Record;
use crate::input::hint::Flag;

#[derive(Debug)]
pub struct Fault {
    /// Where the line starts in the text.
    pub offset: usize,
    /// Each of these may mend it.
    pub remedies: Vec<Flag>,
    pub message: String,
}

impl Fault {
    pub fn new(record: Record<'_>, message: String) -> Self {
        Self {
            offset: record.offset,
            remedies: Vec::new(),
            message,
        }
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

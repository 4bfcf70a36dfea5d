//! The part Z·B of the centre that depends on the row. It is only held here: the working matrix
//! subtracts it.

use crate::matrix::Matrix;

/// B, in the units of the rows as they are read.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Trend {
    /// A line of P numbers for each column of Z.
    pub(crate) lines: Matrix,
    /// Any row may draw on the first so many lines, but on at most one of the others. That keeps the
    /// cost of those linear in their number.
    pub(crate) shared: usize,
}

/// An entry of Z.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Term {
    pub(crate) line: usize,
    pub(crate) weight: f64,
}

/// The entries of one row of Z that are not 0, in the order of their lines.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Terms {
    len: usize,
    terms: [Term; 3],
}

impl Terms {
    pub(crate) fn with(mut self, line: usize, weight: f64) -> Self {
        self.terms[self.len] = Term { line, weight };
        self.len += 1;
        self
    }

    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[Term] {
        &self.terms[..self.len]
    }
}

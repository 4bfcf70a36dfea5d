//! The header of a `.npy` file: a Python dictionary with three known keys.
//!
//! The grammar is flat, so no header can make the parser recurse or backtrack. `npyz` and
//! `ndarray-npy` parse any Python literal, in time exponential in the depth of brackets.

use anyhow::{Context, Result, bail, ensure};

use crate::input::limits::NPY_HEADER_BYTES;
use crate::input::source::NPY_MAGIC;
use crate::input::wording::excerpt;

const CUT_SHORT: &str = "the file is cut short inside its .npy header";

#[derive(Debug)]
pub struct Header {
    pub descr: String,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    /// The offset of the values, at most the file's length.
    pub data_start: usize,
}

impl Header {
    pub fn parse(file: &[u8]) -> Result<Self> {
        let (length, rest) = match file.get(NPY_MAGIC.len()..).unwrap_or_default() {
            [1, 0, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
            [2 | 3, 0, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
            [] | [_] | [1..=3, 0, ..] => bail!(CUT_SHORT),
            [major, minor, ..] => {
                bail!(".npy version {major}.{minor} is not supported; 1.0, 2.0 and 3.0 are")
            }
        };
        let length = length as usize;
        ensure!(
            length <= NPY_HEADER_BYTES,
            "the .npy header claims {length} bytes, past the limit of {NPY_HEADER_BYTES}"
        );
        let text = String::from_utf8_lossy(rest.get(..length).context(CUT_SHORT)?);
        // A list of fields opens so, and a unit such as that of `M8[ns]` does not.
        ensure!(
            !text.contains("[("),
            "structured arrays are not supported; save a plain array of numbers"
        );
        let data_start = file.len() - rest.len() + length;
        Tokens(&text)
            .dictionary(data_start)
            .with_context(|| format!("the .npy header is damaged: {}", excerpt(&text)))
    }
}

/// The text that is still to be read.
struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    fn dictionary(&mut self, data_start: usize) -> Option<Header> {
        let mut descr = None;
        let mut fortran_order = None;
        let mut shape = None;
        self.sequence("{", "}", |tokens| {
            let key = tokens.string()?;
            tokens.take(":")?;
            match key {
                "descr" => descr = Some(tokens.string()?.to_owned()),
                "fortran_order" => fortran_order = Some(tokens.boolean()?),
                "shape" => shape = Some(tokens.tuple()?),
                _ => return None,
            }
            Some(())
        })?;
        // More than padding means a wrong length, which would shift every value.
        self.0.trim().is_empty().then_some(Header {
            descr: descr?,
            fortran_order: fortran_order?,
            shape: shape?,
            data_start,
        })
    }

    /// Reads items between brackets, with commas between them and perhaps after the last.
    fn sequence(
        &mut self,
        open: &str,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        self.take(open)?;
        while self.take(close).is_none() {
            item(self)?;
            if self.take(",").is_none() {
                return self.take(close);
            }
        }
        Some(())
    }

    fn tuple(&mut self) -> Option<Vec<usize>> {
        let mut sizes = Vec::new();
        self.sequence("(", ")", |tokens| {
            tokens.integer().map(|size| sizes.push(size))
        })?;
        Some(sizes)
    }

    fn integer(&mut self) -> Option<usize> {
        let text = self.0.trim_start();
        let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        // Python 2 wrote long integers as `3L`.
        self.0 = rest.strip_prefix('L').unwrap_or(rest);
        digits.parse().ok()
    }

    fn boolean(&mut self) -> Option<bool> {
        match self.take("True") {
            Some(()) => Some(true),
            None => self.take("False").map(|()| false),
        }
    }

    fn string(&mut self) -> Option<&'a str> {
        let mut quotes = ["'", "\""].into_iter();
        let quote = quotes.find(|quote| self.take(quote).is_some())?;
        let (string, rest) = self.0.split_once(quote)?;
        self.0 = rest;
        Some(string)
    }

    fn take(&mut self, token: &str) -> Option<()> {
        self.0 = self.0.trim_start().strip_prefix(token)?;
        Some(())
    }
}

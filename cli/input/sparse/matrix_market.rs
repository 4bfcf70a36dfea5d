//! The Matrix Market format: a banner, a line of sizes, and an entry a line.

use anyhow::{Context, Result, anyhow, bail, ensure};
use rayon::prelude::*;

use super::{Entries, check_shape};
use crate::input::lines::{first_line, line_starts, lines};
use crate::input::memory;
use crate::input::number::{NumberStyle, is_among, is_missing};
use crate::input::source::{Progress, block_counter};
use crate::input::table::Table;
use crate::input::wording::{excerpt, only_if};

const BLOCK_BYTES: usize = 1 << 19;

/// What the banner and the sizes say.
struct Head {
    nrows: usize,
    ncols: usize,
    /// Whether each line gives its row and column. Otherwise the values run down the columns.
    is_sparse: bool,
    /// Whether there are no values, so that each entry is 1.
    is_pattern: bool,
    /// If only one triangle is stored, the factor that gives the other.
    mirror: Option<f64>,
    promised: usize,
}

pub fn is_one(text: &str) -> bool {
    let start = text.trim_start();
    let name = start.trim_start_matches('%');
    let banner = name.get(.."MatrixMarket".len()).unwrap_or_default();
    name.len() < start.len() && is_among(banner, &["MatrixMarket"])
}

pub fn parse(text: &str, allows_missing: bool, progress: Progress<'_>) -> Result<Table> {
    // `line` is a part of `text`.
    let offset_of = |line: &str| line.as_ptr().addr() - text.as_ptr().addr();
    let locate = |line: &str| format!("line {}", 1 + line_starts(&text[..offset_of(line)]).count());
    let sizes = data_lines(text).next().context("it has no line of sizes")?;
    let banner = first_line(text.trim_start());
    let mut head = Head::of_banner(banner).with_context(|| locate(banner))?;
    head.read_sizes(sizes).with_context(|| locate(sizes))?;

    let body = &text[offset_of(sizes) + sizes.len()..];
    Entries::require_room(line_starts(body).count())?;
    let count_block = block_counter(progress, text.len() - body.len(), text.len());
    let parse_block = |block: &str| {
        let mut entries = Entries::default();
        for line in data_lines(block) {
            let entry = head.entry(line, allows_missing);
            let (row, column, value) = entry.with_context(|| locate(line))?;
            entries.push(row, column, value);
        }
        count_block(block.len());
        Ok(entries)
    };
    let blocks: Vec<Result<Entries>> = blocks(body).into_par_iter().map(parse_block).collect();
    let mut entries = Entries::default();
    for block in blocks {
        let block = block?;
        entries.places.extend(block.places);
        entries.values.extend(block.values);
    }
    let promised = head.promised;
    let found = entries.values.len();
    ensure!(
        found == promised,
        "{} announces {promised} entries, but the file has {found}{}",
        locate(sizes),
        only_if(found < promised, ", so it may be cut short")
    );
    if head.is_sparse {
        head.sparse(entries)
    } else {
        head.dense(entries.values)
    }
}

/// The lines that are neither blank nor comments.
fn data_lines(text: &str) -> impl Iterator<Item = &str> {
    lines(text)
        .map(str::trim)
        .filter(|line| !line.starts_with('%'))
}

/// Cuts `text` at line ends.
fn blocks(mut text: &str) -> Vec<&str> {
    let mut blocks = Vec::new();
    while !text.is_empty() {
        let past = text.as_bytes().get(BLOCK_BYTES..).unwrap_or_default();
        let end = memchr::memchr2(b'\n', b'\r', past).map_or(text.len(), |end| BLOCK_BYTES + end);
        blocks.push(&text[..end]);
        text = &text[end..];
    }
    blocks
}

impl Head {
    fn of_banner(line: &str) -> Result<Self> {
        let lower = line.to_ascii_lowercase();
        let words: Vec<_> = lower.split_whitespace().skip(1).take(5).collect();
        let ["matrix", layout @ ("coordinate" | "array"), field, symmetry] = words[..] else {
            bail!("expected a banner such as \"%%MatrixMarket matrix coordinate real general\"");
        };
        let is_pattern = match field {
            "real" | "double" | "integer" | "unsigned-integer" => false,
            "pattern" if layout == "coordinate" => true,
            _ => bail!(
                "the values are {}; save real numbers or integers",
                excerpt(field)
            ),
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => bail!(
                "{} is none of general, symmetric and skew-symmetric",
                excerpt(symmetry)
            ),
        };
        Ok(Self {
            nrows: 0,
            ncols: 0,
            is_sparse: layout == "coordinate",
            is_pattern,
            mirror,
            promised: 0,
        })
    }

    fn read_sizes(&mut self, line: &str) -> Result<()> {
        let sizes: Option<Vec<_>> = line.split_whitespace().take(4).map(whole).collect();
        (self.nrows, self.ncols, self.promised) = match (sizes.as_deref(), self.is_sparse) {
            (Some(&[nrows, ncols, entries]), true) => (nrows, ncols, entries),
            (Some(&[nrows, ncols]), false) => (nrows, ncols, nrows.saturating_mul(ncols)),
            (_, true) => bail!(
                "expected the numbers of rows, columns and entries, not {}",
                excerpt(line)
            ),
            (_, false) => bail!(
                "expected the numbers of rows and columns, not {}",
                excerpt(line)
            ),
        };
        check_shape(self.nrows, self.ncols)?;
        if let Some(factor) = self.mirror {
            ensure!(
                self.nrows == self.ncols,
                "a symmetric matrix must be square"
            );
            if !self.is_sparse {
                let diagonal = if factor > 0.0 { self.nrows } else { 0 };
                self.promised = (self.promised - self.nrows) / 2 + diagonal;
            }
        }
        Ok(())
    }

    /// The row and the column, from 0, and the value.
    fn entry(&self, line: &str, allows_missing: bool) -> Result<(usize, usize, f64)> {
        let malformed = || {
            let expected = match (self.is_sparse, self.is_pattern) {
                (true, true) => "a row and a column",
                (true, false) => "a row, a column and a value",
                (false, _) => "one value",
            };
            anyhow!("expected {expected}, not {}", excerpt(line))
        };
        let mut words = line.split_ascii_whitespace();
        let mut index = |noun: &str, size: usize| {
            let index = words.next().and_then(whole).ok_or_else(malformed)?;
            ensure!(
                (1..=size).contains(&index),
                "{noun} {index} is not among the {noun}s 1 to {size}"
            );
            Ok(index - 1)
        };
        let (row, column) = if self.is_sparse {
            (index("row", self.nrows)?, index("column", self.ncols)?)
        } else {
            (0, 0)
        };
        let word = self.is_pattern.then_some("1").or_else(|| words.next());
        let (Some(word), None) = (word, words.next()) else {
            return Err(malformed());
        };
        match NumberStyle::PLAIN.parse(word) {
            Some(value) => Ok((row, column, value)),
            None if is_missing(word) && allows_missing => Ok((row, column, f64::NAN)),
            None if is_missing(word) => bail!(
                "{} is not a finite number; if values are missing, give --fill-missing",
                excerpt(word)
            ),
            None => bail!("{} is not a finite number", excerpt(word)),
        }
    }

    fn sparse(&self, mut entries: Entries) -> Result<Table> {
        if let Some(factor) = self.mirror {
            Entries::require_room(entries.values.len())?;
            for index in 0..entries.values.len() {
                let [row, column] = entries.places[index];
                let value = entries.values[index];
                if row != column {
                    entries.push(column as usize, row as usize, factor * value);
                }
            }
        }
        entries.into_table(self.nrows, self.ncols)
    }

    fn dense(&self, mut values: Vec<f64>) -> Result<Table> {
        if let Some(factor) = self.mirror {
            let side = self.nrows;
            let below = usize::from(factor < 0.0);
            let triangle = std::mem::replace(&mut values, memory::zeros(side * side)?);
            let places = (0..side).flat_map(|j| (j + below..side).map(move |i| (i, j)));
            for ((i, j), value) in places.zip(triangle) {
                (values[j * side + i], values[i * side + j]) = (value, factor * value);
            }
        }
        Ok(Table::dense(values.into(), self.nrows, self.ncols, true))
    }
}

/// A size or an index. R writes a round one as `1e+05`.
fn whole(word: &str) -> Option<usize> {
    word.parse().ok().or_else(|| {
        let value: f64 = word.parse().ok()?;
        (value >= 0.0 && value.fract() == 0.0).then_some(value as usize)
    })
}

//! An accumulator as bytes: little-endian `f64` words, in the order in which they are put here.

use super::FORMAT_VERSION;
use crate::compute::distributed::{Wire, Words};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::rows::{DEPTH_POWERS, DepthRange};
use crate::whiten::{Accumulator, Kept};
use crate::working::{DepthSums, Scatter};

/// The first version that had accumulators. It lacks the rows' depths and places, and the sums of far rows.
const FIRST_VERSION: usize = 4;

impl Accumulator {
    /// All that it holds, for another process. Every later release reads it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let words = &mut vec![FORMAT_VERSION as f64];
        put_scatter(&self.scatter, words);
        put_scatter(&self.far, words);
        put_rows(&self.held, words);
        put_rows(&self.reservoir, words);
        (self.columns, self.counts, self.has_fractions).put(words);
        (self.precision, self.seed).put(words);
        self.empty_rows.put(words);
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// [`Error::NewerFormat`] if a later release wrote it, and otherwise [`Error::InvalidModel`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (words, rest) = bytes.as_chunks();
        let words = Vec::from_iter(words.iter().copied().map(f64::from_le_bytes));
        let is_whole = rest.is_empty() && words.iter().all(|word| word.is_finite());
        let mut words = words.iter();
        let version = usize::take(&mut words).unwrap_or(0);
        if (FORMAT_VERSION + 1..1000).contains(&(version as u64)) {
            return Err(Error::NewerFormat {
                found: version as u64,
                supported: FORMAT_VERSION,
            });
        }
        let is_known = is_whole && (FIRST_VERSION..=FORMAT_VERSION as usize).contains(&version);
        let mut reader = Reader { words, version };
        match reader.accumulator() {
            Ok(found) if is_known && reader.words.len() == 0 && is_sound(&found) => Ok(found),
            _ => Err(Error::InvalidModel {
                message: "these are not the bytes of an accumulator".into(),
            }),
        }
    }
}

fn put_scatter(scatter: &Scatter, words: &mut Vec<f64>) {
    scatter.count.put(words);
    scatter.means.put(words);
    scatter.matrix.put(words);
    scatter.depths.is_some().put(words);
    if let Some(DepthSums {
        range,
        squares,
        with_rows,
    }) = &scatter.depths
    {
        words.extend([range.rows, range.sum, range.least, range.most]);
        squares.put(words);
        with_rows.put(words);
    }
}

fn put_rows(rows: &[Kept], words: &mut Vec<f64>) {
    rows.len().put(words);
    for row in rows {
        (row.key, row.copies).put(words);
        row.values.put(words);
        (row.depth, row.place).put(words);
    }
}

struct Reader<'a> {
    words: Words<'a>,
    version: usize,
}

impl Reader<'_> {
    fn take<T: Wire>(&mut self) -> Result<T> {
        T::take(&mut self.words)
    }

    /// Something that the first version lacks.
    fn take_later<T: Wire + Default>(&mut self) -> Result<T> {
        match self.version {
            FIRST_VERSION => Ok(T::default()),
            _ => self.take(),
        }
    }

    fn accumulator(&mut self) -> Result<Accumulator> {
        Ok(Accumulator {
            scatter: self.scatter()?,
            far: if self.version == FIRST_VERSION {
                Scatter::default()
            } else {
                self.scatter()?
            },
            held: self.rows()?,
            reservoir: self.rows()?,
            columns: self.take()?,
            counts: self.take()?,
            has_fractions: self.take()?,
            precision: self.take()?,
            seed: self.take()?,
            empty_rows: self.take()?,
        })
    }

    fn scatter(&mut self) -> Result<Scatter> {
        Ok(Scatter {
            count: self.take()?,
            means: self.take()?,
            matrix: self.take()?,
            depths: self
                .take_later::<bool>()?
                .then(|| self.depth_sums())
                .transpose()?,
        })
    }

    fn depth_sums(&mut self) -> Result<DepthSums> {
        Ok(DepthSums {
            range: DepthRange {
                rows: self.take()?,
                sum: self.take()?,
                least: self.take()?,
                most: self.take()?,
            },
            squares: self.take()?,
            with_rows: self.take()?,
        })
    }

    fn rows(&mut self) -> Result<Vec<Kept>> {
        let count: usize = self.take()?;
        let row = |_| {
            Ok(Kept {
                key: self.take()?,
                copies: self.take()?,
                values: self.take()?,
                depth: self.take_later()?,
                place: self.take_later()?,
            })
        };
        (0..count).map(row).collect()
    }
}

fn is_sound(sums: &Accumulator) -> bool {
    let p = sums.n_features();
    let is_row = |row: &Kept| {
        row.values.len() == p
            && row.place < usize::MAX / 4
            && (1..=sums.n_samples()).contains(&row.copies)
            && row.depth.is_none_or(|depth| depth > 0.0)
    };
    is_sound_scatter(&sums.scatter, p)
        && is_sound_scatter(&sums.far, p)
        && sums.empty_rows.0 < usize::MAX / 4
        && (p > 0) == (sums.n_samples() > 0)
        && sums.reservoir.is_empty() == (sums.scatter.count + sums.held.len() == 0)
        && sums.held.iter().chain(&sums.reservoir).all(is_row)
}

fn is_sound_scatter(scatter: &Scatter, p: usize) -> bool {
    let shape = |matrix: &Matrix| (matrix.nrows(), matrix.ncols());
    let side = if scatter.count > 0 { p } else { 0 };
    let are_sound = |depths: &DepthSums| {
        shape(&depths.squares) == (DEPTH_POWERS, DEPTH_POWERS)
            && shape(&depths.with_rows) == (DEPTH_POWERS, p)
            && depths.range.rows == scatter.count as f64
            && depths.range.most < 1024.0
    };
    scatter.count < usize::MAX / 4
        && scatter.means.len() == side
        && shape(&scatter.matrix) == (side, side)
        && scatter.depths.as_ref().is_none_or(are_sound)
}

//! A growing set of orthonormal vectors.

use std::sync::Mutex;

use super::kernels::{combine, combined, dots, norm, scale};
use crate::backend::pool;
use crate::error::{Error, Result};
use crate::matrix::{MatView, Matrix};
use crate::random::Random;

/// A vector that keeps less than this share of its length in a projection is mostly rounding.
const BREAKDOWN: f64 = 1e-10;
/// Once every vector keeps this share, the block is orthogonal to working precision.
const SETTLED: f64 = 0.7;
const MAX_PASSES: usize = 8;
/// Vectors that lose the earlier ones' span together, so that those are read once for all.
const GROUP: usize = 8;
/// Multiply-adds of an inner product for which another thread is worth waking.
const WORK_PER_THREAD: usize = 2_000_000;

pub(crate) struct Basis<'a> {
    /// The vectors, one after another.
    values: Vec<f64>,
    /// Random vectors are 0 where this is, so that set-aside columns stay out of the space.
    support: &'a [f64],
    random: Random,
}

impl<'a> Basis<'a> {
    pub(crate) fn new(support: &'a [f64], random: Random) -> Self {
        Self {
            values: Vec::new(),
            support,
            random,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len() / self.support.len()
    }

    pub(crate) fn view(&self) -> MatView<'_, f64> {
        MatView::of_rows(&self.values, self.support.len())
    }

    /// The combinations of the vectors with the given weights, one a row.
    pub(crate) fn combined(&self, weights: MatView<'_, f64>) -> Result<Matrix> {
        combined(weights, self.view())
    }

    /// Replaces the vectors by orthonormal combinations of them.
    pub(crate) fn rotate(&mut self, weights: MatView<'_, f64>) -> Result<()> {
        let rotated = self.combined(weights)?;
        self.values.clear();
        self.values.extend_from_slice(rotated.as_slice());
        Ok(())
    }

    /// Removes from each vector of `block` its part in the span, and returns those coordinates.
    pub(crate) fn deflate(&self, block: &mut [f64]) -> Vec<f64> {
        remove_span(&self.values, self.support.len(), block)
    }

    /// Adds `count` vectors that span the `candidates`. Random vectors stand in for candidates
    /// that are missing or already in the span.
    ///
    /// Block Gram–Schmidt, repeated until a pass changes little.
    pub(crate) fn extend(&mut self, candidates: &[f64], count: usize) -> Result<()> {
        let p = self.support.len();
        let start = self.values.len();
        let rows = self.len() + count;
        let columns = p;
        let reserved = self.values.try_reserve(count * p);
        reserved.map_err(|_| Error::OutOfMemory { rows, columns })?;
        self.values.extend(candidates.iter().take(count * p));
        self.values.resize(start + count * p, 0.0);
        let (old, block) = self.values.split_at_mut(start);
        for _ in 0..MAX_PASSES {
            let before: Vec<f64> = block.chunks(p).map(norm).collect();
            remove_span(old, p, block);
            let mut settled = true;
            for (i, before) in before.into_iter().enumerate() {
                let first = i / GROUP * GROUP;
                if i == first {
                    let (earlier, group) = block[..(i + GROUP).min(count) * p].split_at_mut(i * p);
                    remove_span(earlier, p, group);
                }
                let (earlier, vector) = block[..(i + 1) * p].split_at_mut(i * p);
                remove_span(&earlier[first * p..], p, vector);
                let mut after = norm(vector);
                settled &= after > SETTLED * before;
                if after <= BREAKDOWN * before {
                    for (value, &support) in vector.iter_mut().zip(self.support) {
                        *value = match support {
                            0.0 => 0.0,
                            _ => self.random.normal(),
                        };
                    }
                    // At once, or it would hide that later candidates are in the span too.
                    for span in [&*old, earlier, old, earlier] {
                        remove_span(span, p, vector);
                    }
                    after = norm(vector);
                }
                scale(vector, after.recip());
            }
            if settled {
                return Ok(());
            }
        }
        Err(Error::backend(
            "no further orthogonal direction was found; use the dense solver",
        ))
    }
}

fn remove_span(span: &[f64], len: usize, block: &mut [f64]) -> Vec<f64> {
    let span = MatView::of_rows(span, len);
    let count = block.len() / len;
    let size = span.nrows();
    let mut coordinates = vec![0.0; size * count];
    let remove = |block: &mut [f64], coordinates: &mut [f64]| {
        dots(span, MatView::of_rows(block, len), coordinates);
        let negated: Vec<f64> = coordinates.iter().map(|c| -c).collect();
        combine(MatView::of_rows(&negated, size), span, block);
    };
    // Each thread reads the whole span, so it takes enough vectors to hide that.
    let parts = (count / GROUP).min(size * block.len() / WORK_PER_THREAD);
    if parts < 2 {
        remove(block, &mut coordinates);
        return coordinates;
    }
    let threads = parts.min(pool::available());
    let share = count.div_ceil(threads);
    let blocks = block.chunks_mut(share * len);
    let queue = Mutex::new(blocks.zip(coordinates.chunks_mut(share * size)));
    let next = || queue.lock().ok()?.next();
    pool::side_by_side(threads, &|| {
        while let Some((block, coordinates)) = next() {
            remove(block, coordinates);
        }
    });
    coordinates
}

//! A symmetric matrix of which only half is kept up, and its products.

use std::ops::Range;
use std::sync::Mutex;

use super::Solver;
use crate::backend::pool::side_by_side;
use crate::backends::shared::unit_of;
use crate::compute::kernels::add_to;
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

/// The rows of a strip.
const STRIP: usize = 96;
/// The strips that a thread must be given to be worth waking.
const STRIPS_PER_THREAD: usize = 2;

/// Each strip of rows is valid from its square on the diagonal rightward.
pub(super) struct Symmetric {
    pub(super) entries: Matrix,
    pub(super) solver: Solver,
}

impl Symmetric {
    pub(super) fn zeros(side: usize, solver: Solver) -> Result<Self> {
        let entries = Matrix::zeros(side, side)?;
        Ok(Self { entries, solver })
    }

    /// Copies in one triangle of `a` with its largest entry near 1, and returns the scale that was
    /// divided out.
    pub(super) fn load<T: Scalar>(&mut self, a: MatView<'_, T>) -> f64 {
        let a = if a.has_contiguous_rows() {
            a
        } else {
            a.transpose()
        };
        let mut largest = 0.0;
        for (i, row) in self.entries.rows_mut().enumerate() {
            for (j, entry) in row.iter_mut().enumerate().skip(i / STRIP * STRIP) {
                *entry = a.at(i.min(j), i.max(j)).to_f64();
                if entry.abs() > largest {
                    largest = entry.abs();
                }
            }
        }
        let scale = unit_of(largest);
        for (i, row) in self.entries.rows_mut().enumerate() {
            row[i / STRIP * STRIP..]
                .iter_mut()
                .for_each(|v| *v /= scale);
        }
        scale
    }

    /// The strips of the corner that begins at row and column `start`, and the threads for them.
    fn strips(&self, start: usize) -> (Vec<Range<usize>>, usize) {
        let side = self.entries.nrows();
        let tops = (start / STRIP * STRIP..side).step_by(STRIP);
        let strips: Vec<_> = tops
            .map(|top| top.max(start)..side.min(top + STRIP))
            .collect();
        let threads = (strips.len() / STRIPS_PER_THREAD).clamp(1, self.solver.threads);
        (strips, threads)
    }

    /// `vectors` times the corner that begins at `start`.
    pub(super) fn images(&self, start: usize, vectors: &Matrix) -> Result<Matrix> {
        let (side, width) = (self.entries.nrows(), vectors.ncols());
        let (strips, threads) = self.strips(start);
        let add_product = self.solver.add_product;
        let part = |columns: &Range<usize>| {
            let within = columns.start - start..columns.end - start;
            vectors.view().slice_columns(within)
        };
        let mut shares = (0..threads)
            .map(|_| Matrix::zeros(vectors.nrows(), width))
            .collect::<Result<Vec<Matrix>>>()?;
        // The strips are dealt back and forth, evenly and always alike, so that the bits repeat.
        let owner = |i: usize| (i % (2 * threads)).min(2 * threads - 1 - i % (2 * threads));
        share_out(threads, shares.iter_mut().enumerate(), |(thread, share)| {
            for i in (0..strips.len()).filter(|&i| owner(i) == thread) {
                let rows = &strips[i];
                let columns = self.entries.view().slice_rows(rows.clone()).transpose();
                let sums = &mut share.as_mut_slice()[rows.start - start..];
                // This product goes first since it reads along the rows, which memory serves best.
                let later = rows.end..side;
                if !later.is_empty() {
                    add_product(part(&later), columns.slice_rows(later), sums, width);
                }
                let strip = columns.slice_rows(rows.start..side).transpose();
                add_product(part(rows), strip, sums, width);
            }
        });
        let mut total = shares.swap_remove(0);
        for share in &shares {
            add_to(total.as_mut_slice(), share.as_slice());
        }
        Ok(total)
    }

    /// Adds `leftᵀ · right`, which must be symmetric, to the corner that begins at `start`.
    pub(super) fn add(&mut self, start: usize, left: &Matrix, right: &Matrix) {
        let side = self.entries.nrows();
        let add_product = self.solver.add_product;
        let (strips, threads) = self.strips(start);
        let mut rest = &mut self.entries.as_mut_slice()[start * side..];
        let jobs = strips.into_iter().map(|rows| {
            let entries = rest.split_off_mut(..rows.len() * side).unwrap_or_default();
            (rows, entries)
        });
        share_out(threads, jobs, |(rows, entries)| {
            let top = rows.start - start;
            let bottom = rows.end - start;
            let left = left.transposed().slice_rows(top..bottom);
            let right = right.view().slice_columns(top..side - start);
            add_product(left, right, &mut entries[rows.start..], side);
        });
    }
}

pub(super) fn share_out<J>(
    threads: usize,
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(J) + Sync,
) {
    let queue = Mutex::new(jobs);
    let next = || queue.lock().ok()?.next();
    side_by_side(threads, &|| std::iter::from_fn(next).for_each(&work));
}

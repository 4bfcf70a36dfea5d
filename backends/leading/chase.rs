//! The second stage: from a band to tridiagonal form.
//!
//! A sweep clears one row. Its reflection makes a bulge beyond the band, whose first row the next
//! reflection clears, and so on down. The rest of each bulge is left to the later sweeps.

use super::BAND;
use super::tridiagonal::Tridiagonal;
use super::vectors::{LANES, less, make_reflection, subtract};
use crate::compute::kernels::vectorized;
use crate::error::Result;
use crate::matrix::Matrix;

type Line = [f64; BAND];

/// A row has room for the band on the left, and for the band and a bulge on the right.
const WIDTH: usize = 3 * BAND + 1;

/// Zeros past the last row and column make every block a whole one.
pub(super) struct Band {
    side: usize,
    entries: Vec<f64>,
}

impl Band {
    pub(super) fn zeros(side: usize) -> Result<Self> {
        let entries = Matrix::zeros(side + BAND, WIDTH)?.into_vec();
        Ok(Self { side, entries })
    }

    #[inline(always)]
    fn place(i: usize, j: usize) -> usize {
        i * (WIDTH - 1) + j + BAND
    }

    /// Sets an entry and its mirror image.
    #[inline(always)]
    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) {
        self.entries[Self::place(i, j)] = value;
        self.entries[Self::place(j, i)] = value;
    }

    #[inline(always)]
    fn line(&mut self, i: usize, j: usize) -> &mut Line {
        &mut self.entries[Self::place(i, j)..][..BAND].as_chunks_mut().0[0]
    }

    /// The sweep that starts at column `j` leaves its reflections end to end in row `side − j` of
    /// `record`, left of the diagonal.
    pub(super) fn reduce(mut self, record: &mut Matrix) -> Tridiagonal {
        let side = self.side;
        vectorized!({
            for first in 1..side {
                let mut v = self.clear(first - 1, first);
                let slots = record.row_mut(side - first)[..side - first].chunks_mut(BAND);
                for (top, slot) in (first..side).step_by(BAND).zip(slots) {
                    slot.copy_from_slice(&v[..slot.len()]);
                    self.reflect_square(top, &v);
                    if top + BAND < side {
                        v = self.move_bulge(top, &v);
                    }
                }
            }
        });
        let entry = |i, j| self.entries[Self::place(i, j)];
        Tridiagonal::new(
            (0..side).map(|i| entry(i, i)).collect(),
            (0..side).map(|i| entry(i, i + 1)).collect(),
        )
    }

    /// Clears row `i` after column `j`, and returns the reflection that does so.
    #[inline(always)]
    fn clear(&mut self, i: usize, j: usize) -> Line {
        let line = self.line(i, j);
        let mut v = std::mem::replace(line, [0.0; BAND]);
        line[0] = make_reflection(&mut v);
        v
    }

    /// v times the block whose first entry is (`top`, `left`).
    #[inline(always)]
    fn image(&mut self, top: usize, left: usize, v: &Line) -> Line {
        let mut image = [0.0; BAND];
        for (part, sums) in image.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut running = [0.0; LANES];
            for (i, weight) in v.iter().enumerate() {
                let entries = &self.line(top + i, left).as_chunks::<LANES>().0[part];
                running = less(running, -weight, entries);
            }
            *sums = running;
        }
        image
    }

    /// Reflects the block on the diagonal from both sides.
    #[inline(always)]
    fn reflect_square(&mut self, top: usize, v: &Line) {
        // The last column lay in the previous sweep's bulge, which has no mirror image.
        let last = top + BAND - 1;
        for i in top..last {
            self.entries[Self::place(last, i)] = self.entries[Self::place(i, last)];
        }
        let image = self.image(top, top, v);
        let w = less(image, 0.5 * dot(&image, v), v);
        for i in 0..BAND {
            subtract_two(self.line(top + i, top), (v[i], &w), (w[i], v));
        }
    }

    /// Reflects the rows of the next block by `v`, and its columns by the reflection that then
    /// clears its first row, which is returned.
    #[inline(always)]
    fn move_bulge(&mut self, top: usize, v: &Line) -> Line {
        let left = top + BAND;
        let image = self.image(top, left, v);
        subtract(self.line(top, left), v[0], &image);
        let next = self.clear(top, left);
        let mut overlaps = [0.0; BAND];
        let shared = dot(&image, &next);
        for i in 1..BAND {
            overlaps[i] = dot(self.line(top + i, left), &next) - v[i] * shared;
        }
        for i in 1..BAND {
            let line = self.line(top + i, left);
            subtract_two(line, (v[i], &image), (overlaps[i], &next));
        }
        next
    }
}

/// Takes two weighted lines from `line`. Their order does not change the rounding, so a symmetric
/// block stays symmetric.
#[inline(always)]
fn subtract_two(line: &mut Line, (a, first): (f64, &Line), (b, second): (f64, &Line)) {
    for j in 0..BAND {
        line[j] -= a * first[j] + b * second[j];
    }
}

/// Adds by halves, since a running sum of so few terms would be all waiting.
#[inline(always)]
fn dot(a: &Line, b: &Line) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let half: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (half[0] + half[2]) + (half[1] + half[3])
}

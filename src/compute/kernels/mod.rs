//! The inner loops, with the instruction set picked at run time.
//!
//! Both products take matrices whose rows are slices, called lines here. With the data's rows
//! as lines, `dots` is X·V and `combine` is Xᵀ·Z; with its columns, they swap roles.

mod combine;
mod dots;
mod lanes;
mod softmax;
mod sparse;
mod triangle;

pub(crate) use combine::combine;
pub(crate) use dots::{dots, dots_backward};
pub(crate) use lanes::Lanes;
pub(crate) use softmax::{Softmax, ln};
pub(crate) use sparse::{SparseRows, padded};
pub(crate) use triangle::Triangle;

use std::ops::Range;

use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

pub(crate) const CACHE_LINE: usize = 64;

/// Evaluates `$work`, compiled for the best instruction set of this processor. Only code that is
/// inlined into it gains.
macro_rules! vectorized {
    ($work:expr) => {
        $crate::compute::kernels::dispatch(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use vectorized;

/// The bound makes the closure `FnOnce`. Any other kind is called through a shim that the compiler
/// does not inline if it is large, and that then runs without the wider instructions.
#[inline(always)]
pub(crate) fn dispatch<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Replaces each of `values` by the `update` of it and its partner in `others`.
#[inline(always)]
pub(crate) fn zip_with<T: Copy, U: Copy>(
    values: &mut [T],
    others: &[U],
    update: impl Fn(T, U) -> T,
) {
    for (value, &other) in values.iter_mut().zip(others) {
        *value = update(*value, other);
    }
}

/// Adds `weight` times the `terms` to the `sums`.
#[inline(always)]
pub(crate) fn add_scaled(sums: &mut [f64], weight: f64, terms: &[f64]) {
    zip_with(sums, terms, |sum, term| sum + weight * term);
}

/// `weights · lines`.
pub(crate) fn combined(weights: MatView<'_, f64>, lines: MatView<'_, f64>) -> Result<Matrix> {
    let mut product = Matrix::zeros(weights.nrows(), lines.ncols())?;
    combine(weights, lines, product.as_mut_slice());
    Ok(product)
}

/// a·bᵀ.
pub(crate) fn inner_products(a: &Matrix, b: &Matrix) -> Result<Matrix> {
    let mut products = Matrix::zeros(a.nrows(), b.nrows())?;
    dots(b.view(), a.view(), products.as_mut_slice());
    Ok(products)
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sum = [0.0];
    dots(
        MatView::of_rows(a, a.len()),
        MatView::of_rows(b, b.len()),
        &mut sum,
    );
    sum[0]
}

/// The sum of `values`, in independent chains.
pub(crate) fn total(values: &[f64]) -> f64 {
    softmax::fold_in_lanes(values, 0.0, |a, b| a + b)
}

/// The squared length of each column.
pub(crate) fn squared_columns(matrix: &Matrix) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.ncols()];
    for line in matrix.rows() {
        zip_with(&mut squares, line, |sum, x| sum + x * x);
    }
    squares
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

#[inline(always)]
pub(crate) fn scale<T: Scalar>(values: &mut [T], factor: f64) {
    values
        .iter_mut()
        .for_each(|v| *v = T::from_f64(v.to_f64() * factor));
}

/// Multiplies each line of `lines`, entry by entry, by `factors` if there are any.
pub(crate) fn scale_lines<T: Scalar>(lines: &mut [T], factors: &[f64]) {
    if factors.is_empty() {
        return;
    }
    for line in lines.chunks_mut(factors.len()) {
        zip_with(line, factors, |x, factor| T::from_f64(x.to_f64() * factor));
    }
}

pub(crate) fn add_to(sums: &mut [f64], terms: &[f64]) {
    zip_with(sums, terms, |sum, term| sum + term);
}

/// Writes the lines of `len` numbers in `lines` as the columns of `out`.
pub(crate) fn transpose(lines: &[f64], len: usize, out: &mut [f64]) {
    /// Lines taken together, so that each cache line of `out` is written at once.
    const BAND: usize = CACHE_LINE / size_of::<f64>();
    let count = lines.len() / len.max(1);
    let banded = count / BAND * BAND;
    for k in (0..banded).step_by(BAND) {
        let band: [&[f64]; BAND] = std::array::from_fn(|j| &lines[(k + j) * len..][..len]);
        for (i, row) in (0..len).zip(out.chunks_exact_mut(count)) {
            for (slot, line) in row[k..k + BAND].iter_mut().zip(&band) {
                *slot = line[i];
            }
        }
    }
    for (k, line) in lines.chunks_exact(len.max(1)).enumerate().skip(banded) {
        for (slot, &value) in out[k..].iter_mut().step_by(count).zip(line) {
            *slot = value;
        }
    }
}

/// The `values` at these `places`.
pub(crate) fn select<T: Clone>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| values[place].clone()).collect()
}

/// For each column of `lines`, which have `len` entries, the first line with its largest entry, and
/// that entry.
pub(crate) fn column_peaks(lines: &[f64], len: usize) -> (Vec<usize>, Vec<f64>) {
    let mut places = vec![0; len];
    let mut peaks = vec![f64::MIN; len];
    vectorized!({
        for (c, line) in lines.chunks(len).enumerate() {
            for ((place, peak), &value) in places.iter_mut().zip(&mut peaks).zip(line) {
                *place = if value > *peak { c } else { *place };
                *peak = if value > *peak { value } else { *peak };
            }
        }
    });
    (places, peaks)
}

/// The most values that [`places_where`] takes.
pub(crate) const MARKS: usize = u32::BITS as usize;

/// The places of the few values of a `run` that are sought. A branch on each value would be
/// mispredicted at every one of those.
#[inline(always)]
pub(crate) fn places_where<T: Copy>(run: &[T], is_sought: impl Fn(T) -> bool) -> Places {
    let mut marks = 0;
    for (at, &value) in run.iter().enumerate() {
        marks |= u32::from(is_sought(value)) << at;
    }
    Places(marks)
}

/// Calls `visit` with the place of each of the few `values` that are sought.
#[inline(always)]
pub(crate) fn for_each_place_where<T: Copy>(
    values: &[T],
    is_sought: impl Fn(T) -> bool,
    mut visit: impl FnMut(usize),
) {
    for (start, run) in (0..).step_by(MARKS).zip(values.chunks(MARKS)) {
        for at in places_where(run, &is_sought) {
            visit(start + at);
        }
    }
}

/// A bit for each place.
pub(crate) struct Places(u32);

impl Iterator for Places {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let at = self.0.trailing_zeros() as usize;
        self.0 &= self.0.wrapping_sub(1);
        (at < MARKS).then_some(at)
    }
}

/// The position of the first largest value; 0 if there is none.
pub(crate) fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (i, value) in values.into_iter().enumerate() {
        if value > best.1 {
            best = (i, value);
        }
    }
    best.0
}

/// `range` in the fewest near-equal groups of at most `widest`.
#[inline(always)]
fn groups(range: Range<usize>, widest: usize) -> impl Iterator<Item = Range<usize>> {
    let count = range.len().div_ceil(widest);
    let (width, wider) = match count {
        0 | 1 => (range.len(), 0),
        _ => (range.len() / count, range.len() % count),
    };
    let start = move |i: usize| range.start + i * width + i.min(wider);
    (0..count).map(move |i| start(i)..start(i + 1))
}

#[cfg(test)]
mod tests;

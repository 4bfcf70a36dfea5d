//! The first stage: from a full matrix to a band, a panel of rows at a time.

use super::BAND;
use super::chase::Band;
use super::symmetric::Symmetric;
use super::vectors::{dot, make_reflection, subtract};
use crate::compute::kernels::{scale, vectorized};
use crate::error::Result;
use crate::matrix::Matrix;

/// Row `i` is left holding, from column `i + BAND` on, the reflection that cleared those columns.
pub(super) fn reduce(matrix: &mut Symmetric) -> Result<Band> {
    let side = matrix.entries.nrows();
    let mut band = Band::zeros(side)?;
    for top in (0..side).step_by(BAND) {
        let start = side.min(top + BAND);
        let mut reflections = Matrix::zeros(BAND, side - start)?;
        vectorized!({
            for i in top..start {
                let rows = &mut matrix.entries.as_mut_slice()[i * side..start * side];
                let (row, later) = rows.split_at_mut(side);
                let (kept, v) = row.split_at_mut(side.min(i + BAND));
                (i..kept.len()).for_each(|j| band.set(i, j, kept[j]));
                if v.is_empty() {
                    continue;
                }
                band.set(i, i + BAND, make_reflection(v));
                for other in later.chunks_mut(side) {
                    let other = &mut other[i + BAND..];
                    subtract(other, dot(other, v), v);
                }
                reflections.row_mut(i - top)[i - top..].copy_from_slice(v);
            }
        });
        if start < side {
            reflect_corner(matrix, start, &reflections)?;
        }
    }
    Ok(band)
}

/// Takes the corner A that begins at `start` to QᵀAQ, where Q = I − UᵀV is the product of the
/// reflections in the rows of V. That adds VᵀW + WᵀV, with W = ½(UAUᵀ)V − UA.
fn reflect_corner(matrix: &mut Symmetric, start: usize, v: &Matrix) -> Result<()> {
    let width = v.ncols();
    let solver = matrix.solver;
    // Row i of U is vᵢ less the earlier rows of U, each times its own v's overlap with vᵢ.
    let overlaps = solver.product(v.view(), v.transposed())?;
    let mut weights = Matrix::zeros(BAND, BAND)?;
    for i in 0..BAND {
        let (earlier, row) = weights.as_mut_slice().split_at_mut(i * BAND);
        row[i] = 1.0;
        for (other, &overlap) in earlier.chunks(BAND).zip(overlaps.row(i)) {
            subtract(row, overlap, other);
        }
    }
    let u = solver.product(weights.view(), v.view())?;

    let mut w = matrix.images(start, &u)?;
    let mut inner = solver.product(w.view(), u.transposed())?;
    scale(inner.as_mut_slice(), 0.5);
    scale(w.as_mut_slice(), -1.0);
    (solver.add_product)(inner.view(), v.view(), w.as_mut_slice(), width);
    let stacked = |upper: &Matrix, lower: &Matrix| {
        let entries = [upper.as_slice(), lower.as_slice()].concat();
        Matrix::from_row_major(entries, 2 * BAND, width)
    };
    matrix.add(start, &stacked(v, &w)?, &stacked(&w, v)?);
    Ok(())
}

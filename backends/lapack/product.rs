//! Matrix products by BLAS.
//!
//! BLAS stores by columns, so what it writes into a [`Matrix`] is read back transposed.

use super::ffi::{Int, LETTER, Real, int};
use super::provider::Permit;
use crate::backend::check_matmul;
use crate::backends::shared::{finite_product, mirror_upper};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// A matrix that is not empty, as BLAS takes it.
struct Operand<'a, T> {
    /// Columns that are contiguous and `leading` apart.
    stored: MatView<'a, T>,
    /// At least 1, and at least the rows of `stored`.
    leading: Int,
    /// `'T'` if the matrix is the transpose of `stored`, else `'N'`.
    operation: u8,
}

impl<'a, T: Real> Operand<'a, T> {
    /// Describes `view` where it lies if BLAS can read it there, and else packs it into `copy`.
    fn new(view: MatView<'a, T>, copy: &'a mut Option<Matrix<T>>) -> Result<Self> {
        let in_place = Self::by_columns(view, b'N').or(Self::by_columns(view.transpose(), b'T'));
        if let Some(operand) = in_place {
            return Ok(operand);
        }
        Ok(Self {
            leading: int(view.ncols())?,
            stored: copy.insert(view.to_matrix()?).view().transpose(),
            operation: b'T',
        })
    }

    fn by_columns(stored: MatView<'a, T>, operation: u8) -> Option<Self> {
        let height = Int::try_from(stored.nrows()).ok()?;
        let leading = match stored.ncols() {
            1 => height,
            _ => Int::try_from(stored.col_stride()).ok()?,
        };
        (stored.transpose().has_contiguous_rows() && leading >= height).then_some(Self {
            stored,
            leading,
            operation,
        })
    }
}

pub(super) fn matmul<T: Real>(
    permit: &Permit,
    a: MatView<'_, T>,
    b: MatView<'_, T>,
) -> Result<Matrix<T>> {
    check_matmul(a, b)?;
    if a.is_empty() || b.is_empty() {
        return Matrix::zeros(a.nrows(), b.ncols());
    }
    let values = if b.ncols() == 1 {
        gemv(permit, a, b)?
    } else if a.nrows() == 1 {
        gemv(permit, b.transpose(), a.transpose())?
    } else {
        gemm(permit, b.transpose(), a.transpose())?
    };
    finite_product(Matrix::from_row_major(values, a.nrows(), b.ncols())?)
}

/// `a · b` by columns, for factors that conform and are not empty.
fn gemm<T: Real>(_: &Permit, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Vec<T>> {
    let m = int(a.nrows())?;
    let n = int(b.ncols())?;
    let k = int(a.ncols())?;
    let mut product = Matrix::zeros(b.ncols(), a.nrows())?.into_vec();
    let mut a_copy = None;
    let mut b_copy = None;
    let a = Operand::new(a, &mut a_copy)?;
    let b = Operand::new(b, &mut b_copy)?;
    #[rustfmt::skip]
    // SAFETY: the operands are m×k and k×n with valid leading dimensions, and the product is m×n.
    unsafe {
        (T::ROUTINES.gemm)(
            &a.operation, &b.operation, &m, &n, &k,
            &T::from_f64(1.0), a.stored.as_ptr(), &a.leading, b.stored.as_ptr(), &b.leading,
            &T::default(), product.as_mut_ptr(), &m,
            LETTER, LETTER,
        )
    };
    Ok(product)
}

/// `a · column`, for factors that conform and are not empty.
fn gemv<T: Real>(_: &Permit, a: MatView<'_, T>, column: MatView<'_, T>) -> Result<Vec<T>> {
    int(a.nrows().max(a.ncols()))?;
    let mut product = Matrix::zeros(a.nrows(), 1)?.into_vec();
    let packed;
    let vector = match column.transpose().row_slice(0) {
        Some(contiguous) => contiguous,
        None => {
            packed = column.to_matrix()?;
            packed.as_slice()
        }
    };
    let mut copy = None;
    let a = Operand::new(a, &mut copy)?;
    let m = int(a.stored.nrows())?;
    let n = int(a.stored.ncols())?;
    #[rustfmt::skip]
    // SAFETY: the stored matrix is m×n with a valid leading dimension. The vector has an entry
    // for each column of the operand, and the product one for each row.
    unsafe {
        (T::ROUTINES.gemv)(
            &a.operation, &m, &n,
            &T::from_f64(1.0), a.stored.as_ptr(), &a.leading, vector.as_ptr(), &1,
            &T::default(), product.as_mut_ptr(), &1,
            LETTER,
        )
    };
    Ok(product)
}

pub(super) fn gram<T: Real>(_: &Permit, a: MatView<'_, T>) -> Result<Matrix<T>> {
    let n = int(a.ncols())?;
    let k = int(a.nrows())?;
    let mut product = Matrix::zeros(a.ncols(), a.ncols())?;
    if a.is_empty() {
        return Ok(product);
    }
    let mut copy = None;
    let a = Operand::new(a, &mut copy)?;
    // `syrk` forms x·xᵀ, and x is the transpose of `a`.
    let operation = if a.operation == b'N' { b'T' } else { b'N' };
    #[rustfmt::skip]
    // SAFETY: x is n×k with a valid leading dimension, and the product is n×n.
    unsafe {
        (T::ROUTINES.syrk)(
            &b'L', &operation, &n, &k,
            &T::from_f64(1.0), a.stored.as_ptr(), &a.leading,
            &T::default(), product.as_mut_slice().as_mut_ptr(), &n,
            LETTER, LETTER,
        )
    };
    mirror_upper(&mut product);
    finite_product(product)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_views_without_a_leading_dimension_are_packed() {
        let values = [0.0_f64; 64];
        for (row_stride, col_stride, packed) in [
            (3, 1, false),
            (1, 4, false),
            (7, 1, false),
            (1, 9, false),
            (8, 2, true),
            (0, 1, true),
            (1, 1, true),
        ] {
            let view = MatView::from_strided(&values, 4, 3, row_stride, col_stride).unwrap();
            let mut copy = None;
            Operand::new(view, &mut copy).unwrap();
            assert_eq!(copy.is_some(), packed, "{view:?}");
        }
    }
}

//! Matrix products by nalgebra, clear of the strides that it mishandles.

use nalgebra::{DMatrixView, DMatrixViewMut, Dyn, RealField, ViewStorage};

use crate::backend::check_matmul;
use crate::backends::shared::finite_product;
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

/// When a side is 5 or less, nalgebra's `gemm` runs past the end of a left factor whose columns
/// are not contiguous. Products with a side up to this, which leaves a margin, avoid that route.
const THIN: usize = 8;

pub(super) fn matmul<T: Scalar + RealField>(
    a: MatView<'_, T>,
    b: MatView<'_, T>,
) -> Result<Matrix<T>> {
    check_matmul(a, b)?;
    let mut product = Matrix::zeros(a.nrows(), b.ncols())?;
    if a.is_empty() || b.is_empty() {
        return Ok(product);
    }
    let mut a_copy = None;
    let mut b_copy = None;
    let a = forward(a, &mut a_copy)?;
    let b = forward(b, &mut b_copy)?;
    add_product(a, b, product.as_mut_slice(), b.ncols());
    finite_product(product)
}

/// Adds `a · b` to the rows that start `stride` apart in `sums`. The factors must conform, not be
/// empty, and have no negative stride.
pub(super) fn add_product<T: Scalar + RealField>(
    a: MatView<'_, T>,
    b: MatView<'_, T>,
    sums: &mut [T],
    stride: usize,
) {
    let m = a.nrows();
    let n = a.ncols();
    let p = b.ncols();
    let one = <T as Scalar>::from_f64(1.0);
    // Read by columns, the product's rows are bᵀaᵀ.
    let mut transposed = DMatrixViewMut::from_slice_with_strides_mut(sums, p, m, 1, stride);
    let long_contiguous_rows = p > THIN && b.col_stride() == 1;
    if m.min(n).min(p) > THIN || long_contiguous_rows {
        transposed.gemm(one, &borrow(b.transpose()), &borrow(a.transpose()), one);
    } else {
        // Dot products, which are right at any stride.
        transposed.gemm_tr(one, &borrow(b), &borrow(a.transpose()), one);
    }
}

/// `view`, or a copy of it if it has a negative stride, which nalgebra cannot express.
fn forward<'a, T: Scalar>(
    view: MatView<'a, T>,
    copy: &'a mut Option<Matrix<T>>,
) -> Result<MatView<'a, T>> {
    if view.row_stride() >= 0 && view.col_stride() >= 0 {
        return Ok(view);
    }
    Ok(copy.insert(view.to_matrix()?).view())
}

/// The same memory as a nalgebra view. `view` must have no negative stride.
fn borrow<T: Scalar>(view: MatView<'_, T>) -> DMatrixView<'_, T, Dyn, Dyn> {
    let shape = (Dyn(view.nrows()), Dyn(view.ncols()));
    let stride = |signed: isize| Dyn(usize::try_from(signed).unwrap_or(0));
    let strides = (stride(view.row_stride()), stride(view.col_stride()));
    // SAFETY: each stride is the view's own or 0, so every address is one of the view's entries,
    // and the lifetime is the view's.
    DMatrixView::from_data(unsafe { ViewStorage::from_raw_parts(view.as_ptr(), shape, strides) })
}

//! Eigenpairs and the pseudoinverse by LAPACK.
//!
//! LAPACK stores by columns, so it sees a [`Matrix`] transposed, and the vectors that it writes
//! as columns are read back as rows.

use super::ffi::{Int, LETTER, Real, int};
use super::provider::Permit;
use super::{product, verify, workspace};
use crate::backend::{Eigenpairs, check_eigen};
use crate::backends::shared::{self, Svd, all_finite, normalized, restore_scale};
use crate::error::{Error, Result, require_within};
use crate::matrix::{MatView, Matrix};

/// `gesvd` adds the number of entries to other sizes in 32-bit arithmetic.
const MAX_SVD_ENTRIES: usize = 1 << 30;

pub(super) fn top_eigen<T: Real>(
    permit: &Permit,
    a: MatView<'_, T>,
    k: usize,
) -> Result<Eigenpairs<T>> {
    check_eigen(a, k)?;
    if k == 0 {
        return Eigenpairs::select(&[], a.slice_rows(0..0), 0);
    }
    let (unit, scale) = normalized(a)?;
    let (mut values, vectors) = match syevr(permit, &unit, k)? {
        Some(top) => top,
        None => all_pairs_in_f64(permit, &unit)?,
    };
    restore_scale(&mut values, scale)?;
    Eigenpairs::select(&values, vectors.view().slice_rows(0..values.len()), k)
}

pub(super) fn eigenvalues<T: Real>(permit: &Permit, a: MatView<'_, T>) -> Result<Vec<T>> {
    check_eigen(a, 0)?;
    if a.is_empty() {
        return Ok(Vec::new());
    }
    let (mut unit, scale) = normalized(a)?;
    let norm = verify::norm(unit.as_slice());
    let mut values = match syev(permit, b'N', &mut unit)? {
        Some(values) if verify::keeps_norm(&values, norm) => values,
        _ => return Ok(top_eigen(permit, a, a.nrows())?.values().to_vec()),
    };
    restore_scale(&mut values, scale)?;
    values.reverse();
    Ok(values)
}

pub(super) fn pseudoinverse<T: Real>(
    permit: &Permit,
    a: MatView<'_, T>,
    cutoff: f64,
) -> Result<Matrix<T>> {
    // Before the other checks, which read every entry.
    let entries = a.nrows().saturating_mul(a.ncols());
    require_within("the number of entries", entries, MAX_SVD_ENTRIES)?;
    let matmul = |a: MatView<'_, T>, b: MatView<'_, T>| product::matmul(permit, a, b);
    shared::pseudoinverse(a, cutoff, |unit| gesvd(permit, unit), matmul)
}

/// The top `k` eigenvalues of the square matrix `a`, for `k` from 1 to its side, and a matrix
/// whose first rows are their vectors. `None` if the routine fails, miscounts tied eigenvalues or
/// returns wrong vectors.
fn syevr<T: Real>(permit: &Permit, a: &Matrix<T>, k: usize) -> Result<Option<(Vec<T>, Matrix<T>)>> {
    let side = a.nrows();
    let n = int(side)?;
    let lowest = int(side - k + 1)?;
    let liwork = int(10 * side)?;
    let mut values = vec![T::default(); side];
    // Room for every vector, so that a miscount cannot write out of bounds.
    let mut vectors = Matrix::zeros(side, side)?;
    let mut spoiled = a.view().to_matrix()?;
    let mut integers: Vec<Int> = vec![0; 12 * side];
    let (support, iwork) = integers.split_at_mut(2 * side);
    let zero = T::default();
    let mut found = 0;
    let converged = workspace::run("syevr", side, 26 * side, |work, lwork| {
        let mut info = 0;
        #[rustfmt::skip]
        // SAFETY: both matrices are n×n, and 1 ≤ lowest ≤ n. The values, support, work and iwork
        // have at least the n, 2n, 26n and 10n entries that the routine asks for.
        unsafe {
            (T::ROUTINES.syevr)(
                &b'V', &b'I', &b'L', &n, spoiled.as_mut_slice().as_mut_ptr(), &n,
                &zero, &zero, &lowest, &n, &zero,
                &mut found, values.as_mut_ptr(), vectors.as_mut_slice().as_mut_ptr(), &n,
                support.as_mut_ptr(), work, &lwork, iwork.as_mut_ptr(), &liwork, &mut info,
                LETTER, LETTER, LETTER,
            )
        };
        info
    })?;
    values.truncate(k);
    let sound = converged
        && found == int(k)?
        && verify::are_eigenpairs(permit, a, &values, &vectors.as_slice()[..k * side])?;
    Ok(sound.then_some((values, vectors)))
}

/// All eigenvalues of the square matrix `a`, which is not empty, smallest first. The job `'V'`
/// leaves their vectors in `a`, and `'N'` spoils it. `None` if the routine fails.
fn syev<T: Real>(_: &Permit, job: u8, a: &mut Matrix<T>) -> Result<Option<Vec<T>>> {
    let side = a.nrows();
    let n = int(a.nrows())?;
    let mut values = vec![T::default(); side];
    let converged = workspace::run("syev", side, 3 * side, |work, lwork| {
        let mut info = 0;
        #[rustfmt::skip]
        // SAFETY: the matrix is n×n, there is room for n values, and work exceeds 3n − 1.
        unsafe {
            (T::ROUTINES.syev)(
                &job, &b'L', &n, a.as_mut_slice().as_mut_ptr(), &n, values.as_mut_ptr(),
                work, &lwork, &mut info,
                LETTER, LETTER,
            )
        };
        info
    })?;
    Ok((converged && all_finite(&values)).then_some(values))
}

/// The slow and steady route: ties do not trouble the QR algorithm, and `f64` keeps an `f32`
/// matrix far from underflow.
fn all_pairs_in_f64<T: Real>(permit: &Permit, a: &Matrix<T>) -> Result<(Vec<T>, Matrix<T>)> {
    let side = a.nrows();
    let mut wide = Matrix::from_fn(side, side, |i, j| a[(i, j)].to_f64())?;
    let values = syev(permit, b'V', &mut wide)?
        .ok_or_else(|| Error::backend("LAPACK's syev did not converge"))?;
    let vectors = Matrix::from_fn(side, side, |i, j| T::from_f64(wide[(i, j)]))?;
    Ok((values.into_iter().map(T::from_f64).collect(), vectors))
}

/// Decomposes `a`, which is not empty.
fn gesvd<T: Real>(_: &Permit, mut a: Matrix<T>) -> Result<Svd<T>> {
    let short = a.nrows().min(a.ncols());
    let long = a.nrows().max(a.ncols());
    // LAPACK decomposes aᵀ, so its U is on the right of `a` and its V on the left.
    let m = int(a.ncols())?;
    let n = int(a.nrows())?;
    let rank = int(short)?;
    let mut right = Matrix::zeros(short, a.ncols())?;
    let mut left_by_columns = Matrix::zeros(a.nrows(), short)?;
    let mut singular = vec![T::default(); short];
    let minimum = (3 * short + long).max(5 * short);
    let converged = workspace::run("gesvd", long, minimum, |work, lwork| {
        let mut info = 0;
        #[rustfmt::skip]
        // SAFETY: by columns the matrix is m×n, U is m×rank and Vᵀ is rank×n. There is room for
        // `rank` values, and work has the documented minimum.
        unsafe {
            (T::ROUTINES.gesvd)(
                &b'S', &b'S', &m, &n, a.as_mut_slice().as_mut_ptr(), &m, singular.as_mut_ptr(),
                right.as_mut_slice().as_mut_ptr(), &m,
                left_by_columns.as_mut_slice().as_mut_ptr(), &rank,
                work, &lwork, &mut info,
                LETTER, LETTER,
            )
        };
        info
    })?;
    if !converged {
        return Err(Error::backend("LAPACK's gesvd did not converge"));
    }
    Ok(Svd {
        left: left_by_columns.view().transpose().to_matrix()?,
        singular,
        right,
    })
}

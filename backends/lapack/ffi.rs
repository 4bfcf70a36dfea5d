//! The Fortran routines, under one name for both precisions.
//!
//! They are declared here because lapack-sys has no BLAS, and leaves out the length that Fortran
//! passes after the other arguments for each `CHARACTER`. Code from gfortran may write to the
//! stack slots of those lengths, so they must be there.

use crate::error::{Result, require_within};
use crate::matrix::Scalar;

/// A Fortran `INTEGER`.
pub(super) type Int = lapack_sys::lapack_int;

/// The hidden length of an option such as `'N'`.
pub(super) const LETTER: usize = 1;

pub(super) fn int(size: usize) -> Result<Int> {
    require_within("a size passed to LAPACK", size, Int::MAX as usize)?;
    Ok(size as Int)
}

// In the signatures below, `T` is the precision.
macro_rules! routines {
    ($($name:ident: $single:ident, $double:ident $arguments:tt;)*) => {
        /// One precision's routines. The LAPACK reference gives the terms for calling each.
        pub(super) struct Routines<T> {
            $(pub(super) $name: unsafe extern "C" fn $arguments,)*
        }
        routines!(@link f32, $($name: $single $arguments;)*);
        routines!(@link f64, $($name: $double $arguments;)*);
    };
    (@link $scalar:ty, $($name:ident: $symbol:ident $arguments:tt;)*) => {
        const _: () = {
            type T = $scalar;
            unsafe extern "C" {
                $(fn $symbol $arguments;)*
            }
            impl Real for T {
                const ROUTINES: Routines<T> = Routines { $($name: $symbol,)* };
            }
        };
    };
}

/// A precision that LAPACK has routines for.
pub(super) trait Real: Scalar {
    const ROUTINES: Routines<Self>;
}

routines! {
    gemm: sgemm_, dgemm_(
        transa: &u8, transb: &u8, m: &Int, n: &Int, k: &Int,
        alpha: &T, a: *const T, lda: &Int, b: *const T, ldb: &Int,
        beta: &T, c: *mut T, ldc: &Int,
        transa_len: usize, transb_len: usize
    );
    gemv: sgemv_, dgemv_(
        trans: &u8, m: &Int, n: &Int,
        alpha: &T, a: *const T, lda: &Int, x: *const T, incx: &Int,
        beta: &T, y: *mut T, incy: &Int,
        trans_len: usize
    );
    syrk: ssyrk_, dsyrk_(
        uplo: &u8, trans: &u8, n: &Int, k: &Int,
        alpha: &T, a: *const T, lda: &Int,
        beta: &T, c: *mut T, ldc: &Int,
        uplo_len: usize, trans_len: usize
    );
    syevr: ssyevr_, dsyevr_(
        jobz: &u8, range: &u8, uplo: &u8, n: &Int, a: *mut T, lda: &Int,
        vl: &T, vu: &T, il: &Int, iu: &Int, abstol: &T,
        m: &mut Int, w: *mut T, z: *mut T, ldz: &Int, isuppz: *mut Int,
        work: *mut T, lwork: &Int, iwork: *mut Int, liwork: &Int, info: &mut Int,
        jobz_len: usize, range_len: usize, uplo_len: usize
    );
    syev: ssyev_, dsyev_(
        jobz: &u8, uplo: &u8, n: &Int, a: *mut T, lda: &Int, w: *mut T,
        work: *mut T, lwork: &Int, info: &mut Int,
        jobz_len: usize, uplo_len: usize
    );
    gesvd: sgesvd_, dgesvd_(
        jobu: &u8, jobvt: &u8, m: &Int, n: &Int, a: *mut T, lda: &Int, s: *mut T,
        u: *mut T, ldu: &Int, vt: *mut T, ldvt: &Int,
        work: *mut T, lwork: &Int, info: &mut Int,
        jobu_len: usize, jobvt_len: usize
    );
}

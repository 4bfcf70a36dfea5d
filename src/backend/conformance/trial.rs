//! One call to a backend, and the verdicts that can be passed on it.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Failure;
use super::dense::Dense;
use super::layout::{Layout, Stored};
use crate::backend::LinalgBackend;
use crate::error::{Error, Result};
use crate::matrix::{Matrix, Scalar};

pub(super) type Outcome<V = ()> = Result<V, Failure>;

/// A backend in one precision, fed in one layout.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a, T: Scalar> {
    pub(super) backend: &'a dyn LinalgBackend<T>,
    pub(super) layout: Layout,
}

impl<T: Scalar> Subject<'_, T> {
    pub(super) fn store(&self, m: &Dense) -> Stored<T> {
        self.layout.store(m)
    }

    pub(super) fn trial(&self, operation: &'static str, case: impl Display) -> Trial {
        Trial {
            operation,
            case: case.to_string(),
            precision: by_precision::<T, _>("f32", "f64"),
            layout: self.layout.name(),
        }
    }
}

pub(super) fn by_precision<T: Scalar, V>(single: V, double: V) -> V {
    if T::PRECISION > f64::EPSILON {
        single
    } else {
        double
    }
}

/// Powers of two that `T` holds with room to spare, but whose squares it does not.
pub(super) fn extreme_scales<T: Scalar>() -> [f64; 2] {
    let large = 2f64.powi(by_precision::<T, _>(80, 800));
    [large, large.recip()]
}

pub(super) struct Trial {
    operation: &'static str,
    case: String,
    precision: &'static str,
    layout: &'static str,
}

impl Trial {
    fn failure(&self, problem: impl Display, residual: Option<f64>) -> Failure {
        Failure {
            operation: self.operation,
            case: self.case.clone(),
            precision: self.precision,
            layout: self.layout,
            problem: problem.to_string(),
            residual,
        }
    }

    fn survives<V>(&self, call: impl FnOnce() -> V) -> Outcome<V> {
        catch_unwind(AssertUnwindSafe(call)).map_err(|_| self.failure("it panicked", None))
    }

    pub(super) fn succeeds<V>(&self, call: impl FnOnce() -> Result<V>) -> Outcome<V> {
        self.survives(call)?
            .map_err(|error| self.failure(format_args!("it returned an error: {error}"), None))
    }

    pub(super) fn refuses<V>(
        &self,
        is_expected: fn(&Error) -> bool,
        call: impl FnOnce() -> Result<V>,
    ) -> Outcome {
        match self.survives(call)? {
            Err(error) if is_expected(&error) => Ok(()),
            Err(error) => Err(self.failure(
                format_args!("it returned the wrong kind of error: {error}"),
                None,
            )),
            Ok(_) => Err(self.failure("it must return an error", None)),
        }
    }

    pub(super) fn holds(&self, holds: bool, rule: impl Display) -> Outcome {
        if holds {
            Ok(())
        } else {
            Err(self.failure(rule, None))
        }
    }

    /// The result in `f64`, if it has this shape.
    pub(super) fn shaped<T: Scalar>(
        &self,
        result: &Matrix<T>,
        (nrows, ncols): (usize, usize),
    ) -> Outcome<Dense> {
        let (m, n) = (result.nrows(), result.ncols());
        self.holds(
            (m, n) == (nrows, ncols),
            format_args!("the result must be {nrows}×{ncols}, not {m}×{n}"),
        )?;
        Ok(Dense::of(result))
    }

    /// Passes if `error` is at most `tolerance` times `size`, which NaN is not.
    pub(super) fn within(&self, rule: &str, error: f64, size: f64, tolerance: f64) -> Outcome {
        if error.is_finite() && error <= tolerance * size {
            return Ok(());
        }
        let ratio = error / size;
        let residual = if ratio.is_nan() { f64::INFINITY } else { ratio };
        let problem = format!("{rule} must hold to {tolerance:.1e}");
        Err(self.failure(problem, Some(residual)))
    }
}

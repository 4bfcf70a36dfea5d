//! Calls that must end in an error of the right kind.

use super::dense::Dense;
use super::trial::{Outcome, Subject, by_precision};
use crate::error::Error;
use crate::matrix::Scalar;

pub(super) fn check<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    bad_shapes(subject)?;
    bad_parameters(subject)?;
    non_finite_entries(subject)?;
    overflows(subject)
}

fn bad_shapes<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    let backend = subject.backend;
    let shape = |e: &Error| matches!(e, Error::Shape { .. });
    for (m, n) in [(2, 3), (3, 2), (0, 2), (2, 0)] {
        let stored = subject.store(&Dense::constant(m, n, 1.0));
        let a = stored.view();
        let trial = |operation| subject.trial(operation, format_args!("a bad shape, {m}×{n}"));
        trial("matmul").refuses(shape, || backend.matmul(a, a))?;
        trial("top_eigen").refuses(shape, || backend.top_eigen(a, m.min(1)))?;
        trial("eigenvalues").refuses(shape, || backend.eigenvalues(a))?;
    }
    Ok(())
}

fn bad_parameters<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    let invalid = |e: &Error| matches!(e, Error::InvalidParameter { .. });
    let a = subject.store(&Dense::identity(3, 3));
    for k in [4, usize::MAX] {
        let trial = subject.trial("top_eigen", format_args!("identity, 3×3, k = {k}"));
        trial.refuses(invalid, || subject.backend.top_eigen(a.view(), k))?;
    }
    for cutoff in [-0.1, 1.0, f64::NAN, f64::INFINITY] {
        let case = format!("identity, 3×3, cut-off {cutoff}");
        let trial = subject.trial("pseudoinverse", case);
        trial.refuses(invalid, || subject.backend.pseudoinverse(a.view(), cutoff))?;
    }
    Ok(())
}

fn non_finite_entries<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    let backend = subject.backend;
    let non_finite = |e: &Error| matches!(e, Error::NonFinite { .. });
    for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        // In each triangle alone, since a solver reads only one.
        for (n, place) in [(1, (0, 0)), (4, (3, 0)), (4, (0, 3)), (20, (19, 19))] {
            let spoiled = Dense::from_fn(n, n, |i, j| if (i, j) == place { value } else { 1.0 });
            let stored = [spoiled, Dense::constant(n, n, 1.0)].map(|m| subject.store(&m));
            let [a, ones] = stored.each_ref().map(|m| m.view());
            let trial = |operation| {
                subject.trial(operation, format_args!("{value} at {place:?} of {n}×{n}"))
            };
            trial("matmul").refuses(non_finite, || backend.matmul(a, ones))?;
            trial("matmul").refuses(non_finite, || backend.matmul(ones, a))?;
            trial("gram").refuses(non_finite, || backend.gram(a))?;
            trial("top_eigen").refuses(non_finite, || backend.top_eigen(a, 1))?;
            trial("eigenvalues").refuses(non_finite, || backend.eigenvalues(a))?;
            trial("pseudoinverse").refuses(non_finite, || backend.pseudoinverse(a, 0.1))?;
        }
    }
    Ok(())
}

/// Finite input whose true result is past the range of `T`. Any error will do.
fn overflows<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    let largest = by_precision::<T, _>(f32::MAX.into(), f64::MAX);
    let stored = [largest, 0.01 / largest].map(|v| subject.store(&Dense::constant(3, 3, v)));
    let [huge, tiny] = stored.each_ref().map(|m| m.view());
    let backend = subject.backend;
    let any = |_: &Error| true;
    let trial = |operation| subject.trial(operation, "a result that overflows, 3×3");
    trial("matmul").refuses(any, || backend.matmul(huge, huge))?;
    trial("gram").refuses(any, || backend.gram(huge))?;
    trial("top_eigen").refuses(any, || backend.top_eigen(huge, 1))?;
    trial("eigenvalues").refuses(any, || backend.eigenvalues(huge))?;
    trial("pseudoinverse").refuses(any, || backend.pseudoinverse(tiny, 0.1))
}

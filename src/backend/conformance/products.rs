//! `matmul` and `gram`, against plain sums.

use super::dense::Dense;
use super::layout::Layout;
use super::trial::{Outcome, Subject, Trial, extreme_scales};
use crate::matrix::Scalar;

/// Libraries change kernels at empty, single, thin and odd sides, so each dimension takes each.
const SIDES: [usize; 7] = [0, 1, 2, 5, 6, 9, 35];

pub(super) fn check<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    let small = SIDES.into_iter().flat_map(|m| SIDES.map(|n| (m, n)));
    for (m, n) in small.chain([(300, 3), (3, 300), (130, 70)]) {
        let a = Dense::noise(m, n, 0);
        for p in SIDES {
            for right in Layout::ALL {
                matmul(subject, "noise", &a, &Dense::noise(n, p, 1), right, 1.0)?;
            }
        }
        gram(subject, "noise", &a, 1.0)?;
    }
    for (m, n) in [(3, 5), (12, 1), (20, 11)] {
        let b = Dense::noise(n, m, 1);
        let decades: Vec<f64> = (0..m).map(|i| 0.1f64.powi(i as i32 % 7)).collect();
        let graded = Dense::noise(m, n, 0).scaled_rows(&decades);
        for (name, a) in [
            ("zero", Dense::constant(m, n, 0.0)),
            ("ones", Dense::constant(m, n, 1.0)),
            ("identity", Dense::identity(m, n)),
            ("entries over six orders of magnitude", graded),
        ] {
            matmul(subject, name, &a, &b, subject.layout, 1.0)?;
            gram(subject, name, &a, 1.0)?;
        }
        for scale in extreme_scales::<T>() {
            let name = format!("noise at scale {scale:.0e}");
            let a = Dense::noise(m, n, 0);
            matmul(subject, &name, &a, &b, subject.layout, scale)?;
            gram(subject, &name, &a, scale)?;
        }
        let equal = Dense::from_fn(m, n, |_, j| b.at(j, 0));
        let broadcast = Subject {
            layout: Layout::Broadcast,
            ..subject
        };
        matmul(subject, "noise", &b, &equal, broadcast.layout, 1.0)?;
        matmul(broadcast, "equal rows", &equal, &b, subject.layout, 1.0)?;
        gram(broadcast, "equal rows", &equal, 1.0)?;
    }
    Ok(())
}

/// Checks `(scale · a) · b`, with `b` in the layout `right`.
fn matmul<T: Scalar>(
    subject: Subject<'_, T>,
    name: &str,
    a: &Dense,
    b: &Dense,
    right: Layout,
    scale: f64,
) -> Outcome {
    let m = a.nrows;
    let n = a.ncols;
    let p = b.ncols;
    let case = format!("{name}, {m}×{n}, times {} {n}×{p}", right.name());
    let trial = subject.trial("matmul", case);
    let left = subject.store(&a.scaled(scale));
    let right = right.store(b);
    let product = trial.succeeds(|| subject.backend.matmul(left.view(), right.view()))?;
    let product = trial.shaped(&product, (m, p))?;
    entries_match::<T>(&trial, &product.scaled(scale.recip()), a, b)
}

/// Checks a Gram matrix that comes out at `scale`.
fn gram<T: Scalar>(subject: Subject<'_, T>, name: &str, a: &Dense, scale: f64) -> Outcome {
    let trial = subject.trial("gram", format_args!("{name}, {}×{}", a.nrows, a.ncols));
    let stored = subject.store(&a.scaled(scale.sqrt()));
    let product = trial.succeeds(|| subject.backend.gram(stored.view()))?;
    let product = trial.shaped(&product, (a.ncols, a.ncols))?;
    entries_match::<T>(&trial, &product.scaled(scale.recip()), &a.transpose(), a)
}

/// Holds each entry to the error bound of a dot product summed in any order, so that a large
/// entry cannot hide a wrong small one.
fn entries_match<T: Scalar>(trial: &Trial, product: &Dense, a: &Dense, b: &Dense) -> Outcome {
    let expected = a.times(b);
    let size = a.map(f64::abs).times(&b.map(f64::abs));
    let tolerance = (a.ncols + 2) as f64 * T::PRECISION;
    for i in 0..product.nrows {
        for j in 0..product.ncols {
            let error = (product.at(i, j) - expected.at(i, j)).abs();
            trial.within("C = AB", error, size.at(i, j), tolerance)?;
        }
    }
    Ok(())
}

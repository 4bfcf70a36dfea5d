//! `pseudoinverse`, by the four Moore–Penrose conditions.

use super::dense::Dense;
use super::trial::{Outcome, Subject, by_precision, extreme_scales};
use crate::matrix::Scalar;

const SIDES: [usize; 8] = [0, 1, 2, 3, 4, 5, 7, 12];

/// A matrix whose rank and conditioning are known from how it was built. Were they measured on
/// the result, a wild result would widen its own tolerance.
struct Case {
    name: String,
    /// The input is this times `scale`.
    matrix: Dense,
    scale: f64,
    cutoff: f64,
    /// The matrix without the singular values that the cut-off drops.
    kept: Dense,
    rank: usize,
    condition: f64,
}

impl Case {
    /// A matrix whose singular values are zero but for `rank` equal ones.
    fn flat(name: &str, matrix: Dense, rank: usize, cutoff: f64) -> Self {
        Self {
            name: name.to_owned(),
            kept: matrix.clone(),
            matrix,
            scale: 1.0,
            cutoff,
            rank,
            condition: 1.0,
        }
    }

    /// `leftᵀ · diag(singular) · right`, for orthonormal rows and a largest value of 1.
    fn composed(name: &str, left: &Dense, singular: &[f64], right: &Dense, cutoff: f64) -> Self {
        let compose = |values: &[f64]| left.transpose().times(&right.scaled_rows(values));
        let cut = |&s: &f64| if s > cutoff { s } else { 0.0 };
        let kept: Vec<f64> = singular.iter().map(cut).collect();
        let inverses = kept.iter().filter(|&&s| s > 0.0).map(|s| s.recip());
        Self {
            name: format!("{name}, cut-off {cutoff:.0e}"),
            matrix: compose(singular),
            scale: 1.0,
            cutoff,
            kept: compose(&kept),
            rank: inverses.clone().count(),
            condition: inverses.fold(1.0, f64::max),
        }
    }
}

pub(super) fn check<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    let small = SIDES.into_iter().flat_map(|m| SIDES.map(|n| (m, n)));
    small
        .chain([(40, 40), (90, 35), (35, 90), (200, 2), (2, 200)])
        .flat_map(|(m, n)| cases::<T>(m, n))
        .try_for_each(|case| check_case(subject, &case))
}

fn cases<T: Scalar>(m: usize, n: usize) -> Vec<Case> {
    // Far above rounding, and clear of the powers of ten that the singular values take.
    let cutoff = by_precision::<T, _>(3e-4, 3e-10);
    let side = m.min(n);
    let left = Dense::orthonormal(side, m, 0);
    let right = Dense::orthonormal(side, n, 1);
    let values = |value: &dyn Fn(usize) -> f64| -> Vec<f64> { (0..side).map(value).collect() };
    let rank_one = values(&|i| f64::from(i == 0));
    let mild = values(&|i| 1.0 / (1 + i % 3) as f64);
    let decades = values(&|i| 0.1f64.powi(i as i32 % 7));
    let worst: f64 = by_precision::<T, _>(1e-3, 1e-6);
    let steep = values(&|i| worst.powf(i as f64 / (side.max(2) - 1) as f64));
    // Each block is two rows by two columns, and two zero rows follow it.
    let blocks = (m / 4).min(n / 2);
    let in_block = |i: usize, j: usize| i % 4 < 2 && i / 4 == j / 2 && i / 4 < blocks;
    let blocked = Dense::from_fn(m, n, |i, j| f64::from(in_block(i, j)));
    let axes = Dense::identity(side, m);
    let rotated = |name: &str, singular: &[f64], cutoff| {
        Case::composed(name, &left, singular, &right, cutoff)
    };
    let mut cases = vec![
        Case::flat("zero", Dense::constant(m, n, 0.0), 0, 0.0),
        Case::flat("identity", Dense::identity(m, n), side, 0.0),
        Case::flat("ones", Dense::constant(m, n, 1.0), side.min(1), cutoff),
        Case::flat("blocks of ones among zero rows", blocked, blocks, cutoff),
        rotated("rank one", &rank_one, cutoff),
        rotated("tied singular values", &mild, 0.0),
        rotated("ill-conditioned", &steep, cutoff),
        rotated("singular values a decade apart", &decades, 3e-2),
        Case::composed(
            "entries over six orders of magnitude",
            &axes,
            &decades,
            &right,
            cutoff,
        ),
    ];
    // These also show that the cut-off is relative.
    cases.extend(extreme_scales::<T>().map(|scale| Case {
        scale,
        ..rotated(&format!("scale {scale:.0e}"), &mild, 0.4)
    }));
    cases
}

fn check_case<T: Scalar>(subject: Subject<'_, T>, case: &Case) -> Outcome {
    let a = &case.kept;
    let (m, n) = case.matrix.shape();
    let trial = subject.trial("pseudoinverse", format_args!("{}, {m}×{n}", case.name));
    let stored = subject.store(&case.matrix.scaled(case.scale));
    let inverse = trial.succeeds(|| subject.backend.pseudoinverse(stored.view(), case.cutoff))?;
    let x = &trial.shaped(&inverse, (n, m))?.scaled(case.scale);
    let ax = a.times(x);
    let xa = x.times(a);
    let tolerance = 8.0 * (m + n) as f64 * case.condition * T::PRECISION;
    for (rule, found, expected) in [
        ("AXA = A", ax.times(a), a),
        ("XAX = X", xa.times(x), x),
        ("(AX)ᵀ = AX", ax.transpose(), &ax),
        ("(XA)ᵀ = XA", xa.transpose(), &xa),
    ] {
        trial.within(rule, found.distance(expected), expected.norm(), tolerance)?;
    }
    // A dropped singular value can be small enough to pass AXA = A, but it takes 1 off the trace.
    let trace: f64 = (0..m).map(|i| ax.at(i, i)).sum();
    let rank = case.rank;
    trial.holds(
        trace.round() == rank as f64,
        format_args!("the rank must be {rank}, but the trace of AX is {trace:.2}"),
    )
}

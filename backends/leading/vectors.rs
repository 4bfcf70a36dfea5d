//! Loops on vectors, which take the instruction set of the code that they are inlined into.
//!
//! A reflection is I − vvᵀ, where v has length √2, or is 0 for the identity.

/// The eigenvalues or vectors that are worked on side by side.
pub(super) const LANES: usize = 16;
pub(super) type Lanes = [f64; LANES];

/// A sum of squares below this, in a matrix with entries near 1, is too close to underflow to
/// normalise, and far too small to matter.
const NEGLIGIBLE: f64 = 1e-150;

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a.as_chunks::<LANES>();
    let (b, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let mut total = sums.iter().sum();
    for (a, b) in a_rest.iter().zip(b_rest) {
        total += a * b;
    }
    total
}

/// Takes `weight · terms` from `values`.
#[inline(always)]
pub(super) fn subtract(values: &mut [f64], weight: f64, terms: &[f64]) {
    for (value, term) in values.iter_mut().zip(terms) {
        *value -= weight * term;
    }
}

/// Replaces `x` by the v that reflects it onto the first axis, and returns where it lands.
#[inline(always)]
pub(super) fn make_reflection(x: &mut [f64]) -> f64 {
    let head = std::mem::take(&mut x[0]);
    let rest = dot(x, x);
    if rest < NEGLIGIBLE {
        x.fill(0.0);
        return head;
    }
    let length = (head * head + rest).sqrt().copysign(head);
    x[0] = head + length;
    let factor = (length * x[0]).sqrt().recip();
    for entry in x {
        *entry *= factor;
    }
    -length
}

/// Reflects the vector in each lane.
#[inline(always)]
pub(super) fn reflect(v: &[f64], group: &mut [Lanes]) {
    let mut overlaps = [0.0; LANES];
    for (&weight, entries) in v.iter().zip(&*group) {
        for lane in 0..LANES {
            overlaps[lane] += weight * entries[lane];
        }
    }
    for (&weight, entries) in v.iter().zip(group) {
        // Otherwise the compiler vectorises across the rows, with slow gathers.
        let entries = std::hint::black_box(entries);
        *entries = less(*entries, weight, &overlaps);
    }
}

/// `values − weight · terms`, by value so that it stays in registers.
#[inline(always)]
pub(super) fn less<const N: usize>(
    mut values: [f64; N],
    weight: f64,
    terms: &[f64; N],
) -> [f64; N] {
    for i in 0..N {
        values[i] -= weight * terms[i];
    }
    values
}

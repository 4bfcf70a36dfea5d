//! The one test of a first or last row: do its numbers look like those of the other rows?

/// A row of so many numbers is in order by chance once in 360 times.
pub const LONG_RUN: usize = 6;
/// A number lies apart if it is this many ranges of its column beyond that range. It takes so many other rows, and so
/// many numbers in them, to know the ranges.
const FAR: f64 = 2.0;
const FEWEST_ROWS: usize = 4;
const FEWEST_NUMBERS: usize = 24;

/// Whether the numbers of `row` are in order while those of the `others` are not. Missing ones are NaN.
pub fn is_alone_in_order(row: &[f64], others: &[Vec<f64>]) -> bool {
    is_ordered(row) && !others.is_empty() && !others.iter().any(|other| is_ordered(other))
}

/// That, in a row too long to be so by chance, or most of its numbers lie far outside their columns.
pub fn is_unlike(row: &[f64], others: &[Vec<f64>], has_like_sizes: bool) -> bool {
    (row.len() >= LONG_RUN && is_alone_in_order(row, others))
        || (has_like_sizes
            && others.len() >= FEWEST_ROWS
            && others.len() * row.len() >= FEWEST_NUMBERS
            && lies_apart(row, others))
}

fn is_ordered(values: &[f64]) -> bool {
    values.len() > 1 && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b))
}

/// Whether there are three `values` or more, in equal steps but for rounding.
pub fn has_equal_steps(values: &[f64]) -> bool {
    let [first, second, _, ..] = values else {
        return false;
    };
    let step = second - first;
    values
        .windows(2)
        .all(|pair| (pair[1] - pair[0] - step).abs() < 1e-6 * step.abs())
}

pub fn lies_apart(row: &[f64], others: &[Vec<f64>]) -> bool {
    let is_far = |&(j, &value): &(usize, &f64)| {
        let column = || others.iter().map(|other| other[j]);
        let low = column().fold(f64::NAN, f64::min);
        let high = column().fold(f64::NAN, f64::max);
        (low - value).max(value - high) > FAR * (high - low)
    };
    2 * row.iter().enumerate().filter(is_far).count() > row.len()
}

//! Columns with two values that decide a partition. They have no noise within its groups, so any
//! model that scales the columns prefers them to all others.

use crate::compute::kernels::zip_with;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::warning::Warning;
use crate::working::{Data, RowSample};

/// The groups' means explain at least this share of a column that decides them.
const DECISIVE: f64 = 0.9;
/// So many rows show a third value, unless it is rare.
const ROWS: usize = 512;

/// For groups with these `weights`, and `means` in the units of the `data`.
pub(crate) fn indicator_warning(
    data: &Data<'_>,
    weights: &[f64],
    means: &Matrix,
) -> Result<Option<Warning>> {
    let stats = data.stats;
    let mut between = vec![0.0; means.ncols()];
    for (mean, weight) in means.rows().zip(weights) {
        zip_with(&mut between, mean, |sum, x| sum + weight * x * x);
    }
    // The means of a constant column differ only by rounding.
    let decides = |j: usize| stats.variances[j] > 0.0 && between[j] > DECISIVE * stats.variances[j];
    let columns = Vec::from_iter((0..between.len()).filter(|&j| decides(j)));
    // A category takes a column for each of its values. Many more are a signal like any other.
    if columns.is_empty() || columns.len() > 2 * weights.len() {
        return Ok(None);
    }
    let sample = RowSample::new(stats, data.source.nrows(), ROWS, 0);
    let mut own = std::collections::BTreeMap::new();
    for &(i, _) in &sample.places {
        let row = data.source.copy_rows(&[i])?;
        own.insert(i, Vec::from_iter(columns.iter().map(|&j| row[(0, j)])));
    }
    let values = sample.gather(data.workers, columns.len(), |i, j| own[&i][j])?;
    let has_two_values = |j: usize| {
        let column = values.rows().map(|row| row[j]);
        let mut others = column.filter(|&value| value != values[(0, j)]);
        let second = others.next();
        others.all(|value| Some(value) == second)
    };
    let are_indicators = (0..columns.len()).all(has_two_values);
    Ok(are_indicators.then_some(Warning::IndicatorColumns { columns }))
}

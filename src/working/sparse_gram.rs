//! The Gram matrices of sparse rows.

use std::iter::once;
use std::ops::Range;

use super::Data;
use super::panel::for_each_panel;
use crate::compute::kernels::{combine, combined, scale_lines, zip_with};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::progress::Stage;

/// Rows that are made dense at once, to be projected on.
const PROBES: usize = 32;

/// YᵀY or YYᵀ of this rank's rows, whichever has this `side`, unless dense panels are quicker.
pub(super) fn sparse_gram(data: &Data<'_>, side: usize) -> Result<Option<Matrix>> {
    if !data.source.is_sparse() || !data.stats.shape.has_sparse_gram(side) {
        return Ok(None);
    }
    match side == data.source.ncols() {
        true => outer_products(data).map(Some),
        false => inner_products(data).map(Some),
    }
}

fn inner_products(data: &Data<'_>) -> Result<Matrix> {
    let (n, p) = (data.source.nrows(), data.source.ncols());
    let mut gram = Matrix::zeros(n, n)?;
    let mut buffer = Vec::new();
    for rows in pieces(0..n, PROBES) {
        data.workers.report(Stage::Eigenpairs, 0)?;
        let probes = data.blocks().read(rows.clone(), 0..p, &mut buffer)?;
        let scores = data.project(&probes.to_matrix()?)?;
        for (line, scores) in gram.rows_mut().zip(scores.rows()) {
            line[rows.clone()].copy_from_slice(scores);
        }
    }
    Ok(gram)
}

/// With W = R², the offsets as the first line of B, and the columns' factors applied to X and B, it
/// is XᵀWX − BᵀH − HᵀB for H = ZᵀWX − ½·ZᵀWZ·B.
fn outer_products(data: &Data<'_>) -> Result<Matrix> {
    let source = data.source;
    let frame = data.stats.exact_frame(data.source);
    let (n, p) = (source.nrows(), source.ncols());
    let weight = |row: usize| data.stats.factors().get(row).map_or(1.0, |f| f * f);
    let terms = |row: usize| {
        let of_trend = source
            .terms(row)
            .iter()
            .map(|term| (1 + term.line, term.weight));
        once((0, 1.0)).chain(of_trend)
    };
    let mut centre = frame.rest.offsets.clone();
    centre.extend(
        source
            .trend
            .iter()
            .flat_map(|(trend, _)| trend.lines.as_slice()),
    );
    scale_lines(&mut centre, &frame.rest.factors);
    let count = centre.len() / p;
    let centre = Matrix::from_row_major(centre, count, p)?;

    // Each thread reads all rows for its own lines of the result, so none needs a copy of that.
    let add = |own: Range<usize>, lines: &mut [f64], sums: &mut [f64]| {
        let mut entries = Vec::new();
        for_each_panel::<f64>(source, &frame, source.panels(0..n), |panel| {
            for (i, row) in panel.rows.clone().enumerate() {
                entries.clear();
                panel.for_each_entry(i, |entry| entries.push((entry.column, entry.scaled)));
                for &(j, value) in entries.iter().filter(|(j, _)| own.contains(j)) {
                    let line = &mut lines[(j - own.start) * p..][..p];
                    let weighted = weight(row) * value;
                    terms(row).for_each(|(t, z)| sums[t * p + j] += z * weighted);
                    entries.iter().for_each(|&(k, x)| line[k] += weighted * x);
                }
            }
            Ok(())
        })
    };
    let mut gram = Matrix::zeros(p, p)?;
    let cost = (n * source.row_len() / p + 1) * source.row_len();
    let sums = data
        .workers
        .local_sum(p, cost, gram.as_mut_slice(), count * p, &add)?;

    let mut masses = Matrix::zeros(count, count)?;
    for row in 0..n {
        for (t, z) in terms(row) {
            terms(row).for_each(|(u, other)| masses[(t, u)] += weight(row) * z * other);
        }
    }
    let mut minus_h = combined(masses.view(), centre.view())?;
    zip_with(minus_h.as_mut_slice(), &sums, |of_centre, sum| {
        0.5 * of_centre - sum
    });
    combine(centre.transposed(), minus_h.view(), gram.as_mut_slice());
    combine(minus_h.transposed(), centre.view(), gram.as_mut_slice());
    Ok(gram)
}

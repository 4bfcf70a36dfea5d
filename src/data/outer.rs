//! The Gram matrices of sparse rows.

use std::ops::Range;

use super::Data;
use super::reader::{Block, Reader};
use crate::compute::kernels::{add_scaled, scale};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::Matrix;

/// Rows that are made dense at once, to be projected on.
const PROBES: usize = 32;

impl Data<'_> {
    /// YᵀY or YYᵀ of this rank's rows, whichever has this `side`, unless dense panels are quicker.
    pub(crate) fn sparse_gram(&self, side: usize) -> Result<Option<Matrix>> {
        if !self.source.is_sparse() || !self.stats.has_sparse_gram(side) {
            return Ok(None);
        }
        match side == self.source.ncols() {
            true => self.outer_products().map(Some),
            false => self.inner_products().map(Some),
        }
    }

    fn inner_products(&self) -> Result<Matrix> {
        let (source, stats) = (self.source, self.stats);
        let (n, p) = (source.nrows(), source.ncols());
        let (mut gram, mut buffer) = (Matrix::zeros(n, n)?, Vec::new());
        for rows in pieces(0..n, PROBES) {
            self.workers.report(crate::Stage::Eigenpairs, 0)?;
            let probes = source.pack(stats, rows.clone(), 0..p, &mut buffer)?;
            let scores = self.project(&probes.to_matrix()?)?;
            for (line, scores) in gram.rows_mut().zip(scores.rows()) {
                line[rows.clone()].copy_from_slice(scores);
            }
        }
        Ok(gram)
    }

    /// Each thread reads all rows for its own lines of the result, so none needs a copy of that.
    fn outer_products(&self) -> Result<Matrix> {
        let (source, frame) = (self.source, self.stats.exact_frame(self.source));
        let (n, p, factors) = (source.nrows(), source.ncols(), &frame.rest.factors);
        let weight = |row: usize| self.stats.factors().get(row).map_or(1.0, |f| f * f);
        let mut gram = Matrix::zeros(p, p)?;
        let add = |own: Range<usize>, lines: &mut [f64], sums: &mut [f64]| {
            let (mut reader, mut entries) = (Reader::<f64>::new(source, &frame), Vec::new());
            for panel in source.panels(0..n) {
                let Block::Sparse(block) = reader.read(panel.clone())? else {
                    break;
                };
                for (i, row) in panel.enumerate() {
                    entries.clear();
                    entries.extend(block.entries(i).map(|(j, value)| (j, value * factors[j])));
                    for &(j, value) in entries.iter().filter(|(j, _)| own.contains(j)) {
                        let line = &mut lines[(j - own.start) * p..][..p];
                        let weighted = weight(row) * value;
                        sums[j] += weighted;
                        entries.iter().for_each(|&(k, x)| line[k] += weighted * x);
                    }
                }
            }
            Ok(())
        };
        let cost = (n * source.row_len() / p + 1) * source.row_len();
        let lines = gram.as_mut_slice();
        let mut sums = self.workers.local_sum(p, cost, lines, p, &add)?;
        // Centring adds m·o·oᵀ − o·sᵀ − s·oᵀ, which is −o·hᵀ − h·oᵀ for h = s − m·o/2.
        let mass: f64 = (0..n).map(weight).sum();
        let offsets = Vec::from_iter((0..p).map(|j| frame.rest.offsets[j] * factors[j]));
        add_scaled(&mut sums, -0.5 * mass, &offsets);
        scale(&mut sums, -1.0);
        for (j, line) in gram.rows_mut().enumerate() {
            for ((entry, offset), sum) in line.iter_mut().zip(&offsets).zip(&sums) {
                *entry += offsets[j] * sum + sums[j] * offset;
            }
        }
        Ok(gram)
    }
}

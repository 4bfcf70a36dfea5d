//! The sums of groups of rows, at a cost that does not grow with their number.

use super::Data;
use super::panel::{Block, for_each_panel};
use super::zeros::TrendSums;
use crate::compute::kernels::{add_scaled, scale};
use crate::error::Result;
use crate::matrix::Matrix;

impl Data<'_> {
    /// The mean of each of `k` groups over all ranks, in working units, and its mass. This rank's rows have these `labels`,
    /// and weigh as the squares of their factors.
    pub(crate) fn group_means(&self, labels: &[usize], k: usize) -> Result<(Matrix, Vec<f64>)> {
        let source = self.source;
        let frame = self.stats.exact_frame(self.source);
        let (n, p) = (source.nrows(), source.ncols());
        let weight = |row: usize| self.stats.factors().get(row).map_or(1.0, |f| f * f);
        let mut sums = Matrix::zeros(k, p)?;
        let mut masses = vec![0.0; k];
        let mut scratch = vec![0.0; p];
        for_each_panel::<f64>(source, &frame, source.panels(0..n), |panel| {
            for (i, row) in panel.rows.clone().enumerate() {
                let sum = sums.row_mut(labels[row]);
                let weight = weight(row);
                match panel.block {
                    Block::Sparse(_) => {
                        panel.for_each_entry(i, |entry| sum[entry.column] += weight * entry.scaled)
                    }
                    Block::Dense(_) => {
                        panel.write_row(i, &mut scratch);
                        add_scaled(sum, weight, &scratch);
                    }
                }
            }
            Ok(())
        })?;
        (0..n).for_each(|row| masses[labels[row]] += weight(row));
        if source.is_sparse() {
            let zero = Vec::from_iter((0..p).map(|j| frame.rest.working(j, 0.0)));
            sums.rows_mut()
                .zip(&masses)
                .for_each(|(sum, &mass)| add_scaled(sum, mass, &zero));
            if let Some((trend, _)) = source.trend {
                let mut of_trend = TrendSums::new(trend, k)?;
                (0..n)
                    .for_each(|row| of_trend.add_row(source.terms(row), labels[row], weight(row)));
                for (group, sum) in sums.rows_mut().enumerate() {
                    add_scaled(sum, -1.0, &of_trend.sum_of(group, &frame.rest));
                }
            }
        }
        self.workers.ranks.sum(sums.as_mut_slice())?;
        self.workers.ranks.sum(&mut masses)?;
        sums.rows_mut()
            .zip(&masses)
            .for_each(|(sum, mass)| scale(sum, mass.max(f64::MIN_POSITIVE).recip()));
        Ok((sums, masses))
    }
}

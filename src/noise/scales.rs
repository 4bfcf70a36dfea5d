//! A scale for each row and column, from what the leading directions leave of them.
//!
//! This is biwhitening (Landa, Zhang and Kluger, 2022) on residuals, with the variances moderated
//! as by Smyth (2004).

use special::Gamma;

use super::outlier_level;
use super::residual::Residual;
use crate::compute::Workers;
use crate::compute::kernels::zip_with;
use crate::eigen::{Budget, Leading, Solver, Unscored};
use crate::error::Result;
use crate::paper::theory::{Bulk, upper_quantile};
use crate::prepare::{
    GROSS_LEVEL, MAX_RECENTRINGS, is_mostly_one_row, row_factors, sorted_positive, typical_of_rows,
};
use crate::progress::Stage;
use crate::rows::Source;
use crate::working::{ColumnStats, Data};

/// The chance that noise alone fails a check, and so moves a fit to a looser noise model.
pub(crate) const STRICT_LEVEL: f64 = 1e-4;
/// Lanczos steps. Only strong directions bias a scale, and they converge at once.
const STEPS: usize = 3;
/// The first round of residuals rests on scales that the signal distorts, so there are two.
const LEAST_ROUNDS: usize = 2;
/// More follow while a column's variance changes by this factor, as it does at a high SNR.
const SETTLED: f64 = 4.0;
const MAX_ROUNDS: usize = 8;
/// One round takes at most this share off a variance, since the rest may be the solver's error.
const LEAST_SHARE: f64 = 1e-3;
/// A row or column that lies within the directions says little of its own noise.
const LEAST_OUTSIDE: f64 = 0.1;
/// This keeps a row with no noise from having all the weight.
const LEAST_LEVEL: f64 = 1e-4;
/// Far past any signal that one column holds, and well short of what rounding would hide.
const GIANT: f64 = 1e3;
/// An eigenvalue this far over its threshold will not come under it with better scales.
const HOPELESS: f64 = 1.5;

pub(crate) struct Scaler<'a> {
    workers: &'a Workers<'a>,
    source: Source<'a>,
    /// The columns as they were given, but for any that dwarf the rest.
    plain: ColumnStats,
    /// The plain columns, with rows scaled down to the median length and the centre to match. An
    /// outlier would otherwise be a direction of its own, and leave no residual.
    start: ColumnStats,
    /// The level in `start` past which a row keeps it.
    gross: f64,
    /// Whether half of the rows are one point, as empty rows of counts are. Beside them every other
    /// row would be endlessly noisy, so no row is scaled.
    is_mostly_one_row: bool,
    seed: u64,
}

impl<'a> Scaler<'a> {
    /// `plain` is centred.
    pub(crate) fn new(
        workers: &'a Workers<'a>,
        source: Source<'a>,
        plain: &ColumnStats,
        seed: u64,
    ) -> Result<Self> {
        let plain = without_giants(plain);
        let mut start = plain.clone();
        let mut squares = Vec::new();
        for round in 0..MAX_RECENTRINGS {
            workers.report(Stage::Noise, round)?;
            start.row_factors = None;
            squares = Data::new(workers, source, &start).row_squares()?;
            let factors = row_factors(workers, &start, &squares, 1.0)?;
            if start.reweigh(workers, source, factors)? < 0.1 {
                break;
            }
        }
        let is_mostly_one_row = is_mostly_one_row(workers, &plain, &squares)?;
        if is_mostly_one_row {
            start = plain.clone();
            start.reweigh(workers, source, vec![1.0; source.nrows()])?;
        }
        // The outliers set the plain unit, in which the rest may be too small to square in `f32`.
        let typical = start.trace() / start.columns.n_varying() as f64;
        start.equalize(&vec![typical; source.ncols()]);
        let gross = outlier_level(workers, &start, &start.row_levels())?.max(GROSS_LEVEL);
        Ok(Self {
            workers,
            source,
            plain,
            start,
            gross,
            is_mostly_one_row,
            seed,
        })
    }

    /// The data with equal noise in all entries, outside at most `most` spikes. If `is_checked` it
    /// gives up once there are clearly more.
    pub(crate) fn equalized(&self, most: usize, is_checked: bool) -> Result<Option<ColumnStats>> {
        let mut stats = self.start.clone();
        // Scales can be told from the signal only while it leaves half of the directions.
        let most = most.min(stats.rank() / 2);
        stats.equalize(&self.start.variances);
        let squares = Data::new(self.workers, self.source, &stats).row_squares()?;
        self.scale_rows(&mut stats, squares, 0)?;
        let mut is_settled = false;
        for round in 0..MAX_ROUNDS {
            if is_settled && round >= LEAST_ROUNDS {
                break;
            }
            self.workers.report(Stage::Noise, round)?;
            let leading = self.leading(&stats, most + 1)?;
            let (spikes, excess) = self.workers.ranks.decide(|| {
                let bulk = Bulk::of(&stats);
                let quantile = upper_quantile(STRICT_LEVEL)?;
                let (within, next) = leading.values().split_at(most.min(leading.values().len()));
                let excess = next.first().unwrap_or(&0.0) / bulk.threshold(within, quantile);
                Ok((bulk.count_spikes(within, quantile), excess))
            })?;
            let leading = leading.scored(spikes)?;
            let squares = self.residual_squares(&stats, &leading)?;
            let moderated = || Ok(self.moderated_columns(&stats, &leading));
            let noise = self.workers.ranks.decide(moderated)?;
            let sorted = sorted_positive(&noise);
            is_settled = sorted.is_empty() || sorted[0] * SETTLED > sorted[sorted.len() / 2];
            if is_checked && is_settled && excess > HOPELESS {
                return Ok(None);
            }
            stats.equalize(&noise);
            self.scale_rows(&mut stats, squares, spikes)?;
        }
        Ok(Some(stats))
    }

    fn leading<'s>(&'s self, stats: &'s ColumnStats, count: usize) -> Result<Unscored<'s>> {
        let data = Data::new(self.workers, self.source, stats);
        let budget = Budget {
            count,
            block: count + 1,
            steps: STEPS,
            start: &[],
        };
        Unscored::find(data, budget, Solver::Auto, self.seed)
    }

    fn residual_squares(&self, stats: &ColumnStats, leading: &Leading) -> Result<Vec<f64>> {
        let data = Data::new(self.workers, self.source, stats);
        let squares = leading.row_squares.as_deref();
        let residuals = Residual::of_rows(&data, &leading.values, &leading.scores, squares)?;
        let square = |row: &Residual| row.square / (1.0 - row.leverage).max(LEAST_OUTSIDE);
        Ok(residuals.iter().map(square).collect())
    }

    /// Divides the rows further by their `squares` outside `removed` directions, once moderated.
    fn scale_rows(
        &self,
        stats: &mut ColumnStats,
        mut squares: Vec<f64>,
        removed: usize,
    ) -> Result<()> {
        let workers = self.workers;
        let rows = stats.shape.n_samples as f64;
        if self.is_mostly_one_row {
            let ones = vec![1.0; squares.len()];
            return stats.reweigh(workers, self.source, ones).map(drop);
        }
        zip_with(&mut squares, stats.factors(), |square, f| square / f / f);
        let median = typical_of_rows(workers, stats, &squares)?;
        for (square, level) in squares.iter_mut().zip(self.start.row_levels()) {
            if level > self.gross {
                *square = square.max(median * level);
            }
        }
        let floor = LEAST_LEVEL * median;
        let mut sums = log_sums(squares.iter().map(|square| square.max(floor)));
        workers.ranks.sum(&mut sums)?;
        let degrees = stats.columns.n_varying().saturating_sub(removed).max(1) as f64;
        let moderated = || Ok(moderation(sums, rows, degrees));
        let (share, centre) = workers.ranks.decide(moderated)?;
        for square in &mut squares {
            *square = share * centre + (1.0 - share) * *square;
        }
        let factors = row_factors(workers, stats, &squares, LEAST_LEVEL)?;
        stats.reweigh(workers, self.source, factors).map(drop)
    }

    /// Each column's noise variance in the units of `stats`; 0 if it is constant.
    fn moderated_columns(&self, stats: &ColumnStats, leading: &Leading) -> Vec<f64> {
        let (rest, outside) = column_residuals(stats, leading);
        let to_plain = stats.columns.variance_ratios(&self.plain.columns);
        let plain = |j: usize| rest[j] / outside[j].max(LEAST_OUTSIDE) * to_plain[j];
        let varying = || (0..rest.len()).filter(|&j| plain(j) > 0.0);
        let degrees = stats.degrees.saturating_sub(leading.values.len()).max(1) as f64;
        let sums = log_sums(varying().map(plain));
        let (share, centre) = moderation(sums, varying().count() as f64, degrees);
        let mut noise = vec![0.0; rest.len()];
        for j in varying() {
            // A column in far smaller units would drown in even a slight share of the centre.
            let centre = centre.min(plain(j) / LEAST_SHARE);
            noise[j] = (share * centre + (1.0 - share) * plain(j)) / to_plain[j];
        }
        noise
    }
}

/// Columns that each have [`GIANT`] times the variance of all lesser ones together are cut down to
/// that of those. A row's length would otherwise be that of its time or its identifier.
fn without_giants(plain: &ColumnStats) -> ColumnStats {
    let sorted = sorted_positive(&plain.variances);
    let mut stats = plain.clone();
    let mut lesser = 0.0;
    for (count, &variance) in sorted.iter().enumerate() {
        if 2 * count >= sorted.len() && variance > GIANT * lesser {
            let excesses = plain.variances.iter().map(|v| (v / lesser).max(1.0));
            stats.equalize(&Vec::from_iter(excesses));
            let typical = stats.trace() / sorted.len() as f64;
            stats.equalize(&vec![typical; plain.variances.len()]);
            break;
        }
        lesser += variance;
    }
    stats
}

/// Each column's variance outside the directions, and the share of its axis that lies outside.
fn column_residuals(stats: &ColumnStats, leading: &Leading) -> (Vec<f64>, Vec<f64>) {
    let values = leading.values.iter().copied();
    let (mut rest, outside) = stats.outside(leading.directions.rows().zip(values));
    zip_with(&mut rest, &stats.variances, |x, v| x.max(LEAST_SHARE * v));
    (rest, outside)
}

fn log_sums(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.map(f64::ln).fold([0.0; 2], |[sum, squares], log| {
        [sum + log, squares + log * log]
    })
}

/// For `count` variances of so many `degrees` each, the share by which to shrink them and the
/// centre to shrink toward. The share is as much of their spread as sampling explains.
fn moderation([sum, squares]: [f64; 2], count: f64, degrees: f64) -> (f64, f64) {
    let mean = sum / count;
    let half = 0.5 * degrees;
    let excess = (squares / count - mean * mean - half.trigamma()).max(0.0);
    let share = 1.0 / (1.0 + half * excess);
    (share, (mean - half.digamma()).exp() * half)
}

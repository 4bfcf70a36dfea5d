//! A look at a small sample of the rows and columns, which spares most real data the attempts under
//! independent noise. Any part of data with such noise has it too, so the sample can speak against
//! those models, but never for them.

use super::checks::NoiseReason;
use super::estimate::Problem;
use super::structured::Tree;
use crate::compute::Workers;
use crate::compute::kernels::{add_scaled, combined, scale, scale_lines, select};
use crate::eigen::{Budget, Leading, Solver, Unscored};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::noise::{STRICT_LEVEL, Scaler};
use crate::paper::theory::{Bulk, Spike, upper_quantile};
use crate::progress::Stage;
use crate::rows::Source;
use crate::working::{ColumnStats, Data, RowSample};

/// The sample has one cell in so many, within the bounds, and so costs a few percent of the quickest fit.
const CELLS_PER_SAMPLED: usize = 32;
const LEAST_CELLS: usize = 1 << 14;
const MOST_CELLS: usize = 400_000;
/// The columns are sampled in so many runs, since each jump waits for memory.
const RUNS: usize = 8;
/// Rows and columns for each component that was asked for, and rows for each that is looked for.
const SIDE_EACH: usize = 4;
const ROWS_EACH: usize = 16;
/// Lanczos steps. An eigenvalue that has not converged is too low, which only spares a model.
const STEPS: usize = 4;
/// All the data would show an eigenvalue that is this far over its threshold more clearly still.
const CLEAR: f64 = 1.05;
/// With no K, the most groups that are looked for, and the block of Lanczos.
const MOST_GROUPS: usize = 24;
const SEARCH_BLOCK: usize = 12;
/// Groups that vary this many times as much as the noise are not round.
const STRETCHED: f64 = 2.5;
/// Means on a line or a plane leave up to two such directions, which more components would explain.
const STRETCHED_DIRECTIONS: usize = 3;

/// Why neither spherical nor scaled noise can fit, if the sample shows that clearly.
pub(super) fn objection(problem: &Problem<'_>) -> Result<Option<NoiseReason>> {
    let Some(sample) = draw(problem)? else {
        return Ok(None);
    };
    let k = problem.settings.n_components;
    let seed = problem.settings.seed;
    let judge = |workers: &Workers<'_>| match (Screen { workers, k, seed }).judge(&sample) {
        Err(Error::NoVariation | Error::OutOfRange) => Ok(None),
        verdict => verdict,
    };
    problem.workers.on_first_rank(Stage::Noise, judge)
}

/// As square a sample as the data allows, unless the data is too small to gain by one.
fn draw(problem: &Problem<'_>) -> Result<Option<Matrix>> {
    let stats = problem.plain;
    let seed = problem.settings.seed;
    let n = stats.shape.n_samples;
    let p = stats.columns.n_varying();
    let cells = (n.saturating_mul(p) / CELLS_PER_SAMPLED).min(MOST_CELLS);
    let width = cells.isqrt().max(cells / n).min(p);
    let height = (cells / width.max(1)).min(n);
    let least_side = SIDE_EACH
        * problem
            .settings
            .n_components
            .unwrap_or(STRETCHED_DIRECTIONS);
    if cells < LEAST_CELLS || width.min(height) < least_side {
        return Ok(None);
    }
    let varying = Vec::from_iter((0..stats.columns.len()).filter(|&j| stats.variances[j] > 0.0));
    let runs = Vec::from_iter(varying.chunks(width.div_ceil(RUNS)));
    let mut columns = select(&runs, &RowSample::rows_of(runs.len(), RUNS, seed)).concat();
    columns.sort_unstable();
    let rows = RowSample::new(stats, problem.source.nrows(), height, seed);
    problem.data(stats).cells(&rows, &columns).map(Some)
}

struct Screen<'a> {
    workers: &'a Workers<'a>,
    k: Option<usize>,
    seed: u64,
}

impl Screen<'_> {
    fn judge(&self, sample: &Matrix) -> Result<Option<NoiseReason>> {
        let source = Source::of(sample);
        let plain = ColumnStats::of_rows(self.workers, source, true, false)?;
        let groups = self.k.unwrap_or(
            (sample.nrows() / ROWS_EACH)
                .min(plain.rank() / 2)
                .min(MOST_GROUPS),
        );
        if groups == 0
            || self
                .objection(Data::new(self.workers, source, &plain), groups)?
                .is_none()
        {
            return Ok(None);
        }
        let scaler = Scaler::new(self.workers, source, &plain, self.seed)?;
        match scaler.equalized(groups - 1, self.k.is_some())? {
            Some(scaled) => self.objection(Data::new(self.workers, source, &scaled), groups),
            None => Ok(Some(NoiseReason::LeftoverSpike)),
        }
    }

    /// What speaks against at most so many `groups` in the `data`, with equal noise in all cells.
    fn objection(&self, data: Data<'_>, groups: usize) -> Result<Option<NoiseReason>> {
        let budget = Budget {
            count: groups,
            block: self.k.unwrap_or(groups.min(SEARCH_BLOCK)) + 1,
            steps: STEPS,
            start: &[],
        };
        let leading = Unscored::find(data, budget, Solver::Auto, self.seed)?;
        let bulk = Bulk::of(data.stats);
        let quantile = upper_quantile(STRICT_LEVEL)?;
        if leading.values().len() < groups {
            return Ok(None);
        }
        let (of_groups, next) = leading.values().split_at(groups - 1);
        if self.k.is_some() && next[0] > CLEAR * bulk.threshold(of_groups, quantile) {
            return Ok(Some(NoiseReason::LeftoverSpike));
        }
        let spikes = bulk.count_spikes(leading.values(), quantile);
        // With no K and a spike in every direction, the sample may have too few rows of each group.
        let is_stretched = spikes >= STRETCHED_DIRECTIONS
            && (self.k.is_some() || spikes < groups)
            && self.are_stretched(&leading.scored(spikes)?, data.stats, &bulk)?;
        Ok(is_stretched.then_some(NoiseReason::StretchedGroups))
    }

    /// Whether K groups, or else one more than the `spikes`, leave several of those far too wide.
    fn are_stretched(&self, spikes: &Leading, stats: &ColumnStats, bulk: &Bulk) -> Result<bool> {
        let noise = bulk.noise(&spikes.values);
        let d = spikes.values.len();
        let debias = |&value: &f64| {
            Spike::observed(value, noise, bulk.ratio())
                .inflation
                .recip()
        };
        let factor = |row: usize| stats.factors().get(row).copied().unwrap_or(1.0);
        // A noisy row would take a group for itself.
        let quiet = (0..spikes.scores.nrows()).filter(|&row| factor(row) > 0.7);
        let groups = self.k.unwrap_or(d + 1);
        let rows = Vec::from_iter(quiet.take(ROWS_EACH * groups.max(SEARCH_BLOCK)));
        let factors = Vec::from_iter(rows.iter().map(|&row| factor(row)));
        let mut points = Matrix::from_fn(rows.len(), d, |i, j| {
            spikes.scores[(rows[i], j)] / factors[i]
        })?;
        scale_lines(
            points.as_mut_slice(),
            &Vec::from_iter(spikes.values.iter().map(debias)),
        );

        for members in Tree::of_scores(&points, rows.len())?.cut(groups).members() {
            let mass: f64 = members.iter().map(|&i| factors[i].powi(2)).sum();
            let mut mean = vec![0.0; d];
            members
                .iter()
                .for_each(|&i| add_scaled(&mut mean, factors[i].powi(2) / mass, points.row(i)));
            for i in members {
                add_scaled(points.row_mut(i), -1.0, &mean);
                scale(points.row_mut(i), factors[i]);
            }
        }
        let within = self
            .workers
            .algebra
            .eigen(&combined(points.transposed(), points.view())?)?;
        Ok(within.values()[STRETCHED_DIRECTIONS - 1] > STRETCHED * noise * rows.len() as f64)
    }
}

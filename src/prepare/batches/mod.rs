//! An offset for each batch.
//!
//! A batch's mean is its offset plus what its mix of groups explains. Groups differ along the directions that
//! vary within batches, and there [`shifts`] tells the two apart. Outside those, all of the mean is offset.

mod shifts;

use std::sync::Arc;

use self::shifts::{Scores, offsets_beside_groups};
use super::scales::plain_scales;
use crate::compute::Workers;
use crate::compute::kernels::{
    add_scaled, combined, dot, inner_products, scale, scale_lines, total,
};
use crate::eigen::{Budget, Solver, Unscored};
use crate::error::{Result, require, require_within};
use crate::limits;
use crate::matrix::Matrix;
use crate::rows::{Batches, Reading, Source};
use crate::working::{ColumnStats, Data, RowSample};

/// The directions that vary most within batches, and the Lanczos steps that find them well enough.
const DIRECTIONS: usize = 24;
const STEPS: usize = 5;
/// The rows that are cut into groups: so many, or so many for each batch.
const SAMPLED_ROWS: usize = 2048;
const ROWS_PER_BATCH: usize = 32;

/// The batches of the rows, and a row's share in the offset of each. `source` has the trend of its `reading`.
pub(super) fn learn(
    workers: &Workers<'_>,
    source: Source<'_>,
    reading: &Reading,
    solver: Solver,
    seed: u64,
) -> Result<(Batches, Vec<f64>)> {
    let given = source.of_used(source.batches.unwrap_or_default());
    let numbers = numbers_on_all_ranks(workers, &given)?;
    let offsets = Matrix::zeros(numbers.len(), source.ncols())?;
    let mut batches = Batches {
        numbers,
        names: None,
        offsets,
        variance_share: 0.0,
    };
    let count = batches.numbers.len();
    if count < 2 {
        return Ok((batches, vec![0.0; count]));
    }
    let places = Vec::from_iter(given.iter().filter_map(|&number| batches.place(number)));
    let plain = ColumnStats::of_rows(workers, source, true, false)?;
    let mut stats = plain_scales(workers, source, &plain, seed)?;
    let (means, masses) = Data::new(workers, source, &stats).group_means(&places, count)?;
    let whole_trace = stats.trace();
    let scales = stats.columns.scales();

    batches.offsets = means.clone();
    scale_lines(batches.offsets.as_mut_slice(), &scales);
    let about_means = Reading {
        batches: Some(Arc::new(batches.clone())),
        ..reading.clone()
    }
    .with_trend()?;
    let terms = about_means.terms(source);
    let within = source.trended(about_means.trend.as_deref(), &terms);
    stats.reweigh(workers, within, stats.factors().to_vec())?;
    let budget = Budget {
        count: DIRECTIONS,
        block: DIRECTIONS / 2,
        steps: STEPS,
        start: &[],
    };
    let leading = Unscored::find(Data::new(workers, within, &stats), budget, solver, seed)?
        .scored(DIRECTIONS)?;

    let along = inner_products(&means, &leading.directions)?;
    let factors = stats.factors();
    let d = leading.values.len();
    let weights = Vec::from_iter(factors.iter().map(|factor| factor * factor));
    let point =
        |row: usize, j: usize| leading.scores[(row, j)] / factors[row] + along[(places[row], j)];
    let all = Scores {
        points: Matrix::from_fn(places.len(), d, point)?,
        batches: places.clone(),
        weights,
    };
    let sample = RowSample::new(
        &stats,
        places.len(),
        SAMPLED_ROWS.max(ROWS_PER_BATCH * count),
        seed,
    );
    let inside = offsets_beside_groups(workers, &all, &sample, &along, &leading.values, seed)?;

    let (mut offsets, own_pulls) = workers.ranks.decide(|| {
        let mut offsets = means.clone();
        let mut own_pulls = Vec::new();
        let mut moves = inside.clone();
        let rest = (stats.trace() - total(&leading.values)).max(0.0);
        for (b, (offset, moves)) in offsets.rows_mut().zip(moves.rows_mut()).enumerate() {
            let own = along.row(b);
            let sampling = masses[b].recip() - total(&masses).recip();
            let whitened: f64 = own
                .iter()
                .zip(&leading.values)
                .map(|(mean, value)| mean * mean / value)
                .sum();
            let outside = dot(offset, offset) - dot(own, own);
            // The later directions have at most the variance of the last, so they count as at least this many.
            let others = rest / leading.values.last().unwrap_or(&1.0);
            let kept = believed(outside, rest * sampling, others);
            scale(offset, kept);
            scale(moves, believed(whitened, d as f64 * sampling, d as f64));
            add_scaled(moves, -kept, own);
            own_pulls.push(kept * sampling.min(0.5));
        }
        add_scaled(
            offsets.as_mut_slice(),
            1.0,
            combined(moves.view(), leading.directions.view())?.as_slice(),
        );
        Ok((offsets, own_pulls))
    })?;
    centre(&mut offsets, &masses);
    let squares = offsets
        .rows()
        .zip(&masses)
        .map(|(offset, mass)| mass * dot(offset, offset));
    batches.variance_share = (squares.sum::<f64>() / (whole_trace * stats.degrees as f64)).min(1.0);
    scale_lines(offsets.as_mut_slice(), &scales);
    batches.offsets = offsets;
    Ok((batches, own_pulls))
}

/// How much to keep of a mean with this `square`, of which sampling in so many `directions` would give the `expected`.
/// None is kept up to two standard deviations over that, and all from twice as much on.
fn believed(square: f64, expected: f64, directions: f64) -> f64 {
    let bar = expected * (1.0 + 2.0 * (2.0 / directions.max(1.0)).sqrt());
    (square / bar.max(f64::MIN_POSITIVE) - 1.0).clamp(0.0, 1.0)
}

/// Makes the `offsets` average 0 with these `masses`.
fn centre(offsets: &mut Matrix, masses: &[f64]) {
    let mut mean = vec![0.0; offsets.ncols()];
    let all = total(masses);
    offsets
        .rows()
        .zip(masses)
        .for_each(|(offset, mass)| add_scaled(&mut mean, mass / all, offset));
    offsets
        .rows_mut()
        .for_each(|offset| add_scaled(offset, -1.0, &mean));
}

/// The batches that any rank has, in rising order. This one has the `given`.
fn numbers_on_all_ranks(workers: &Workers<'_>, given: &[usize]) -> Result<Vec<usize>> {
    let largest = given.iter().copied().max().unwrap_or(0);
    require_within("the number of a batch", largest, limits::BATCH_NUMBER)?;
    let largest = workers
        .ranks
        .gather(&[largest as f64])?
        .into_iter()
        .fold(0.0, f64::max);
    let mut sizes = vec![0.0; largest as usize + 1];
    given.iter().for_each(|&number| sizes[number] += 1.0);
    workers.ranks.sum_exactly(&mut sizes)?;
    let numbers = Vec::from_iter((0..sizes.len()).filter(|&number| sizes[number] > 0.0));
    let count = numbers.len();
    let rows = total(&sizes) as usize;
    let few = format_args!(
        "at most half as many as the {rows} rows, not {count}; a batch is a set of rows, such as a run or a site"
    );
    require(count < 2 || 2 * count <= rows, "the batches", few)?;
    Ok(numbers)
}

//! The estimator for noise of any structure: components with covariances, in the leading directions
//! of the tempered data. The first rank fits them to the scores of a sample of the rows.

mod consensus;
mod cross_validate;
mod cut;
mod em;
mod evidence;
mod gaps;
mod partition;
mod ridge;
mod sample;
mod split_merge;

pub(super) use partition::has_likelier_covariances;

use std::ops::Range;

use self::partition::Partition;
use self::sample::Sample;
use super::density::{Projection, Screen};
use super::em::{LEAST_WEIGHT, assign};
use super::estimate::{Estimate, Noise, Problem, Structure};
use crate::compute::Workers;
use crate::compute::kernels::{combined, dot, inner_products, scale, scale_lines, transpose};
use crate::data::{Data, Pass, RowSample, Tile};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::noise::{Leading, STRICT_LEVEL, Scaler, outlier_level};
use crate::paper::theory::{Bulk, Spike, upper_quantile};
use crate::progress::Stage;
use crate::settings::Settings;
use crate::summary::Summary;
use crate::warning::Warning;
use crate::whiten::{Background, fresh_spectrum};

/// The directions of the regression. On public data, twice as many did no better.
const DIRECTIONS: usize = 48;
/// Those beside the components' own, for shared factors.
const SPARE_DIRECTIONS: usize = 16;
/// Those where no direction has twice the variance of the last: nothing has gathered the signal.
const DIRECTIONS_IF_FLAT: usize = 128;
/// Spikes that fall by less than this factor over their second half are those of many groups. The
/// spectra of correlated noise fall about as 1/j or 1/√j, and so by 2 or 1.4.
const PLATEAU: f64 = 1.25;
/// The most directions of a component's own covariance, whose cost grows with their square.
const MAX_DIMENSION: usize = 64;
/// Lanczos steps, on a block of half the directions.
const STEPS: usize = 6;
/// The sample: so many rows that the directions' coefficients are known to about 1% in variance.
const ROWS: usize = 4096;
const ROWS_PER_DIRECTION: usize = 56;
/// The directions that the scales leave out while K is not known.
const USUAL_COUNT: usize = 8;
/// A row with more noise than this many typical ones pulls on a mean as if it had no more.
const LEVEL_OF_FULL_WEIGHT: f64 = 4.0;

/// The directions in which `k` components get their covariances: room for as many shared factors again.
fn dimension(k: usize) -> usize {
    (2 * k).clamp(6, MAX_DIMENSION)
}

/// Starts and their consensus need fewer rows than the regression that follows them.
fn voters(k: usize) -> usize {
    32 * k.max(32)
}

pub(super) fn fit(problem: &Problem<'_>, scaler: &Scaler<'_>) -> Result<Estimate> {
    let (workers, settings) = (problem.workers, problem.settings);
    let removed = settings
        .n_components
        .unwrap_or(USUAL_COUNT)
        .min(MAX_DIMENSION / 2);
    let profile = scaler.tempered(removed.min(problem.plain.rank() / 2))?;
    let (data, bulk) = (
        Data::new(workers, problem.source, &profile),
        Bulk::of(&profile),
    );
    let (leading, sample, mut partition) = search(data, settings)?;

    workers.report(Stage::Refinement, 0)?;
    let factors = profile.row_factors.as_deref().unwrap_or_default();
    let mut responsibilities = partition.responsibilities(workers, &leading.scores, factors)?;
    for &(row, place) in &sample.places {
        if partition
            .sampled
            .row(place)
            .iter()
            .any(|&value| value > 0.0)
        {
            responsibilities
                .row_mut(row)
                .copy_from_slice(partition.sampled.row(place));
        }
    }
    let (weights, means) = means(&data, &mut responsibilities)?;
    let (values, d) = (&leading.values, leading.values.len());
    let fresh = fresh_spectrum(&data, values, &leading.scores, settings.seed)?;
    // Fresh rows score lower than the rows that chose the directions.
    let stretch = |j: usize| (partition.kept[j] * (values[j] / fresh.variances[j]).sqrt()).max(1.0);
    scale_lines(
        partition.map.as_mut_slice(),
        &Vec::from_iter((0..d).map(stretch)),
    );
    let projection = workers.ranks.decide(|| {
        let map = combined(partition.map.view(), leading.directions.view())?;
        Projection::new(&map, &partition.students)
    })?;

    let spikes = &values[..d.min(weights.len() - 1)];
    let noise = bulk.noise(spikes);
    let spikes = spikes
        .iter()
        .map(|&value| Spike::observed(value, noise, bulk.ratio()))
        .collect();
    let (agreement, stage) = (partition.agreement, Stage::Refinement);
    let warnings = [
        partition
            .repeated_share
            .map(|share| Warning::RepeatedRows { share }),
        partition
            .is_doubtful
            .then_some(Warning::LowAgreement { agreement }),
        (!partition.converged).then_some(Warning::NotConverged { stage }),
        problem.plain.columns.constant_warning(),
    ];
    let warnings = warnings.into_iter().flatten().collect();
    // Past half of the rows, a direction is as much one row's own as a shared factor.
    let rank = d.min(profile.degrees.div_ceil(2));
    let background = |variances: &[f64], trace: f64| {
        let directions = leading.directions.view().slice_rows(0..rank).to_matrix()?;
        Result::Ok(Background::new(
            directions,
            variances[..rank].to_vec(),
            trace,
            bulk.columns,
        ))
    };
    let structure = Structure {
        seen: background(values, bulk.trace)?,
        fresh: background(&fresh.variances, fresh.total())?,
        scores: leading.scores,
        candidates: partition.candidates,
        gaps: partition
            .gaps
            .iter()
            .map(|places| sample.rows_like(places))
            .collect(),
        agreement,
        projection,
    };
    Ok(Estimate {
        summary: Summary::of_parts(&profile, noise, spikes, leading.solver, warnings),
        noise: Noise::Structured(Box::new(structure)),
        responsibilities,
        weights,
        means,
        profile,
    })
}

/// Partitions a sample of the rows, in more directions whenever those in hand prove too few.
fn search(data: Data<'_>, settings: &Settings) -> Result<(Leading, RowSample, Partition)> {
    let (workers, profile, seed) = (data.workers, data.profile, settings.seed);
    let (bulk, levels) = (Bulk::of(&profile), profile.row_levels());
    let factors = profile.row_factors.as_deref().unwrap_or_default();
    let far = outlier_level(workers, profile, &levels)?;
    let most = settings.n_components.unwrap_or(settings.max_components) + SPARE_DIRECTIONS;
    let mut count = settings.n_components.map_or(0, |_| most).max(DIRECTIONS);
    loop {
        let leading = Leading::find(data, count, (count / 2, STEPS), settings.solver, seed)?;
        let (values, last) = (&leading.values, leading.values.get(count - 1).copied());
        if count < DIRECTIONS_IF_FLAT && last.is_some_and(|last| 2.0 * last > values[0]) {
            count = DIRECTIONS_IF_FLAT;
            continue;
        }
        let are_spikes = || Ok(bulk.count_spikes(values, upper_quantile(STRICT_LEVEL)?) == count);
        let may_grow = count < most && workers.ranks.decide(are_spikes)?;
        if !may_grow || values[count / 2] > PLATEAU * values[count - 1] {
            // A row's factor, or 0 for an outlier, and then its scores without that factor.
            let entry = |i: usize, j: usize| match j {
                0 => f64::from(levels[i] <= far) * factors[i],
                _ => leading.scores[(i, j - 1)] / factors[i],
            };
            let sample = RowSample::new(
                profile,
                levels.len(),
                ROWS.max(ROWS_PER_DIRECTION * count),
                seed,
            );
            let score = |i: usize, j: usize| {
                if levels[i] <= far {
                    entry(i, j + 1)
                } else {
                    0.0
                }
            };
            let sample = sample.with_far_rows(workers, values, score)?;
            let gathered = sample.gather(workers, 1 + values.len(), entry)?;
            let partition = workers.ranks.decide(|| {
                Partition::of(
                    workers,
                    &Sample::new(&gathered, values, bulk)?,
                    gathered.nrows(),
                    settings,
                )
            })?;
            if !(may_grow && partition.is_clear && partition.gaps.len() + SPARE_DIRECTIONS > count)
            {
                return Ok((leading, sample, partition));
            }
        }
        count = most.min(2 * count);
    }
}

impl Partition {
    /// Of this rank's rows, by their scaled `scores`: n×K.
    fn responsibilities(
        &self,
        workers: &Workers<'_>,
        scores: &Matrix,
        factors: &[f64],
    ) -> Result<Matrix> {
        let (k, n, q) = (self.sampled.ncols(), scores.nrows(), self.map.nrows());
        let count = |c: usize| 1.0 + self.sampled.rows().map(|row| row[c]).sum::<f64>();
        let biases = Vec::from_iter((0..k).map(|c| count(c).ln()));
        let screen = Screen::new(self.students.clone())?;
        let points = |rows: Range<usize>| {
            let plain = |i, j| scores[(rows.start + i, j)] / factors[rows.start + i];
            inner_products(
                &self.map,
                &Matrix::from_fn(rows.len(), scores.ncols(), plain)?,
            )
        };
        assign(workers, (n, 2 * q), &biases, points, |points, logits| {
            screen.add_log_densities(points.view(), logits);
        })
    }
}

/// The weights and means of the components with these `responsibilities`.
fn means(data: &Data<'_>, responsibilities: &mut Matrix) -> Result<(Vec<f64>, Matrix)> {
    let (k, profile) = (responsibilities.ncols(), data.profile);
    let factors = profile.row_factors.as_deref().unwrap_or_default();
    let pass = Pass {
        has_lengths: false,
        directions: &Matrix::zeros(0, profile.columns.len())?,
        gathered: k,
        tallies: 2 * k,
    };
    let step = |tile: Tile<'_>| {
        let factors = &factors[tile.first..][..tile.samples];
        // Over the row's factor, which the sweep applies.
        let pulls = Vec::from_iter(
            factors
                .iter()
                .map(|f| (LEVEL_OF_FULL_WEIGHT * f).min(f.recip())),
        );
        transpose(tile.state, k, tile.weights);
        for (line, tallies) in tile
            .weights
            .chunks_mut(tile.samples)
            .zip(tile.tallies.chunks_mut(2))
        {
            tallies[0] += line.iter().sum::<f64>();
            scale_lines(line, &pulls);
            tallies[1] += dot(line, factors);
        }
    };
    let (mut means, tallies) = data.sweep(&pass, responsibilities, &|| step)?;
    let mut weights = Vec::new();
    for (mean, tallies) in means.rows_mut().zip(tallies.chunks(2)) {
        // No data holds the mean of a component with less than half a row.
        scale(
            mean,
            if tallies[0] < 0.5 {
                0.0
            } else {
                tallies[1].recip()
            },
        );
        weights.push((tallies[0] / profile.n_samples as f64).max(LEAST_WEIGHT));
    }
    Ok((weights, means))
}

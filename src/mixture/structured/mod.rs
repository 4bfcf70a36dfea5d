//! The estimator for noise of any structure: components with shapes, in the leading directions of
//! the tempered data. The first rank fits them to the scores of a sample of the rows.

mod consensus;
mod cross_validate;
mod em;
mod partition;
mod ridge;

pub(super) use partition::has_likelier_covariances;

use std::ops::Range;

use self::partition::{Partition, Scores};
use super::density::{Projection, Screen};
use super::em::{LEAST_WEIGHT, assign};
use super::estimate::{Estimate, Noise, Problem, Structure};
use crate::error::Result;
use crate::kernels::{combined, dot, inner_products, scale, scale_lines, transpose};
use crate::matrix::Matrix;
use crate::noise::{Leading, Scaler, outlier_level};
use crate::progress::Stage;
use crate::subspace::{Settings, Summary, fresh_spectrum};
use crate::sweep::{Data, Pass, RowSample, Tile, Workers};
use crate::theory::Spike;
use crate::warning::Warning;
use crate::whiten::Background;

/// The directions of the regression. On public data, twice as many did no better.
const DIRECTIONS: usize = 48;
const MAX_DIRECTIONS: usize = 128;
/// The most directions of a shape, whose cost grows with their square.
const MAX_DIMENSION: usize = 64;
/// Lanczos steps, on a block of half the directions.
const STEPS: usize = 6;
/// The sample: so many rows that the directions' coefficients are known to about 1% in variance.
const ROWS: usize = 4096;
const ROWS_PER_COMPONENT: usize = 64;
/// The directions that the scales leave out while K is not known.
const USUAL_COUNT: usize = 8;
/// A row with more noise than this many typical ones pulls on a mean as if it had no more.
const LEVEL_OF_FULL_WEIGHT: f64 = 4.0;

/// The directions in which `k` components get their shapes: room for as many shared factors again.
fn dimension(k: usize) -> usize {
    (2 * k).clamp(6, MAX_DIMENSION)
}

pub(super) fn fit(problem: &Problem<'_>, scaler: &Scaler<'_>) -> Result<Estimate> {
    let Problem {
        workers,
        source,
        plain,
        settings,
        ..
    } = *problem;
    let (given, seed) = (settings.n_components, settings.seed);
    let rank = plain.bulk(None).rank();
    let profile = scaler.tempered(
        given
            .unwrap_or(USUAL_COUNT)
            .min(MAX_DIMENSION / 2)
            .min(rank / 2),
    )?;
    let data = Data::new(workers, source, &profile);
    let leading = directions(data, settings)?;
    let fresh = fresh_spectrum(&data, &leading.values, &leading.scores, seed)?;

    let factors = profile.row_factors.as_deref().unwrap_or_default();
    let levels = profile.row_levels();
    let far = outlier_level(workers, &profile, &levels)?;
    let (d, most) = (
        leading.values.len(),
        given.unwrap_or(settings.max_components),
    );
    let sample = RowSample::new(
        &profile,
        source.nrows(),
        ROWS.max(ROWS_PER_COMPONENT * most),
        seed,
    );
    // A row's factor, or 0 for an outlier, and then its scores without that factor.
    let gathered = sample.gather(workers, 1 + d, |i, j| match j {
        0 => f64::from(levels[i] <= far) * factors[i],
        _ => leading.scores[(i, j - 1)] / factors[i],
    })?;
    let partition = workers.ranks.decide(|| {
        let scores = Scores::new(&gathered, leading.values.clone(), profile.bulk(None))?;
        Partition::of(workers, &scores, settings)
    })?;

    workers.report(Stage::Refinement, 0)?;
    let mut memberships = partition.memberships(workers, &leading.scores, factors)?;
    for &(row, place) in sample
        .places
        .iter()
        .filter(|&&(_, place)| gathered[(place, 0)] > 0.0)
    {
        memberships
            .row_mut(row)
            .copy_from_slice(partition.sampled.row(place));
    }
    let (weights, means) = means(&data, &mut memberships)?;
    let projection = workers.ranks.decide(|| {
        let mut map = partition.map.clone();
        let kept = fresh
            .variances
            .iter()
            .zip(&leading.values)
            .zip(&partition.kept);
        // Fresh rows score lower than the rows that chose the directions.
        let stretches = kept.map(|((fresh, value), kept)| (kept * (value / fresh).sqrt()).max(1.0));
        scale_lines(map.as_mut_slice(), &Vec::from_iter(stretches));
        Projection::new(
            &combined(map.view(), leading.directions.view())?,
            &partition.students,
        )
    })?;

    let (k, bulk) = (weights.len(), profile.bulk(None));
    let values = &leading.values[..d.min(k - 1)];
    let noise = bulk.noise(values);
    let spikes = values
        .iter()
        .map(|&value| Spike::observed(value, noise, bulk.ratio()))
        .collect();
    let mut warnings = Vec::from_iter(plain.columns.constant_warning());
    if partition.is_doubtful {
        warnings.insert(
            0,
            Warning::LowAgreement {
                agreement: partition.agreement,
            },
        );
    }
    if partition.repeated_share > 0.0 {
        warnings.insert(
            0,
            Warning::RepeatedRows {
                share: partition.repeated_share,
            },
        );
    }
    // Past half of the rows, a direction is as much one row's own as a shared factor.
    let kept = d.min(profile.degrees.div_ceil(2));
    let background = |variances: &[f64], trace: f64| -> Result<Background> {
        let directions = leading.directions.view().slice_rows(0..kept).to_matrix()?;
        Ok(Background::new(
            directions,
            variances[..kept].to_vec(),
            trace,
            bulk.columns,
        ))
    };
    let structure = Structure {
        seen: background(&leading.values, bulk.trace)?,
        fresh: background(&fresh.variances, fresh.total())?,
        scores: leading.scores,
        agreement: partition.agreement,
        candidates: partition.candidates,
        gaps: vec![0; k],
        projection,
    };
    Ok(Estimate {
        summary: Summary::of_parts(&profile, noise, spikes, leading.solver, warnings),
        noise: Noise::Structured(Box::new(structure)),
        responsibilities: memberships,
        weights,
        means,
        profile,
    })
}

fn directions(data: Data<'_>, settings: &Settings) -> Result<Leading> {
    let find = |count| {
        Leading::find(
            data,
            count,
            (count / 2, STEPS),
            settings.solver,
            settings.seed,
        )
    };
    let count =
        (settings.n_components.unwrap_or(0) + MAX_DIMENSION / 4).clamp(DIRECTIONS, MAX_DIRECTIONS);
    let leading = find(count)?;
    // Where no direction has twice the variance of the last, nothing has gathered the signal in them.
    let is_flat = leading
        .values
        .get(count - 1)
        .is_some_and(|last| 2.0 * last > leading.values[0]);
    if is_flat && count < MAX_DIRECTIONS {
        find(MAX_DIRECTIONS)
    } else {
        Ok(leading)
    }
}

impl Partition {
    /// Of this rank's rows, by their scaled `scores`: n×K.
    fn memberships(
        &self,
        workers: &Workers<'_>,
        scores: &Matrix,
        factors: &[f64],
    ) -> Result<Matrix> {
        let (k, n, q) = (self.sampled.ncols(), scores.nrows(), self.map.nrows());
        let count = |c: usize| 1.0 + self.sampled.rows().map(|shares| shares[c]).sum::<f64>();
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

/// The weights and means of the components with these `memberships`.
fn means(data: &Data<'_>, memberships: &mut Matrix) -> Result<(Vec<f64>, Matrix)> {
    let (k, profile) = (memberships.ncols(), data.profile);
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
    let (mut means, tallies) = data.sweep(&pass, memberships, &|| step)?;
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

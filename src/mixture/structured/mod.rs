//! The estimator for noise of any structure. The first rank partitions the leading scores of a
//! sample of the rows, and fits components with covariances to them; [`partition`] has the steps.

mod choose_k;
mod consensus;
mod cut;
mod gaps;
mod guided;
mod held_out;
mod labels;
mod moments;
mod partition;
mod ridge;
mod sample;
mod split_merge;
mod students;
mod temperature;
mod tree;
mod views;

pub(super) use labels::group_means;
pub(super) use partition::has_likelier_covariances;
pub(super) use tree::Tree;

use self::held_out::is_clearly_better;
use self::partition::Partition;
use self::sample::ScoreSample;
use super::density::{Need, Projection, PrunedDensity};
use super::em::{LEAST_WEIGHT, assign, likeliest, logs};
use super::estimate::{Estimate, NoiseFit, Problem, Structure};
use crate::compute::Workers;
use crate::compute::kernels::{add_to, combined, dot, dots, scale, scale_lines, total, transpose};
use crate::eigen::{Budget, Leading, Unscored};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::noise::STRICT_LEVEL;
use crate::paper::theory::{Bulk, Spike, upper_quantile};
use crate::prepare::plain_scales;
use crate::progress::Stage;
use crate::settings::Settings;
use crate::warning::Warning;
use crate::whiten::{LowRankCovariance, Probes, ScoredRows, fresh_spectrum};
use crate::working::{ColumnStats, Data, RowSample, Tile};

/// The leading directions that a fit takes.
const DIRECTIONS: usize = 48;
/// Among many components, this many beside their own leave room for shared factors.
const SPARE_DIRECTIONS: usize = 16;
/// Known rows can pick out a class behind stronger directions: one for so many rows, up to a limit on the cost.
const KNOWN_ROWS_PER_DIRECTION: usize = 8;
const MOST_FOR_KNOWN_ROWS: usize = 192;
/// Spikes that fall by less than this factor over their second half are those of many groups. The
/// spectra of correlated noise fall about as 1/j or 1/√j, and so by 2 or 1.4.
const PLATEAU: f64 = 1.25;
/// Degrees of freedom with which Student's law is Gaussian in all but name.
const GAUSSIAN_TAIL: f64 = 200.0;
/// Clear groups under strong shared factors agree to more, and one cloud that is cut up to less.
const LOW_AGREEMENT: f64 = 0.35;

/// Without spikes to point the way, a fit must take all directions. It can if there are at most so
/// many, with this many rows for each.
const ALL_DIRECTIONS: usize = 128;
const ROWS_PER_COLUMN: usize = 4;

pub(super) fn needs_no_spikes(stats: &ColumnStats) -> bool {
    stats.columns.n_varying() <= ALL_DIRECTIONS.min(stats.shape.n_samples / ROWS_PER_COLUMN)
}

pub(super) fn fit(problem: &Problem<'_>) -> Result<Estimate> {
    estimate(problem, Groups::find(problem)?)
}

/// The fit, if its groups explain held-out rows clearly better than the `rival` labels of this rank's rows.
pub(super) fn fit_if_better(problem: &Problem<'_>, rival: &[usize]) -> Result<Option<Estimate>> {
    let groups = Groups::find(problem)?;
    let rival = groups
        .sample
        .gather_one(problem.workers, |row| rival[row] as f64)?;
    let judge = || {
        let own = likeliest(&groups.partition.sampled);
        let places = || groups.scores.places.iter();
        let own = places().map(|&place| own[place]).collect();
        let rival = places().map(|&place| rival[place] as usize).collect();
        is_clearly_better(groups.scores.points.view(), &own, &rival)
    };
    let is_better = problem.workers.ranks.decide(judge)?;
    is_better.then(|| estimate(problem, groups)).transpose()
}

/// The partition of a sample of the rows, and the space in which it was found.
struct Groups {
    stats: ColumnStats,
    leading: Leading,
    sample: RowSample,
    scores: ScoreSample,
    partition: Partition,
}

impl Groups {
    fn find(problem: &Problem<'_>) -> Result<Self> {
        let Problem {
            workers,
            settings,
            known,
            ..
        } = *problem;
        let stats = plain_scales(workers, problem.source, problem.plain, settings.seed)?;
        let data = problem.data(&stats);
        let (leading, spikes) = leading_directions(data, settings, known.count)?;
        let (sample, scores) = ScoreSample::draw(&data, &leading, known, settings.seed)?;
        let find = |workers: &Workers<'_>| {
            Partition::of(workers, &scores, settings, known.n_classes, spikes > 0)
        };
        let partition = workers.on_first_rank(Stage::Clustering, find)?;
        Ok(Self {
            stats,
            leading,
            sample,
            scores,
            partition,
        })
    }
}

/// Takes the `groups` of the sample to all rows and columns.
fn estimate(problem: &Problem<'_>, groups: Groups) -> Result<Estimate> {
    let Problem {
        workers,
        settings,
        known,
        ..
    } = *problem;
    let Groups {
        stats,
        leading,
        sample,
        mut partition,
        ..
    } = groups;
    let data = problem.data(&stats);
    let bulk = Bulk::of(&stats);
    workers.report(Stage::Refinement, 0)?;
    let mut responsibilities = partition.responsibilities(&data, &leading.scores)?;
    for &(row, place) in &sample.places {
        let shares = partition.sampled.row(place);
        if total(shares) > 0.0 {
            responsibilities.row_mut(row).copy_from_slice(shares);
        }
    }
    let doubtful_labels = known.warning(workers, &known.overrule(&mut responsibilities))?;
    let (weights, means, own_pulls) = means(&data, &mut responsibilities)?;
    let values = &leading.values;
    let d = leading.values.len();
    let projected = ScoredRows {
        data,
        directions: &leading.directions,
        scores: &leading.scores,
        squares: &leading.row_squares.map_or_else(|| data.row_squares(), Ok)?,
        reservoir: None,
        probes: &Probes::new(&data, settings.seed)?,
    };
    let fresh = fresh_spectrum(&projected, values, settings.seed)?;
    // Fresh rows score lower than the rows that chose the directions.
    let stretch = |j: usize| partition.shrinkages[j] * (values[j] / fresh.variances[j]).sqrt();
    let stretches = Vec::from_iter((0..d).map(|j| stretch(j).max(1.0)));
    scale_lines(partition.map.as_mut_slice(), &stretches);
    let projection = workers.ranks.decide(|| {
        let map = combined(partition.map.view(), leading.directions.view())?;
        Projection::new(&map, &partition.students, partition.temperature)
    })?;

    let spikes = &values[..d.min(weights.len() - 1)];
    let noise = bulk.noise(spikes);
    let spike = |&value: &f64| Spike::observed(value, noise, bulk.ratio());
    let spikes = spikes.iter().map(spike).collect();
    let agreement = partition.agreement;
    let stage = Stage::Refinement;
    let is_unsure = agreement < LOW_AGREEMENT && known.n_classes == 0;
    let warnings = [
        partition
            .repeated
            .map(|share| Warning::RepeatedRows { share }),
        is_unsure.then_some(Warning::LowAgreement { agreement }),
        (!partition.converged).then_some(Warning::NotConverged { stage }),
        doubtful_labels,
        known.unlabelled_groups(
            Vec::from_iter(
                partition
                    .unlabelled
                    .iter()
                    .map(|group| sample.rows_like(group)),
            ),
            weights.len(),
        ),
        problem.plain.columns.constant_warning(),
    ];
    let warnings = warnings.into_iter().flatten().collect();
    // Past half of the rows, a direction is as much one row's own as a shared factor.
    let rank = d.min(stats.degrees.div_ceil(2));
    let factors = leading.directions.leading_rows(rank)?;
    let covariance = |variances: &[f64], trace: f64| {
        LowRankCovariance::new(
            factors.clone(),
            variances[..rank].to_vec(),
            trace,
            bulk.columns,
        )
    };
    let structure = Structure {
        seen: covariance(values, bulk.trace),
        fresh: covariance(&fresh.variances, fresh.total()),
        scores: leading.scores,
        candidates: partition.candidates,
        gaps: Vec::from_iter(partition.gaps.iter().map(|gap| sample.rows_like(gap))),
        agreement,
        projection,
    };
    Ok(Estimate {
        noise_variance: noise,
        spikes,
        solver: leading.solver,
        warnings,
        noise: NoiseFit::Structured(Box::new(structure)),
        noise_reason: None,
        lacks_spikes: false,
        own_pulls,
        responsibilities,
        weights,
        means,
        stats,
    })
}

/// The directions, and how many of them are spikes. With no K, they double while all of them are spikes
/// of like size.
fn leading_directions(
    data: Data<'_>,
    settings: &Settings,
    known_rows: usize,
) -> Result<(Leading, usize)> {
    let for_known = (known_rows / KNOWN_ROWS_PER_DIRECTION).min(MOST_FOR_KNOWN_ROWS);
    let most =
        for_known.max(settings.n_components.unwrap_or(settings.max_components) + SPARE_DIRECTIONS);
    let mut count = settings.n_components.map_or(0, |_| most).max(DIRECTIONS);
    let mut start = Matrix::default();
    loop {
        // Six Lanczos steps on a block of half the directions leave the strong ones converged.
        let budget = Budget {
            count,
            block: count / 2,
            steps: 6,
            start: start.as_slice(),
        };
        let leading = Unscored::find(data, budget, settings.solver, settings.seed)?;
        let values = leading.values();
        let bulk = Bulk::of(data.stats);
        let count_spikes = || Ok(bulk.count_spikes(values, upper_quantile(STRICT_LEVEL)?));
        let spikes = data.workers.ranks.decide(count_spikes)?;
        if count < most && spikes == count && values[count / 2] < PLATEAU * values[count - 1] {
            count = most.min(2 * count);
            start = leading.into_directions();
        } else if spikes == 0 && count < bulk.columns && needs_no_spikes(data.stats) {
            count = bulk.columns;
        } else if spikes == 0 {
            return Ok((leading.scored(count)?, spikes));
        } else {
            let needed = settings.n_components.unwrap_or(spikes) + SPARE_DIRECTIONS;
            return Ok((
                leading.scored(needed.max(DIRECTIONS).max(for_known))?,
                spikes,
            ));
        }
    }
}

impl Partition {
    /// Of this rank's rows, by their scaled `scores`: n×K.
    fn responsibilities(&self, data: &Data<'_>, scores: &Matrix) -> Result<Matrix> {
        let map = self.map.view();
        let mut counts = vec![1.0; self.sampled.ncols()];
        self.sampled.rows().for_each(|row| add_to(&mut counts, row));
        let density =
            PrunedDensity::new(self.students.clone(), Need::Probabilities, self.temperature)?;
        let size = (scores.nrows(), 2 * map.nrows());
        assign(data.workers, size, &logs(&counts), |rows, logits| {
            let mut points = Matrix::zeros(map.nrows(), rows.len())?;
            dots(
                scores.view().slice_rows(rows.clone()),
                map,
                points.as_mut_slice(),
            );
            let lengths = Vec::from_iter(rows.map(|i| data.stats.factors()[i].recip()));
            scale_lines(points.as_mut_slice(), &lengths);
            density.add_log_densities(points.view(), logits);
            Ok(())
        })
    }
}

/// The weights and means of the components with these `responsibilities`, and a usual row's share in each mean.
fn means(data: &Data<'_>, responsibilities: &mut Matrix) -> Result<(Vec<f64>, Matrix, Vec<f64>)> {
    let k = responsibilities.ncols();
    let stats = data.stats;
    let (mut means, tallies) = data.gather(k, 2 * k, responsibilities, |tile: Tile<'_>| {
        let factors = &stats.factors()[tile.first..][..tile.samples];
        // Rows weigh the same up to four times the typical noise. The sweep applies their factors.
        let pulls = Vec::from_iter(factors.iter().map(|f| (4.0 * f).min(f.recip())));
        transpose(tile.state, k, tile.weights);
        for (c, line) in tile.weights.chunks_mut(tile.samples).enumerate() {
            tile.tallies[c] += total(line);
            scale_lines(line, &pulls);
            tile.tallies[k + c] += dot(line, factors);
        }
    })?;
    let (counts, masses) = tallies.split_at(k);
    for ((mean, &count), mass) in means.rows_mut().zip(counts).zip(masses) {
        // No data holds the mean of a component with less than half a row.
        scale(mean, if count < 0.5 { 0.0 } else { mass.recip() });
    }
    let weight = |count: &f64| (count / stats.shape.n_samples as f64).max(LEAST_WEIGHT);
    let own_pulls = masses.iter().map(|mass| mass.max(1.0).recip()).collect();
    Ok((counts.iter().map(weight).collect(), means, own_pulls))
}

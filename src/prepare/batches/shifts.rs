//! Offsets in a few directions, estimated beside the means of groups that k-means finds.

use crate::compute::Workers;
use crate::compute::cholesky::{log_determinant, solve_positive_definite, whitening};
use crate::compute::kernels::{
    add_scaled, add_to, column_peaks, combined, dot, dots, scale, scale_lines,
};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};
use crate::working::RowSample;

/// More than most data has, so that few of them mix two classes. Each needs some rows.
const GROUPS: usize = 24;
const ROWS_PER_GROUP: usize = 10;
/// Times that the groups are found afresh, and the rounds of k-means each time.
const ROUNDS: u64 = 4;
const K_MEANS_ROUNDS: usize = 10;
/// Rows in each batch that are taken to need no shift. They leave at 0 what the groups cannot tell.
const PENALTY: f64 = 1.0;

/// Rows in d directions, with the place of each one's batch and its weight.
pub(super) struct Scores {
    pub(super) points: Matrix,
    pub(super) batches: Vec<usize>,
    pub(super) weights: Vec<f64>,
}

/// The offsets of the batches, B×d, whose `means` are given. The directions have these `variances` within batches.
pub(super) fn offsets_beside_groups(
    workers: &Workers<'_>,
    all: &Scores,
    sample: &RowSample,
    means: &Matrix,
    variances: &[f64],
    seed: u64,
) -> Result<Matrix> {
    if variances.is_empty() {
        return Ok(means.clone());
    }
    let sampled = Scores {
        points: sample.gather(workers, variances.len(), |i, j| all.points[(i, j)])?,
        batches: sample
            .gather_one(workers, |i| all.batches[i] as f64)?
            .iter()
            .map(|&b| b as usize)
            .collect(),
        weights: sample.gather_one(workers, |i| all.weights[i])?,
    };
    // Half whitened, weak directions count without drowning the strong ones.
    let metric = Vec::from_iter(variances.iter().map(|variance| variance.powf(-0.25)));
    let starts = [Matrix::zeros(means.nrows(), means.ncols())?, means.clone()];
    let (mut offsets, centres) = workers.ranks.decide(|| {
        let from = |start: usize| sampled.search(starts[start].clone(), &metric, seed);
        let mut found = workers.map(starts.len(), 10_000 * sampled.batches.len(), from)?;
        let (_, offsets, centres) = found.swap_remove(usize::from(found[1].0 > found[0].0));
        Ok((offsets, centres))
    })?;
    let groups = nearest(&all.moved(&offsets, &metric)?, &centres)?;
    let mut sums = all.sums(&offsets, &groups, centres.nrows())?;
    for part in [&mut sums.masses, &mut sums.of_groups, &mut sums.of_batches] {
        workers.ranks.sum(part.as_mut_slice())?;
    }
    let shifts = workers.ranks.decide(|| Ok(sums.solve()?.1))?;
    add_to(offsets.as_mut_slice(), shifts.as_slice());
    Ok(offsets)
}

impl Scores {
    /// From these `offsets`: the log-likelihood of a row, the offsets that give it, and the groups' centres in the `metric`.
    fn search(
        &self,
        mut offsets: Matrix,
        metric: &[f64],
        seed: u64,
    ) -> Result<(f64, Matrix, Matrix)> {
        let k = (self.batches.len() / ROWS_PER_GROUP).clamp(2, GROUPS);
        let mut groups = Vec::new();
        let mut means = Matrix::default();
        for round in 0..ROUNDS {
            let mut random = Random::new(seed.wrapping_add(round), Purpose::Batches);
            groups = self.k_means(&self.moved(&offsets, metric)?, k, &mut random)?;
            let shifts;
            (means, shifts) = self.sums(&offsets, &groups, k)?.solve()?;
            add_to(offsets.as_mut_slice(), shifts.as_slice());
        }
        let merit = self.log_likelihood(&offsets, &groups, &means)?;
        scale_lines(means.as_mut_slice(), metric);
        Ok((merit, offsets, means))
    }

    /// The rows less their `offsets`, in the `metric`.
    fn moved(&self, offsets: &Matrix, metric: &[f64]) -> Result<Matrix> {
        let mut points = self.points.clone();
        for (point, &batch) in points.rows_mut().zip(&self.batches) {
            add_scaled(point, -1.0, offsets.row(batch));
            scale_lines(point, metric);
        }
        Ok(points)
    }

    /// From a k-means++ start.
    fn k_means(&self, points: &Matrix, k: usize, random: &mut Random) -> Result<Vec<usize>> {
        let mut chances = self.weights.clone();
        let mut distances = vec![f64::MAX; points.nrows()];
        let squares = Vec::from_iter(points.rows().map(|point| dot(point, point)));
        let mut seeds = Vec::new();
        for _ in 0..k {
            let mut left = random.uniform() * chances.iter().sum::<f64>();
            let seed = chances
                .iter()
                .position(|chance| (left -= chance, left <= 0.0).1)
                .unwrap_or(0);
            for (i, point) in points.rows().enumerate() {
                distances[i] = distances[i]
                    .min((squares[i] + squares[seed] - 2.0 * dot(point, points.row(seed))).abs());
                chances[i] = self.weights[i] * distances[i];
            }
            seeds.push(seed);
        }
        let mut groups = nearest(points, &points.select_rows(&seeds)?)?;
        for _ in 0..K_MEANS_ROUNDS {
            let mut centres = Matrix::zeros(k, points.ncols())?;
            let mut masses = vec![f64::MIN_POSITIVE; k];
            for ((point, &group), &weight) in points.rows().zip(&groups).zip(&self.weights) {
                add_scaled(centres.row_mut(group), weight, point);
                masses[group] += weight;
            }
            centres
                .rows_mut()
                .zip(masses)
                .for_each(|(centre, mass)| scale(centre, mass.recip()));
            let earlier = std::mem::replace(&mut groups, nearest(points, &centres)?);
            if earlier == groups {
                break;
            }
        }
        Ok(groups)
    }

    fn sums(&self, offsets: &Matrix, groups: &[usize], k: usize) -> Result<Sums> {
        let (count, d) = (offsets.nrows(), offsets.ncols());
        let mut sums = Sums {
            masses: Matrix::zeros(count, k)?,
            of_groups: Matrix::zeros(k, d)?,
            of_batches: Matrix::zeros(count, d)?,
        };
        for (i, point) in self.moved(offsets, &vec![1.0; d])?.rows().enumerate() {
            let batch = self.batches[i];
            let weight = self.weights[i];
            sums.masses[(batch, groups[i])] += weight;
            add_scaled(sums.of_groups.row_mut(groups[i]), weight, point);
            add_scaled(sums.of_batches.row_mut(batch), weight, point);
        }
        Ok(sums)
    }

    /// Of a row, under `groups` with these `means` and one covariance, up to a constant.
    fn log_likelihood(&self, offsets: &Matrix, groups: &[usize], means: &Matrix) -> Result<f64> {
        let n = groups.len();
        let mut sizes = vec![0.0; means.nrows()];
        let d = means.ncols().min(n.div_ceil(4));
        let gap = |i: usize, j: usize| {
            self.points[(i, j)] - offsets[(self.batches[i], j)] - means[(groups[i], j)]
        };
        let residuals = Matrix::from_fn(n, d, |i, j| gap(i, j) * self.weights[i].sqrt())?;
        let mut scatter = combined(residuals.transposed(), residuals.view())?;
        let least = 1e-12 * dot(residuals.as_slice(), residuals.as_slice()) + 1e-200;
        (0..d).for_each(|j| scatter[(j, j)] += least);
        groups
            .iter()
            .for_each(|&group| sizes[group] += 1.0 / n as f64);
        let of_groups: f64 = sizes
            .iter()
            .map(|&share: &f64| share * share.max(1e-300).ln())
            .sum();
        Ok(of_groups + log_determinant(&whitening(&scatter)?))
    }
}

/// The nearest of the `centres` to each of the `points`.
fn nearest(points: &Matrix, centres: &Matrix) -> Result<Vec<usize>> {
    if points.nrows() == 0 {
        return Ok(Vec::new());
    }
    let mut closeness = Matrix::zeros(centres.nrows(), points.nrows())?;
    for (line, centre) in closeness.rows_mut().zip(centres.rows()) {
        line.fill(-0.5 * dot(centre, centre));
    }
    dots(points.view(), centres.view(), closeness.as_mut_slice());
    Ok(column_peaks(closeness.as_slice(), points.nrows()).0)
}

/// What least squares needs to write each row as its group's mean plus its batch's shift.
struct Sums {
    /// B×K.
    masses: Matrix,
    of_groups: Matrix,
    of_batches: Matrix,
}

impl Sums {
    /// The K means and the B shifts. The shifts are eliminated first, so the cost is linear in B.
    fn solve(&self) -> Result<(Matrix, Matrix)> {
        let k = self.of_groups.nrows();
        let mut normal = Matrix::from_fn(k, k, |g, h| 1e-6 * f64::from(g == h))?;
        let mut lines = self.of_groups.transposed().to_matrix()?;
        let inverse = |masses: &[f64]| (masses.iter().sum::<f64>() + PENALTY).recip();
        for (masses, sum) in self.masses.rows().zip(self.of_batches.rows()) {
            let inverse = inverse(masses);
            for (g, &mass) in masses.iter().enumerate() {
                normal[(g, g)] += mass;
                add_scaled(normal.row_mut(g), -mass * inverse, masses);
            }
            lines
                .rows_mut()
                .zip(sum)
                .for_each(|(line, sum)| add_scaled(line, -sum * inverse, masses));
        }
        lines
            .rows_mut()
            .for_each(|line| solve_positive_definite(&mut normal.clone(), line));
        let means = lines.transposed().to_matrix()?;
        let mut shifts = combined(self.masses.view(), means.view())?;
        for ((shift, sum), masses) in shifts
            .rows_mut()
            .zip(self.of_batches.rows())
            .zip(self.masses.rows())
        {
            add_scaled(shift, -1.0, sum);
            scale(shift, -inverse(masses));
        }
        Ok((means, shifts))
    }
}

//! How an estimate becomes a model.

use super::em::{likeliest, soften};
use super::estimate::{Estimate, NoiseFit, Problem};
use super::fitted::FittedGmm;
use super::method::Method;
use super::noise_fit::FittedNoise;
use super::novelty::{Novelty, Pulls, Tests};
use crate::compute::Workers;
use crate::compute::kernels::{select, total};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::noise::indicator_warning;
use crate::prepare::Notes;
use crate::rows::Source;
use crate::settings::Settings;
use crate::summary::Summary;
use crate::warning::Warning;

impl Estimate {
    pub(super) fn into_model(mut self, problem: &Problem<'_>, method: Method) -> Result<FittedGmm> {
        let mut order = self.order(problem.known.n_classes);
        if problem.settings.n_components.is_none() {
            let (_, counts) = self.tally(problem.workers)?;
            order.retain(|&c| counts[c] > 0.0);
        }
        self.keep(&order)?;
        let (labels, counts) = self.tally(problem.workers)?;
        self.add_warnings(problem.settings, &counts);
        self.warn(problem.components_in_one_batch(&labels, &counts)?);
        if !self.warnings.contains(&Warning::NoiseFree) {
            let warning =
                indicator_warning(&problem.data(&self.stats), &self.weights, &self.means)?;
            self.warn(warning);
        }
        let FittedNoise {
            density,
            row_levels,
            units,
            warning,
        } = self.fit_noise(problem, &labels)?;
        self.warn(warning);
        let summary =
            Summary::of_parts(&self.stats, units, self.spikes, self.solver, self.warnings);
        self.means
            .rows_mut()
            .for_each(|mean| self.stats.columns.restore_point(mean));

        let numbers = [summary.noise_variance];
        let lists = [&self.weights, &density.column_levels, &numbers[..]];
        let is_finite = |list: &[f64]| list.iter().all(|value| value.is_finite());
        if !lists.into_iter().all(is_finite) || !is_finite(self.means.as_slice()) {
            return Err(Error::OutOfRange);
        }
        let (agreement, mut candidates) = match self.noise {
            NoiseFit::Structured(structure) => (Some(structure.agreement), structure.candidates),
            _ => (None, Vec::new()),
        };
        for candidate in &mut candidates {
            candidate.is_runner_up &= candidate.n_components != order.len();
        }
        let mut model = FittedGmm {
            novelty: Novelty::Unknown,
            gauge: Default::default(),
            n_classes: problem.known.n_classes,
            class_names: None,
            n_parameters: density
                .law
                .parameters(order.len(), summary.columns.n_varying()),
            summary,
            weights: self.weights,
            means: self.means,
            memberships: self.responsibilities,
            expected_mislabelled_share: 0.0,
            noise_reason: self.noise_reason,
            predictors: Default::default(),
            method,
            density,
            agreement,
            candidates,
            labels,
            row_levels,
        };
        let notes = problem.notes;
        let source = problem.source;
        let pulls = |row: usize| Pulls {
            centre: (self.stats.shape.n_samples as f64).recip(),
            batch: batch_of(source, notes, row).map_or(0.0, |place| notes.batch_pulls[place]),
            memberships: model.memberships.row(row),
            of_means: &self.own_pulls,
        };
        let tests = Tests::calibrate(
            &problem.data(&self.stats),
            &model.new_gauge()?,
            pulls,
            problem.settings.seed,
        )?;
        model.novelty = Novelty::Tests(tests);
        model.softened(problem.workers)
    }

    /// This rank's labels and, over all ranks, the rows of each label.
    fn tally(&self, workers: &Workers<'_>) -> Result<(Vec<usize>, Vec<f64>)> {
        let mut counts = vec![0.0; self.weights.len()];
        let labels = likeliest(&self.responsibilities);
        labels.iter().for_each(|&label| counts[label] += 1.0);
        workers.ranks.sum(&mut counts)?;
        Ok((labels, counts))
    }

    /// `counts` are the rows of each label.
    fn add_warnings(&mut self, settings: &Settings, counts: &[f64]) {
        let of_search = match counts.len() {
            _ if settings.n_components.is_some() => None,
            limit if limit == settings.max_components => Some(Warning::MaxComponents { limit }),
            1 => Some(Warning::NoStructure),
            _ => None,
        };
        let floor = self.stats.least_noise();
        let warnings = &mut self.warnings;
        warnings.splice(..0, of_search);
        if self.noise_variance <= floor && !warnings.contains(&Warning::NoiseFree) {
            warnings.push(Warning::NoiseFree);
        }
        let mut empty = (0..counts.len()).filter(|&i| counts[i] == 0.0);
        if let Some(component) = empty.next() {
            let others = empty.collect();
            warnings.push(Warning::EmptyComponent { component, others });
        }
        if let NoiseFit::Structured(structure) = &self.noise {
            let gaps = (0..).zip(&structure.gaps).filter(|(_, rows)| **rows > 0);
            let (components, rows): (Vec<_>, Vec<usize>) = gaps.unzip();
            if !rows.is_empty() {
                warnings.push(Warning::GapInComponent {
                    components,
                    rows,
                    was_k_chosen: settings.n_components.is_none(),
                });
            }
        }
    }

    /// Keeps the components in `order`, and drops any others.
    fn keep(&mut self, order: &[usize]) -> Result<()> {
        if let NoiseFit::Structured(structure) = &mut self.noise {
            let students = &mut structure.projection.students;
            structure.gaps = select(&structure.gaps, order);
            students.centres = students.centres.select_rows(order)?;
            if students.whitenings.len() > 1 {
                students.whitenings = select(&students.whitenings, order);
            }
        }
        let drops = order.len() < self.weights.len();
        self.responsibilities = self.responsibilities.select_columns(order)?;
        self.means = self.means.select_rows(order)?;
        self.weights = select(&self.weights, order);
        self.own_pulls = select(&self.own_pulls, order);
        let rows = self.responsibilities.rows_mut();
        for shares in rows.chain([&mut self.weights[..]]).filter(|_| drops) {
            let sum: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= sum);
        }
        Ok(())
    }

    /// The first `classes` components as they are, and then the others by falling weight. Weights that
    /// only rounding tells apart go by their means.
    fn order(&self, classes: usize) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.weights.len());
        let weights = &self.weights;
        order[classes..].sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        // Unequal coefficients, so that symmetric means still differ.
        let term = |(mean, j): (&f64, u32)| mean / f64::from(j).sqrt();
        let key = |c: usize| self.means.row(c).iter().zip(1..).map(term).sum::<f64>();
        let are_tied = |&a: &usize, &b: &usize| weights[a] - weights[b] <= 1e-9 * weights[a];
        for tied in order[classes..].chunk_by_mut(are_tied) {
            tied.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        }
        order
    }
}

impl FittedGmm {
    /// With its memberships at its temperature, and the share of wrong labels that those expect.
    fn softened(mut self, workers: &Workers<'_>) -> Result<Self> {
        let temperature = self.density.law.temperature();
        let mut wrong = [0.0];
        for (shares, &label) in self.memberships.rows_mut().zip(&self.labels) {
            soften(shares, temperature);
            wrong[0] += 1.0 - shares[label];
        }
        workers.ranks.sum(&mut wrong)?;
        self.expected_mislabelled_share = wrong[0] / self.summary.n_samples as f64;
        wrong[0]
            .is_finite()
            .then_some(self)
            .ok_or(Error::OutOfRange)
    }
}

/// A component lies in one batch if that has this share of its rows, and would by chance in one fit of a thousand.
const ALMOST_WHOLLY: f64 = 0.95;
const BY_CHANCE: f64 = 1e-3;

impl Problem<'_> {
    /// This rank's rows have these `labels`, and all ranks so many `sizes` of each.
    fn components_in_one_batch(&self, labels: &[usize], sizes: &[f64]) -> Result<Option<Warning>> {
        let Some(batches) = &self.notes.reading.batches else {
            return Ok(None);
        };
        let mut table = Matrix::zeros(batches.numbers.len(), sizes.len())?;
        for (row, &label) in labels.iter().enumerate() {
            table[(batch_of(self.source, self.notes, row).unwrap_or(0), label)] += 1.0;
        }
        self.workers.ranks.sum_exactly(table.as_mut_slice())?;
        let holds = |batch: &[f64], c: usize| {
            let share = total(batch) / total(sizes);
            batch[c] >= ALMOST_WHOLLY * sizes[c]
                && share < ALMOST_WHOLLY.powi(2)
                && share.powf(batch[c]) < BY_CHANCE
        };
        let components =
            Vec::from_iter((0..sizes.len()).filter(|&c| table.rows().any(|batch| holds(batch, c))));
        Ok((!components.is_empty()).then_some(Warning::ComponentInOneBatch { components }))
    }
}

/// The place of a `row`'s batch, if the rows have batches.
fn batch_of(source: Source<'_>, notes: &Notes, row: usize) -> Option<usize> {
    notes
        .reading
        .batches
        .as_ref()?
        .place(source.batches?[source.place(row)])
}

//! What each estimator hands over, and how it becomes a model.

use super::clusters::Clusters;
use super::density::{Density, Subshapes};
use super::{Candidate, FittedGmm, Method};
use crate::error::{Error, Result};
use crate::kernels::{argmax, combined};
use crate::matrix::Matrix;
use crate::noise::NoiseModel;
use crate::subspace::{Analysis, Count, Settings, Summary};
use crate::sweep::{Points, Profile, Source, Workers};
use crate::warning::Warning;

/// Weights that agree to this share count as equal, so that rounding does not order them.
const TIED_WEIGHTS: f64 = 1e-9;

/// A mixture in the working units of its profile, its components in any order.
pub(super) struct Estimate {
    pub(super) profile: Profile,
    pub(super) summary: Summary,
    pub(super) noise_model: NoiseModel,
    /// Whether the components differ in their noise.
    pub(super) has_levels: bool,
    pub(super) weights: Vec<f64>,
    pub(super) means: Matrix,
    pub(super) memberships: Matrix,
    pub(super) subshapes: Option<Subshapes>,
    pub(super) agreement: Option<f64>,
    pub(super) candidates: Vec<Candidate>,
}

impl Estimate {
    /// The mixture whose means lie at the `clusters`' centres within the subspace.
    pub(super) fn of_clusters(
        workers: &Workers<'_>,
        analysis: &Analysis,
        count: Count,
        clusters: &Clusters,
        scores: &Points,
    ) -> Result<Self> {
        let Analysis {
            profile, subspace, ..
        } = analysis;
        Ok(Self {
            summary: Summary::new(analysis, clusters.noise, subspace.warnings(profile, count)),
            noise_model: if profile.row_factors.is_some() {
                NoiseModel::Scaled
            } else {
                NoiseModel::Spherical
            },
            has_levels: false,
            weights: clusters.weights.clone(),
            means: workers
                .ranks
                .decide(|| combined(clusters.centres.view(), subspace.directions.view()))?,
            memberships: clusters.memberships(scores)?,
            subshapes: None,
            agreement: None,
            candidates: Vec::new(),
            profile: profile.clone(),
        })
    }

    /// `noise` is in working units.
    pub(super) fn set_noise(&mut self, noise: f64) {
        self.summary.noise_variance = noise * self.profile.unit * self.profile.unit;
    }

    /// `plain` is the profile of the data as it was given.
    pub(super) fn into_model(
        mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        plain: &Profile,
        method: Method,
        settings: &Settings,
    ) -> Result<FittedGmm> {
        let k = self.weights.len();
        self.sort()?;
        // The rows of each label, and then the expected number of wrong labels.
        let mut tallies = vec![0.0; k + 1];
        let label_row = |row: &[f64]| {
            let label = argmax(row.iter().copied());
            tallies[label] += 1.0;
            tallies[k] += 1.0 - row[label];
            label
        };
        let labels: Vec<usize> = self.memberships.rows().map(label_row).collect();
        workers.ranks.sum(&mut tallies)?;

        let search_warning = self.search_warning(settings);
        let floor = self.profile.bulk(None).floor() * self.profile.unit * self.profile.unit;
        let warnings = &mut self.summary.warnings;
        warnings.splice(..0, search_warning);
        if self.summary.noise_variance <= floor && !warnings.contains(&Warning::NoiseFree) {
            warnings.push(Warning::NoiseFree);
        }
        let mut empty = (0..k).filter(|&i| tallies[i] == 0.0);
        warnings.extend(empty.next().map(|component| Warning::EmptyComponent {
            component,
            others: empty.collect(),
        }));
        let (density, row_levels) = match self.noise_model {
            NoiseModel::Spherical => (
                Density::spherical(&self.summary.columns, k),
                vec![1.0; labels.len()],
            ),
            // Standardizing asks for the units in which the noise is equal.
            NoiseModel::Scaled if settings.standardize => Density::measure(
                workers,
                source,
                self.summary.columns.factors.clone(),
                &mut self,
                &labels,
            )?,
            _ => Density::measure(
                workers,
                source,
                plain.reported_columns().factors,
                &mut self,
                &labels,
            )?,
        };
        self.profile.columns.restore(&mut self.means);
        let results = [
            self.means.as_slice(),
            &tallies,
            &self.weights,
            &density.column_levels,
            &[self.summary.noise_variance],
        ];
        if !results.concat().iter().all(|value| value.is_finite()) {
            return Err(Error::OutOfRange);
        }
        Ok(FittedGmm {
            summary: self.summary,
            method,
            weights: self.weights,
            means: self.means,
            density,
            expected_mislabelled_share: tallies[k] / plain.n_samples as f64,
            agreement: self.agreement,
            candidates: self.candidates,
            labels,
            memberships: self.memberships,
            row_levels,
        })
    }

    /// Puts the components in their [`order`](Self::order).
    fn sort(&mut self) -> Result<()> {
        let order = self.order();
        let sorted =
            |rows: &Matrix| Matrix::from_fn(order.len(), rows.ncols(), |i, j| rows[(order[i], j)]);
        self.means = sorted(&self.means)?;
        if let Some(Subshapes { shapes, .. }) = &mut self.subshapes {
            shapes.centres = sorted(&shapes.centres)?;
            shapes.whitenings = order
                .iter()
                .map(|&i| std::mem::take(&mut shapes.whitenings[i]))
                .collect();
        }
        let mut unordered = vec![0.0; order.len()];
        for row in self.memberships.rows_mut().chain([&mut self.weights[..]]) {
            unordered.copy_from_slice(row);
            row.iter_mut()
                .zip(&order)
                .for_each(|(share, &i)| *share = unordered[i]);
        }
        Ok(())
    }

    /// The components by falling weight; equal ones by their means.
    fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.weights.len()).collect();
        order.sort_by(|&a, &b| self.weights[b].total_cmp(&self.weights[a]));
        for tied in order.chunk_by_mut(|&a, &b| {
            self.weights[a] - self.weights[b] <= TIED_WEIGHTS * self.weights[a]
        }) {
            if tied.len() > 1 {
                // Unequal coefficients, so that symmetric means still differ.
                let key = |i: usize| {
                    self.means
                        .row(i)
                        .iter()
                        .zip(1..)
                        .map(|(mean, j)| mean / f64::from(j).sqrt())
                        .sum::<f64>()
                };
                tied.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
            }
        }
        order
    }

    fn search_warning(&self, settings: &Settings) -> Option<Warning> {
        match self.weights.len() {
            _ if settings.n_components.is_some() => None,
            limit if limit == settings.max_components => Some(Warning::MaxComponents { limit }),
            1 => Some(Warning::NoStructure),
            _ => None,
        }
    }
}

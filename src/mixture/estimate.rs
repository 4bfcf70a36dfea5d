//! What each estimator hands over, and how it becomes a model.

use super::clusters::Clusters;
use super::{FittedGmm, Method};
use crate::error::{Error, Result};
use crate::kernels::{argmax, combined};
use crate::matrix::Matrix;
use crate::subspace::{Analysis, Count, Settings, Summary};
use crate::sweep::{Points, Team};
use crate::warning::Warning;

/// Weights that agree to this share count as equal, so that rounding does not order them.
const TIED_WEIGHTS: f64 = 1e-9;

/// A mixture in working units, its components in any order.
pub(super) struct Estimate {
    pub(super) analysis: Analysis,
    pub(super) weights: Vec<f64>,
    pub(super) means: Matrix,
    pub(super) noise: f64,
    pub(super) memberships: Matrix,
    pub(super) warnings: Vec<Warning>,
}

impl Estimate {
    /// The mixture whose means lie at the `clusters`' centres within the subspace.
    pub(super) fn of_clusters(
        team: &Team<'_>,
        analysis: Analysis,
        count: Count,
        clusters: &Clusters,
        scores: &Points,
    ) -> Result<Self> {
        let directions = analysis.subspace.directions.view();
        let means = team
            .ranks
            .decide(|| combined(clusters.centres.view(), directions))?;
        Ok(Self {
            weights: clusters.weights.clone(),
            means,
            noise: clusters.noise,
            memberships: clusters.memberships(scores)?,
            warnings: analysis.subspace.warnings(&analysis.profile, count),
            analysis,
        })
    }

    pub(super) fn into_model(
        mut self,
        team: &Team<'_>,
        method: Method,
        settings: &Settings,
    ) -> Result<FittedGmm> {
        let (k, order) = (self.weights.len(), self.order());
        let mut means = Matrix::from_fn(k, self.means.ncols(), |i, j| self.means[(order[i], j)])?;
        self.analysis.profile.columns.restore(&mut means);

        // The rows of each label, and then the expected number of wrong labels.
        let mut tallies = vec![0.0; k + 1];
        let mut unordered = vec![0.0; k];
        let label_row = |row: &mut [f64]| {
            unordered.copy_from_slice(row);
            row.iter_mut()
                .zip(&order)
                .for_each(|(share, &i)| *share = unordered[i]);
            let label = argmax(row.iter().copied());
            tallies[label] += 1.0;
            tallies[k] += 1.0 - row[label];
            label
        };
        let labels = self.memberships.rows_mut().map(label_row).collect();
        team.ranks.sum(&mut tallies)?;
        if !means
            .as_slice()
            .iter()
            .chain(&tallies)
            .chain(&self.weights)
            .all(|value| value.is_finite())
        {
            return Err(Error::OutOfRange);
        }

        let mut warnings = Vec::from_iter(self.search_warning(settings));
        warnings.append(&mut self.warnings);
        if self.noise <= self.analysis.subspace.bulk.floor()
            && !warnings.contains(&Warning::NoiseFree)
        {
            warnings.push(Warning::NoiseFree);
        }
        warnings.extend(
            (0..k)
                .filter(|&i| tallies[i] == 0.0)
                .map(|component| Warning::EmptyComponent { component }),
        );
        Ok(FittedGmm {
            summary: Summary::new(&self.analysis, self.noise, warnings),
            method,
            weights: order.iter().map(|&i| self.weights[i]).collect(),
            means,
            expected_mislabelled_share: tallies[k] / self.analysis.profile.n_samples as f64,
            labels,
            memberships: self.memberships,
        })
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

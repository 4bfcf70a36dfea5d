//! The default method: cluster the scores, then refine on all columns.

use super::em::{Em, Run};
use super::estimate::Estimate;
use super::{message_passing, moments};
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};
use crate::subspace::{Analysis, Count, Settings};
use crate::sweep::{Points, Profile, Source, Team};
use crate::tensor::Decomposer;
use crate::warning::Warning;

/// Message passing goes on to improve the directions, so they need only be close.
const START_TOLERANCE: f64 = 0.25;

/// So few columns may all carry signal, and then no eigenvalue stands out from the rest.
const FEW_COLUMNS: usize = 8;
/// With this many rows for each column, BIC can judge all directions without the spectrum.
const ROWS_PER_COLUMN: usize = 20;

pub(super) fn fit(
    team: &Team<'_>,
    source: Source<'_>,
    profile: Profile,
    settings: &Settings,
    starts: usize,
) -> Result<Estimate> {
    let columns = profile.columns.n_varying();
    let mut request = moments::centered_request(settings, limits::COMPONENTS, START_TOLERANCE);
    if settings.n_components.is_none()
        && columns <= FEW_COLUMNS
        && profile.n_samples >= ROWS_PER_COLUMN * columns
    {
        request.count = Count::Exactly(columns);
    }
    let mut analysis = Analysis::of_rows(team, source, profile, &request, settings)?;
    let scores = analysis.take_scores(team, source)?;
    let points = Points::of_rows(&scores)?;
    let em = Em::new(team, &points, &analysis.subspace)?;
    let search = Search {
        team,
        analysis: &analysis,
        scores: &scores,
        em,
        settings,
        starts,
    };
    let run = match settings.n_components {
        Some(k) => search.cluster(k, f64::NEG_INFINITY)?,
        None => search.choose_count()?,
    };
    drop(scores);
    let mut estimate =
        Estimate::of_clusters(team, analysis, request.count, &run.clusters, &points)?;
    drop(points);
    let (subspace, needed) = (&estimate.analysis.subspace, run.clusters.len() - 1);
    // BIC also cuts up a correlated cloud, which it cannot tell from means on a line.
    if matches!(request.count, Count::Significant { .. }) && subspace.visible() < needed {
        estimate.warnings.insert(
            0,
            Warning::FewSpikes {
                visible: subspace.visible(),
                needed,
            },
        );
    }
    message_passing::refine(team, source, &run.clusters, &mut estimate)?;
    Ok(estimate)
}

struct Search<'a> {
    team: &'a Team<'a>,
    analysis: &'a Analysis,
    scores: &'a Matrix,
    em: Em<'a>,
    settings: &'a Settings,
    starts: usize,
}

impl Search<'_> {
    /// The likeliest `k` clusters; see [`Em::best_of`] for `bar`.
    fn cluster(&self, k: usize, bar: f64) -> Result<Run> {
        let mut starts = Vec::new();
        if k == self.scores.ncols() + 1 && k <= limits::TENSOR_SIDE {
            let decomposer = Decomposer::new().seed(self.settings.seed).rough();
            starts.push(moments::clusters(self.team, self.analysis, self.scores, &decomposer)?.0);
        }
        let mut random = Random::new(self.settings.seed, Purpose::Seeding);
        for _ in 0..self.starts {
            starts.push(self.em.random_start(k, &mut random)?);
        }
        self.em.best_of(starts, bar)
    }

    /// Starts from one more cluster than spikes, and adds others while BIC improves.
    fn choose_count(&self) -> Result<Run> {
        let (subspace, rows) = (&self.analysis.subspace, self.analysis.profile.n_samples);
        let most = self.settings.max_components.min(rows - 1);
        let first = (subspace.significant + 1).min(most);
        let mut best = self.cluster(first, f64::NEG_INFINITY)?;
        // On a ring or a grid, one more cluster may gain nothing where two or three more do.
        let patience = match subspace.len() {
            0 => 0,
            d if d == subspace.bulk.columns => 3,
            _ => 1,
        };
        let price = self
            .team
            .ranks
            .agree(0.5 * (subspace.len() + 1) as f64 * (rows as f64).ln())?;
        for k in first + 1..=most {
            let added = k - best.clusters.len();
            if added > patience {
                break;
            }
            let bar = best.log_likelihood + price * added as f64;
            let run = self.cluster(k, bar)?;
            if run.log_likelihood > bar {
                best = run;
            }
        }
        Ok(best)
    }
}

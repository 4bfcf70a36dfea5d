//! The number of components, by the likelihood of rows that are really held out.
//!
//! The leave-one-out likelihood of a run will not do: it grows with K even on one Gaussian.

use std::iter::successors;

use super::consensus::Effort;
use super::em::{Law, Run};
use super::evidence::{ALWAYS_TRIED, DIRECTIONS, Evidence, Trial, difference};
use super::gaps::Labels;
use super::split_merge::Mender;
use super::{dimension, voters};
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::mixture::kmeans::k_means;
use crate::progress::Stage;
use crate::settings::Settings;

const FOLDS: usize = 3;
/// A component needs about this many rows.
const ROWS_PER_COMPONENT: usize = 5;
/// Among dozens, smaller ones are a row and its near copies.
const ROWS_PER_COMPONENT_OF_MANY: usize = 20;

pub(super) struct Choice {
    pub(super) k: usize,
    /// Whether it is that of the partition by gaps, which then stands.
    pub(super) is_clear: bool,
    pub(super) candidates: Vec<Candidate>,
}

/// The K for the `mender`'s points, of whose directions the first are `informative`. Gaps part
/// them into the `clear` groups.
pub(super) fn choose(
    mender: &Mender<'_>,
    informative: usize,
    clear: &Labels,
    seed: u64,
) -> Result<Choice> {
    let Mender {
        workers,
        points,
        most,
        ..
    } = *mender;
    // So many clear groups are more than the directions of the search could show.
    if clear.effective_count() > DIRECTIONS as f64 {
        return Ok(Choice {
            k: clear.k,
            is_clear: true,
            candidates: Vec::new(),
        });
    }
    let (d, n) = (informative.min(points.nrows()), points.ncols());
    let folds = Folds::new(points, d.min(DIRECTIONS), n.min(voters(1)), false)?;
    let few = most
        .min(Settings::USUAL_COMPONENTS)
        .min(n / ROWS_PER_COMPONENT)
        .max(1);
    let evidence = folds.search(workers, few, &|points, k| {
        // A poor start costs a large K little of its gain, and more starts would cost much time.
        let effort = Effort {
            starts: (DIRECTIONS / k).clamp(1, 3),
            rounds: 3,
            seed,
        };
        effort.labels(&points.view().slice_rows(0..dimension(k)).to_matrix()?, k)
    })?;
    let many = most.min(n / ROWS_PER_COMPONENT_OF_MANY);
    // The groups may have used up those directions, or be too many to gain anything in them.
    let may_be_more = evidence.best().k >= DIRECTIONS || evidence.chosen().k == 1;
    if may_be_more && d > DIRECTIONS && many > few {
        let wide = Folds::new(points, d, n, true)?;
        let wider = wide.search(workers, many, &|points, k| k_means(points, k, 1, seed))?;
        // A gain with no knee is that of a curved cloud, which ever more components fit better.
        let (k, has_groups) = (
            wider.chosen().k,
            wider.trials[wider.steepest()].k > DIRECTIONS,
        );
        if has_groups
            && (k < many || k == most)
            && wider.gain(wider.knee()) > evidence.gain(evidence.verdict().1).max(0.0)
        {
            return Ok(Choice {
                k,
                is_clear: false,
                candidates: wider.candidates(),
            });
        }
    }

    let mut choice = Choice {
        k: evidence.chosen().k,
        is_clear: false,
        candidates: evidence.candidates(),
    };
    // More clear groups than the held-out rows bear out are small, and are split off later.
    let rivals = Vec::from_iter((2..=choice.k).filter(|&k| k == clear.k));
    let labels = |_, fold: usize| Ok(folds.seen(fold).map(|i| clear.of_rows[i]).collect());
    for rival in folds.trials(workers, &rivals, &labels)? {
        if evidence.is_as_good(&rival, evidence.chosen()) {
            (choice.k, choice.is_clear) = (rival.k, true);
            choice
                .candidates
                .retain(|candidate| candidate.n_components != rival.k);
            choice.candidates.push(evidence.candidate(&rival, false));
            choice
                .candidates
                .sort_by_key(|candidate| candidate.n_components);
        }
    }
    Ok(choice)
}

/// Points in random order, of which each fold in turn is held out.
struct Folds {
    /// For each fold, the others' points and then its own.
    arranged: Vec<Matrix>,
    /// Whether there are so many directions that one covariance must serve, and fewer K are tried.
    is_wide: bool,
}

impl Folds {
    /// Of the first `d` directions and `n` points.
    fn new(points: &Matrix, d: usize, n: usize, is_wide: bool) -> Result<Self> {
        let arranged = |fold: usize| {
            let (mut order, fresh): (Vec<usize>, Vec<usize>) =
                (0..n).partition(|i| i % FOLDS != fold);
            order.extend(fresh);
            Matrix::from_fn(d, n, |j, i| points[(j, order[i])])
        };
        let arranged = (0..FOLDS).map(arranged).collect::<Result<Vec<_>>>()?;
        Ok(Self { arranged, is_wide })
    }

    /// The points that are not in `fold`.
    fn seen(&self, fold: usize) -> impl Iterator<Item = usize> {
        (0..self.arranged[0].ncols()).filter(move |i| i % FOLDS != fold)
    }

    /// Tries more and more components, up to `most`, until the gain levels off. `partition` takes
    /// points and K.
    fn search(
        &self,
        workers: &Workers<'_>,
        most: usize,
        partition: &(dyn Fn(&Matrix, usize) -> Result<Vec<usize>> + Sync),
    ) -> Result<Evidence> {
        let labels = |k, fold: usize| {
            partition(
                &self.arranged[fold].leading_columns(self.seen(fold).count())?,
                k,
            )
        };
        let add = |evidence: &mut Evidence, counts: &[usize]| {
            workers.report(Stage::Search, evidence.trials.len())?;
            evidence
                .trials
                .extend(self.trials(workers, counts, &labels)?);
            evidence.trials.sort_by_key(|trial| trial.k);
            Result::Ok(())
        };
        let step = |k: usize| match k {
            _ if self.is_wide => k.div_ceil(2),
            ..ALWAYS_TRIED => 1,
            _ => (k + 2) / 5,
        };
        // A last step that `most` cuts short would be too noisy to show a knee.
        let next = |k: usize| {
            if 2 * (most - k) < 3 * step(k) && self.is_wide {
                most
            } else {
                most.min(k + step(k))
            }
        };
        let counts = successors(Some(1), |&k| (k < most).then(|| next(k)));
        let mut evidence = Evidence {
            trials: Vec::new(),
            is_wide: self.is_wide,
        };
        // Two at a time, so that their folds divide evenly among threads.
        for pair in Vec::from_iter(counts).chunks(2) {
            if !evidence.has_levelled_off() {
                add(&mut evidence, pair)?;
            }
        }
        let (chosen, best) = evidence.verdict();
        if evidence.trials[best].is_plain && chosen > 0 && !self.is_wide {
            let skipped =
                Vec::from_iter(evidence.trials[chosen - 1].k + 1..evidence.trials[chosen].k);
            add(&mut evidence, &skipped)?;
        }
        Ok(evidence)
    }

    /// Fits each of the `counts` to the points outside each fold, and judges those in it. `labels`
    /// takes K and the fold.
    fn trials(
        &self,
        workers: &Workers<'_>,
        counts: &[usize],
        labels: &(dyn Fn(usize, usize) -> Result<Vec<usize>> + Sync),
    ) -> Result<Vec<Trial>> {
        let (d, n) = (self.arranged[0].nrows(), self.arranged[0].ncols());
        let folds = workers.map(FOLDS * counts.len(), 100 * n * d * d, |task| {
            let (k, fold) = (counts[task % counts.len()], task / counts.len());
            let labels = labels(k, fold)?;
            let held_out = |law: Law, rounds: usize| {
                let run = Run::new(&labels, k, n)?.converged(&self.arranged[fold], law, rounds)?;
                Result::Ok(Vec::from_iter(
                    (labels.len()..n).map(|i| run.e_step.log_likelihood(i)),
                ))
            };
            Ok([
                held_out(
                    if self.is_wide {
                        Law::STUDENT.tied()
                    } else {
                        Law::STUDENT
                    },
                    3,
                )?,
                held_out(Law::GAUSSIAN.tied(), 2)?,
            ])
        })?;
        let trial = |(which, &k): (usize, &usize)| {
            let folds = || folds[which..].iter().step_by(counts.len());
            let [own, plain] =
                [0, 1].map(|law| Vec::from_iter(folds().flat_map(|fold| fold[law].clone())));
            let is_plain = difference(&plain, &own).0 > 0.0;
            Trial {
                k,
                log_likelihoods: if is_plain { plain } else { own },
                is_plain,
            }
        };
        Ok(counts.iter().enumerate().map(trial).collect())
    }
}

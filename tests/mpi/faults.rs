//! A fault on one rank is an error on all of them. The launcher's time-out catches a deadlock.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpi::topology::SimpleCommunicator;
use rmtwhiten::distributed::{Communicator, Mpi, withdraw};
use rmtwhiten::{Error, MatView, Matrix, Method, Result, SphericalGmm, Whitener};

/// A group in which one rank is at fault.
struct Trial<'a> {
    ranks: &'a dyn Communicator,
    culprit: usize,
    x: MatView<'a, f64>,
}

#[track_caller]
fn assert_stopped<T>(outcome: Result<T>, words: &str) {
    match outcome.map(drop) {
        Err(Error::Distributed { message, .. }) if message.contains(words) => {}
        other => panic!("expected {words:?}, found {other:?}"),
    }
}

impl Trial<'_> {
    fn at_fault(&self) -> bool {
        self.ranks.rank() == self.culprit
    }

    /// The culprit gets the cause, and the others get its rank.
    #[track_caller]
    fn assert_blamed<T>(&self, outcome: Result<T>, is_cause: fn(&Error) -> bool) {
        if self.at_fault() {
            let error = outcome.map(drop).unwrap_err();
            assert!(is_cause(&error), "{error:?}");
        } else {
            assert_stopped(outcome, &format!("rank {} failed", self.culprit));
        }
    }

    fn nan(&self) {
        let mut x = self.x.to_matrix().unwrap();
        if self.at_fault() {
            x[(5, 7)] = f64::NAN;
        }
        let is_cause = |error: &Error| {
            matches!(
                error,
                Error::NonFinite {
                    row: 5,
                    column: 7,
                    ..
                }
            )
        };
        self.assert_blamed(
            SphericalGmm::new(3).fit_distributed(&x, self.ranks),
            is_cause,
        );
        self.assert_blamed(Whitener::auto().fit_distributed(&x, self.ranks), is_cause);
    }

    fn cancelled_at_each_step(&self, method: Method) {
        let fit = |last_step: usize| {
            let steps = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&steps);
            let gmm = SphericalGmm::auto()
                .method(method)
                .threads(1)
                .progress(move |_| {
                    if counter.fetch_add(1, Ordering::Relaxed) == last_step {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                });
            (
                gmm.fit_distributed(self.x, self.ranks),
                steps.load(Ordering::Relaxed),
            )
        };
        let (whole, steps) = fit(usize::MAX);
        assert!(whole.is_ok() && steps > 1);
        // The first rank takes steps of its own.
        let mut of_culprit = [if self.at_fault() { steps as f64 } else { 0.0 }];
        self.ranks.sum(&mut of_culprit).unwrap();
        for step in 0..of_culprit[0] as usize {
            let (outcome, _) = fit(if self.at_fault() { step } else { usize::MAX });
            self.assert_blamed(outcome, |error| *error == Error::Cancelled);
        }
    }

    fn withdrawn(&self) {
        if self.at_fault() {
            withdraw(self.ranks);
        } else {
            self.assert_blamed(
                SphericalGmm::new(3).fit_distributed(self.x, self.ranks),
                |_| false,
            );
        }
    }

    fn disagreements(&self) {
        const DIFFER: &str = "the ranks differ";
        let usual = SphericalGmm::new(3);
        let columns = self.x.ncols() - usize::from(self.at_fault());
        let x = self.x.transpose().slice_rows(0..columns).transpose();
        assert_stopped(usual.fit_distributed(x, self.ranks), DIFFER);
        for unusual in [
            SphericalGmm::new(2),
            SphericalGmm::new(0),
            SphericalGmm::auto(),
            usual.clone().seed(1),
            usual.clone().standardize(true),
            usual.clone().method(Method::Moments),
        ] {
            let gmm = if self.at_fault() { &unusual } else { &usual };
            assert_stopped(gmm.fit_distributed(self.x, self.ranks), DIFFER);
        }
        if self.at_fault() {
            assert_stopped(Whitener::new(3).fit_distributed(self.x, self.ranks), DIFFER);
        } else {
            assert_stopped(usual.fit_distributed(self.x, self.ranks), DIFFER);
        }
    }
}

pub fn check(world: &SimpleCommunicator) {
    let (ranks, all) = (Mpi::new(world), crate::data());
    let each = all.nrows() / ranks.size();
    let x = all
        .view()
        .slice_rows(each * ranks.rank()..each * (ranks.rank() + 1));
    for culprit in [0, ranks.size() - 1] {
        let trial = Trial {
            ranks: &ranks,
            culprit,
            x,
        };
        trial.nan();
        trial.withdrawn();
        trial.cancelled_at_each_step(Method::Bayes);
        trial.cancelled_at_each_step(Method::LearnGmm);
        if ranks.size() > 1 {
            trial.disagreements();
        }
    }
    let no_rows: Matrix = Matrix::zeros(0, all.ncols()).unwrap();
    assert!(
        SphericalGmm::new(3)
            .fit_distributed(&no_rows, &ranks)
            .is_err()
    );
}

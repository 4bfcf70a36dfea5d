//! Distributed fits with threads for ranks, so that they are tested where there is no MPI.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::Duration;

use rmtwhiten::distributed::Communicator;
use rmtwhiten::{
    Error, MatView, Matrix, Method, NoiseModel, Result, SphericalGmm, Stage, Whitener,
};

use crate::noise_cases::groups;
use crate::support::*;

#[path = "../common/threads_as_ranks.rs"]
pub mod threads_as_ranks;

/// Gives rank r the rows from `bounds[r]` up to `bounds[r + 1]`.
pub fn on_ranks<R: Send>(
    x: &Matrix,
    bounds: &[usize],
    fit: impl Fn(MatView<'_, f64>, &dyn Communicator) -> R + Sync,
) -> Vec<R> {
    threads_as_ranks::run(bounds, |rows, ranks| fit(x.view().slice_rows(rows), ranks))
}

#[test]
fn uneven_and_empty_ranks_give_the_single_process_result() {
    let bounds = [0, 0, 1, 334, 334, 600];
    for x in [
        separated(600, 150).into_data(),
        separated(600, 12).into_data(),
    ] {
        for &method in Method::ALL {
            let gmm = SphericalGmm::auto()
                .method(method)
                .standardize(x.ncols() > 100);
            let (whole, parts) = (
                gmm.fit(&x).unwrap(),
                on_ranks(&x, &bounds, |rows, ranks| {
                    gmm.fit_distributed(rows, ranks).unwrap()
                }),
            );
            assert_close(parts[0].means().as_slice(), whole.means().as_slice(), 1e-9);
            assert!(parts.iter().all(|part| part.means() == parts[0].means()));
            assert_eq!(
                Vec::from_iter(parts.iter().flat_map(|part| part.labels().to_vec())),
                whole.labels()
            );
        }
        let parts = on_ranks(&x, &bounds, |rows, ranks| {
            Whitener::auto()
                .fit_distributed(rows, ranks)
                .unwrap()
                .scores()
                .as_slice()
                .to_vec()
        });
        assert_close(
            &parts.concat(),
            Whitener::auto().fit(&x).unwrap().scores().as_slice(),
            1e-9,
        );
    }
}

#[test]
fn unit_variance_and_scaled_whitening_do_not_depend_on_the_ranks() {
    // More rows than are left out, so that the ranks must also draw the same ones.
    let x = map(&noise(900, 110, 0), |value, j| value / (1.0 + j as f64));
    let x = Matrix::from_fn(900, 110, |i, j| x[(i, j)] * (2 + i % 3) as f64 + 0.1).unwrap();
    let unit = [Whitener::new(4), Whitener::new(110), Whitener::auto()];
    let scaled = Whitener::new(1).noise(NoiseModel::Scaled);
    for whitener in unit
        .map(|unit| unit.unit_variance(true))
        .into_iter()
        .chain([scaled])
    {
        let whole = whitener.fit(&x).unwrap();
        let parts = on_ranks(&x, &[0, 0, 1, 334, 900], |rows, ranks| {
            whitener.fit_distributed(rows, ranks).unwrap()
        });
        assert!(
            parts
                .iter()
                .all(|part| part.matrix().unwrap() == parts[0].matrix().unwrap())
        );
        assert_close(
            parts[0].matrix().unwrap().as_slice(),
            whole.matrix().unwrap().as_slice(),
            1e-7,
        );
        let scores = Vec::from_iter(parts.iter().map(|part| part.scores().as_slice()));
        assert_close(&scores.concat(), whole.scores().as_slice(), 1e-7);
    }
}

#[test]
fn a_fault_on_one_rank_is_an_error_on_all() {
    let mut x = separated(90, 12).into_data();
    x[(45, 2)] = f64::NAN;
    let errors = on_ranks(&x, &[0, 40, 60, 90], |rows, ranks| {
        SphericalGmm::new(3)
            .fit_distributed(rows, ranks)
            .unwrap_err()
    });
    assert!(matches!(
        errors[..],
        [
            Error::Distributed { .. },
            Error::NonFinite {
                row: 5,
                column: 2,
                ..
            },
            Error::Distributed { .. }
        ]
    ));
}

#[test]
fn distinct_rows_are_counted_over_all_ranks() {
    let x = Matrix::from_fn(30, 4, |i, j| f64::from(i / 10 == j)).unwrap();
    let fit = |k| {
        on_ranks(&x, &[0, 10, 15, 30], |rows, ranks| {
            SphericalGmm::new(k).fit_distributed(rows, ranks)
        })
        .remove(0)
    };
    assert_close(fit(3).unwrap().weights(), &[1.0 / 3.0; 3], 1e-12);
    assert!(matches!(
        fit(4),
        Err(Error::TooFewDistinctRows { found: 3, .. })
    ));
}

#[test]
fn ranks_may_store_their_rows_differently() {
    // So faint a noise makes ranks that read `f32` in place start again in `f64`.
    let x = rmtwhiten::simulate::Simulator::new(&[0.6, 0.4], 120)
        .snr(1e7)
        .sample(300)
        .unwrap()
        .into_data();
    let parts = on_ranks(&x, &[0, 100, 300], |rows, ranks| {
        let (n, gap) = (rows.nrows(), 1 + ranks.rank());
        let spaced =
            Matrix::from_fn(n, 120 * gap, |i, j| rows.get(i, j / gap).unwrap() as f32).unwrap();
        SphericalGmm::new(2).fit_distributed(
            MatView::from_strided(spaced.as_slice(), n, 120, 120 * gap, gap).unwrap(),
            ranks,
        )
    });
    assert_close(
        parts[1].as_ref().unwrap().means().as_slice(),
        SphericalGmm::new(2).fit(&x).unwrap().means().as_slice(),
        1e-6,
    );
}

#[test]
fn a_panic_on_one_rank_is_an_error_on_the_others() {
    for (noise, culprit) in [(NoiseModel::Spherical, 1), (NoiseModel::Structured, 0)] {
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || {
            let outcomes = on_ranks(separated(90, 12).data(), &[0, 40, 60, 90], |rows, ranks| {
                let is_culprit = ranks.rank() == culprit;
                let gmm = SphericalGmm::new(3).noise(noise).progress(move |progress| {
                    assert!(
                        !is_culprit || progress.stage != Stage::Clustering,
                        "meant to panic"
                    );
                    std::ops::ControlFlow::Continue(())
                });
                catch_unwind(AssertUnwindSafe(|| gmm.fit_distributed(rows, ranks))).ok()
            });
            sender.send(outcomes).unwrap();
        });
        let outcomes = receiver
            .recv_timeout(Duration::from_secs(60))
            .expect("the ranks hang");
        for (rank, outcome) in outcomes.into_iter().enumerate() {
            match outcome {
                None => assert_eq!(rank, culprit),
                Some(outcome) => assert!(
                    outcome
                        .unwrap_err()
                        .to_string()
                        .contains(&format!("rank {culprit} failed"))
                ),
            }
        }
    }
}

/// Counts the reductions that go through it, and their numbers.
struct Counting<'a>(&'a dyn Communicator, Cell<(usize, usize)>);

impl Communicator for Counting<'_> {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn sum(&self, values: &mut [f64]) -> Result<()> {
        let (calls, numbers) = self.1.get();
        self.1.set((calls + 1, numbers + values.len()));
        self.0.sum(values)
    }
}

/// With `--nocapture` it prints the figures of the manual.
#[test]
fn a_default_fit_makes_few_reductions_under_each_noise_model() {
    for (rows, columns) in [(2000, 1000), (60_000, 100)] {
        let sizes = [5, 3, 2].map(|tenths| tenths * rows / 10);
        let plain = groups(&sizes, columns, 6.0, &[], 0).x;
        let unequal = map(&plain, |value, j| value * (1 + j % 3) as f64);
        let shared = groups(&sizes, columns, 6.0, &[9.0; 5], 0).x;
        for (x, noise) in [plain, unequal, shared].iter().zip(&NoiseModel::ALL[1..]) {
            for gmm in [SphericalGmm::new(3), SphericalGmm::auto()] {
                let (model, (calls, numbers)) = on_ranks(x, &[0, rows / 3, rows], |rows, ranks| {
                    let counting = Counting(ranks, Cell::default());
                    (
                        gmm.fit_distributed(rows, &counting).unwrap(),
                        counting.1.get(),
                    )
                })
                .remove(0);
                let megabytes = numbers as f64 * 8e-6;
                println!("{rows}×{columns}, {noise}: {calls} reductions, {megabytes:.1} MB");
                assert_eq!((model.noise_model(), model.n_components()), (*noise, 3));
                assert!(calls <= 600 && megabytes < 20.0);
            }
        }
    }
}

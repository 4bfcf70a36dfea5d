//! The progress callback, and the sum callback with two threads for ranks.

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rmtwhiten_capi::*;

use crate::host::*;

unsafe extern "C" fn stop_at_clustering(stage: Stage, _: usize, seen: *mut c_void) -> c_int {
    unsafe { &mut *seen.cast::<Vec<Stage>>() }.push(stage);
    (stage == Stage::RmtwhitenStageClustering).into()
}

#[test]
fn the_progress_callback_cancels_until_it_is_removed() {
    let (x, options, mut seen) = (data(), OwnedOptions::new(), Vec::<Stage>::new());
    let fit = || status_of(rmtwhiten_fit_gmm, rows(x.as_slice()), options.0, null());
    ok(unsafe {
        rmtwhiten_set_progress(options.0, Some(stop_at_clustering), (&raw mut seen).cast())
    });
    fails(fit(), Status::RmtwhitenCancelled, "cancelled");
    ok(unsafe { rmtwhiten_set_progress(options.0, None, null_mut()) });
    ok(fit());
    assert_eq!(seen.first(), Some(&Stage::RmtwhitenStageScan));
    assert_eq!(seen.last(), Some(&Stage::RmtwhitenStageClustering));
}

/// One end of a line between two ranks.
struct Line(Sender<Vec<f64>>, Receiver<Vec<f64>>);

const NO_ANSWER: c_int = 42;

unsafe extern "C" fn sum(values: *mut f64, count: c_int, line: *mut c_void) -> c_int {
    let Line(sender, receiver) = unsafe { &*line.cast() };
    let values = unsafe { std::slice::from_raw_parts_mut(values, count as usize) };
    let _ = sender.send(values.to_vec());
    match receiver.recv_timeout(Duration::from_secs(60)) {
        Ok(terms) if terms.len() == values.len() => {
            values
                .iter_mut()
                .zip(terms)
                .for_each(|(value, term)| *value += term);
            0
        }
        _ => NO_ANSWER,
    }
}

fn on_two_ranks(work: impl Fn(Communicator) + Sync) {
    let ((to_0, at_0), (to_1, at_1)) = (channel(), channel());
    let work = &work;
    std::thread::scope(|scope| {
        for (rank, mut line) in [(0, Line(to_1, at_0)), (1, Line(to_0, at_1))] {
            scope.spawn(move || {
                let context = (&raw mut line).cast();
                work(Communicator {
                    rank,
                    size: 2,
                    sum: Some(sum),
                    context,
                });
                assert!(line.1.try_recv().is_err(), "a sum went unanswered");
            });
        }
    });
}

#[test]
fn two_ranks_get_the_model_of_one() {
    let x = data();
    for (fit, name) in [
        (rmtwhiten_fit_gmm as Fit, c"means"),
        (rmtwhiten_fit_whitener, c"matrix"),
    ] {
        let expected = OwnedOptions::new().fit(fit, rows(x.as_slice())).reals(name);
        on_two_ranks(|ranks| {
            let shares: [_; 2] = x.as_slice().split_at(70 * P).into();
            let mut model = OwnedModel(null_mut());
            ok(unsafe {
                fit(
                    rows(shares[ranks.rank as usize]),
                    null(),
                    &ranks,
                    &mut model.0,
                )
            });
            assert_close(&model.reals(name), &expected, 1e-8);
        });
    }
}

#[test]
fn bad_arguments_on_one_rank_stop_the_other() {
    let (data, unfit) = (data(), OwnedOptions::new().integer(c"center", 1));
    let unfit = &unfit;
    on_two_ranks(|ranks| {
        let x = rows(data.as_slice());
        let fit = |x, options, ranks| status_of(rmtwhiten_fit_gmm, x, options, &raw const ranks);
        if ranks.rank == 0 {
            for _ in 0..6 {
                fails(
                    fit(x, null(), ranks),
                    Status::RmtwhitenDistributed,
                    "failed; its own",
                );
            }
            return;
        }
        refused(fit(Matrix { data: null(), ..x }, null(), ranks), "data");
        refused(fit(x, unfit.0, ranks), "center");
        refused(
            fit(x, null(), Communicator { rank: 2, ..ranks }),
            "the rank is 2",
        );
        refused(
            unsafe { rmtwhiten_fit_gmm(x, null(), &ranks, null_mut()) },
            "model",
        );
        ok(unsafe { rmtwhiten_withdraw(&ranks) });
        fails(
            fit(rows(&[f64::NAN; P]), null(), ranks),
            Status::RmtwhitenNonFinite,
            "row 0",
        );
    });
}

#[test]
fn a_missing_or_failing_sum_ends_the_fit() {
    let x = data();
    let (sender, sent) = channel();
    let mut dead = Line(sender, channel().1);
    let context = (&raw mut dead).cast();
    let fit = |sum| {
        let ranks = Communicator {
            rank: 0,
            size: 2,
            sum,
            context,
        };
        status_of(rmtwhiten_fit_gmm, rows(x.as_slice()), null(), &ranks)
    };
    refused(fit(None), "sum must not be null");
    fails(fit(Some(sum)), Status::RmtwhitenDistributed, "returned 42");
    assert_eq!(sent.try_iter().count(), 1);
}

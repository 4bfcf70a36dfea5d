//! Times the backends in turns, and hands criterion each one's times.
//!
//! criterion times one benchmark after another, so a machine whose speed drifts would seem to have
//! a winner. Here a round has a turn for every backend, and the benchmarks of a group share the rounds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use rmtwhiten::{Backend, Result};

use crate::ROUNDS;
use crate::verdict::Timing;

/// A quicker operation is repeated within its turn.
const SHORTEST_TURN: Duration = Duration::from_millis(30);
/// Long enough for the threads of the previous backend to stop spinning.
const PAUSE: Duration = Duration::from_millis(60);

pub type Named = (&'static str, Arc<dyn Backend>);
pub type Work<'a> = &'a dyn Fn(Arc<dyn Backend>) -> Result<()>;

/// Runs the criterion group `title`. There are no timings if a filter left it out, or under `--test`.
pub fn race(
    criterion: &mut Criterion,
    title: &str,
    work: Work<'_>,
    backends: &[Named],
) -> Vec<Timing> {
    let mut group = criterion.benchmark_group(title);
    group.sampling_mode(SamplingMode::Flat);
    // For each backend, the seconds of one run in each round so far.
    let mut seconds = vec![Vec::new(); backends.len()];
    for (own, (name, backend)) in backends.iter().enumerate() {
        let mut calls = 0usize;
        group.bench_function(*name, |bencher| {
            bencher.iter_custom(|iterations| {
                calls += 1;
                // The first call is criterion's warm-up, and no part of the verdict.
                let Some(round) = calls.checked_sub(2) else {
                    return mean_time(work, backend, Duration::ZERO).mul_f64(iterations as f64);
                };
                if round == seconds[own].len() {
                    run_round(work, backends, &mut seconds);
                }
                Duration::from_secs_f64(seconds[own][round] * iterations as f64)
            });
        });
    }
    group.finish();
    // With `--quick`, criterion may stop after too few rounds for a verdict.
    while (1..ROUNDS).contains(&seconds[0].len()) {
        run_round(work, backends, &mut seconds);
    }
    let timed = backends
        .iter()
        .zip(seconds)
        .filter(|(_, seconds)| !seconds.is_empty());
    timed
        .map(|((name, _), seconds)| Timing::new(name, &seconds))
        .collect()
}

/// Gives each backend a turn, and adds the time to its `seconds`. Each round starts with the next backend.
fn run_round(work: Work<'_>, backends: &[Named], seconds: &mut [Vec<f64>]) {
    let round = seconds[0].len();
    for i in (round..round + backends.len()).map(|i| i % backends.len()) {
        std::thread::sleep(PAUSE);
        seconds[i].push(mean_time(work, &backends[i].1, SHORTEST_TURN).as_secs_f64());
    }
}

/// Of as many runs as take the `least` time, and at least one.
fn mean_time(work: Work<'_>, backend: &Arc<dyn Backend>, least: Duration) -> Duration {
    let (start, mut runs) = (Instant::now(), 0);
    while runs == 0 || start.elapsed() < least {
        // A criterion routine has no other way to fail.
        work(backend.clone()).unwrap_or_else(|error| panic!("this work cannot be timed: {error}"));
        runs += 1;
    }
    start.elapsed() / runs
}

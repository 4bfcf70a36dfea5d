//! A forked child can fit, on threads of its own.
//!
//! The cases are one test, alone in its process, since each leaves its mark there.

#![cfg(target_os = "linux")]
#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

mod common;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Barrier, LazyLock};

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{MatView, Matrix, SphericalGmm, SpikeTest};

use self::common::{assert_close, backends};

const POOL: usize = 3;
const TIME_OUT_SECONDS: u32 = 120;

// These are statics since a child's new threads take over the stacks of those that it lost.
static DATA: LazyLock<Matrix> = LazyLock::new(|| {
    let mixture = Simulator::new(&[0.6, 0.4], 520).snr(40.0);
    mixture.sample(1300).unwrap().into_data()
});
static EXPECTED: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| results(POOL));

unsafe extern "C" {
    fn fork() -> i32;
    safe fn waitpid(pid: i32, status: &mut i32, options: i32) -> i32;
    safe fn alarm(seconds: u32) -> u32;
    safe fn _exit(code: i32) -> !;
}

fn in_child(case: &str, work: impl FnOnce()) {
    finish(case, start(work));
}

fn start(work: impl FnOnce()) -> i32 {
    // SAFETY: the child runs only `work`, whose soundness there is what is being tested.
    let pid = unsafe { fork() };
    if pid == 0 {
        alarm(TIME_OUT_SECONDS);
        _exit(catch_unwind(AssertUnwindSafe(work)).is_err().into());
    }
    pid
}

fn finish(case: &str, pid: i32) {
    let mut status = -1;
    assert_eq!(waitpid(pid, &mut status, 0), pid);
    assert_eq!(status, 0, "{case}: the child failed, or hung if this is 14");
}

fn threads() -> usize {
    std::fs::read_dir("/proc/self/task").unwrap().count()
}

/// Results that take the sweeps' threads and each of a backend's parallel routes.
fn results(threads: usize) -> Vec<Vec<f64>> {
    let (x, mut results) = (&*DATA, Vec::new());
    for (_, backend) in backends() {
        let gmm = SphericalGmm::new(2)
            .threads(threads)
            .backend(backend.clone());
        results.push(gmm.fit(x).unwrap().means().as_slice().to_vec());
        let test = SpikeTest::new().threads(threads).backend(backend.clone());
        results.push(test.fit(x).unwrap().eigenvalues().to_vec());
        if threads != 1 {
            let gram = backend.matmul(x.view().transpose(), x.view()).unwrap();
            assert!(backend.top_eigen(gram.view(), 2).unwrap().values()[1] > 0.0);
        }
    }
    results
}

/// Forks while more threads are in a backend than the LAPACK one admits.
fn in_child_of_crowd(work: impl FnOnce()) {
    const CALLERS: usize = 32;
    const SIDE: usize = 2000;
    // Only the last entry is refused, so each call lingers, and none reaches the provider.
    let mut entries = vec![1.0; 2 * SIDE - 1];
    entries[2 * SIDE - 2] = f64::NAN;
    let a = MatView::from_strided(&entries, SIDE, SIDE, 1, 1).unwrap();
    let (_, backend) = backends().pop().unwrap();
    let (started, done) = (Barrier::new(CALLERS + 1), AtomicBool::new(false));
    std::thread::scope(|scope| {
        for _ in 0..CALLERS {
            scope.spawn(|| {
                started.wait();
                while !done.load(Relaxed) {
                    backend.top_eigen(a, 1).unwrap_err();
                }
            });
        }
        started.wait();
        std::thread::sleep(std::time::Duration::from_millis(500));
        let child = start(work);
        done.store(true, Relaxed);
        finish("the backend is in use", child);
    });
}

fn fits_as(expected: &[Vec<f64>]) {
    for (found, expected) in results(POOL).iter().zip(expected) {
        assert_close(found, expected, 1e-8);
    }
}

fn fits_on_threads(expected: &[Vec<f64>]) {
    let (_, backend) = backends().swap_remove(0);
    let gmm = SphericalGmm::new(2).threads(POOL).backend(backend);
    gmm.fit(&*DATA).unwrap();
    assert!(threads() > POOL, "the child must have a pool of its own");
    fits_as(expected);
}

#[test]
fn a_child_fits_whatever_its_parent_has_done() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(POOL);
    pool.build_global().unwrap();
    // A worker that is still starting may hold one of the runtime's locks, which no child could free.
    rayon::broadcast(|_| ());
    std::thread::sleep(std::time::Duration::from_millis(200));
    in_child("the parent has only used rayon", || {
        fits_on_threads(&results(1))
    });

    LazyLock::force(&EXPECTED);
    in_child("the parent has fitted", || {
        fits_on_threads(&EXPECTED);
        in_child("the grandparent has too", || fits_on_threads(&EXPECTED));
    });
    rayon::scope(|_| in_child("a worker forks", || fits_on_threads(&EXPECTED)));
    in_child_of_crowd(|| fits_as(&EXPECTED));
    fits_as(&EXPECTED);
}

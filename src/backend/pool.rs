//! The pool that parallel work runs on, and how much of it the fit in progress may use.

use std::cell::Cell;
use std::error::Error;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::{Scope, ThreadPool, ThreadPoolBuilder};

use super::fork;
use super::fork::PerProcess;

thread_local! {
    static BUDGET: Cell<Option<usize>> = const { Cell::new(None) };
    static PRIVATE: Cell<bool> = const { Cell::new(false) };
}

/// How long a thread that has finished waits for the others before it sleeps. Waking it takes about as long.
const WAIT_AWAKE: Duration = Duration::from_micros(100);

/// The size of rayon's global pool, for the pool that stands in for it; 0 until it is known.
static GLOBAL_SIZE: AtomicUsize = AtomicUsize::new(0);

/// Runs `work` on the calling thread. Fits in it take their other threads from a pool that is
/// private to this crate, and never from one of your program's rayon pools.
///
/// This is for bindings to other languages, whose hosts may set up their threads in ways that
/// numerical code does not expect, such as trapping floating-point exceptions. The pool starts
/// when it is first needed, from the calling thread, and lasts as long as the process.
pub fn with_private_pool<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            PRIVATE.set(self.0);
        }
    }
    let _outer = Restore(PRIVATE.replace(true));
    work()
}

/// Threads that are known to be running in this process.
#[derive(Clone, Copy)]
enum Pool {
    /// The pool that this thread belongs to, or else rayon's global one.
    Current,
    Private(&'static ThreadPool),
}

/// `None` if the system refuses to start threads, where rayon's first use would panic.
fn pool() -> Option<Pool> {
    static POOL: PerProcess<Option<ThreadPool>> = PerProcess::new();
    let forked = fork::generation() > 0;
    let current_runs = || match rayon::current_thread_index() {
        Some(_) => !fork::is_survivor(),
        None => !forked && global_pool_runs(),
    };
    if !PRIVATE.get() && current_runs() {
        return Some(Pool::Current);
    }
    let builder = || ThreadPoolBuilder::new().num_threads(GLOBAL_SIZE.load(Relaxed));
    let private = POOL.get_or_init(|| builder().build().ok());
    private.as_ref().map(Pool::Private)
}

fn global_pool_runs() -> bool {
    static RUNS: OnceLock<bool> = OnceLock::new();
    *RUNS.get_or_init(|| {
        let started = ThreadPoolBuilder::new().build_global();
        // The error for a pool that was started before has no source.
        if matches!(&started, Err(error) if error.source().is_some()) {
            return false;
        }
        GLOBAL_SIZE.store(rayon::current_num_threads(), Relaxed);
        started.is_ok() || !fork::is_unseen_child()
    })
}

/// The threads of the pool; `None` if there is none.
pub(crate) fn pool_size() -> Option<usize> {
    pool().map(|pool| match pool {
        Pool::Current => rayon::current_num_threads(),
        Pool::Private(pool) => pool.current_num_threads(),
    })
}

/// The threads that work started from this thread may use.
pub(crate) fn available() -> usize {
    BUDGET.get().unwrap_or_else(|| pool_size().unwrap_or(1))
}

/// Runs `work`, which calls rayon itself, where rayon's current pool is the right one.
#[cfg_attr(not(feature = "faer"), expect(dead_code))]
pub(crate) fn inside_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    match pool() {
        Some(Pool::Private(pool)) => pool.install(work),
        _ => work(),
    }
}

/// Calls `work` on this thread and, side by side, up to `workers − 1` times more in the pool. The
/// calls should draw on one queue, since any of them may have to do everything.
pub(crate) fn side_by_side(workers: usize, work: &(dyn Fn() + Sync)) {
    fn alone(work: &dyn Fn()) {
        let _alone = Budget::set(1);
        work();
    }
    fn share_out<'a>(scope: &Scope<'a>, busy: &'a AtomicUsize, work: &'a (dyn Fn() + Sync)) {
        for _ in 0..busy.load(Relaxed) {
            scope.spawn(move |_| {
                alone(work);
                busy.fetch_sub(1, Relaxed);
            });
        }
        alone(work);
        let start = Instant::now();
        while busy.load(Relaxed) > 0 && start.elapsed() < WAIT_AWAKE {
            std::hint::spin_loop();
        }
    }
    let busy = &AtomicUsize::new(workers.saturating_sub(1));
    match (workers > 1).then(pool).flatten() {
        Some(Pool::Current) => rayon::in_place_scope(|scope| share_out(scope, busy, work)),
        Some(Pool::Private(pool)) => pool.in_place_scope(|scope| share_out(scope, busy, work)),
        None => alone(work),
    }
}

/// Sets [`available`] on this thread until dropped.
///
/// Running the fit inside a smaller pool would do the same, but would move it off the calling
/// thread, which is the only one that may call MPI.
#[derive(Debug)]
pub(crate) struct Budget {
    outer: Option<usize>,
}

impl Budget {
    pub(crate) fn set(threads: usize) -> Self {
        Self {
            outer: BUDGET.replace(Some(threads)),
        }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        BUDGET.set(self.outer);
    }
}

//! Threads that the host started, and that trap. `traps.c` tests the host's own thread.

use std::ffi::c_int;
use std::ptr::null;

use rmtwhiten_capi::*;

use crate::host::*;

const FE_OVERFLOW: c_int = 8;

unsafe extern "C" {
    safe fn feenableexcept(exceptions: c_int) -> c_int;
    safe fn fegetexcept() -> c_int;
}

#[test]
fn a_fit_from_within_a_pool_that_traps_survives_overflow() {
    // Enough rows that the other threads get a share, each of whose squares overflows.
    let huge: Vec<f64> = (0..50_000 * P).map(|i| 1e200 * (i % 7) as f64).collect();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(4)
        .start_handler(|_| assert_eq!(feenableexcept(FE_OVERFLOW), 0));
    pool.build().unwrap().install(|| {
        let options = OwnedOptions::new().integer(c"threads", 4);
        for _ in 0..10 {
            let status = status_of(rmtwhiten_fit_gmm, rows(&huge), options.0, null());
            assert_eq!(status, Status::RmtwhitenInvalidData);
        }
        assert_eq!(fegetexcept(), FE_OVERFLOW);
    });
}

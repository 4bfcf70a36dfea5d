//! What the test binaries share.

use std::sync::Arc;

use rmtwhiten::Backend;

/// The backends that were compiled in, with their names.
pub fn backends() -> Vec<(&'static str, Arc<dyn Backend>)> {
    vec![
        #[cfg(feature = "faer")]
        ("faer", Arc::new(rmtwhiten::Faer::default())),
        #[cfg(feature = "nalgebra")]
        ("nalgebra", Arc::new(rmtwhiten::Nalgebra::default())),
        #[cfg(feature = "lapack")]
        ("lapack", Arc::new(rmtwhiten::Lapack::default())),
        #[cfg(feature = "lapack")]
        (
            "lapack, delegated",
            Arc::new(
                rmtwhiten::Lapack::default().with_sweeps(rmtwhiten::backend::Sweeps::Delegated),
            ),
        ),
    ]
}

/// Asserts that no entry is off by more than `tolerance` times the largest expected one.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let size = expected.iter().map(|v| v.abs()).fold(0.0, f64::max);
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * size,
            "entry {i} is {found}, not {expected}"
        );
    }
}

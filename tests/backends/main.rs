//! The compiled backends, their conversions, and the conformance suite itself.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "ndarray"))]

// With `lapack` alone nothing here links a provider, so name one in RUSTFLAGS: `-l openblas`.

mod conversions;
#[cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]
mod faults;
#[cfg(feature = "lapack")]
mod lapack;
#[cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]
mod results;
#[cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]
mod threads;

//! The compiled backends, their conversions, and the conformance suite itself.

// With `lapack` alone nothing here links a provider, so name one in RUSTFLAGS: `-l openblas`.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

#[path = "../common/mod.rs"]
mod common;
mod conversions;
mod estimators;
mod faults;
#[cfg(feature = "lapack")]
mod lapack;
mod results;
mod threads;

//! Sparse rows, integers, counts and missing values, against the same data made dense beforehand.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

mod columns;
mod counts;
mod elements;
mod fresh;
mod misleading;
mod missing;
mod ranks;
mod sparse;
mod support;
mod views;

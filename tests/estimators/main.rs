//! The estimators, against closed forms, the paper's numbers and each other.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

mod bad_input;
mod choosing_k;
mod clear_groups;
mod columns;
#[path = "../common/mod.rs"]
mod common;
mod density;
mod distributed;
mod edges;
mod hard_mixtures;
mod mixtures;
mod model;
mod noise;
#[path = "../common/noise_cases.rs"]
mod noise_cases;
mod properties;
mod rounding;
#[cfg(feature = "serde")]
mod saved;
#[cfg(feature = "serde")]
mod second_release;
mod solvers;
mod stated_noise;
mod support;
mod tensor;
mod theory;
mod transform;
mod unit_variance;
mod warnings;
mod whitening;
mod zca;

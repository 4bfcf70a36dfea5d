//! The estimators, against closed forms, the paper's numbers and each other.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

mod awkward_rows;
mod bad_input;
mod batches;
mod choosing_k;
mod chunks;
mod clear_groups;
mod columns;
#[path = "../common/mod.rs"]
mod common;
mod density;
mod distributed;
#[cfg(feature = "serde")]
mod earlier_releases;
mod edges;
mod hard_mixtures;
mod known_labels;
mod mixtures;
mod model;
mod no_spikes;
mod noise;
#[path = "../common/noise_cases.rs"]
mod noise_cases;
mod novelty;
mod probabilities;
mod properties;
mod rounding;
#[cfg(feature = "serde")]
mod saved;
mod solvers;
mod stated_noise;
mod structured;
mod support;
mod tensor;
mod theory;
mod transform;
mod unit_variance;
mod warnings;
mod whitening;
mod zca;

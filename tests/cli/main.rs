//! The `rmtwhiten` program, run as its users run it.

mod backends;
mod scratch;

#[cfg(any(feature = "faer", feature = "lapack", feature = "nalgebra"))]
#[path = "."]
mod with_a_backend {
    mod batches;
    mod counters;
    mod earlier_releases;
    mod files;
    mod fit;
    mod known_labels;
    mod manual;
    mod models;
    mod noise;
    mod plots;
    mod safety;
    mod sparse;
    mod spectrum;
    mod whiten;
}
mod simulate;

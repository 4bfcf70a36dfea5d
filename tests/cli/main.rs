//! The `rmtwhiten` program, run as its users run it.

mod backends;
mod scratch;

#[cfg(any(feature = "faer", feature = "lapack", feature = "nalgebra"))]
#[path = "."]
mod with_a_backend {
    mod first_release;
    mod files;
    mod fit;
    mod manual;
    mod models;
    mod noise;
    mod plots;
    mod safety;
    mod spectrum;
    mod whiten;
}
mod simulate;

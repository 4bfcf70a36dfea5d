//! The exported functions, called as C would call them.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "every pointer here is to a live local, or is one that the library must refuse"
)]

mod arguments;
mod batches;
mod callbacks;
#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
mod environment;
mod host;
mod noise;
mod results;
mod sources;
mod spectrum;
mod whitening;

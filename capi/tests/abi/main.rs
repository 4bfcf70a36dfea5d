//! The exported functions, called as C would call them.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "every pointer here is to a live local, or is one that the library must refuse"
)]

mod arguments;
mod callbacks;
mod host;
mod results;

//! The C interface of rmtwhiten, from which `include/rmtwhiten.h` is generated.
//!
//! Options and results go by name, so that later releases add to them with no new symbol.
//!
//! # Safety
//! Every function has the same contract. A pointer is null, or points to what its type and the
//! sizes beside it say. A handle comes from this library and has not been freed. A string ends
//! in a zero byte. Nothing that a call uses is written to meanwhile. Callbacks return normally.

#![expect(
    clippy::missing_safety_doc,
    reason = "the one contract is stated above"
)]

mod batches;
mod communicator;
mod element_type;
/// cbindgen:ignore
mod environment;
mod fit;
mod fitted;
mod getters;
mod matrix;
mod model;
mod options;
mod pointers;
mod progress;
mod results;
mod settings;
mod sparse;
mod status;
mod whitener;

pub use communicator::*;
pub use element_type::*;
pub use fit::*;
pub use getters::*;
pub use matrix::*;
pub use model::*;
pub use options::*;
pub use progress::*;
pub use sparse::*;
pub use status::*;
pub use whitener::*;

/// The release of the linked library, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn rmtwhiten_version() -> *const std::ffi::c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

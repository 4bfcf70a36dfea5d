//! Arithmetic that knows nothing of data or models, and the threads and ranks that share it out.

mod basis;
pub(crate) mod cholesky;
pub mod distributed;
pub(crate) mod kernels;
mod lanczos;
mod points;
mod tasks;
mod threads;
mod workers;

pub(crate) use basis::Basis;
pub(crate) use lanczos::{Operator, Outcome, Ritz, Verdict, block_lanczos};
pub(crate) use points::{Points, TILE};
pub(crate) use threads::{Task, Threads, pieces};
pub(crate) use workers::Workers;

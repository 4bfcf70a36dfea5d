//! The host's progress callback.

use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

use crate::environment::as_host;

/// A part of a fit. A fit may skip some, and return to one it has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum Stage {
    /// A part that this header has no name for.
    RmtwhitenStageOther = 0,
    /// Checking the data and taking each column's mean and variance.
    RmtwhitenStageScan = 1,
    /// Finding the leading eigenpairs.
    RmtwhitenStageEigenpairs = 2,
    /// Decomposing the third moment.
    RmtwhitenStageTensor = 3,
    /// Running EM on the scores.
    RmtwhitenStageClustering = 4,
    /// Refining the mixture by message passing.
    RmtwhitenStageRefinement = 5,
    /// Estimating the noise of each row and column.
    RmtwhitenStageNoise = 6,
    /// Trying numbers of components on held-out rows.
    RmtwhitenStageSearch = 7,
}

/// Called on the fitting thread before each step. It returns 0 to go on, and else cancels.
pub type ProgressCallback =
    Option<unsafe extern "C" fn(stage: Stage, iteration: usize, context: *mut c_void) -> c_int>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Observer {
    pub(crate) callback: unsafe extern "C" fn(Stage, usize, *mut c_void) -> c_int,
    pub(crate) context: *mut c_void,
}

// SAFETY: the context only goes back to the host, on the thread from which it called the fit.
unsafe impl Send for Observer {}
// SAFETY: as for `Send`.
unsafe impl Sync for Observer {}

impl Observer {
    pub(crate) fn tell(&self, progress: rmtwhiten::Progress) -> ControlFlow<()> {
        let stage = match progress.stage {
            rmtwhiten::Stage::Scan => Stage::RmtwhitenStageScan,
            rmtwhiten::Stage::Eigenpairs => Stage::RmtwhitenStageEigenpairs,
            rmtwhiten::Stage::Tensor => Stage::RmtwhitenStageTensor,
            rmtwhiten::Stage::Clustering => Stage::RmtwhitenStageClustering,
            rmtwhiten::Stage::Refinement => Stage::RmtwhitenStageRefinement,
            rmtwhiten::Stage::Noise => Stage::RmtwhitenStageNoise,
            rmtwhiten::Stage::Search => Stage::RmtwhitenStageSearch,
            _ => Stage::RmtwhitenStageOther,
        };

        // SAFETY: the host gave this callback for this context.
        match as_host(|| unsafe { (self.callback)(stage, progress.iteration, self.context) }) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

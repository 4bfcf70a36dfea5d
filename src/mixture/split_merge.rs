//! The loop that improves a fit by splitting and merging its components. The proposals come from
//! their scatter under independent noise, and from gaps under structured noise.

use crate::compute::Workers;
use crate::error::Result;
use crate::progress::Stage;

/// A round can make many moves at once, so this many are ample.
const MAX_ROUNDS: usize = 12;

/// Replaces `best` by the first of its `proposals` that is likelier, until none is.
///
/// `complete` turns a proposal into a fit and its log-likelihood. It is also told the
/// log-likelihood to beat, so that it may give up early.
pub(super) fn split_and_merge<T>(
    workers: &Workers<'_>,
    (mut best, mut log_likelihood): (T, f64),
    mut proposals: impl FnMut(&T) -> Result<Vec<T>>,
    mut complete: impl FnMut(T, f64) -> Result<(T, f64)>,
) -> Result<T> {
    'rounds: for round in 0..MAX_ROUNDS {
        workers.report(Stage::Clustering, round)?;
        for proposal in proposals(&best)? {
            let (moved, value) = complete(proposal, log_likelihood)?;
            if value > log_likelihood {
                (best, log_likelihood) = (moved, value);
                continue 'rounds;
            }
        }
        break;
    }
    Ok(best)
}

//! Status codes, the message behind them, and the barrier that stops panics.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rmtwhiten::Error;

use crate::environment::held;

/// How a call ended. Later releases may add codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum Status {
    /// The call succeeded.
    RmtwhitenOk = 0,
    /// A pointer is null, sizes disagree, a name is unknown or an option is out of range.
    RmtwhitenInvalidArgument = 1,
    /// An entry is NaN or infinite.
    RmtwhitenNonFinite = 2,
    /// The data has too few rows, no variation or a negative count, or its squares overflow or
    /// vanish.
    RmtwhitenInvalidData = 3,
    /// The method needs more spikes than stand out from the noise.
    RmtwhitenBelowThreshold = 4,
    /// A size is past one of the library's limits.
    RmtwhitenLimitExceeded = 5,
    /// The memory for a matrix could not be allocated.
    RmtwhitenOutOfMemory = 6,
    /// The linear algebra failed, or the linked LAPACK is ILP64.
    RmtwhitenBackend = 7,
    /// The progress callback asked to stop.
    RmtwhitenCancelled = 8,
    /// Another rank failed, the ranks disagree, or the sum callback failed.
    RmtwhitenDistributed = 9,
    /// A saved model is damaged, of the other kind, or from a later release.
    RmtwhitenInvalidModel = 10,
    /// A file could not be read or written.
    RmtwhitenIo = 11,
    /// A bug in rmtwhiten.
    RmtwhitenInternal = 12,
}

#[derive(Debug)]
pub(crate) struct Failure {
    status: Status,
    message: String,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Empty
            | Error::Shape { .. }
            | Error::InvalidSparse { .. }
            | Error::InvalidParameter { .. } => Status::RmtwhitenInvalidArgument,
            Error::NonFinite { .. } => Status::RmtwhitenNonFinite,
            Error::TooFewRows { .. }
            | Error::TooFewDistinctRows { .. }
            | Error::NegativeCount { .. }
            | Error::FractionalCount { .. }
            | Error::NoVariation
            | Error::OutOfRange => Status::RmtwhitenInvalidData,
            Error::BelowThreshold { .. } => Status::RmtwhitenBelowThreshold,
            Error::LimitExceeded { .. } => Status::RmtwhitenLimitExceeded,
            Error::OutOfMemory { .. } => Status::RmtwhitenOutOfMemory,
            Error::NoBackend | Error::Backend { .. } => Status::RmtwhitenBackend,
            Error::Cancelled => Status::RmtwhitenCancelled,
            Error::Distributed { .. } => Status::RmtwhitenDistributed,
            Error::InvalidModel { .. } | Error::NewerFormat { .. } => Status::RmtwhitenInvalidModel,
            Error::Io { .. } => Status::RmtwhitenIo,
            _ => Status::RmtwhitenInternal,
        };
        let message = error.to_string();
        Self { status, message }
    }
}

pub(crate) fn invalid(message: impl Into<String>) -> Failure {
    Failure {
        status: Status::RmtwhitenInvalidArgument,
        message: message.into(),
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// Why this thread's last failed call failed, in UTF-8; empty if none has. The string lasts until
/// the thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn rmtwhiten_last_error() -> *const c_char {
    MESSAGE
        .try_with(|message| message.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

/// Runs the body of an exported function.
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> Status {
    // A panic leaves nothing half-changed: models are immutable, and an option is set in one step.
    let failure = match held(|| catch_unwind(AssertUnwindSafe(body))) {
        Ok(Ok(())) => return Status::RmtwhitenOk,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied());
            Failure {
                status: Status::RmtwhitenInternal,
                message: format!("a bug in rmtwhiten: {}", text.unwrap_or("a panic")),
            }
        }
    };
    // The slot is gone if the host calls from a thread's destructor. The status still tells.
    let _ = MESSAGE.try_with(|message| message.replace(c_string(&failure.message)));
    failure.status
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        let row = 3;
        assert_eq!(guard(|| panic!("row {row}\0")), Status::RmtwhitenInternal);
        MESSAGE.with_borrow(|message| assert_eq!(**message, *c"a bug in rmtwhiten: row 3\\0"));
    }
}

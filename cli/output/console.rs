//! Printing that, unlike `println!`, does not panic when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Context, Result};

/// Prints `text` and a line end. A closed pipe is no error, but a full disk is.
pub fn print_stdout(text: impl Display) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let printed = writeln!(stdout, "{text}").and_then(|()| stdout.flush());
    ignore_closed_pipe(printed).context("cannot write to standard output")
}

/// Prints `text` and a line end. A failure has nowhere left to be reported.
pub fn print_stderr(text: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{text}");
}

/// A reader such as `head` closes its pipe once it has all that it wants.
pub fn ignore_closed_pipe(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

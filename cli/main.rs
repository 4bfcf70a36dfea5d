//! The `rmtwhiten` program.

mod backend;
mod commands;
mod data;
mod flags;
mod fresh;
mod input;
mod labels;
mod model;
mod output;
mod plot;
mod progress;
mod report;

use std::process::ExitCode;

use clap::Parser;

use commands::Command;

const EXAMPLE: &str = "\
Example:
  rmtwhiten simulate -k 3 --output data.csv
  rmtwhiten fit data.csv --labels labels.csv";

/// Whitening and spherical Gaussian mixtures for data with about as many columns as rows
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLE)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

/// glibc starts by giving freed blocks of over 128 KiB back to the system, and a short fit would spend
/// a fifth of its time on getting them again. These are the limits at which it ends up.
fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set the allocator's limits, and no other thread runs yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

fn main() -> ExitCode {
    keep_freed_memory();
    match Arguments::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::print_stderr(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

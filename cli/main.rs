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

fn main() -> ExitCode {
    match Arguments::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::print_stderr(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

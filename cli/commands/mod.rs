//! The commands. Each checks its outputs, reads, computes, and only then replaces any file.

mod fit;
mod predict;
mod simulate;
mod spectrum;
mod transform;
mod whiten;

use anyhow::Result;

const FILES_HEADING: &str = "Results (tables are .npy, .csv, .tsv or .txt; - is standard output)";

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Learn a mixture of spherical Gaussians, and label the rows
    Fit(fit::Fit),
    /// Learn a whitening, corrected for the distortion of sampling
    Whiten(whiten::Whiten),
    /// Test whether any structure stands out from the noise
    Spectrum(spectrum::Spectrum),
    /// Label new rows with a saved mixture
    Predict(predict::Predict),
    /// Whiten new rows with a saved whitener
    Transform(transform::Transform),
    /// Draw data from a mixture, with its true labels and means
    Simulate(simulate::Simulate),
}

impl Command {
    pub fn run(&self) -> Result<()> {
        match self {
            Self::Fit(command) => command.run(),
            Self::Whiten(command) => command.run(),
            Self::Spectrum(command) => command.run(),
            Self::Predict(command) => command.run(),
            Self::Transform(command) => command.run(),
            Self::Simulate(command) => command.run(),
        }
    }
}

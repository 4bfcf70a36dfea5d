//! `rmtwhiten whiten`.

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::Result;
use rmtwhiten::Whitener;
use rmtwhiten::theory::Spike;
use serde::Serialize;

use crate::backend::BackendName;
use crate::data::{DataFlags, with_values};
use crate::flags::{AnalysisFlags, SolverFlags, configure};
use crate::input::wording::counted;
use crate::model::Model;
use crate::output::{Kind, Outputs};
use crate::report::{ModelReport, Report, spike_table};

#[derive(Debug, clap::Args)]
pub struct Whiten {
    /// The number of directions to keep [default: as many as stand out from the noise]
    #[arg(short = 'k', long, value_name = "K")]
    n_components: Option<usize>,

    /// Use standard whitening, without the correction
    #[arg(long)]
    uncorrected: bool,

    /// Subtract the column means first
    #[arg(long)]
    center: bool,

    /// The variance of the noise in each column, if known [default: estimated]
    #[arg(
        long,
        value_name = "VARIANCE",
        conflicts_with = "standardize",
        allow_negative_numbers = true
    )]
    noise_variance: Option<f64>,

    #[command(flatten)]
    analysis: AnalysisFlags,

    #[command(flatten)]
    solver: SolverFlags,

    #[command(flatten)]
    data: DataFlags,

    #[command(flatten)]
    files: Files,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = super::FILES_HEADING)]
struct Files {
    /// Write the rows' debiased scores, N×K: whitened, then divided by each spike's inflation so
    /// that they compare with fresh rows
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the whitening matrix, K×P
    #[arg(long, value_name = "FILE")]
    matrix: Option<PathBuf>,

    /// Save the whitener as JSON, for `rmtwhiten transform`
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
struct Details {
    corrected: bool,
    center: bool,
    #[serde(skip)]
    spikes: Vec<Spike>,
    #[serde(flatten)]
    model: ModelReport,
}

impl Whiten {
    pub fn run(&self) -> Result<()> {
        let (backend_name, backend) = BackendName::resolve(self.analysis.backend)?;
        let mut outputs = Outputs::new(&[&self.data.path]);
        let scores = outputs.reserve_if(&self.files.output, Kind::Table)?;
        let matrix = outputs.reserve_if(&self.files.matrix, Kind::Table)?;
        let saved = outputs.reserve_if(&self.files.model, Kind::Json)?;
        self.analysis.check(&outputs)?;

        let data = self.data.read()?;
        let mut whitener = self
            .n_components
            .map_or_else(Whitener::auto, Whitener::new)
            .corrected(!self.uncorrected)
            .center(self.center);
        if let Some(noise_variance) = self.noise_variance {
            whitener = whitener.noise_variance(noise_variance);
        }
        let whitener = configure!(whitener, backend, self.analysis, self.solver);
        let (model, seconds) = data.compute(|status| {
            with_values!(data, |x| whitener.progress(status.observer()).fit(x))
        })?;

        let details = Details {
            corrected: model.is_corrected(),
            center: model.is_centered(),
            spikes: model.spikes().to_vec(),
            model: model.report(&data, self.analysis.standardize),
        };
        let report = Report::new(&data, model.findings(), details, backend_name, seconds);

        if let Some(slot) = scores {
            outputs.write_components(slot, model.scores().view(), data.row_names())?;
        }
        if let Some(slot) = matrix {
            outputs.write_matrix(slot, model.matrix().view(), data.column_names())?;
        }
        if let Some(slot) = saved {
            outputs.write_bytes(slot, model.into_json(&data)?.as_bytes())?;
        }
        report.finish(outputs, self.analysis.json)
    }
}

impl Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} whitening of {} rows onto {}",
            if self.corrected {
                "Corrected"
            } else {
                "Standard"
            },
            if self.center { "centred" } else { "uncentred" },
            counted(self.spikes.len(), "direction")
        )?;
        write!(f, "{}{}", spike_table(&self.spikes), self.model)
    }
}

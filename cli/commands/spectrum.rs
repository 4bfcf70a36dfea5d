//! `rmtwhiten spectrum`.

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Context, Result};
use rmtwhiten::theory::Spike;
use rmtwhiten::{SpikeTest, Warning};
use serde::Serialize;

use crate::backend::BackendName;
use crate::data::{DataFlags, with_values};
use crate::flags::{AnalysisFlags, configure};
use crate::input::wording::counted;
use crate::output::{Kind, Outputs};
use crate::plot;
use crate::report::{Findings, Report, rounded, spike_table};

#[derive(Debug, clap::Args)]
pub struct Spectrum {
    /// Draw the eigenvalues under the Marchenko–Pastur law of the noise
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    analysis: AnalysisFlags,

    #[command(flatten)]
    data: DataFlags,
}

#[derive(Debug, Serialize)]
struct Details<'a> {
    verdict: &'a str,
    ratio: f64,
    lower_edge: f64,
    upper_edge: f64,
    threshold: f64,
    eigenvalues: &'a [f64],
    #[serde(skip)]
    spikes: &'a [Spike],
}

impl Spectrum {
    pub fn run(&self) -> Result<()> {
        let (backend_name, backend) = BackendName::resolve(self.analysis.backend)?;
        let mut outputs = Outputs::new(&[&self.data.path]);
        let picture = outputs.reserve_if(&self.plot, Kind::Svg)?;
        self.analysis.check(&outputs)?;

        let data = self.data.read()?;
        let test = configure!(SpikeTest::new(), backend, self.analysis);
        let (spectrum, seconds) =
            data.compute(|status| with_values!(data, |x| test.progress(status.observer()).fit(x)))?;
        let (law, verdict) = (spectrum.law(), verdict(&spectrum));

        if let Some(slot) = picture {
            let svg = plot::spectrum(&data.name, &spectrum, &verdict)
                .context("cannot draw the spectrum")?;
            outputs.write_bytes(slot, svg.as_bytes())?;
        }
        let findings = Findings {
            n_components: spectrum.spikes().len() + 1,
            noise_variance: law.noise_variance(),
            spikes: spectrum.spikes(),
            warnings: spectrum.warnings(),
        };
        let details = Details {
            verdict: &verdict,
            ratio: law.ratio(),
            lower_edge: law.lower_edge(),
            upper_edge: law.upper_edge(),
            threshold: spectrum.threshold(),
            eigenvalues: spectrum.eigenvalues(),
            spikes: spectrum.spikes(),
        };
        Report::new(&data, findings, details, backend_name, seconds)
            .finish(outputs, self.analysis.json)
    }
}

fn verdict(spectrum: &rmtwhiten::Spectrum) -> String {
    let count = spectrum.spikes().len();
    let spikes = counted(count, "spike");
    let warns = |test: fn(&Warning) -> bool| spectrum.warnings().iter().any(test);
    let stopped = warns(|warning| matches!(warning, Warning::MaxComponents { .. }));
    let found = if stopped {
        format!("More than {spikes}")
    } else {
        spikes
    };
    if warns(|warning| matches!(warning, Warning::UnequalNoise { .. })) {
        format!(
            "{found}, but the noise is not spherical, so the count does not tell the components."
        )
    } else if stopped {
        format!(
            "{found}: there are more components than the maximum, or the noise is not spherical."
        )
    } else if count == 0 {
        "No spike: the data looks like pure noise.".to_owned()
    } else {
        format!(
            "{found} above the noise: a mixture has at least {} components.",
            count + 1
        )
    }
}

impl Display for Details<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Noise gives eigenvalues from {} to {}; a spike must pass {}",
            rounded(self.lower_edge),
            rounded(self.upper_edge),
            rounded(self.threshold)
        )?;
        write!(f, "{}{}", spike_table(self.spikes), self.verdict)
    }
}

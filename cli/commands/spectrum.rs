//! `rmtwhiten spectrum`.

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Context, Result};
use rmtwhiten::theory::Spike;
use rmtwhiten::{FittedGmm, NoiseModel, SphericalGmm, SpikeTest, Warning};
use serde::Serialize;

use crate::data::DataFlags;
use crate::flags::{AnalysisFlags, NoiseFlag};
use crate::input::wording::counted;
use crate::output::Kind;
use crate::plot;
use crate::report::{Findings, Report, rounded, spike_table};

#[derive(Debug, clap::Args)]
pub struct Spectrum {
    /// Draw the eigenvalues under the Marchenko–Pastur law of the noise
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    noise: NoiseFlag,

    #[command(flatten)]
    analysis: AnalysisFlags,

    #[command(flatten)]
    data: DataFlags,
}

#[derive(Debug, Serialize)]
struct Details<'a> {
    verdict: &'a str,
    noise_model: NoiseModel,
    failed_check: Option<Check>,
    ratio: f64,
    lower_edge: f64,
    upper_edge: f64,
    threshold: f64,
    eigenvalues: &'a [f64],
    #[serde(skip)]
    spikes: &'a [Spike],
}

/// What must hold for spikes to count components.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Check {
    EqualRows,
    EqualColumns,
    FewSpikes,
    RoundGroups,
}

impl Spectrum {
    pub fn run(&self) -> Result<()> {
        let analysis = self.analysis.resolve(&self.data)?;
        let mut outputs = self.data.outputs(None);
        let picture = outputs.reserve_if(&self.plot, Kind::Svg)?;
        self.analysis.check(&outputs)?;

        let data = self.data.read(self.analysis.missing_value, None)?;
        let noise_model = match self.noise.model() {
            NoiseModel::Auto => NoiseModel::Spherical,
            stated => stated,
        };
        let test = analysis.configure(SpikeTest::new()).noise(noise_model);
        let mixture = analysis.configure(SphericalGmm::auto());
        let ((spectrum, failed_check), seconds) = data.compute(|x, status| {
            let spectrum = test.progress(status.observer()).fit(x)?;
            let mut failed = Check::failed_in(spectrum.warnings());
            // Correlated columns give spikes as groups do, and so does one huge column or row. Only
            // clustering tells them apart.
            if failed.is_none() && !spectrum.spikes().is_empty() {
                let model = mixture.progress(status.observer()).fit(x)?;
                failed = self.failed_in_groups(&model);
            }
            Ok((spectrum, failed))
        })?;
        let law = spectrum.law();
        let verdict = verdict(&spectrum, failed_check);

        if let Some(slot) = picture {
            let finding = verdict.lines().next().unwrap_or_default();
            let svg = plot::spectrum(&data.name, &spectrum, finding)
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
            noise_model,
            failed_check,
            ratio: law.ratio(),
            lower_edge: law.lower_edge(),
            upper_edge: law.upper_edge(),
            threshold: spectrum.threshold(),
            eigenvalues: spectrum.eigenvalues(),
            spikes: spectrum.spikes(),
        };
        let report = Report::new(&data, findings, details, analysis.backend_name, seconds);
        report.finish(outputs, self.analysis.json)
    }

    /// The check that failed if `model` needed looser noise than the spike test allowed for.
    fn failed_in_groups(&self, model: &FittedGmm) -> Option<Check> {
        let is_outlier = |warning: &Warning| matches!(warning, Warning::Outliers { .. });
        match model.noise_model() {
            NoiseModel::Structured => Some(Check::RoundGroups),
            used if used == NoiseModel::Spherical || used == self.noise.model() => None,
            _ if model.warnings().iter().any(is_outlier) => Some(Check::EqualRows),
            _ => (!self.analysis.standardize).then_some(Check::EqualColumns),
        }
    }
}

impl Check {
    /// The first that failed, by the spike test's `warnings`.
    fn failed_in(warnings: &[Warning]) -> Option<Self> {
        let warns = |kind| warnings.iter().any(|warning| warning.kind() == kind);
        [
            // Unequal columns spread the rows' lengths too, so they come first.
            ("unequal_noise", Self::EqualColumns),
            ("unequal_rows", Self::EqualRows),
            ("max_components", Self::FewSpikes),
        ]
        .into_iter()
        .find_map(|(kind, check)| warns(kind).then_some(check))
    }
}

fn verdict(spectrum: &rmtwhiten::Spectrum, failed: Option<Check>) -> String {
    let count = spectrum.spikes().len();
    let mut spikes = counted(count, "spike");
    let stopped = |warning: &Warning| matches!(warning, Warning::MaxComponents { .. });
    let mut last_resort = "";
    if spectrum.warnings().iter().any(stopped) {
        spikes.insert_str(0, "More than ");
        // The spikes past the maximum were taken for noise, and may be what failed the check.
        last_resort = ", or raise --max-components";
    }
    let unequal = |lines: &str| {
        format!(
            "{spikes}, but the noise is not spherical: the {lines} differ in it, so spikes do not \
             count components.\nRun `rmtwhiten spectrum --noise scaled` or `rmtwhiten fit`{last_resort}."
        )
    };
    match failed {
        Some(Check::EqualRows) => unequal("rows"),
        Some(Check::EqualColumns) => unequal("columns"),
        Some(Check::FewSpikes) => format!(
            "{spikes}: there are more components than the maximum, or the noise is correlated.\n\
             Raise --max-components, or run `rmtwhiten fit`."
        ),
        Some(Check::RoundGroups) => format!(
            "{spikes}, but the noise is correlated within the groups, so spikes do not count \
             components.\nRun `rmtwhiten fit`, which allows for that."
        ),
        None if count == 0 => "No spike: the data looks like pure noise.".to_owned(),
        None => format!(
            "{spikes} above the noise: a mixture has at least {} components.",
            count + 1
        ),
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

//! `rmtwhiten whiten`.

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use rmtwhiten::theory::Spike;
use rmtwhiten::{FittedWhitener, Matrix, NoiseModel, Whitener};
use serde::Serialize;

use crate::data::DataFlags;
use crate::flags::{AnalysisFlags, NoiseFlag, SolverFlags};
use crate::input::wording::counted;
use crate::model::to_json;
use crate::output::Kind;
use crate::report::{Findings, ModelReport, Report, rounded, spike_table};

/// A summary lists no more directions than this.
const LISTED_DIRECTIONS: usize = 10;

#[derive(Debug, clap::Args)]
pub struct Whiten {
    /// The number of directions to keep [default: as many as stand out from the noise, or with --unit-variance all]
    #[arg(short = 'k', long, value_name = "K")]
    n_components: Option<usize>,

    /// Keep the fewest directions that hold this share of the variance of new rows, such as 0.95; it
    /// implies --unit-variance
    #[arg(long, value_name = "SHARE", conflicts_with = "n_components")]
    variance_share: Option<f64>,

    /// Give new rows a variance of 1 in every direction, whatever the noise; this also centres
    #[arg(long)]
    unit_variance: bool,

    /// Return all columns, white and unrotated; K directions get a variance of their own, and the
    /// others share one. This also centres
    #[arg(long)]
    zca: bool,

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
    noise: NoiseFlag,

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
    /// Write the rows' debiased scores, N×K or, with --zca, N×P: whitened, then rescaled so that they compare with
    /// new rows
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the whitening matrix, K×P or, with --zca, P×P
    #[arg(long, value_name = "FILE")]
    matrix: Option<PathBuf>,

    /// Write --output and --matrix in single precision, which halves a .npy file
    #[arg(long)]
    float32: bool,

    /// Save the whitener as JSON, for `rmtwhiten transform`
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
struct Details {
    corrected: bool,
    center: bool,
    unit_variance: bool,
    zca: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    remainder_variance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    noise_model: Option<NoiseModel>,
    sample_variances: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fresh_variances: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variance_shares: Option<Vec<f64>>,
    #[serde(skip)]
    spikes: Vec<Spike>,
    #[serde(flatten)]
    model: ModelReport,
}

impl Whiten {
    pub fn run(&self) -> Result<()> {
        let analysis = self.analysis.resolve(&self.data)?;
        let mut outputs = self.data.outputs(None);
        let scores = outputs.reserve_if(&self.files.output, Kind::Table)?;
        let matrix = outputs.reserve_if(&self.files.matrix, Kind::Table)?;
        let saved = outputs.reserve_if(&self.files.model, Kind::Json)?;
        self.analysis.check(&outputs)?;

        let data = self.data.read(self.analysis.missing_value, None)?;
        let noise = self.noise.model();
        let mut whitener = self
            .n_components
            .map_or_else(Whitener::auto, Whitener::new)
            .corrected(!self.uncorrected)
            .unit_variance(self.unit_variance)
            .zca(self.zca)
            .noise(noise)
            .center(self.center);
        if let Some(noise_variance) = self.noise_variance {
            whitener = whitener.noise_variance(noise_variance);
        }
        if let Some(share) = self.variance_share {
            whitener = whitener.variance_share(share);
        }
        let SolverFlags { solver, seed } = self.solver;
        let whitener = analysis.configure(whitener).solver(solver).seed(seed);
        let (model, seconds) =
            data.compute(|x, status| whitener.progress(status.observer()).fit(x))?;

        let is_standardized = model
            .column_scales()
            .iter()
            .any(|&scale| scale != 0.0 && scale != 1.0);
        let details = Details {
            corrected: model.is_corrected(),
            center: model.is_centered(),
            unit_variance: model.is_unit_variance(),
            zca: model.is_zca(),
            remainder_variance: model.remainder_variance(),
            noise_model: model.noise_model(),
            sample_variances: model.sample_variances(),
            fresh_variances: model.fresh_variances().map(<[f64]>::to_vec),
            variance_shares: model.variance_shares().map(<[f64]>::to_vec),
            spikes: model.spikes().to_vec(),
            model: ModelReport::of(&model, &data, is_standardized),
        };
        let findings = Findings::of(&model, model.n_components());
        let report = Report::new(&data, findings, details, analysis.backend_name, seconds);

        if let Some(slot) = scores {
            let scores = model.scores();
            let names = data.whitened_names(&model);
            match self.narrowed(scores)? {
                Some(scores) => outputs.write_components(slot, scores.view(), names)?,
                None => outputs.write_components(slot, scores.view(), names)?,
            }
        }
        if let Some(slot) = matrix {
            let matrix = model.matrix()?;
            let names = data.column_names();
            match self.narrowed(&matrix)? {
                Some(matrix) => outputs.write_matrix(slot, matrix.view(), names)?,
                None => outputs.write_matrix(slot, matrix.view(), names)?,
            }
        }
        if let Some(slot) = saved {
            let model = model.without_training_rows();
            let json = to_json(model, &data, FittedWhitener::to_json)?;
            outputs.write_bytes(slot, json.as_bytes())?;
        }
        report.finish(outputs, self.analysis.json)
    }

    /// `matrix` in single precision, if that was asked for.
    fn narrowed(&self, matrix: &Matrix) -> Result<Option<Matrix<f32>>> {
        if !self.files.float32 {
            return Ok(None);
        }
        let values = matrix.as_slice();
        let ncols = matrix.ncols();
        let narrow = Matrix::from_fn(matrix.nrows(), ncols, |i, j| values[i * ncols + j] as f32)?;
        let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
        ensure!(
            largest == 0.0 || (largest as f32).is_normal(),
            "a result of {largest:e} is out of the range of single precision; leave out --float32"
        );
        Ok(Some(narrow))
    }
}

impl Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match (self.unit_variance, self.corrected) {
            _ if self.zca => "ZCA",
            (true, true) => "Unit-variance",
            (true, false) => "PCA",
            (false, true) => "Corrected",
            (false, false) => "Standard",
        };
        let centred = if self.center { "centred" } else { "uncentred" };
        let onto = match self.zca {
            true => "in all columns, with its own variance for each of",
            false => "onto",
        };
        let directions = counted(self.spikes.len(), "direction");
        writeln!(f, "{kind} whitening of {centred} rows {onto} {directions}")?;
        let Some(fresh) = &self.fresh_variances else {
            return write!(f, "{}{}", spike_table(&self.spikes), self.model);
        };
        writeln!(f, "  direction  sample variance  fresh variance")?;
        let variances = self.sample_variances.iter().zip(fresh);
        for (index, (&sample, &fresh)) in variances.enumerate().take(LISTED_DIRECTIONS) {
            let [sample, fresh] = [sample, fresh].map(rounded);
            writeln!(f, "{index:>11}{sample:>17}{fresh:>16}")?;
        }
        if fresh.len() > LISTED_DIRECTIONS {
            writeln!(f, "  and {} more", fresh.len() - LISTED_DIRECTIONS)?;
        }
        let percent = 100.0 * self.variance_shares.iter().flatten().sum::<f64>();
        writeln!(f, "These directions hold {percent:.1}% of the variance")?;
        if let Some(remainder) = self.remainder_variance.map(rounded) {
            writeln!(f, "Fresh variance in every other direction: {remainder}")?;
        }
        write!(f, "{}", self.model)
    }
}

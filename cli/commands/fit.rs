//! `rmtwhiten fit`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use rmtwhiten::{FittedGmm, Method, NoiseModel, SphericalGmm};

use crate::data::DataFlags;
use crate::flags::{AnalysisFlags, SolverFlags, one_of};
use crate::model::to_json;
use crate::output::Kind;
use crate::plot;
use crate::report::{Findings, MixtureReport, ModelReport, Report, component_names};

#[derive(Debug, clap::Args)]
pub struct Fit {
    /// The number of components [default: chosen from the data]
    #[arg(short = 'k', long, value_name = "K")]
    n_components: Option<usize>,

    /// The classes of some rows: a label a line with blanks for unknown ones, or lines of a row's name
    /// and its label, or the name of a column of the data. Each class becomes a component
    #[arg(long, value_name = "FILE|COLUMN")]
    known_labels: Option<PathBuf>,

    /// Take the values as they are [default: whole numbers are counts if the file's format says so, or
    /// if the samples' totals differ widely]
    #[arg(long, conflicts_with = "counts")]
    no_counts: bool,

    /// Print how each number of components scored, if that was chosen under structured noise
    #[arg(long)]
    candidates: bool,

    /// The estimator; bayes is the most accurate, and learngmm is the paper's
    #[arg(long, value_name = "NAME", default_value_t, value_parser = one_of(Method::ALL, Method::name))]
    method: Method,

    /// The noise model of the bayes method; auto takes the simplest that fits
    #[arg(long, value_name = "MODEL", default_value_t, value_parser = one_of(NoiseModel::ALL, NoiseModel::name))]
    noise: NoiseModel,

    /// The k-means++ starts of the bayes method; more help on data far from the model [default: 4]
    #[arg(long, value_name = "COUNT")]
    starts: Option<usize>,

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
    /// Write each row's component, counted from 0, or its class if there are known labels
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// Write each row's probability of each component, N×K
    #[arg(long, value_name = "FILE")]
    probabilities: Option<PathBuf>,

    /// Write the means in the units of the data or, for counts, in square roots of shares, K×P
    #[arg(long, value_name = "FILE")]
    means: Option<PathBuf>,

    /// Write how far each component's mean is from the other rows', in each column's standard
    /// deviations within the components, K×P
    #[arg(long, value_name = "FILE")]
    contrasts: Option<PathBuf>,

    /// Save the mixture as JSON, for `rmtwhiten predict`
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,

    /// Draw the rows along the directions in which the components differ, coloured by component, and any evidence for their number
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Fit {
    pub fn run(&self) -> Result<()> {
        let analysis = self.analysis.resolve(&self.data)?;
        let mut outputs = self.data.outputs(self.known_labels.as_deref());
        let labels = outputs.reserve_if(&self.files.labels, Kind::Table)?;
        let probabilities = outputs.reserve_if(&self.files.probabilities, Kind::Table)?;
        let means = outputs.reserve_if(&self.files.means, Kind::Table)?;
        let contrasts_slot = outputs.reserve_if(&self.files.contrasts, Kind::Table)?;
        let saved = outputs.reserve_if(&self.files.model, Kind::Json)?;
        let picture = outputs.reserve_if(&self.files.plot, Kind::Svg)?;
        self.analysis.check(&outputs)?;

        let data = self
            .data
            .read(self.analysis.missing_value, self.known_labels.as_deref())?;
        let count = self.n_components;
        let mixture = count.map_or_else(SphericalGmm::auto, SphericalGmm::new);
        let mut mixture = mixture.method(self.method).noise(self.noise);
        if self.no_counts || data.table.holds_counts() {
            mixture = mixture.counts(!self.no_counts);
        }
        if let Some(starts) = self.starts {
            mixture = mixture.starts(starts);
        }
        let SolverFlags { solver, seed } = self.solver;
        let mixture = analysis.configure(mixture).solver(solver).seed(seed);
        let known = self.known_labels.as_ref();
        let known = known
            .map(|path| data.read_labels(path, &self.data.options))
            .transpose()?;
        let (mut model, seconds) = data.compute(|x, status| {
            let mixture = mixture.progress(status.observer());
            match &known {
                Some(known) => mixture.fit_with_labels(x, &known.of_rows),
                None => mixture.fit(x),
            }
        })?;
        if let Some(known) = known {
            model.set_class_names(known.classes)?;
        }
        let names = component_names(&model);

        let contrasts = model.column_contrasts();
        let common = ModelReport::of(&model, &data, self.analysis.standardize);
        let details = MixtureReport::new(&model, &contrasts, &data, common, self.candidates);
        let findings = Findings::of(&model, model.n_components());
        let report = Report::new(&data, findings, details, analysis.backend_name, seconds);

        if let Some(slot) = picture {
            let (scores, _) = data.compute(|x, _| model.discriminants(x))?;
            let svg = plot::scores(&data.name, &scores, &model)
                .context("cannot draw the discriminants")?;
            outputs.write_bytes(slot, svg.as_bytes())?;
        }
        if let Some(slot) = labels {
            outputs.write_labels(slot, model.labels(), names.as_deref(), data.row_names())?;
        }
        if let Some(slot) = probabilities {
            let names = data.row_names_under(names.as_deref());
            outputs.write_components(slot, model.memberships().view(), names)?;
        }
        if let Some(slot) = means {
            outputs.write_matrix(slot, model.means().view(), data.column_names())?;
        }
        if let Some(slot) = contrasts_slot {
            outputs.write_matrix(slot, contrasts.view(), data.column_names())?;
        }
        if let Some(slot) = saved {
            let model = model.clone().without_training_rows();
            let json = to_json(model, &data, FittedGmm::to_json)?;
            outputs.write_bytes(slot, json.as_bytes())?;
        }
        report.finish(outputs, self.analysis.json)
    }
}

//! The flags that several commands share. One that is left out keeps the library's default.

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rmtwhiten::{Backend, Builder, Missing, NoiseModel, Solver};
use std::sync::Arc;

use crate::backend::BackendName;
use crate::data::DataFlags;
use crate::output::Outputs;

/// For every command that analyses a covariance.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct AnalysisFlags {
    /// Scale the columns to equal noise first, as columns in different units need
    #[arg(long)]
    pub standardize: bool,

    /// The values are counts: work on the square roots of each row's shares of its total
    #[arg(long)]
    pub counts: bool,

    /// A value that stands for a missing cell, such as 9 or -9999; it implies --fill-missing
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub missing_value: Option<f64>,
    /// The chance that pure noise passes for a spike [default: 0.01]
    #[arg(long, value_name = "CHANCE")]
    pub level: Option<f64>,

    /// Where the search for the number of components stops [default: 512, or 32 for spectrum]
    #[arg(long, value_name = "K")]
    pub max_components: Option<usize>,

    /// The linear algebra library [default: the first of these in this build]
    #[arg(long, value_name = "NAME")]
    pub backend: Option<BackendName>,

    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
}

impl AnalysisFlags {
    /// Opens the backend for an analysis of `data`.
    pub fn resolve(&self, data: &DataFlags) -> Result<Analysis<'_>> {
        let (backend_name, backend) = BackendName::resolve(self.backend)?;
        Ok(Analysis {
            flags: self,
            fills_missing: data.options.fill_missing,
            backend,
            backend_name,
        })
    }

    /// Refuses to mix the JSON object with another output.
    pub fn check(&self, outputs: &Outputs) -> Result<()> {
        ensure!(
            !(self.json && outputs.uses_stdout()),
            "--json needs standard output to itself; write the other results to files"
        );
        Ok(())
    }
}

/// The settings that every builder of a command gets.
pub struct Analysis<'a> {
    flags: &'a AnalysisFlags,
    fills_missing: bool,
    backend: Arc<dyn Backend>,
    pub backend_name: BackendName,
}

impl Analysis<'_> {
    /// Applies them to one of the library's builders.
    pub fn configure<B: Builder>(&self, builder: B) -> B {
        let mut builder = builder
            .backend(self.backend.clone())
            .standardize(self.flags.standardize);
        if self.flags.counts {
            builder = builder.counts(true);
        }
        if self.fills_missing {
            builder = builder.missing(Missing::Fill);
        }
        if let Some(value) = self.flags.missing_value {
            builder = builder.missing_value(value);
        }
        if let Some(level) = self.flags.level {
            builder = builder.level(level);
        }
        if let Some(most) = self.flags.max_components {
            builder = builder.max_components(most);
        }
        builder
    }
}

/// For the commands whose result depends on the eigensolver.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct SolverFlags {
    /// The route to the leading eigenpairs; auto chooses by size
    #[arg(long, value_name = "ROUTE", default_value_t, value_parser = one_of(Solver::ALL, Solver::name))]
    pub solver: Solver,

    /// The seed of every random choice
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
}

/// For the commands that know no structured noise.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct NoiseFlag {
    /// The noise model: scaled lets rows and columns differ in noise, and `whiten` takes it by itself if they do
    #[arg(long, value_name = "MODEL", default_value_t, value_parser = one_of(STATED_NOISE, NoiseModel::name))]
    noise: NoiseModel,
}

const STATED_NOISE: &[NoiseModel] = &[NoiseModel::Auto, NoiseModel::Spherical, NoiseModel::Scaled];

impl NoiseFlag {
    pub fn model(&self) -> NoiseModel {
        self.noise
    }
}

/// Parses one of the library's named `choices`, and lists them in the help.
pub fn one_of<T>(choices: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + std::str::FromStr<Err = rmtwhiten::Error> + 'static,
{
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(|name| name.parse::<T>())
}

//! What the commands do alike with both kinds of fitted model.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rmtwhiten::{FittedGmm, FittedWhitener, Missing, limits};

use crate::data::{Data, print_note};
use crate::input::{self, wording::file_name};
use crate::report::{Column, Findings, ModelReport};

pub trait Model: Sized {
    fn parse(json: &str) -> rmtwhiten::Result<Self>;

    /// The model's file: with the names of the data's columns, and nothing of single rows.
    fn into_json(self, data: &Data) -> Result<String>;

    /// How many columns it was fitted on, and their names.
    fn columns(&self) -> (usize, Option<&[String]>);

    /// Whether it fills the missing cells of fresh rows.
    fn fills(&self) -> bool;

    fn start_filling(&mut self) -> rmtwhiten::Result<()>;

    fn findings(&self) -> Findings<'_>;

    fn report(&self, data: &Data, is_standardized: bool) -> ModelReport;
}

macro_rules! impl_model {
    ($model:ty) => {
        impl Model for $model {
            fn parse(json: &str) -> rmtwhiten::Result<Self> {
                Self::from_json(json)
            }

            fn into_json(mut self, data: &Data) -> Result<String> {
                if let Some(names) = data.table.column_names() {
                    self.set_feature_names(names.to_vec())?;
                }
                Ok(self.without_training_rows().to_json()? + "\n")
            }

            fn columns(&self) -> (usize, Option<&[String]>) {
                (self.n_features(), self.feature_names())
            }

            fn fills(&self) -> bool {
                self.missing() == Missing::Fill
            }

            fn start_filling(&mut self) -> rmtwhiten::Result<()> {
                self.set_missing(Missing::Fill)
            }

            fn findings(&self) -> Findings<'_> {
                Findings {
                    n_components: self.n_components(),
                    noise_variance: self.noise_variance(),
                    spikes: self.spikes(),
                    warnings: self.warnings(),
                }
            }

            fn report(&self, data: &Data, is_standardized: bool) -> ModelReport {
                ModelReport {
                    counts: self.takes_counts(),
                    solver: self.solver(),
                    converged: self.converged(),
                    constant_columns: Column::list(data, &self.constant_columns()),
                    column_scales: is_standardized.then(|| self.column_scales()),
                }
            }
        }
    };
}

impl_model!(FittedGmm);
impl_model!(FittedWhitener);

/// Reads the model at `path`, for use on the data at `data`.
pub fn load<M: Model>(path: &Path, data: &Path) -> Result<M> {
    ensure!(
        path != Path::new("-") || path != data,
        "the model and the data cannot both come from standard input"
    );
    let (json, notes) =
        input::read_text(path, limits::MODEL_BYTES).with_context(|| cannot_read(path))?;
    notes.iter().for_each(|note| print_note(note));
    parse(&json).with_context(|| cannot_read(path))
}

fn parse<M: Model>(json: &str) -> Result<M> {
    ensure!(
        json.trim_start().starts_with('{'),
        "it is not a JSON object; give the file that --model wrote, and then the data"
    );
    match M::parse(json) {
        Ok(model) => Ok(model),
        Err(_) if FittedGmm::parse(json).is_ok() => {
            bail!("it is a mixture, not a whitener; use `rmtwhiten predict`")
        }
        Err(_) if FittedWhitener::parse(json).is_ok() => {
            bail!("it is a whitener, not a mixture; use `rmtwhiten transform`")
        }
        Err(error) => Err(error.into()),
    }
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read a model from {}", file_name(path))
}

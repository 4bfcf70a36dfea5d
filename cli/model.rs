//! Saving and loading either kind of fitted model.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rmtwhiten::{FittedGmm, FittedModel, FittedWhitener, limits};

use crate::data::{Data, print_note};
use crate::input::{self, wording::file_name};

/// The file of a model.
pub trait Saved: Sized {
    fn parse(json: &str) -> rmtwhiten::Result<Self>;

    /// With nothing of single rows.
    fn json(self) -> rmtwhiten::Result<String>;
}

impl Saved for FittedGmm {
    fn parse(json: &str) -> rmtwhiten::Result<Self> {
        Self::from_json(json)
    }

    fn json(self) -> rmtwhiten::Result<String> {
        self.without_training_rows().to_json()
    }
}

impl Saved for FittedWhitener {
    fn parse(json: &str) -> rmtwhiten::Result<Self> {
        Self::from_json(json)
    }

    fn json(self) -> rmtwhiten::Result<String> {
        self.without_training_rows().to_json()
    }
}

/// The `model`'s file, with the names of the `data`'s columns.
pub fn to_json(mut model: impl Saved + FittedModel, data: &Data) -> Result<String> {
    if let Some(names) = data.table.column_names() {
        model.set_feature_names(names.to_vec())?;
    }
    if let Some(ids) = data.table.column_ids() {
        model.set_feature_ids(ids.to_vec())?;
    }
    Ok(model.json()? + "\n")
}

/// Reads the model at `path`, for use on the data at `data`.
pub fn load<M: Saved>(path: &Path, data: &Path) -> Result<M> {
    ensure!(
        path != Path::new("-") || path != data,
        "the model and the data cannot both come from standard input"
    );
    let (json, notes) =
        input::read_text(path, limits::MODEL_BYTES).with_context(|| cannot_read(path))?;
    notes.iter().for_each(|note| print_note(note));
    parse(&json).with_context(|| cannot_read(path))
}

fn parse<M: Saved>(json: &str) -> Result<M> {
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

//! Saving and loading either kind of fitted model.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rmtwhiten::{FittedGmm, FittedModel, FittedWhitener, limits};

use crate::data::{Data, read_text};
use crate::input::wording::file_name;

/// The `model`'s file as `write` gives it, with the names of the `data`'s columns.
pub fn to_json<M: FittedModel>(
    mut model: M,
    data: &Data,
    write: fn(&M) -> rmtwhiten::Result<String>,
) -> Result<String> {
    if let Some(names) = data.table.column_names() {
        model.set_feature_names(names.to_vec())?;
    }
    if let Some(batches) = &data.batches {
        model.set_batch_names(&batches.names)?;
    }
    if let Some(ids) = data.table.column_ids() {
        model.set_feature_ids(ids.to_vec())?;
    }
    Ok(write(&model)? + "\n")
}

/// Reads the model at `path` with `from_json`, for use on the data at `data`.
pub fn load<M>(path: &Path, data: &Path, from_json: fn(&str) -> rmtwhiten::Result<M>) -> Result<M> {
    ensure!(
        path != Path::new("-") || path != data,
        "the model and the data cannot both come from standard input"
    );
    read_text(path, limits::MODEL_BYTES, None)
        .and_then(|json| parse(&json, from_json))
        .with_context(|| format!("cannot read a model from {}", file_name(path)))
}

fn parse<M>(json: &str, from_json: fn(&str) -> rmtwhiten::Result<M>) -> Result<M> {
    ensure!(
        json.trim_start().starts_with('{'),
        "it is not a JSON object; give the file that --model wrote, and then the data"
    );
    match from_json(json) {
        Ok(model) => Ok(model),
        Err(_) if FittedGmm::from_json(json).is_ok() => {
            bail!("it is a mixture, not a whitener; use `rmtwhiten predict`")
        }
        Err(_) if FittedWhitener::from_json(json).is_ok() => {
            bail!("it is a whitener, not a mixture; use `rmtwhiten transform`")
        }
        Err(error) => Err(error.into()),
    }
}

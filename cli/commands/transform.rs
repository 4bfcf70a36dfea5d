//! `rmtwhiten transform`.

use std::path::PathBuf;

use anyhow::Result;
use rmtwhiten::FittedWhitener;

use crate::data::{DataFlags, with_values};
use crate::model;
use crate::output::{Kind, Outputs};

#[derive(Debug, clap::Args)]
pub struct Transform {
    /// A whitener that `rmtwhiten whiten --model` saved
    model: PathBuf,

    /// Write the whitened rows, N×K; for the training rows use `rmtwhiten whiten --output`
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    output: PathBuf,

    #[command(flatten)]
    data: DataFlags,
}

impl Transform {
    pub fn run(&self) -> Result<()> {
        let mut outputs = Outputs::new(&[&self.model, &self.data.path]);
        let slot = outputs.reserve(&self.output, Kind::Table)?;

        let model: FittedWhitener = model::load(&self.model, &self.data.path)?;
        let data = self.data.read_for(
            model.n_features(),
            model.feature_names(),
            model.column_means(),
        )?;

        let (whitened, _) = data.compute(|_| with_values!(data, |x| model.transform(x)))?;
        outputs.write_components(slot, whitened.view(), data.row_names())?;
        outputs.commit()
    }
}

//! `rmtwhiten predict`.

use std::path::PathBuf;

use anyhow::Result;
use rmtwhiten::FittedGmm;

use crate::data::{DataFlags, with_values};
use crate::model;
use crate::output::{Kind, Outputs};

#[derive(Debug, clap::Args)]
pub struct Predict {
    /// A mixture that `rmtwhiten fit --model` saved
    model: PathBuf,

    /// Write each row's component, counted from 0 [default: standard output, unless
    /// --probabilities is given]
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    labels: Option<PathBuf>,

    /// Write each row's probability of each component, N×K
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    probabilities: Option<PathBuf>,

    #[command(flatten)]
    data: DataFlags,
}

impl Predict {
    pub fn run(&self) -> Result<()> {
        let mut outputs = Outputs::new(&[&self.model, &self.data.path]);
        let fallback = self.probabilities.is_none().then(|| "-".into());
        let labels = outputs.reserve_if(&self.labels.clone().or(fallback), Kind::Table)?;
        let probabilities = outputs.reserve_if(&self.probabilities, Kind::Table)?;

        let model: FittedGmm = model::load(&self.model, &self.data.path)?;
        let data = self.data.read_for(
            model.n_features(),
            model.feature_names(),
            model.column_means(),
        )?;

        if let Some(slot) = labels {
            let (labels, _) = data.compute(|_| with_values!(data, |x| model.predict(x)))?;
            outputs.write_labels(slot, &labels, data.row_names())?;
        }
        if let Some(slot) = probabilities {
            let (shares, _) = data.compute(|_| with_values!(data, |x| model.predict_proba(x)))?;
            outputs.write_components(slot, shares.view(), data.row_names())?;
        }
        outputs.commit()
    }
}

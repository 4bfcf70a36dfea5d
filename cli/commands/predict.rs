//! `rmtwhiten predict`.

use std::path::PathBuf;

use anyhow::Result;
use rmtwhiten::FittedGmm;

use crate::data::{Data, DataFlags};
use crate::input::wording::{counted, short_list};
use crate::model;
use crate::output::{Kind, print_stderr};
use crate::report::name_list;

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
        let mut outputs = self.data.outputs(Some(&self.model));
        let fallback = self.probabilities.is_none().then(|| "-".into());
        let labels = outputs.reserve_if(&self.labels.clone().or(fallback), Kind::Table)?;
        let probabilities = outputs.reserve_if(&self.probabilities, Kind::Table)?;

        let mut model: FittedGmm = model::load(&self.model, &self.data.path)?;
        let data = self.data.read_for(&mut model)?;

        if let Some(slot) = labels {
            let (labels, _) = data.compute(|x, _| model.predict(x))?;
            outputs.write_labels(slot, &labels, data.row_names())?;
        }
        if let Some(slot) = probabilities {
            let (shares, _) = data.compute(|x, _| model.predict_proba(x))?;
            outputs.write_components(slot, shares.view(), data.row_names())?;
        }
        let (far, _) = data.compute(|x, _| model.predict_outliers(x))?;
        outputs.commit()?;
        if !far.is_empty() {
            warn_of_far_rows(&data, &far);
        }
        Ok(())
    }
}

fn warn_of_far_rows(data: &Data, far: &[usize]) {
    let positions = || short_list(far.iter().map(usize::to_string)) + " (counted from 0)";
    print_stderr(format_args!(
        "warning: {} of {} {} far from every component, so those labels mean little; check that \
         the data has the units that the model was fitted in: {}",
        far.len(),
        counted(data.table.nrows(), "row"),
        if far.len() == 1 { "is" } else { "are" },
        data.table
            .row_names()
            .map_or_else(positions, |names| name_list(names, far)),
    ));
}

//! `rmtwhiten predict`.

use std::path::PathBuf;

use anyhow::Result;
use rmtwhiten::{FittedGmm, MatView};

use crate::data::{Data, DataFlags};
use crate::input::wording::{counted, short_list};
use crate::model;
use crate::output::{Kind, print_stderr};
use crate::report::component_names;

#[derive(Debug, clap::Args)]
pub struct Predict {
    /// A mixture that `rmtwhiten fit --model` saved
    model: PathBuf,

    /// Write each row's component, counted from 0 [default: standard output, unless
    /// another result is asked for]
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    labels: Option<PathBuf>,

    /// Write each row's probability of each component, N×K
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    probabilities: Option<PathBuf>,

    /// Write, for each row, the share of rows like the training ones that would fit worse; a small
    /// value marks a row of a new kind
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    p_values: Option<PathBuf>,

    #[command(flatten)]
    data: DataFlags,
}

impl Predict {
    pub fn run(&self) -> Result<()> {
        let mut outputs = self.data.outputs(Some(&self.model));
        let fallback =
            (self.probabilities.is_none() && self.p_values.is_none()).then(|| "-".into());
        let labels = outputs.reserve_if(&self.labels.clone().or(fallback), Kind::Table)?;
        let probabilities = outputs.reserve_if(&self.probabilities, Kind::Table)?;

        let p_values = outputs.reserve_if(&self.p_values, Kind::Table)?;

        let mut model = model::load(&self.model, &self.data.path, FittedGmm::from_json)?;
        let data = self.data.read_for(&mut model)?;

        let classes = component_names(&model);
        if let Some(slot) = labels {
            let (labels, _) = data.compute(|x, _| model.predict(x))?;
            outputs.write_labels(slot, &labels, classes.as_deref(), data.row_names())?;
        }
        if let Some(slot) = probabilities {
            let (shares, _) = data.compute(|x, _| model.predict_proba(x))?;
            let names = data.row_names_under(classes.as_deref());
            outputs.write_components(slot, shares.view(), names)?;
        }
        if let Some(slot) = p_values {
            let (values, _) = data.compute(|x, _| model.novelty_p_values(x))?;
            let heading = ["p_value".into()];
            let names = data.row_names_under(data.table.row_names().map(|_| &heading[..]));
            let column = MatView::from_row_major(&values, values.len(), 1)?;
            outputs.write_matrix(slot, column, names)?;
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
    let rows = short_list(far.iter().map(|&row| data.row_name(row)));
    print_stderr(format_args!(
        "warning: {} of {} {} far from every component, so those labels mean little; check that \
         the data has the units that the model was fitted in: {rows}",
        far.len(),
        counted(data.table.nrows(), "row"),
        if far.len() == 1 { "is" } else { "are" },
    ));
}

//! `rmtwhiten transform`.

use std::path::PathBuf;

use anyhow::Result;
use rmtwhiten::{FittedWhitener, Matrix, Scalar};

use crate::data::{Data, DataFlags};
use crate::model;
use crate::output::{Kind, Outputs, Slot};

#[derive(Debug, clap::Args)]
pub struct Transform {
    /// A whitener that `rmtwhiten whiten --model` saved
    model: PathBuf,

    /// Write the whitened rows, N×K or, with ZCA, N×P; for the training rows use `rmtwhiten whiten --output`
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    output: PathBuf,

    /// Write single precision, which is quicker and halves a .npy file
    #[arg(long, help_heading = super::FILES_HEADING)]
    float32: bool,

    #[command(flatten)]
    data: DataFlags,
}

impl Transform {
    pub fn run(&self) -> Result<()> {
        let mut outputs = self.data.outputs(Some(&self.model));
        let slot = outputs.reserve(&self.output, Kind::Table)?;

        let mut model = model::load(&self.model, &self.data.path, FittedWhitener::from_json)?;
        let data = self.data.read_for(&mut model)?;

        match self.float32 {
            true => write::<f32>(&model, &data, &mut outputs, slot)?,
            false => write::<f64>(&model, &data, &mut outputs, slot)?,
        }
        outputs.commit()
    }
}

fn write<T: Scalar>(
    model: &FittedWhitener,
    data: &Data,
    outputs: &mut Outputs,
    slot: Slot,
) -> Result<()> {
    let (whitened, _) = data.compute(|x, _| {
        let mut whitened = Matrix::<T>::zeros(x.nrows(), model.n_outputs())?;
        model.transform_into(x, whitened.as_mut_slice())?;
        Ok(whitened)
    })?;
    outputs.write_components(slot, whitened.view(), data.whitened_names(model))
}

//! `rmtwhiten simulate`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, limits};

use crate::input::memory::available_memory;
use crate::output::{Kind, Names, Outputs};
use crate::progress;

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Simulate {
    /// The number of rows
    #[arg(short = 'n', long, value_name = "N", default_value = "1000")]
    n_samples: NonZeroUsize,

    /// The number of columns
    #[arg(short = 'p', long, value_name = "P", default_value_t = 500)]
    n_features: usize,

    /// The number of components [default: one for each weight, or 2]
    #[arg(short = 'k', long, value_name = "K")]
    n_components: Option<usize>,

    /// The components' weights, as in 5,3,2; they need not add up to 1 [default: equal]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    weights: Vec<f64>,

    /// The signal-to-noise ratio: means have length 1, and the noise has variance 1/SNR
    #[arg(long, default_value_t = 10.0)]
    snr: f64,

    /// The cosine between each two means
    #[arg(long, default_value_t = 0.0)]
    cosine: f64,

    /// Deal the rows out in turn to so many batches, each with an offset as long as a mean
    #[arg(long, value_name = "B", requires = "batches")]
    n_batches: Option<NonZeroUsize>,

    /// Write each row's batch, counted from 0
    #[arg(long, value_name = "FILE", requires = "n_batches", help_heading = super::FILES_HEADING)]
    batches: Option<PathBuf>,

    /// The seed of the means and the rows
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Write the data, N×P
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    output: PathBuf,

    /// Write the component that each row was drawn from, counted from 0
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    labels: Option<PathBuf>,

    /// Write the true means, K×P
    #[arg(long, value_name = "FILE", help_heading = super::FILES_HEADING)]
    means: Option<PathBuf>,
}

impl Simulate {
    pub fn run(&self) -> Result<()> {
        let mut outputs = Outputs::new(&[]);
        let data = outputs.reserve(&self.output, Kind::Table)?;
        let labels = outputs.reserve_if(&self.labels, Kind::Table)?;
        let means = outputs.reserve_if(&self.means, Kind::Table)?;

        let batches = outputs.reserve_if(&self.batches, Kind::Table)?;

        let weights = self.weights()?;
        self.check_memory(weights.len())?;
        let simulator = Simulator::new(&weights, self.n_features)
            .snr(self.snr)
            .cosine(self.cosine)
            .seed(self.seed);
        let sample = progress::show(|status| {
            status.set("drawing rows");
            simulator.sample(self.n_samples.get())
        })?;

        if let Some(slot) = labels {
            outputs.write_labels(slot, sample.labels(), None, Names::default())?;
        }
        if let Some(slot) = means {
            outputs.write_matrix(slot, sample.means().view(), Names::default())?;
        }
        let mut rows = sample.into_data();
        if let Some((count, slot)) = self.n_batches.zip(batches) {
            let of_rows = self.add_batches(&mut rows, count.get())?;
            outputs.write_labels(slot, &of_rows, None, Names::default())?;
        }
        outputs.write_matrix(data, rows.view(), Names::default())?;
        outputs.commit()
    }

    /// Adds the offsets of so many batches to the `rows`, and gives the batch of each.
    fn add_batches(&self, rows: &mut Matrix, count: usize) -> Result<Vec<usize>> {
        let most = limits::COMPONENTS.min(self.n_features);
        ensure!(count <= most, "--n-batches must be at most {most}");
        let drawn = Simulator::new(&vec![1.0; count], self.n_features)
            .seed(!self.seed)
            .sample(1)?;
        for (row, offset) in rows
            .as_mut_slice()
            .chunks_mut(self.n_features)
            .zip(drawn.means().rows().cycle())
        {
            row.iter_mut()
                .zip(offset)
                .for_each(|(value, offset)| *value += offset);
        }
        Ok((0..rows.nrows()).map(|row| row % count).collect())
    }

    fn weights(&self) -> Result<Vec<f64>> {
        let given = self.weights.len();
        if given > 0 {
            let k = self.n_components.unwrap_or(given);
            ensure!(k == given, "-k is {k}, but --weights lists {given}");
            return Ok(self.weights.clone());
        }
        let k = self.n_components.unwrap_or(2);
        let limit = limits::COMPONENTS;
        ensure!((1..=limit).contains(&k), "-k must be from 1 to {limit}");
        Ok(vec![1.0; k])
    }

    /// An overcommitting system would grant too large a sample, and kill the process later.
    fn check_memory(&self, n_components: usize) -> Result<()> {
        let n = self.n_samples;
        let p = self.n_features;
        // Beside the rows lie their labels, and the means with the axes that they are made from.
        let values = (n.get() as f64 + 2.0 * n_components as f64) * (p as f64 + 1.0);
        let bytes = values * size_of::<f64>() as f64;
        ensure!(
            available_memory().is_none_or(|available| bytes <= available as f64),
            "there is not enough memory for {n}×{p} values and {n_components}×{p} means; ask for fewer rows, columns or components"
        );
        Ok(())
    }
}

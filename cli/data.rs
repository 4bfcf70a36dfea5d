//! The data file of a command: read once, then lent to the library where it lies.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rmtwhiten::{Error, limits};
use unicode_normalization::UnicodeNormalization;

use crate::input::wording::{counted, excerpt, file_name, short_list};
use crate::input::{self, Means, ReadOptions, Table};
use crate::output::{Names, print_stderr};
use crate::progress::{self, Status};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct DataFlags {
    /// A table with a sample a row: delimited text, .npy, ARFF, word vectors, GCT or a GEO series
    /// matrix; - is standard input
    #[arg(value_name = "DATA")]
    pub path: PathBuf,

    /// The threads to use [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,

    #[command(flatten)]
    options: ReadOptions,
}

impl DataFlags {
    /// Reads the data to fit a model on.
    pub fn read(&self) -> Result<Data> {
        self.filled(self.read_file()?, Means::OfData)
    }

    /// Reads fresh rows for a model, with its columns in its order.
    pub fn read_for(
        &self,
        n_features: usize,
        names: Option<&[String]>,
        means: Option<&[f64]>,
    ) -> Result<Data> {
        let data = self.read_file()?.match_columns(n_features, names)?;
        self.filled(data, Means::OfModel(means))
    }

    fn filled(&self, mut data: Data, means: Means<'_>) -> Result<Data> {
        if self.options.fill_missing {
            let printed = data.table.notes().len();
            input::fill_missing(&mut data.table, means)
                .with_context(|| format!("cannot fill {}", data.name))?;
            data.table.notes()[printed..]
                .iter()
                .for_each(|note| print_note(note));
        }
        Ok(data)
    }

    /// Starts the threads that the reader and the library share, and reads the file.
    fn read_file(&self) -> Result<Data> {
        let threads = self.threads.unwrap_or(0);
        ensure!(
            threads <= limits::THREADS,
            "--threads is {threads}, past the limit of {}",
            limits::THREADS
        );
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build_global()
            .context("cannot start the threads; ask for fewer with --threads")?;

        let start = Instant::now();
        let table = progress::show(|status| {
            input::read(&self.path, &self.options, &|done, total| match total {
                Some(total) => status.set(format_args!("reading, {}%", 100 * done / total.max(1))),
                None => status.set(format_args!("reading, {} MiB", done >> 20)),
            })
        })?;
        let read_seconds = start.elapsed().as_secs_f64();
        table.notes().iter().for_each(|note| print_note(note));
        Ok(Data {
            table,
            name: file_name(&self.path),
            read_seconds,
        })
    }
}

#[derive(Debug)]
pub struct Data {
    pub table: Table,
    /// The file, as messages name it.
    pub name: String,
    pub read_seconds: f64,
}

/// Evaluates `$call` with `$x` a view of the data, in the precision that the file has.
macro_rules! with_values {
    ($data:expr, |$x:ident| $call:expr) => {
        match $data.table.values() {
            $crate::input::Values::F32($x) => $call,
            $crate::input::Values::F64($x) => $call,
        }
    };
}
pub(crate) use with_values;

impl Data {
    /// Runs a call of the library on this data, and gives its result and the seconds it took.
    pub fn compute<R>(
        &self,
        call: impl FnOnce(&Status) -> rmtwhiten::Result<R>,
    ) -> Result<(R, f64)> {
        progress::show(|status| {
            status.set("computing");
            let start = Instant::now();
            let result = call(status).map_err(|error| self.explain(error))?;
            Ok((result, start.elapsed().as_secs_f64()))
        })
    }

    /// The names around an output that has a row for each of the data's.
    pub fn row_names(&self) -> Names<'_> {
        Names {
            columns: None,
            rows: self.table.row_names(),
            row_heading: self.table.row_name_heading(),
        }
    }

    /// The names around an output that has a column for each of the data's.
    pub fn column_names(&self) -> Names<'_> {
        Names {
            columns: self.table.column_names(),
            ..Names::default()
        }
    }

    /// Puts the columns in the order of a model's: by name if both have names, else as they are.
    fn match_columns(mut self, n_features: usize, wanted: Option<&[String]>) -> Result<Self> {
        let (Some(wanted), Some(names)) = (wanted, self.table.column_names()) else {
            ensure!(
                self.table.ncols() == n_features,
                "{} has {}, but the model was fitted on {n_features}",
                self.name,
                counted(self.table.ncols(), "column")
            );
            if wanted.is_some() {
                print_note(
                    "the data has no column names, so its columns are taken in the model's order",
                );
            }
            return Ok(self);
        };

        let partners = pair_names(wanted, names);
        let order: Vec<usize> = partners.iter().flatten().copied().collect();
        let pairs = || wanted.iter().zip(&partners);
        let missing: Vec<_> = pairs()
            .filter_map(|(name, partner)| partner.is_none().then_some(name))
            .collect();
        let mut unused: Vec<_> = names.iter().map(Some).collect();
        order.iter().for_each(|&index| unused[index] = None);
        let extra: Vec<_> = unused.into_iter().flatten().collect();
        let list = |names: &[&String]| short_list(names.iter().map(|name| excerpt(name)));
        match (missing.is_empty(), extra.is_empty()) {
            (true, true) => {}
            (true, false) => print_note(&format!(
                "left out {} that the model does not have: {}",
                counted(extra.len(), "column"),
                list(&extra)
            )),
            (false, has_no_extra) => bail!(
                "{} lacks {} of the model: {}{}",
                self.name,
                counted(missing.len(), "column"),
                list(&missing),
                if has_no_extra {
                    String::new()
                } else {
                    format!("; it has {}, which the model does not", list(&extra))
                }
            ),
        }
        let recased: Vec<_> = pairs()
            .filter_map(|(name, partner)| Some((name, &names[(*partner)?])))
            .filter_map(|(name, partner)| name.nfc().ne(partner.nfc()).then_some(partner))
            .collect();
        if !recased.is_empty() {
            print_note(&format!(
                "matched to the model's columns despite their letter case: {}",
                list(&recased)
            ));
        }
        self.table = self.table.select_columns(&order)?;
        Ok(self)
    }

    /// Puts an error of the library in terms of the file.
    fn explain(&self, error: Error) -> anyhow::Error {
        match error {
            Error::NonFinite { row, column, .. } => {
                let is_nan = with_values!(self, |x| x
                    .get(row, column)
                    .is_some_and(|value| value.is_nan()));
                let fault = if is_nan {
                    "NaN; give --fill-missing to put in the column's mean"
                } else {
                    "infinite; correct it, or drop its row or column"
                };
                let (row, column) = self.table.position_in_array(row, column);
                anyhow!(
                    "{}: row {row}, column {column} (counted from 0) is {fault}",
                    self.name
                )
            }
            // The library's message has the shape of a working matrix, which is not the table's.
            Error::OutOfMemory { .. } => anyhow!(
                "{}: there is not enough memory to work on its {} of {}",
                self.name,
                counted(self.table.nrows(), "sample"),
                counted(self.table.ncols(), "feature")
            ),
            Error::TooFewRows { .. }
            | Error::TooFewDistinctRows { .. }
            | Error::NoVariation
            | Error::OutOfRange => anyhow!("{}: {error}", self.name),
            error => error.into(),
        }
    }
}

/// For each `wanted` name, its index among `names`. Those that are left without an exact partner
/// are compared more loosely, as long as that leaves no doubt.
fn pair_names(wanted: &[String], names: &[String]) -> Vec<Option<usize>> {
    let spellings: [fn(&str) -> String; 3] = [
        str::to_owned,
        // "é" is one character or two, by the system that wrote it.
        |name| name.nfc().collect(),
        |name| name.to_lowercase().nfc().collect(),
    ];
    let (mut partners, mut is_taken) = (vec![None; wanted.len()], vec![false; names.len()]);
    for spell in spellings {
        let mut alike: HashMap<String, (Vec<usize>, Vec<usize>)> = HashMap::new();
        for index in (0..wanted.len()).filter(|&index| partners[index].is_none()) {
            alike
                .entry(spell(&wanted[index]))
                .or_default()
                .0
                .push(index);
        }
        for index in (0..names.len()).filter(|&index| !is_taken[index]) {
            alike.entry(spell(&names[index])).or_default().1.push(index);
        }
        for (in_model, in_data) in alike.values() {
            if let (&[index], &[partner]) = (&in_model[..], &in_data[..]) {
                (partners[index], is_taken[partner]) = (Some(partner), true);
            }
        }
    }
    partners
}

pub fn print_note(note: &str) {
    print_stderr(format_args!("note: {note}"));
}

//! The data file of a command: read once, then lent to the library where it lies.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rmtwhiten::{Error, limits};
use unicode_normalization::UnicodeNormalization;

use crate::input::wording::{counted, excerpt, file_name, short_list};
use crate::input::{self, ReadOptions, Table};
use crate::output::{Names, print_stderr};
use crate::progress::{self, Status};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct DataFlags {
    /// A .npy or delimited text file with a sample a row; - is standard input
    #[arg(value_name = "DATA")]
    pub path: PathBuf,

    /// The threads to use [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,

    #[command(flatten)]
    options: ReadOptions,
}

impl DataFlags {
    /// Starts the threads that the reader and the library share, and reads the file.
    pub fn read(&self) -> Result<Data> {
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
    pub fn match_columns(mut self, n_features: usize, wanted: Option<&[String]>) -> Result<Self> {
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

        // "é" is one character or two, by the system that wrote it. That counts only where it
        // tells two columns apart.
        let composed = |name: &String| name.nfc().collect::<String>();
        let stay_distinct = names.iter().map(composed).collect::<HashSet<_>>().len() == names.len();
        let key = if stay_distinct {
            composed
        } else {
            String::clone
        };
        let mut unused: HashMap<String, usize> = names.iter().map(key).zip(0..).collect();
        let (mut order, mut missing) = (Vec::new(), Vec::new());
        for name in wanted {
            match unused.remove(&key(name)) {
                Some(index) => order.push(index),
                None => missing.push(name),
            }
        }
        let extra: Vec<_> = names
            .iter()
            .filter(|name| unused.contains_key(&key(name)))
            .collect();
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
        self.table = self.table.select_columns(&order)?;
        Ok(self)
    }

    /// Puts an error of the library in terms of the file.
    fn explain(&self, error: Error) -> anyhow::Error {
        match error {
            Error::NonFinite { row, column, .. } => {
                let (row, column) = self.table.position_in_array(row, column);
                anyhow!(
                    "{}: row {row}, column {column} (counted from 0) is NaN or infinite; fill it \
                     in, or drop its row or column",
                    self.name
                )
            }
            Error::TooFewRows { .. }
            | Error::TooFewDistinctRows { .. }
            | Error::NoVariation
            | Error::OutOfRange => anyhow!("{}: {error}", self.name),
            error => error.into(),
        }
    }
}

pub fn print_note(note: &str) {
    print_stderr(format_args!("note: {note}"));
}

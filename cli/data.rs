//! The data file of a command: read once, then lent to the library where it lies.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use encoding_rs::Encoding;
use rmtwhiten::{Error, FittedWhitener, Rows, limits};

use crate::input::wording::{counted, excerpt, file_name, label, with_flags};
use crate::input::{self, ReadOptions, RowBatches, Table, column_named};
use crate::output::{Names, Outputs, print_stderr};
use crate::progress::{self, Status};

pub const FROM_DIRECTIONS: &str = "from the leading directions";

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct DataFlags {
    /// A table with a sample a row: delimited text, .npy, .npz, Matrix Market, a 10x Genomics
    /// folder, ARFF, word vectors, GCT or a GEO series matrix; - is standard input
    #[arg(value_name = "DATA")]
    pub path: PathBuf,

    /// Each sample's batch, such as its run or site, whose offset is removed: a file in the forms of
    /// --known-labels, or the name of a column of the data
    #[arg(long, value_name = "FILE|COLUMN")]
    batches: Option<PathBuf>,

    /// The threads to use [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,

    /// Leave out the samples whose values add up to less than this, such as empty droplets
    #[arg(long, value_name = "TOTAL")]
    min_counts: Option<f64>,
    #[command(flatten)]
    pub options: ReadOptions,
}

impl DataFlags {
    /// The outputs of a command that reads this data, and perhaps one `other` file.
    pub fn outputs(&self, other: Option<&Path>) -> Outputs {
        let files = input::files_at(&self.path);
        let inputs = files
            .iter()
            .map(PathBuf::as_path)
            .chain(other)
            .chain(self.batches.as_deref());
        Outputs::new(&Vec::from_iter(inputs))
    }

    /// Reads the data to fit a model on. `code` stands for a missing cell.
    pub fn read(&self, code: Option<f64>, known_labels: Option<&Path>) -> Result<Data> {
        let mut options = self.options.clone();
        options
            .label_columns
            .extend(known_labels.and_then(column_named));
        options.fill_missing |= code.is_some();
        let mut data = self.read_file(&options)?;
        self.drop_shallow_rows(&mut data, code)?;
        self.add_batches(&mut data)?;
        if options.fill_missing {
            data.note_missing(FROM_DIRECTIONS, code)?;
        }
        Ok(data)
    }

    pub fn add_batches(&self, data: &mut Data) -> Result<()> {
        data.batches = self
            .batches
            .as_ref()
            .map(|source| data.read_batches(source, &self.options))
            .transpose()?;
        Ok(())
    }

    /// Applies `--min-counts`. Rows with no names get their numbers, so that the outputs say which are left.
    pub fn drop_shallow_rows(&self, data: &mut Data, code: Option<f64>) -> Result<()> {
        let Some(least) = self.min_counts else {
            return Ok(());
        };
        let known = |value| if is_missing(value, code) { 0.0 } else { value };
        let totals = data.table.row_sums(known)?;
        let count = totals.len();
        let names = data.table.row_names().map(<[_]>::to_vec);
        let kept = Vec::from_iter((0..count).filter(|&row| totals[row] >= least));
        ensure!(
            !kept.is_empty(),
            "{}: no sample has a total of {least} or more; lower --min-counts",
            data.name
        );
        data.table.keep_rows(&kept)?;
        data.note(format!(
            "left out {} of {} for a total under {least}",
            count - kept.len(),
            counted(count, "sample")
        ));
        data.before_min_counts = Some(AllRows { count, names, kept });
        Ok(())
    }

    /// Starts the threads that the reader and the library share, and reads the file.
    pub fn read_file(&self, options: &ReadOptions) -> Result<Data> {
        let mut options = options.clone();
        options
            .label_columns
            .extend(self.batches.as_deref().and_then(column_named));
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
            input::read(&self.path, &options, &|done, total| match total {
                Some(total) => status.set(format_args!("reading, {}%", 100 * done / total.max(1))),
                None => status.set(format_args!("reading, {} MiB", done >> 20)),
            })
        })?;
        let read_seconds = start.elapsed().as_secs_f64();
        table.notes().iter().for_each(|note| print_note(note));
        Ok(Data {
            table,
            name: file_name(&self.path),
            before_min_counts: None,
            batches: None,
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
    pub before_min_counts: Option<AllRows>,
    pub batches: Option<RowBatches>,
}

/// The rows of the file, and those of them that the table has.
#[derive(Debug)]
pub struct AllRows {
    pub count: usize,
    pub names: Option<Vec<String>>,
    pub kept: Vec<usize>,
}

impl Data {
    /// Runs a call of the library on this data, and gives its result and the seconds it took.
    pub fn compute<R>(
        &self,
        call: impl FnOnce(Rows<'_>, &Status) -> rmtwhiten::Result<R>,
    ) -> Result<(R, f64)> {
        progress::show(|status| {
            status.set("computing");
            let start = Instant::now();
            let result = self.table.rows().and_then(|rows| match &self.batches {
                Some(batches) => call(rows.with_batches(&batches.numbers), status),
                None => call(rows, status),
            });
            let result = result.map_err(|error| self.explain(error))?;
            Ok((result, start.elapsed().as_secs_f64()))
        })
    }

    /// What a message calls a `row`: its name, or else its number from 1.
    pub fn row_name(&self, row: usize) -> String {
        self.table
            .row_names()
            .map_or_else(|| (row + 1).to_string(), |names| excerpt(&names[row]))
    }

    /// The names around an output that has a row for each of the data's.
    pub fn row_names(&self) -> Names<'_> {
        self.row_names_under(None)
    }

    /// The same, with these names for its `columns`.
    pub fn row_names_under<'a>(&'a self, columns: Option<&'a [String]>) -> Names<'a> {
        Names {
            columns,
            rows: self.table.row_names(),
            row_heading: self.table.row_name_heading(),
        }
    }

    /// The names around whitened rows, which keep the data's columns under ZCA.
    pub fn whitened_names(&self, model: &FittedWhitener) -> Names<'_> {
        self.row_names_under(self.table.column_names().filter(|_| model.is_zca()))
    }

    /// The names around an output that has a column for each of the data's.
    pub fn column_names(&self) -> Names<'_> {
        Names {
            columns: self.table.column_names(),
            ..Names::default()
        }
    }

    /// Notes how many cells are to be filled, and gives their number in each row.
    pub fn note_missing(&mut self, source: &str, code: Option<f64>) -> Result<Vec<f64>> {
        let one_if_missing = |value| is_missing(value, code).into();
        let counts = self.table.row_sums(one_if_missing)?;
        let cells = counts.iter().sum::<f64>() as usize;
        if cells > 0 {
            let all = self.table.nrows() * self.table.ncols();
            let cells = counted(cells, "missing cell");
            self.note(format!("filled {cells} of {all} {source}"));
        }
        Ok(counts)
    }

    fn note(&mut self, note: String) {
        print_note(&note);
        self.table.add_note(note);
    }

    /// Puts an error of the library in terms of the file.
    fn explain(&self, error: Error) -> anyhow::Error {
        let Self { name, table, .. } = self;
        match error {
            Error::NonFinite { row, column, .. } => {
                let fault = if table.get(row, column).is_nan() {
                    "NaN; if values are missing, give --fill-missing"
                } else {
                    "infinite; correct it, or drop its row or column"
                };
                let all = self.before_min_counts.as_ref();
                let row = all.map_or(row, |all| all.kept[row]);
                let (row, column) = table.position_in_array(row, column);
                anyhow!("{name}: row {row}, column {column} (counted from 0) is {fault}")
            }
            Error::NegativeCount { row, column, .. } => anyhow!(
                "{name}: {}, {} is {}, but counts cannot be negative",
                label("sample", row, table.row_names()),
                label("feature", column, table.column_names()),
                table.get(row, column)
            ),
            Error::FractionalCount { row, column, .. } => anyhow!(
                "{name}: {}, {} is {}, but the model was fitted to whole counts; give raw counts, not normalized or logged ones, and round any that are estimates",
                label("sample", row, table.row_names()),
                label("feature", column, table.column_names()),
                table.get(row, column)
            ),
            // The library's message has the shape of a working matrix, which is not the table's.
            Error::OutOfMemory { .. } => anyhow!(
                "{name}: there is not enough memory to work on its {} of {}",
                counted(table.nrows(), "sample"),
                counted(table.ncols(), "feature")
            ),
            Error::TooFewRows { .. }
            | Error::TooFewDistinctRows { .. }
            | Error::NoVariation
            | Error::OutOfRange => anyhow!("{name}: {error}"),
            error => anyhow!(with_flags(error)),
        }
    }
}

/// Reads a file of text that is no table, and prints the notes on its encoding.
pub fn read_text(
    path: &Path,
    most_bytes: usize,
    encoding: Option<&'static Encoding>,
) -> Result<String> {
    let (text, notes) = input::read_text(path, most_bytes, encoding)?;
    notes.iter().for_each(|note| print_note(note));
    Ok(text)
}

pub fn print_note(note: &str) {
    print_stderr(format_args!("note: {note}"));
}

/// The file may have rounded the `code` to single precision.
fn is_missing(value: f64, code: Option<f64>) -> bool {
    value.is_nan() || code.is_some_and(|code| value == code || value == f64::from(code as f32))
}

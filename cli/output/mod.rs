//! Writes results so that nothing is lost.
//!
//! Every path is checked, and its temporary file made, before the work starts. The old files
//! are replaced only once all the new ones are complete and on disk.

mod console;
mod delimited;
mod interrupt;
mod npy;
mod target;
#[cfg(test)]
mod tests;

use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rmtwhiten::{MatView, Scalar};
use same_file::Handle;

use crate::progress;
pub use console::{print_stderr, print_stdout};
pub use delimited::Names;
use delimited::Word;
use target::Target;

const BUFFER_BYTES: usize = 1 << 16;

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A matrix or labels, in the format that the extension names.
    Table,
    Json,
    Svg,
}

/// The right to write one output of the [`Outputs`] that gave it, once.
#[derive(Debug)]
#[must_use = "a reserved output must be written before the commit"]
pub struct Slot {
    index: usize,
    format: Format,
}

#[derive(Clone, Copy, Debug)]
enum Format {
    Npy,
    Delimited(char),
    Raw,
}

#[derive(Debug)]
struct Output {
    /// As the user gave it.
    path: PathBuf,
    target: Target,
    is_written: bool,
}

/// The outputs of one run. Dropping it without a commit leaves every old file as it was.
#[derive(Debug)]
pub struct Outputs {
    inputs: Vec<Handle>,
    outputs: Vec<Output>,
}

impl Outputs {
    /// Starts a plan that will not overwrite `inputs`, among which `-` is standard input.
    pub fn new(inputs: &[&Path]) -> Self {
        let identify = |path: &&Path| match path.to_str() {
            Some("-") => Handle::stdin().ok(),
            _ => target::regular_file(path),
        };
        Self {
            inputs: inputs.iter().filter_map(identify).collect(),
            outputs: Vec::new(),
        }
    }

    /// Checks that `path` can and may be written. `-` is standard output.
    pub fn reserve(&mut self, path: &Path, kind: Kind) -> Result<Slot> {
        let (target, format) = self.check(path, kind).with_context(|| cannot_write(path))?;
        self.outputs.push(Output {
            path: path.to_owned(),
            target,
            is_written: false,
        });
        let index = self.outputs.len() - 1;
        Ok(Slot { index, format })
    }

    /// [`reserve`](Self::reserve) for an output that may not have been asked for.
    pub fn reserve_if(&mut self, path: &Option<PathBuf>, kind: Kind) -> Result<Option<Slot>> {
        let slot = path.as_ref().map(|path| self.reserve(path, kind));
        slot.transpose()
    }

    /// Whether an output goes to standard output, where a summary would then spoil it.
    pub fn uses_stdout(&self) -> bool {
        let is_stdout = |output: &Output| matches!(output.target, Target::Stdout);
        self.outputs.iter().any(is_stdout)
    }

    /// Writes a matrix. Text gets a header if there are column names.
    pub fn write_matrix<T: Scalar>(
        &mut self,
        slot: Slot,
        matrix: MatView<'_, T>,
        names: Names<'_>,
    ) -> Result<()> {
        names.check(matrix.nrows(), matrix.ncols())?;
        let row = |i| (0..matrix.ncols()).filter_map(move |j| matrix.get(i, j));
        let rows = (0..matrix.nrows()).map(row);
        self.write(&slot, |sink| match slot.format {
            Format::Npy => npy::write(sink, 'f', &[matrix.nrows(), matrix.ncols()], rows.flatten()),
            Format::Delimited(delimiter) => delimited::write(sink, delimiter, names, rows),
            Format::Raw => Err(not_a_table()),
        })
    }

    /// Writes a matrix with a column for each component: bare, or under the headings
    /// `component_0`, `component_1`… if there are row names but no column names.
    pub fn write_components<T: Scalar>(
        &mut self,
        slot: Slot,
        matrix: MatView<'_, T>,
        names: Names<'_>,
    ) -> Result<()> {
        let headings = Vec::from_iter((0..matrix.ncols()).map(|k| format!("component_{k}")));
        let columns = names.columns.or(names.rows.map(|_| &headings[..]));
        self.write_matrix(slot, matrix, Names { columns, ..names })
    }

    /// Writes a label a row: bare, or under the heading `label` if there are row names.
    /// Any `classes` are written in place of the labels' numbers. Column names are ignored.
    pub fn write_labels(
        &mut self,
        slot: Slot,
        labels: &[usize],
        classes: Option<&[String]>,
        names: Names<'_>,
    ) -> Result<()> {
        let heading = ["label".to_owned()];
        let columns = names.rows.map(|_| &heading[..]);
        let names = Names { columns, ..names };
        names.check(labels.len(), 1)?;
        let class =
            |&label: &usize| classes.map_or_else(|| label.to_string(), |all| all[label].clone());
        let words = labels.iter().map(class);
        self.write(&slot, |sink| match slot.format {
            Format::Npy => {
                let numbers: Result<Vec<i64>, _> = words.map(|word| word.parse()).collect();
                let fault =
                    "a .npy file cannot hold the names of classes; write .csv, .tsv or .txt";
                let numbers = numbers.map_err(|_| io::Error::other(fault))?;
                npy::write(sink, 'i', &[labels.len()], numbers.into_iter())
            }
            Format::Delimited(delimiter) => {
                delimited::write(sink, delimiter, names, words.map(|word| [Word(word)]))
            }
            Format::Raw => Err(not_a_table()),
        })
    }

    /// Writes `bytes` as they are.
    pub fn write_bytes(&mut self, slot: Slot, bytes: &[u8]) -> Result<()> {
        self.write(&slot, |sink| sink.write_all(bytes))
    }

    /// Puts every file in place, or none if one of them was not written in full.
    pub fn commit(self) -> Result<()> {
        if let Some(output) = self.outputs.iter().find(|output| !output.is_written) {
            let path = output.path.display();
            bail!("{path} was not written, so no file was replaced");
        }
        let _uninterrupted = interrupt::temporary_files();
        for Output { path, target, .. } in self.outputs {
            target.commit().with_context(|| cannot_write(&path))?;
        }
        Ok(())
    }

    fn check(&self, path: &Path, kind: Kind) -> Result<(Target, Format)> {
        let is_input = target::regular_file(path).is_some_and(|file| self.inputs.contains(&file));
        ensure!(!is_input, "it is an input of this command");
        let target = Target::open(path)?;
        let collides = |output: &&Output| output.target.collides_with(&target);
        if let Some(earlier) = self.outputs.iter().find(collides) {
            let earlier = earlier.path.display();
            bail!("another output already goes there, as {earlier}");
        }
        let extension = path.extension().map(OsStr::to_ascii_lowercase);
        let format = match (kind, extension.as_deref().and_then(OsStr::to_str)) {
            (Kind::Svg, Some(other)) if other != "svg" => {
                bail!("a plot is SVG, so the name must end in .svg")
            }
            (Kind::Json | Kind::Svg, _) => Format::Raw,
            (Kind::Table, Some("npy")) => Format::Npy,
            (Kind::Table, Some("csv")) => Format::Delimited(','),
            (Kind::Table, Some("tsv" | "txt")) => Format::Delimited('\t'),
            (Kind::Table, _) if target.replacement().is_none() => Format::Delimited(','),
            (Kind::Table, _) => {
                bail!("the name must end in .npy, .csv, .tsv or .txt, which chooses the format")
            }
        };
        Ok((target, format))
    }

    fn write(
        &mut self,
        slot: &Slot,
        content: impl FnOnce(&mut BufWriter<Box<dyn Write + '_>>) -> io::Result<()>,
    ) -> Result<()> {
        let output = self.outputs.get_mut(slot.index);
        let output = output.context("the output was not reserved")?;
        let written = output.target.writer().and_then(|writer| {
            progress::show(|status| {
                // Anything but a file may be the terminal itself, or lead to it.
                if output.target.replacement().is_some() {
                    status.set("writing");
                }
                let mut sink = BufWriter::with_capacity(BUFFER_BYTES, writer);
                content(&mut sink)?;
                sink.flush()
            })
        });
        console::ignore_closed_pipe(written)
            .and_then(|()| output.target.sync())
            .with_context(|| cannot_write(&output.path))?;
        output.is_written = true;
        Ok(())
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn not_a_table() -> io::Error {
    io::Error::other("it was not reserved for a table")
}

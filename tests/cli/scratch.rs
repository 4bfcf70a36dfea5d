//! A scratch folder to run the program in, and readers that share no code with it.

#![cfg_attr(
    not(any(feature = "faer", feature = "lapack", feature = "nalgebra")),
    allow(dead_code, reason = "most tests need a backend")
)]

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub type Rows = Vec<Vec<f64>>;

pub struct Scratch(TempDir);

pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With `x.csv`, 300×40, drawn from three far-apart components, and its `truth.csv` and
    /// `centres.csv`.
    pub fn with_mixture() -> Self {
        let scratch = Self::new();
        scratch.run(
            "simulate -n 300 -p 40 --weights 6,3,1 --snr 100 --output x.csv --labels truth.csv \
             --means centres.csv",
        );
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The program with the blank-separated `arguments`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rmtwhiten"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0);
        command
    }

    /// Runs the program on one thread, with a limit on what it may allocate.
    #[cfg(target_os = "linux")]
    pub fn within_mebibytes(&self, limit: usize, arguments: &str) -> std::process::Output {
        let script = format!(
            "ulimit -d {} && exec \"$0\" \"$@\" --threads 1",
            limit << 10
        );
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_rmtwhiten")]);
        shell.args(arguments.split(' ')).current_dir(&self.0);
        shell.output().unwrap()
    }

    #[track_caller]
    fn outcome(&self, arguments: &str, codes: &[i32]) -> Printed {
        let output = self.command(arguments).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let is_expected = output
            .status
            .code()
            .is_some_and(|code| codes.contains(&code));
        assert!(is_expected, "{arguments}: {}\n{stderr}", output.status);
        let stdout = String::from_utf8(output.stdout).unwrap();
        Printed { stdout, stderr }
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Printed {
        self.outcome(arguments, &[0])
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json")).stdout).unwrap()
    }

    /// Asserts an error that names `cause`, and that no file came or went.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, cause: &str) {
        let before = self.listing();
        let Printed { stdout, stderr } = self.outcome(arguments, &[1, 2]);
        assert!(stderr.contains(cause), "{arguments}: {stderr}");
        assert_eq!(stdout, "");
        assert_eq!(self.listing(), before);
    }

    pub fn listing(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Writes a CSV, under `header` unless that is empty.
    pub fn write_rows(&self, name: &str, header: &[String], rows: &[Vec<f64>]) {
        let cells = |row: &Vec<f64>| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let header = (!header.is_empty()).then(|| header.join(","));
        let lines: Vec<_> = header.into_iter().chain(rows.iter().map(cells)).collect();
        self.write(name, lines.join("\n"));
    }

    /// Writes a `.npy` file of `float32`.
    pub fn write_npy(&self, name: &str, rows: &[Vec<f64>]) {
        let (n, p) = (rows.len(), rows[0].len());
        let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({n}, {p}), }}");
        let mut bytes = b"\x93NUMPY\x01\x00\x76\x00".to_vec();
        bytes.extend(format!("{header:117}\n").bytes());
        bytes.extend(
            rows.iter()
                .flatten()
                .flat_map(|&value| (value as f32).to_le_bytes()),
        );
        self.write(name, bytes);
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A CSV of numbers alone.
    pub fn rows(&self, name: &str) -> Rows {
        self.text(name).lines().map(cells).collect()
    }

    pub fn labels(&self, name: &str) -> Vec<usize> {
        self.text(name)
            .lines()
            .map(|line| line.parse().unwrap())
            .collect()
    }
}

pub fn cells(line: &str) -> Vec<f64> {
    line.split(',').map(|cell| cell.parse().unwrap()).collect()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The names `c0`, `c1`…
pub fn names(count: usize) -> Vec<String> {
    (0..count).map(|j| format!("c{j}")).collect()
}

/// 64 rows whose columns are orthogonal, have the mean 0 and the given mean squares.
pub fn orthogonal_columns(mean_squares: &[f64]) -> Rows {
    let sign = |i: u32, j: u32| (-1_f64).powi((i & j).count_ones() as i32);
    let row = |i| {
        (1..)
            .zip(mean_squares)
            .map(|(j, square)| sign(i, j) * square.sqrt())
            .collect()
    };
    (0..64).map(row).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "entry {index} is {found}, not {expected}"
        );
    }
}

//! Links, modes, pipes, signals and a disk that fills.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;
use std::{env, thread};

use signal_hook::consts::SIGTERM;

use super::super::Outputs;
use super::{assert_refused, listing, stage};

/// More than a pipe holds, and more than the size limit below.
const LARGE_BYTES: usize = 1 << 21;

/// Runs the calling test again in a process of its own, after the shell command `setup`. There,
/// `work` gets the path of an old file, which must stay whole and alone in its folder.
fn in_own_process(test: &str, setup: &str, work: impl FnOnce(&Path)) -> Output {
    const OLD_FILE: &str = "RMTWHITEN_TEST_OLD_FILE";
    if let Some(path) = env::var_os(OLD_FILE) {
        work(Path::new(&path));
        std::process::exit(0);
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.json");
    fs::write(&path, "old").unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("{setup} && exec \"$0\" --nocapture {test}")])
        .arg(env::current_exe().unwrap())
        .env(OLD_FILE, &path)
        .output()
        .unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(listing(folder.path()), ["x.json"]);
    output
}

#[test]
fn a_signal_removes_the_temporary_file() {
    let output = in_own_process("a_signal_removes_the_temporary_file", "true", |path| {
        let mut outputs = Outputs::new(&[]);
        stage(&mut outputs, path, b"new").unwrap();
        signal_hook::low_level::raise(SIGTERM).unwrap();
        thread::sleep(Duration::from_secs(30));
    });
    assert_eq!(output.status.signal(), Some(SIGTERM), "{output:?}");
}

#[test]
fn a_disk_that_fills_is_an_error() {
    let output = in_own_process("a_disk_that_fills_is_an_error", "ulimit -f 8", |path| {
        let mut outputs = Outputs::new(&[]);
        let error = stage(&mut outputs, path, &vec![0; LARGE_BYTES]).unwrap_err();
        eprintln!("{error:#}");
        assert!(outputs.commit().is_err());
    });
    assert!(output.status.success(), "{output:?}");
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("cannot write"),
        "{output:?}"
    );
}

#[test]
fn a_closed_pipe_is_no_error_and_stays_a_pipe() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let mut outputs = Outputs::new(&[]);
    thread::scope(|scope| {
        scope.spawn(|| drop(File::open(&pipe).unwrap()));
        stage(&mut outputs, &pipe, &vec![0; LARGE_BYTES]).unwrap();
    });
    outputs.commit().unwrap();
    assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
}

#[test]
fn a_link_is_followed_and_the_mode_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("file.csv");
    let link = folder.path().join("link.csv");
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
    symlink("file.csv", &link).unwrap();
    assert_refused(&mut Outputs::new(&[&file]), &link, "it is an input");

    let mut outputs = Outputs::new(&[]);
    stage(&mut outputs, &link, b"new").unwrap();
    outputs.commit().unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&file).unwrap(), b"new");
    assert_eq!(
        fs::metadata(&file).unwrap().permissions().mode() & 0o777,
        0o640
    );
}

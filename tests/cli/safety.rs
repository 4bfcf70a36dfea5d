use std::io;

use crate::scratch::Scratch;

#[test]
fn outputs_are_checked_before_the_data_is_read() {
    let scratch = Scratch::new();
    scratch.write("bad.csv", "no numbers");
    for (arguments, cause) in [
        ("fit bad.csv --means ./bad.csv", "an input"),
        ("whiten bad.csv --model bad.csv", "an input"),
        (
            "fit bad.csv --labels absent/l.csv",
            "cannot find the folder",
        ),
        ("fit bad.csv --labels a.csv --means a.csv", "another output"),
        ("whiten bad.csv --output y.xlsx", "must end in .npy"),
        ("spectrum bad.csv --plot p.png", "must end in .svg"),
        ("fit bad.csv --labels - --json", "standard output"),
    ] {
        scratch.refuses(arguments, cause);
    }
    assert_eq!(scratch.text("bad.csv"), "no numbers");
}

#[test]
fn a_failed_fit_leaves_old_results_whole() {
    let scratch = Scratch::with_mixture();
    scratch.write("l.csv", "old");
    scratch.refuses("fit x.csv -k 400 --labels l.csv", "too few rows");
    assert_eq!(scratch.text("l.csv"), "old");
}

#[test]
fn a_closed_pipe_is_no_error_and_files_are_still_written() {
    let scratch = Scratch::with_mixture();
    for (index, flags) in ["", "--json", "--means -"].iter().enumerate() {
        let (_, closed) = io::pipe().unwrap();
        let mut command = scratch.command(&format!("fit x.csv --labels {index}.csv {flags}"));
        let status = command
            .stderr(closed.try_clone().unwrap())
            .stdout(closed)
            .status();
        assert!(status.unwrap().success(), "{flags}");
        assert_eq!(
            scratch.text(&format!("{index}.csv")),
            scratch.text("truth.csv")
        );
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::io::{Read, Write};
    use std::os::fd::FromRawFd;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Child, Stdio};
    use std::ptr;

    use crate::scratch::Scratch;

    /// Starts a fit that has read part of its input, and waits for the rest.
    fn start_waiting(scratch: &Scratch, stderr: impl Into<Stdio>) -> Child {
        let mut command = scratch.command("fit - --labels l.csv");
        let mut child = command
            .env("TERM", "xterm")
            .stdin(Stdio::piped())
            .stderr(stderr)
            .spawn()
            .unwrap();
        let rows = "1.5,2.5\n".repeat(1 << 19);
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(rows.as_bytes())
            .unwrap();
        child
    }

    #[test]
    fn a_full_disk_replaces_no_file() {
        let scratch = Scratch::with_mixture();
        scratch.write("l.csv", "old");
        scratch.refuses(
            "fit x.csv --labels l.csv --means /dev/full",
            "cannot write /dev/full",
        );
        assert_eq!(scratch.text("l.csv"), "old");
    }

    #[test]
    fn a_termination_leaves_the_folder_as_it_was() {
        let scratch = Scratch::new();
        scratch.write("l.csv", "old");
        let mut child = start_waiting(&scratch, Stdio::null());
        let _still_open = child.stdin.take();
        // SAFETY: the call takes no pointer, and the child's id is its own until it is waited for.
        unsafe { libc::kill(child.id() as i32, libc::SIGTERM) };
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
        assert_eq!(scratch.listing(), [scratch.path("l.csv")]);
        assert_eq!(scratch.text("l.csv"), "old");
    }

    #[test]
    fn long_work_shows_progress_on_a_terminal() {
        let (mut master, mut slave) = (0, 0);
        // SAFETY: both pointers are to live integers, the rest may be null, and after success the
        // two descriptors are open and have no other owner.
        let (mut screen, terminal) = unsafe {
            let (name, modes, size) = (ptr::null_mut(), ptr::null(), ptr::null());
            assert_eq!(
                libc::openpty(&raw mut master, &raw mut slave, name, modes, size),
                0
            );
            (File::from_raw_fd(master), File::from_raw_fd(slave))
        };
        let scratch = Scratch::new();
        let mut child = start_waiting(&scratch, terminal);
        let mut start = [0; 7];
        screen.read_exact(&mut start).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(&start, b"reading");
    }
}

//! A line on the terminal that says what is going on. Short work never shows it.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rmtwhiten::Progress;

const FIRST_DELAY: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// The text of the line. Nothing is drawn until it is set.
#[derive(Clone, Debug, Default)]
pub struct Status(Arc<Mutex<String>>);

impl Status {
    pub fn set(&self, text: impl Display) {
        if let Ok(mut current) = self.0.lock() {
            *current = text.to_string();
        }
    }

    /// A callback for the library's builders.
    pub fn observer(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static {
        let status = self.clone();
        move |progress| {
            let step = progress.iteration + 1;
            status.set(format_args!("{}, step {step}", progress.stage));
            ControlFlow::Continue(())
        }
    }

    /// Redraws the line until `finished` closes, and then wipes it.
    fn draw_until(&self, finished: &Receiver<()>) -> io::Result<()> {
        let (start, mut delay, mut width) = (Instant::now(), FIRST_DELAY, 0);
        while finished.recv_timeout(delay) == Err(RecvTimeoutError::Timeout) {
            delay = REFRESH;
            let text = self.0.lock().map(|text| text.clone()).unwrap_or_default();
            if !text.is_empty() {
                let line = format!("{text} ({} s)", start.elapsed().as_secs());
                width = line.len().max(width);
                io::stderr().write_all(format!("\r{line:width$}").as_bytes())?;
            }
        }
        if width > 0 {
            io::stderr().write_all(format!("\r{:width$}\r", "").as_bytes())?;
        }
        Ok(())
    }
}

/// Runs `work`, and shows its status if standard error is a terminal.
pub fn show<R>(work: impl FnOnce(&Status) -> R) -> R {
    let status = &Status::default();
    thread::scope(|scope| {
        let (_running, finished) = mpsc::channel();
        if io::stderr().is_terminal() {
            // A thread of its own keeps the clock going through a long step. If it cannot
            // start, the work is still worth doing.
            let _ =
                thread::Builder::new().spawn_scoped(scope, move || status.draw_until(&finished));
        }
        work(status)
    })
}

//! A line on the terminal that says what is going on. Short work never shows it.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rmtwhiten::Progress;

const FIRST_DELAY: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// The text of the line. Nothing is drawn unless it is set at the start.
#[derive(Clone, Debug)]
pub struct Status(ProgressBar);

impl Status {
    pub fn set(&self, text: impl Display) {
        self.0.set_message(text.to_string());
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
    fn draw_until(&self, finished: &Receiver<()>) {
        let mut delay = FIRST_DELAY;
        while finished.recv_timeout(delay) == Err(RecvTimeoutError::Timeout) {
            if self.0.is_hidden() && !self.0.message().is_empty() {
                self.0.set_draw_target(ProgressDrawTarget::stderr());
            }
            self.0.tick();
            delay = REFRESH;
        }
        self.0.finish_and_clear();
    }
}

/// Runs `work`, and shows its status if standard error is a terminal.
pub fn show<R>(work: impl FnOnce(&Status) -> R) -> R {
    let style = ProgressStyle::with_template("{msg} ({elapsed})").expect("the template is valid");
    let status = &Status(ProgressBar::hidden().with_style(style));
    thread::scope(|scope| {
        let (_running, finished) = mpsc::channel();
        if io::stderr().is_terminal() {
            // indicatif's own ticker cannot start late, and panics where no thread can start.
            let _ =
                thread::Builder::new().spawn_scoped(scope, move || status.draw_until(&finished));
        }
        work(status)
    })
}

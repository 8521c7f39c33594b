//! Results on stdout; progress and warnings on stderr.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tectomo_gnss::{Cancel, Stage};
use tectomo_job::Event;

use crate::flag_names;

/// What a program that calls a command hears in place of stderr.
pub enum Notice {
    Warning(String),
    Status(String),
    Count { things: &'static str, done: usize, total: usize },
}

pub struct Listener {
    pub notices: Sender<Notice>,
    pub cancel: Cancel,
}

/// It draws one bar at a time, and only on a terminal.
pub struct Console {
    /// The bar, and what it counts if it counts anything.
    bar: Mutex<Option<(ProgressBar, Option<&'static str>)>>,
    only_errors: AtomicBool,
    is_flag: fn(&str) -> bool,
    listener: Option<Listener>,
}

impl Console {
    pub fn new(is_flag: fn(&str) -> bool, listener: Option<Listener>) -> Self {
        Self { bar: Mutex::default(), only_errors: AtomicBool::new(false), is_flag, listener }
    }

    /// The switch by which a listener stops a job.
    pub fn cancel(&self) -> Cancel {
        self.listener.as_ref().map(|listener| listener.cancel.clone()).unwrap_or_default()
    }

    /// Whether the command runs within another program.
    pub fn has_listener(&self) -> bool {
        self.listener.is_some()
    }

    /// Returns whether there is a listener to take it.
    fn passes_on(&self, notice: impl FnOnce() -> Notice) -> bool {
        self.listener.as_ref().map(|listener| listener.notices.send(notice())).is_some()
    }

    /// A library's message, with its settings named as flags.
    pub fn with_flags(&self, message: &str) -> String {
        flag_names::translate(message, self.is_flag)
    }

    /// A reader that has seen enough and closed the pipe is no error.
    pub fn print(&self, text: &str) -> anyhow::Result<()> {
        self.clear();
        match io::stdout().lock().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(error).context("cannot write the report")
            }
            _ => Ok(()),
        }
    }

    pub fn say(&self, line: &str) {
        if self.passes_on(|| Notice::Status(line.to_owned())) {
            return;
        }
        // There is nowhere left to report a broken stderr.
        let write = || drop(writeln!(io::stderr(), "{}", printable(line)));
        match &*self.bar() {
            Some((bar, _)) => bar.suspend(write),
            None => write(),
        }
    }

    /// For the further ranks of a run, whose warnings are those of rank 0.
    pub fn keep_to_errors(&self) {
        self.only_errors.store(true, Relaxed);
    }

    pub fn warn(&self, message: &str) {
        if !self.passes_on(|| Notice::Warning(message.to_owned()))
            && !self.only_errors.load(Relaxed)
        {
            self.say(&format!("warning: {message}"));
        }
    }

    /// Tells what another program's edits have taken from a result.
    pub fn warn_of_edits(&self, result: &tectomo_store::ResultReader) {
        for note in result.notes() {
            self.warn(&format!("{}: {note}", result.path().display()));
        }
    }

    /// Warns of each flag that was given although `why` makes it idle. It is no error, so that one
    /// config can serve many runs.
    pub fn warn_idle(&self, flags: &[(&str, bool)], why: &str) {
        flags
            .iter()
            .filter(|(_, given)| *given)
            .for_each(|(flag, _)| self.warn(&format!("--{flag} has no effect {why}")));
    }

    /// Shows how many of some things are done.
    pub fn count(&self, things: &'static str, done: usize, total: usize) {
        if self.passes_on(|| Notice::Count { things, done, total }) {
            return;
        }
        let mut slot = self.bar();
        if slot.as_ref().is_none_or(|(_, counted)| *counted != Some(things)) {
            *slot = Some((
                new_bar("{bar:30} {pos}/{len} {prefix}, {eta} left  {msg}").with_prefix(things),
                Some(things),
            ));
        }
        if let Some((bar, _)) = &*slot {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        }
    }

    /// Shows what is being done: beside the count of epochs if there is one, and otherwise alone.
    pub fn status(&self, doing: impl ToString) {
        if self.passes_on(|| Notice::Status(doing.to_string())) {
            return;
        }
        let mut slot = self.bar();
        if slot.as_ref().is_none_or(|(_, counted)| counted.is_some_and(|things| things != "epochs"))
        {
            *slot = Some((new_bar("{spinner} {elapsed}  {msg}"), None));
        }
        if let Some((bar, _)) = &*slot {
            bar.set_message(doing.to_string());
        }
    }

    /// The callback for a job.
    pub fn events(&self) -> impl Fn(Event<'_>) -> ControlFlow<()> + Sync {
        |event| {
            self.show(event);
            ControlFlow::Continue(())
        }
    }

    fn show(&self, event: Event<'_>) {
        match event {
            Event::Reading(progress) => {
                let things = if progress.stage == Stage::Stations { "stations" } else { "files" };
                self.count(things, progress.done as usize, progress.total as usize);
            }
            Event::Solving(step) => self.status(step),
            Event::Writing => self.status("writing"),
            Event::Epochs { done, total, .. } => self.count("epochs", done, total),
            Event::Joining { done, total, .. } => self.count("epochs joined", done, total),
            Event::Resuming { done, total, .. } => {
                self.say(&format!("resuming: {done} of {total} epochs are finished"));
            }
            Event::Kept(folder) => self.say(&format!(
                "the finished epochs are kept in {}; --resume goes on from there",
                folder.display()
            )),
            Event::Warning(message) => self.warn(&self.with_flags(message)),
            Event::FurtherWarnings(count) => {
                self.warn(&format!("and {count} more, which --json lists"));
            }
            _ => {}
        }
    }

    pub fn clear(&self) {
        *self.bar() = None;
    }

    fn bar(&self) -> MutexGuard<'_, Option<(ProgressBar, Option<&'static str>)>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn new_bar(template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// Text from users' files must not reach the terminal as control codes.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|letter| if letter.is_control() && letter != '\n' { '\u{fffd}' } else { letter })
        .collect()
}

//! Long work on threads of its own, while the caller's thread hears its progress and Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tectomo_cli::Notice;
use tectomo_job::STACK_BYTES;

/// Python sees a signal only when it is asked, which is this often.
const POLL: Duration = Duration::from_millis(50);

/// Cancelled work gets this long to stop and to save its epochs. After that it ends on its own.
const GRACE: Duration = Duration::from_millis(1200);

/// Runs `work` without the GIL. Its notices go to the methods of `progress`. If that raises, or a
/// signal does, `cancel` is called. A panic becomes a `RuntimeError`.
pub fn run<T: Send + 'static>(
    progress: &Bound<'_, PyAny>,
    cancel: impl FnOnce(),
    work: impl FnOnce(Sender<Notice>) -> T + Send + 'static,
) -> PyResult<T> {
    let py = progress.py();
    let (sender, notices) = channel();
    // The spare sender keeps the channel open until the work has returned.
    let worker =
        thread::Builder::new().stack_size(STACK_BYTES).spawn(move || work(sender.clone()))?;
    if let Err(interruption) = listen(progress, &Mutex::new(notices)) {
        cancel();
        py.detach(|| wait_a_while(&worker));
        return Err(interruption);
    }
    py.detach(|| worker.join()).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        PyRuntimeError::new_err(format!("tectomo has a bug: {cause}"))
    })
}

/// The same on a new pool, which a forked process can use where it could not use the global one.
pub fn run_on_threads<T: Send + 'static>(
    progress: &Bound<'_, PyAny>,
    threads: Option<usize>,
    cancel: impl FnOnce(),
    work: impl FnOnce(Sender<Notice>) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES);
    let pool = pool
        .build()
        .map_err(|cause| PyRuntimeError::new_err(format!("cannot start the threads: {cause}")))?;
    run(progress, cancel, move |notices| pool.install(|| work(notices)))?
}

fn listen(progress: &Bound<'_, PyAny>, notices: &Mutex<Receiver<Notice>>) -> PyResult<()> {
    let py = progress.py();
    let next =
        || notices.lock().map_or(Err(RecvTimeoutError::Disconnected), |own| own.recv_timeout(POLL));
    loop {
        py.check_signals()?;
        match py.detach(next) {
            Ok(Notice::Warning(text)) => progress.call_method1("warning", (text,)),
            Ok(Notice::Status(text)) => progress.call_method1("status", (text,)),
            Ok(Notice::Count { things, done, total }) => {
                progress.call_method1("count", (things, done, total))
            }
            Err(RecvTimeoutError::Timeout) => progress.call_method0("tick"),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }?;
    }
}

fn wait_a_while<T>(worker: &JoinHandle<T>) {
    let start = Instant::now();
    while !worker.is_finished() && start.elapsed() < GRACE {
        thread::sleep(POLL / 10);
    }
}

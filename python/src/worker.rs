//! Does the library's work on a thread of its own. The caller's stack may be too small for a deeply
//! nested model, and the caller must stay free to release the GIL and to notice Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::Builder;
use std::time::Duration;

use branescope::binding::{self, Failure, Monitor, STACK_BYTES};
use pyo3::prelude::*;

pyo3::import_exception!(branescope._errors, Error);
pyo3::import_exception!(branescope._errors, ModelError);
pyo3::import_exception!(branescope._errors, UsageError);
pyo3::import_exception!(branescope._errors, RunError);

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Interrupted work gets this long to end. Some cannot, such as a read from a pipe, and is left behind.
const GRACE: Duration = Duration::from_secs(1);

/// A Python callable that takes the new warnings and the status of the work.
pub type Watcher<'py> = Bound<'py, PyAny>;

pub fn thread() -> Builder {
    Builder::new().name("branescope".to_owned()).stack_size(STACK_BYTES)
}

/// Waits for `work`, and reports on it to `watcher` meanwhile. An exception from a signal handler or
/// from the watcher interrupts the work.
pub fn perform<T: Send + 'static>(
    watcher: &Watcher<'_>,
    work: impl FnOnce(&Monitor) -> binding::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (py, monitor) = (watcher.py(), Arc::new(Monitor::default()));
    let ((sender, mut receiver), shared) = (channel(), monitor.clone());
    thread().spawn(move || _ = sender.send(work(&shared)))?;
    let report = || watcher.call1((monitor.take_warnings(), monitor.status()));
    loop {
        match receive(py, &mut receiver, POLL_INTERVAL) {
            Ok(result) => return report().and_then(|_| result.map_err(exception)),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::new_err("branescope has a bug, described on standard error"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Err(error) = py.check_signals().and_then(|()| report()) {
            monitor.interrupt();
            _ = receive(py, &mut receiver, GRACE);
            return Err(error);
        }
    }
}

fn receive<T: Send>(
    py: Python<'_>,
    receiver: &mut Receiver<T>,
    timeout: Duration,
) -> Result<T, RecvTimeoutError> {
    py.detach(move || receiver.recv_timeout(timeout))
}

fn exception(failure: Failure) -> PyErr {
    let text =
        |error: branescope::Error| error.to_string().trim_start_matches("error: ").to_owned();
    match failure {
        Failure::Model(error) => ModelError::new_err(text(error)),
        Failure::Usage(error) => UsageError::new_err(text(error)),
        Failure::Run(error) => RunError::new_err(text(error)),
    }
}

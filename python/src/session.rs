//! The run behind a `Simulation`.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use branescope::binding::{self, Monitor};
use pyo3::prelude::*;

use crate::convert::{Description, Source, Value};
use crate::worker::{Watcher, perform, thread};

/// Only a worker's thread touches the run, and the workers of several Python threads take turns.
#[pyclass(frozen, module = "branescope._native")]
pub struct Session(Option<Arc<Mutex<binding::Session>>>);

impl Session {
    fn of(session: binding::Session) -> Self {
        Self(Some(Arc::new(Mutex::new(session))))
    }

    fn with<T: Send + 'static>(
        &self,
        watcher: &Watcher<'_>,
        work: impl FnOnce(&mut binding::Session, &Monitor) -> binding::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.0.clone().expect("only dropping takes the run");
        perform(watcher, move |monitor| {
            let mut session = shared.lock().unwrap_or_else(|poisoned| {
                shared.clear_poison();
                let mut session = poisoned.into_inner();
                session.recover();
                session
            });
            // A call that was interrupted while it waited for its turn must change nothing.
            monitor.goes_on().then(|| work(&mut session, monitor)).transpose()
        })
        .map(|result| result.expect("an interrupted call has raised an exception"))
    }
}

impl Drop for Session {
    /// Freeing a deeply nested model recurses, so that needs a worker's stack too.
    fn drop(&mut self) {
        let run = self.0.take();
        _ = thread().spawn(move || drop(run));
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(watcher: &Watcher<'_>, source: Source, words: Vec<String>) -> PyResult<Self> {
        perform(watcher, move |it| binding::Session::new(source.into(), &words, it).map(Self::of))
    }

    #[staticmethod]
    fn restore(watcher: &Watcher<'_>, path: PathBuf) -> PyResult<Self> {
        perform(watcher, move |it| binding::Session::restore(&path, it).map(Self::of))
    }

    fn model(&self, watcher: &Watcher<'_>) -> PyResult<Description> {
        self.with(watcher, |run, _| Ok(run.model().into()))
    }

    fn snapshot(&self, watcher: &Watcher<'_>) -> PyResult<Source> {
        self.with(watcher, |run, _| Ok(run.snapshot().into()))
    }

    fn position(&self, watcher: &Watcher<'_>) -> PyResult<(u64, u64, f64)> {
        self.with(watcher, |run, _| Ok(run.position()))
    }

    fn drawing(&self, watcher: &Watcher<'_>) -> PyResult<String> {
        self.with(watcher, |run, _| Ok(run.drawing()))
    }

    fn observe(&self, watcher: &Watcher<'_>, expression: String) -> PyResult<Value> {
        self.with(watcher, move |run, _| run.observe(&expression).map(Value::from))
    }

    fn command(&self, watcher: &Watcher<'_>, line: String) -> PyResult<String> {
        self.with(watcher, move |run, monitor| run.command(&line, monitor))
    }

    fn travel(&self, watcher: &Watcher<'_>, line: String) -> PyResult<bool> {
        self.with(watcher, move |run, monitor| run.travel(&line, monitor))
    }

    fn apply(&self, watcher: &Watcher<'_>, effect: String) -> PyResult<()> {
        self.with(watcher, move |run, monitor| run.apply(&effect, monitor))
    }

    fn save(&self, watcher: &Watcher<'_>, path: PathBuf) -> PyResult<()> {
        self.with(watcher, move |run, monitor| run.save(&path, monitor))
    }
}

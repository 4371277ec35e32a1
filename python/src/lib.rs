//! The extension module `branescope._native`. Each function passes its arguments to the function of the
//! same name in `branescope::binding`. The package in `../branescope` is what users see.

mod convert;
mod session;
mod worker;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use branescope::binding;
    use pyo3::prelude::*;

    use crate::convert::{Description, Source, Table};
    #[pymodule_export]
    use crate::session::Session;
    use crate::worker::{Watcher, perform};

    type Words = Vec<String>;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn exit_status(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| binding::exit_status(arguments))
    }

    #[pyfunction]
    fn open(watcher: &Watcher<'_>, path: PathBuf, words: Words) -> PyResult<Description> {
        perform(watcher, move |it| binding::open(&path, &words, it)).map(Into::into)
    }

    #[pyfunction]
    fn parse(watcher: &Watcher<'_>, text: String, words: Words) -> PyResult<Description> {
        perform(watcher, move |it| binding::parse(&text, &words, it)).map(Into::into)
    }

    #[pyfunction]
    fn run(watcher: &Watcher<'_>, source: Source, words: Words) -> PyResult<Table> {
        let table = perform(watcher, move |it| binding::run(source.into(), &words, it))?;
        Table::new(watcher.py(), table)
    }

    #[pyfunction]
    fn newick(watcher: &Watcher<'_>, source: Source, words: Words) -> PyResult<String> {
        perform(watcher, move |it| binding::newick(source.into(), &words, it))
    }

    #[pyfunction]
    fn divide(watcher: &Watcher<'_>, source: Source, words: Words) -> PyResult<Option<(u64, u64)>> {
        perform(watcher, move |it| binding::divide(source.into(), &words, it))
    }

    #[pyfunction]
    fn shard(watcher: &Watcher<'_>, source: Source, words: Words) -> PyResult<String> {
        perform(watcher, move |it| binding::shard(source.into(), &words, it))
    }

    #[pyfunction]
    fn merge(watcher: &Watcher<'_>, shards: Vec<String>) -> PyResult<Table> {
        Table::new(watcher.py(), perform(watcher, move |it| binding::merge(&shards, it))?)
    }

    #[pyfunction]
    fn chance(
        watcher: &Watcher<'_>,
        source: Source,
        words: Words,
        condition: String,
        by: Option<f64>,
    ) -> PyResult<(f64, f64, f64)> {
        perform(watcher, move |it| binding::chance(source.into(), &words, (&condition, by), it))
    }

    #[pyfunction]
    fn wait(watcher: &Watcher<'_>, source: Source, words: Words, text: String) -> PyResult<f64> {
        perform(watcher, move |it| binding::wait(source.into(), &words, &text, it))
    }

    #[pyfunction]
    fn steady(watcher: &Watcher<'_>, source: Source, words: Words, text: String) -> PyResult<f64> {
        perform(watcher, move |it| binding::steady(source.into(), &words, &text, it))
    }
}

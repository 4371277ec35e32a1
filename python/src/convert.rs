//! The library's values as plain Python data, which can be pickled.

use branescope::binding::{self, Values};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// A name, a text, and whether that is a snapshot.
#[derive(FromPyObject, IntoPyObject)]
pub struct Source(String, String, bool);

impl From<Source> for binding::Source {
    fn from(Source(name, text, is_snapshot): Source) -> Self {
        Self { name, text, is_snapshot }
    }
}

impl From<binding::Source> for Source {
    fn from(source: binding::Source) -> Self {
        Self(source.name, source.text, source.is_snapshot)
    }
}

#[derive(IntoPyObject)]
pub enum Value {
    Whole(i128),
    Real(f64),
    Truth(bool),
}

impl From<binding::Value> for Value {
    fn from(value: binding::Value) -> Self {
        match value {
            binding::Value::Whole(whole) => Self::Whole(whole),
            binding::Value::Real(real) => Self::Real(real),
            binding::Value::Truth(truth) => Self::Truth(truth),
        }
    }
}

/// A model's name, text, observables, params and warnings.
#[derive(IntoPyObject)]
pub struct Description(String, String, Vec<String>, Vec<(String, Value)>, String);

impl From<binding::Description> for Description {
    fn from(description: binding::Description) -> Self {
        let binding::Description { source, observables, values, warnings } = description;
        let values = values.into_iter().map(|(name, value)| (name, value.into())).collect();
        Self(source.name, source.text, observables, values, warnings)
    }
}

/// The name, the dtype and the values of each column; the table's JSON fields; and its notes.
#[derive(IntoPyObject)]
pub struct Table(Vec<(String, &'static str, Py<PyAny>)>, String, Vec<String>);

impl Table {
    pub fn new(py: Python<'_>, table: binding::Table) -> PyResult<Self> {
        let columns = table.columns.into_iter().map(|(name, values)| {
            let (dtype, values) = column(py, values)?;
            Ok((name, dtype, values))
        });
        Ok(Self(columns.collect::<PyResult<_>>()?, table.about.to_string(), table.notes))
    }
}

/// Numbers go as bytes that NumPy can take as they are. Integers beyond 64 bits go as a list, so that
/// they keep every digit.
fn column(py: Python<'_>, values: Values) -> PyResult<(&'static str, Py<PyAny>)> {
    Ok(match values {
        Values::Real(reals) => ("float64", bytes(py, &reals, f64::to_le_bytes)?),
        Values::Whole(wholes) if wholes.iter().all(|&it| i64::try_from(it).is_ok()) => {
            ("int64", bytes(py, &wholes, |whole| (whole as i64).to_le_bytes())?)
        }
        Values::Whole(wholes) => ("object", wholes.into_py_any(py)?),
        Values::Text(texts) => ("str", texts.into_py_any(py)?),
    })
}

fn bytes<T: Copy>(
    py: Python<'_>,
    values: &[T],
    encode: impl Fn(T) -> [u8; 8],
) -> PyResult<Py<PyAny>> {
    let fill = |bytes: &mut [u8]| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(to, &it)| *to = encode(it));
        Ok(())
    };
    PyByteArray::new_with(py, 8 * values.len(), fill)?.into_py_any(py)
}

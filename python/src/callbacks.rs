//! Python functions as a system and as events.

use hbvm::System;
use hbvm::system::{Jacobian, Sparsity};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// `rates(times, states)` gives a flat array like `states`, and `jacobian(t, y)` the rows, the columns
/// and the values of the entries.
pub fn system(
    size: usize,
    rates: Py<PyAny>,
    jacobian: Option<Py<PyAny>>,
    sparsity: Option<Vec<(usize, usize)>>,
) -> System<'static, f64> {
    let system = System::try_ode_at_once(size, move |times: &[f64], states, out| {
        Python::attach(|py| {
            let arguments = (PyArray1::from_slice(py, times), PyArray1::from_slice(py, states));
            let values: PyReadonlyArray1<'_, f64> = rates.bind(py).call1(arguments)?.extract()?;
            match values.as_slice()? {
                values if values.len() == out.len() => out.copy_from_slice(values),
                _ => return Err(PyValueError::new_err("the rates are not as many as the states")),
            }
            Ok(())
        })
    });
    let system = system.with_sparsity(sparsity.map_or_else(Sparsity::dense, Sparsity::entries));
    match jacobian {
        Some(function) => system.with_jacobian(move |t, y, out| add_entries(&function, t, y, out)),
        None => system,
    }
}

type Entries = (Vec<usize>, Vec<usize>, Vec<f64>);

fn add_entries(function: &Py<PyAny>, t: f64, y: &[f64], jacobian: &mut Jacobian<'_, f64>) {
    let entries = call(function, t, y, |entries| entries.extract::<Option<Entries>>()).flatten();
    let Some((rows, columns, values)) = entries else { return jacobian.use_finite_differences() };
    for ((row, column), value) in rows.into_iter().zip(columns).zip(values) {
        jacobian.add(row, column, value);
    }
}

pub fn event(function: Py<PyAny>) -> impl Fn(f64, &[f64]) -> f64 + Send + Sync {
    move |t, y| call(&function, t, y, |value| value.extract()).unwrap_or(f64::NAN)
}

/// These have no way to fail. So each is a method of an object that keeps an exception, to be raised later.
fn call<V>(
    method: &Py<PyAny>,
    t: f64,
    y: &[f64],
    read: impl FnOnce(Bound<'_, PyAny>) -> PyResult<V>,
) -> Option<V> {
    Python::attach(|py| {
        let (method, y) = (method.bind(py), PyArray1::from_slice(py, y));
        let keep =
            |error: PyErr| method.getattr("__self__")?.setattr("pending", error.into_value(py));
        method.call1((t, y)).and_then(read).map_err(keep).ok()
    })
}

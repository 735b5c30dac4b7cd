//! The compiled part of the Python package. Its doc comments are the docstrings.

mod arguments;
mod contour;
mod errors;
mod machine;
mod options;
mod path;
mod records;
mod remote;
mod stream;
mod worker;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the `syncaxis` command, and gives its exit status.
#[pyfunction]
fn run_command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| syncaxis::run_command_line(arguments));
    // Only a Rust `main` does this by itself.
    let _ = std::io::stdout().flush();
    let is_status = |&number: &u8| ExitCode::from(number) == status;
    (0..=u8::MAX).find(is_status).unwrap_or(1)
}

/// Begins to ramp down every open machine.
#[pyfunction]
fn stop_all() {
    for worker in worker::all() {
        worker.remote.stop();
    }
}

/// Closes every open machine, and gives the failures that no call has raised yet.
#[pyfunction]
fn close_all(py: Python<'_>) -> Vec<PyErr> {
    let workers = worker::all();
    // All are on their way before any is waited for.
    if workers.len() > 1 {
        stop_all();
    }
    let failures = workers.iter().map(|worker| worker.leave(py).err());
    failures.flatten().collect()
}

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<contour::Contour>()?;
    module.add_class::<machine::Machine>()?;
    module.add_class::<remote::Remote>()?;
    module.add_class::<stream::Stream>()?;
    module.add_class::<stream::TorqueStream>()?;
    module.add_function(wrap_pyfunction!(close_all, module)?)?;
    module.add_function(wrap_pyfunction!(run_command_line, module)?)?;
    module.add_function(wrap_pyfunction!(stop_all, module)?)
}

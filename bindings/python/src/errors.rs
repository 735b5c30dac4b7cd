//! From the library's errors to the exceptions of `errors.py`.

use std::fmt::Display;

use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use syncaxis::{Cause, Error, ErrorKind};

pyo3::import_exception!(syncaxis.errors, InputError);
pyo3::import_exception!(syncaxis.errors, MachineError);
pyo3::import_exception!(syncaxis.errors, Stopped);

pub fn bad_input(message: impl Display) -> PyErr {
    InputError::new_err((message.to_string(), Cause::BadInput.code()))
}

pub fn busy(message: &'static str) -> PyErr {
    InputError::new_err((message, Cause::Busy.code()))
}

pub fn failure(message: impl Display) -> PyErr {
    MachineError::new_err((message.to_string(), Cause::MachineFailure.code()))
}

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    Python::attach(|py| {
        let values = match values(py, error.cause()) {
            Ok(values) => values.unbind(),
            Err(failure) => return failure,
        };
        let (code, axis) = (error.cause().code(), error.axis().map(str::to_owned));
        let arguments = (message, code, axis, error.node(), error.object(), values);
        match error.kind() {
            ErrorKind::Input => InputError::new_err(arguments),
            ErrorKind::Stopped => Stopped::new_err(arguments),
            _ => MachineError::new_err(arguments),
        }
    })
}

fn values(py: Python<'_>, cause: Cause) -> PyResult<Bound<'_, PyDict>> {
    macro_rules! named {
        ($($field:ident),*) => { [$((stringify!($field), $field)),*].into_py_dict(py) };
    }
    match cause {
        Cause::TooFast { fitting_share, .. } => named!(fitting_share),
        Cause::Alarm { code, .. } => named!(code),
        Cause::FollowingError { error, limit, .. } => named!(error, limit),
        Cause::OffTarget {
            distance, window, ..
        } => named!(distance, window),
        Cause::NotFollowing { distance, .. } | Cause::InternalLimit { distance, .. } => {
            named!(distance)
        }
        Cause::Skew { skew, limit, .. } => named!(skew, limit),
        Cause::Overspeed {
            velocity, limit, ..
        } => named!(velocity, limit),
        Cause::SdoAborted { code, .. } => named!(code),
        Cause::Mismatch {
            expected, found, ..
        } => named!(expected, found),
        Cause::Stalled { gap, .. } => [("gap", gap.as_secs_f64())].into_py_dict(py),
        _ => Ok(PyDict::new(py)),
    }
}

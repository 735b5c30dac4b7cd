//! The keywords of `Machine.open`.

use std::path::PathBuf;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyString};
use syncaxis::Options;

use crate::arguments::{Keywords, items};
use crate::records::Record;

/// Where a run is recorded.
pub struct Recording {
    file: PathBuf,
    /// The `Folder` that holds a file which the user has not named.
    _folder: Option<Py<PyAny>>,
}

impl Recording {
    fn new(record: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        if !record.is_instance_of::<PyBool>() {
            return Ok(Some(Self {
                file: std::path::absolute(record.extract::<PathBuf>()?)?,
                _folder: None,
            }));
        }
        if !record.is_truthy()? {
            return Ok(None);
        }
        let folder = record
            .py()
            .import("syncaxis._ending")?
            .call_method0("Folder")?;
        Ok(Some(Self {
            file: folder
                .getattr("path")?
                .extract::<PathBuf>()?
                .join("run.csv"),
            _folder: Some(folder.unbind()),
        }))
    }

    pub fn read<'py>(&self, py: Python<'py>) -> Record<'py> {
        let arrays = py.import("syncaxis._arrays")?;
        arrays.call_method1("read_recording", (&self.file,))
    }
}

pub fn read(keywords: Option<Keywords<'_, '_>>) -> PyResult<(Options, Option<Recording>)> {
    let (mut options, mut recording) = (Options::default(), None);
    for (name, value) in items(None, keywords)? {
        match name.as_str() {
            "virtual_time" => options.virtual_time = value.extract()?,
            "interfaces" if value.is_instance_of::<PyString>() => {
                options.interfaces = vec![value.extract()?];
            }
            "interfaces" => options.interfaces = value.extract()?,
            "without_realtime" => options.without_realtime = value.extract()?,
            "log" => options.log = value.extract()?,
            "record" if value.is_none() => {}
            "record" => recording = Recording::new(&value)?,
            "no_pauses" => options.no_pauses = value.extract()?,
            _ => {
                return Err(PyTypeError::new_err(format!(
                    "there is no option {name}; see help(Machine.open)"
                )));
            }
        }
    }
    options.record = recording.as_ref().map(|recording| recording.file.clone());
    Ok((options, recording))
}

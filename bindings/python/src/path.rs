//! Arrays as a table. The library reads tables from files, so arrays are written to one, and get
//! the same checks and the same curve.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use tempfile::NamedTempFile;

use crate::arguments::{Any, Keywords};
use crate::errors::{bad_input, failure};

pub enum Table {
    File(PathBuf),
    Arrays(NamedTempFile),
}

impl Table {
    /// The arguments are those of `_arrays.columns`.
    pub fn new<'py>(
        py: Python<'py>,
        source: Option<Any<'_, 'py>>,
        names: Option<Vec<String>>,
        keywords: Option<Keywords<'_, 'py>>,
    ) -> PyResult<Self> {
        if let Some(Ok(file)) = source.map(|source| source.extract()) {
            return match names.is_none() && keywords.is_none() {
                true => Ok(Self::File(file)),
                false => Err(bad_input("a file names its own columns")),
            };
        }
        let arrays = py.import("syncaxis._arrays")?;
        let columns = arrays.call_method1("columns", (source, names, keywords))?;
        let (names, rows): (Vec<String>, Bound<'_, PyAny>) = columns.extract()?;
        let bytes: &[u8] = rows.extract()?;
        let written = py.detach(|| write(&names, bytes));
        written.map(Self::Arrays).map_err(|cause| {
            failure(format_args!(
                "cannot write the arrays to a temporary file: {cause}"
            ))
        })
    }

    pub fn file(&self) -> &Path {
        match self {
            Self::File(file) => file,
            Self::Arrays(file) => file.path(),
        }
    }

    /// Has an exception speak of the arrays, and not of their file.
    pub fn reword(&self, py: Python<'_>, error: PyErr) -> PyErr {
        if let Self::Arrays(file) = self {
            let arguments = (error.value(py), file.path());
            let arrays = py.import("syncaxis._arrays");
            // At worst the words stay as they are.
            let _ = arrays.and_then(|arrays| arrays.call_method1("reword", arguments));
        }
        error
    }
}

fn write(names: &[String], doubles: &[u8]) -> io::Result<NamedTempFile> {
    let file = NamedTempFile::with_prefix("syncaxis-")?;
    let mut out = BufWriter::new(file.as_file());
    writeln!(out, "{}", names.join(","))?;
    for (place, bytes) in (1..).zip(doubles.as_chunks().0) {
        let end = if place % names.len() == 0 { '\n' } else { ',' };
        // A short number would pass for a rounded one, and be smoothed.
        write!(out, "{:.12}{end}", f64::from_ne_bytes(*bytes))?;
    }
    out.flush()?;
    drop(out);
    Ok(file)
}

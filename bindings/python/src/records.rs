//! From what the library reports to the dataclasses of `records.py`.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use syncaxis::{AxisStatus, BusSummary, Cause, Event, Pause, Progress, Summary};

pub type Record<'py> = PyResult<Bound<'py, PyAny>>;

/// The fields before the semicolon are taken as they are.
macro_rules! record {
    ($py:expr, $class:ident, $from:expr, $($same:ident),*; $($field:ident = $value:expr),*) => {{
        let fields = PyDict::new($py);
        $(fields.set_item(stringify!($same), &$from.$same)?;)*
        $(fields.set_item(stringify!($field), $value)?;)*
        let class = $py.import("syncaxis.records")?.getattr(stringify!($class))?;
        class.call((), Some(&fields))
    }};
}

pub fn axis(py: Python<'_>, axis: AxisStatus) -> Record<'_> {
    record!(py, AxisStatus, axis, position, velocity, following_error, peak_following_error, skew, locked, homed;
        state = serde_json::json!(axis.state).as_str())
}

pub fn events(py: Python<'_>, events: Vec<Event>) -> PyResult<Vec<Bound<'_, PyAny>>> {
    let event = |event: Event| {
        record!(py, Event, event, axis, node, position, message;
            time = event.time.as_secs_f64(),
            kind = serde_json::json!(event.kind).as_str(),
            code = event.cause.map(Cause::code))
    };
    events.into_iter().map(event).collect()
}

pub fn progress(py: Python<'_>, progress: Progress) -> Record<'_> {
    let pause = |pause: &Pause| record!(py, Pause, pause, line, tool, message;);
    record!(py, Progress, progress, line, lines;
        pause = progress.pause.as_ref().map(pause).transpose()?)
}

pub fn summary(py: Python<'_>, summary: Summary) -> Record<'_> {
    let bus = |bus: &BusSummary| record!(py, BusSummary, bus, name, load, error_frames;);
    let buses: PyResult<Vec<_>> = summary.buses.iter().map(bus).collect();
    record!(py, Summary, summary,
        cycles, overruns, would_have_tripped, dropped_events, dropped_frames, dropped_samples;
        jitter_p50 = summary.jitter_p50.as_secs_f64(),
        jitter_p99 = summary.jitter_p99.as_secs_f64(),
        jitter_max = summary.jitter_max.as_secs_f64(),
        buses = PyTuple::new(py, buses?)?)
}

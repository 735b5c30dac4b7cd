//! The page of one run of a machine.

mod axes;
mod contour;
mod envelope;
mod events;
mod facts;
mod io;
mod trace;
mod trail;

use std::path::Path;
use std::time::Duration;

pub use facts::Run;
pub use trace::RunTrace;

use super::chart::{Chart, Line, Marks, Shape};
use super::page::{Page, Verdict};
use super::scale::Spacing;
use crate::base::Error;
use crate::qualify::micros_text;
use crate::text::counted;

/// Smaller errors are drawn here, since a logarithmic axis has no zero.
const JITTER_FLOOR_US: f64 = 0.01;

fn titled(machine_file: &Path) -> Page {
    let name = machine_file.file_name().unwrap_or_default();
    Page::new(&format!("Run of {}", name.display()))
}

/// The page of a run that failed before its first cycle.
pub fn unstarted_page(machine_file: &Path, error: &Error) -> String {
    let mut page = titled(machine_file);
    page.verdict(Verdict::Fail, &format!("Not started: {error}"));
    page.finish()
}

fn micros(span: Duration) -> f64 {
    span.as_secs_f64() * 1e6
}

impl Run<'_> {
    pub fn page(&self) -> String {
        let mut page = titled(&self.machine.path);
        self.verdict(&mut page);
        let figures = |page: &mut Page| page.figures(&self.figures());
        match self.path_chart() {
            Some(path) if path.shape == Shape::Square => {
                page.columns(figures, |page| page.chart(&path))
            }
            path => {
                figures(&mut page);
                path.iter().for_each(|path| page.chart(path));
            }
        }
        self.event_lanes(&mut page);
        if self.trace.contour.error.peak().is_some() {
            let line = Line::new(
                "from the measured position to the programmed path",
                self.trace.contour.error.outline(),
            );
            page.chart(&self.time_chart("Contour error", &self.trace.contour.unit, vec![line]));
        }
        self.axis_charts(&mut page);
        page.heading("Axes");
        self.axis_table(&mut page);
        self.io_charts(&mut page);
        self.timing(&mut page);
        self.event_table(&mut page);
        page.finish()
    }

    fn verdict(&self, page: &mut Page) {
        let simulated = match (self.virtual_time, self.machine.is_simulated()) {
            (true, _) => ", on simulated drives in virtual time",
            (false, true) => ", on simulated drives",
            (false, false) => "",
        };
        match (&self.ending.outcome, self.faults().count()) {
            (Err(error), _) => page.verdict(Verdict::Fail, &format!("Failed{simulated}: {error}")),
            (Ok(()), 0) => page.verdict(Verdict::Pass, &format!("Done with no fault{simulated}.")),
            (Ok(()), faults) => page.verdict(
                Verdict::Pass,
                &format!("Done{simulated}. Faults on the way, all reset: {faults}."),
            ),
        }
        let summary = &self.ending.summary;
        if summary.would_have_tripped > 0 {
            page.paragraph(&format!(
                "A real drive would have tripped: P183 was exceeded in {}. \
                 The command syncaxis doctor says what this PC lacks.",
                counted(summary.would_have_tripped, "period")
            ));
        }
        if summary.dropped_samples + summary.dropped_frames > 0 {
            page.paragraph(&format!(
                "This PC fell behind: the charts lack {} and {}, and any peak among them.",
                counted(summary.dropped_samples, "cycle"),
                counted(summary.dropped_frames, "frame")
            ));
        }
    }

    fn figures(&self) -> Vec<(String, String)> {
        let (summary, period) = (&self.ending.summary, self.machine.plan.period);
        let mut figures = vec![
            ("duration".to_owned(), format!("{:.2} s", self.seconds())),
            (
                "SYNC period".to_owned(),
                format!("{} us", period.as_micros()),
            ),
        ];
        let shares = self.trace.axes.iter().filter_map(|trace| {
            Some((
                self.share_of_limit(trace)?,
                &trace.axis,
                trace.following_error.peak()?.1,
            ))
        });
        if let Some((share, axis, peak)) = shares.max_by(|a, b| a.0.total_cmp(&b.0)) {
            let length = format!("{} {}", axes::length(axis, peak), axis.unit);
            figures.push((format!("peak following error, {}", axis.name), length));
            figures.push(("share of its limit".to_owned(), format!("{share:.2}%")));
        }
        if let Some((_, peak)) = self.trace.contour.error.peak() {
            let unit = &self.trace.contour.unit;
            figures.push(("peak contour error".to_owned(), format!("{peak:.4} {unit}")));
        }
        if !self.virtual_time {
            for (name, error) in [
                ("median", summary.jitter_p50),
                ("p99", summary.jitter_p99),
                ("max", summary.jitter_max),
            ] {
                figures.push((
                    format!("SYNC jitter, {name}"),
                    format!("{} us", micros_text(micros(error))),
                ));
            }
            figures.push(("overruns".to_owned(), summary.overruns.to_string()));
        }
        if let Some(bus) = summary
            .buses
            .iter()
            .max_by(|a, b| a.load.total_cmp(&b.load))
        {
            let errors: u64 = summary.buses.iter().map(|bus| bus.error_frames).sum();
            figures.push((
                format!("bus load, {}", bus.name),
                format!("{:.0}%", 100.0 * bus.load),
            ));
            figures.push(("error frames".to_owned(), errors.to_string()));
        }
        figures
    }

    fn timing(&self, page: &mut Page) {
        if self.machine.buses.is_empty() {
            return;
        }
        page.heading("SYNC and bus");
        if self.virtual_time {
            page.paragraph("In virtual time there is no jitter to measure.");
        } else {
            page.chart(&self.jitter_chart());
        }
        let buses = self.machine.buses.iter().zip(&self.trace.buses);
        let loads = buses.map(|(bus, trace)| Line::new(&bus.name, trace.load.outline()));
        page.chart(&Chart {
            y_limits: vec![("full".to_owned(), 100.0)],
            remark: format!(
                "over {} ms, at the worst case of bit stuffing",
                trace::LOAD_WINDOW.as_millis()
            ),
            ..self.time_chart("Bus load", "%", loads.collect())
        });
    }

    fn jitter_chart(&self) -> Chart {
        let worst = self.trace.sync_error.highs().into_iter();
        let worst = worst.map(|(time, error)| (time, error.max(JITTER_FLOOR_US)));
        let line = Line::new("worst period error of each moment", worst.collect());
        let drives = self
            .machine
            .servos
            .iter()
            .filter_map(|servo| servo.opendrive());
        let tolerance = drives.map(|drive| drive.sync_tolerance()).min().map(micros);
        Chart {
            y_spacing: Spacing::Decades,
            marks: Marks::Dots,
            y_limits: Vec::from_iter(tolerance.map(|us| (format!("P183 = {us:.0} us"), us))),
            ..self.time_chart("SYNC jitter", "us", vec![line])
        }
    }
}

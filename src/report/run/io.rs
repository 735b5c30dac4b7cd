//! The charts and the table of a run's inputs and outputs.

use super::facts::Run;
use super::trace::ChannelTrace;
use crate::report::chart::{Chart, Line, Shape};
use crate::report::page::Page;

/// The others are in the table alone, which keeps the page small.
const MOST_CHARTS: usize = 32;

impl Run<'_> {
    pub(super) fn io_charts(&self, page: &mut Page) {
        let traces = &self.trace.channels;
        if traces.is_empty() {
            return;
        }
        page.heading("Inputs and outputs");
        let ends = |trace: &ChannelTrace| trace.values.extremes().map(|ends| ends.map(|end| end.1));
        let changed = |trace: &&ChannelTrace| ends(trace).is_some_and(|[low, high]| low < high);
        for trace in traces.iter().filter(changed).take(MOST_CHARTS) {
            let line = Line::new(&trace.channel.name, trace.values.outline());
            page.chart(&Chart {
                shape: Shape::Strip,
                ..self.time_chart(&trace.title, &trace.channel.unit, vec![line])
            });
        }
        let row = |trace: &ChannelTrace| {
            let [low, high] = ends(trace)
                .map(|it| it.map(|end| end.to_string()))
                .unwrap_or_default();
            vec![trace.title.clone(), trace.channel.unit.clone(), low, high]
        };
        let rows: Vec<_> = traces.iter().map(row).collect();
        page.table(&["name", "unit", "lowest", "highest"], &rows);
    }
}

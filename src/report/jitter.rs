//! The page of one jitter run, or of several side by side.

use super::chart::{Chart, Line, Marks};
use super::page::{Page, Verdict};
use super::scale::Spacing;
use crate::qualify::{self, Distribution, Figures, PeriodResult, Run, WorstCycle, micros_text};

/// Smaller errors are drawn here, since a logarithmic axis has no zero.
const FLOOR_US: f64 = 0.01;
const ERROR_AXIS: &str = "period error, us";
const TERMS: [[&str; 2]; 7] = [
    [
        "period error",
        "how far the time between two SYNCs was from the period; a late SYNC spoils two periods",
    ],
    [
        "wake-up",
        "how late the thread woke; the spin absorbs that, up to its margin",
    ],
    ["lock", "the wait for the network stack, before the spin"],
    ["late", "from the deadline to the send call"],
    ["hand-over", "the send call"],
    [
        "work",
        "the rest of the cycle: the master, and two simulated axes",
    ],
    ["overrun", "a SYNC that was left out"],
];

/// One period of one run, under the name it goes by.
struct Case<'a> {
    name: String,
    run: &'a Run,
    period: &'a PeriodResult,
}

/// `runs` pairs each run with the name it goes by.
pub fn jitter_page(runs: &[(String, Run)]) -> String {
    let mut page = Page::new(&match runs {
        [(name, _)] => format!("SYNC timing of {name}"),
        _ => format!("SYNC timing of {} runs", runs.len()),
    });
    let mut cases = Vec::new();
    for (name, run) in runs {
        let lead = match runs.len() {
            1 => String::new(),
            _ => format!("{name}: "),
        };
        for period in &run.periods {
            let verdict = if period.ok {
                Verdict::Pass
            } else {
                Verdict::Fail
            };
            page.verdict(verdict, &format!("{lead}{}", run.verdict(period)));
            let name = format!("{lead}{} us", period.period_us);
            cases.push(Case { name, run, period });
        }
    }
    if let [(_, run)] = runs {
        run.caveats().iter().for_each(|text| page.paragraph(text));
    }
    page.heading("Period error");
    error_table(&mut page, &cases);
    if cases.len() > 1 {
        page.chart(&tail_chart(&cases));
    }
    for case in &cases {
        if cases.len() > 1 {
            page.heading(&case.name);
        }
        charts(&mut page, case);
        details(&mut page, case.period);
    }
    page.heading(if runs.len() > 1 { "The PCs" } else { "The PC" });
    host_table(&mut page, runs);
    for (name, run) in runs.iter().filter(|_| runs.len() > 1) {
        page.paragraph(&format!("{name}: {}", run.caveats().join(" ")));
    }
    page.heading("Terms");
    page.table(&[], &TERMS.map(|term| term.map(String::from).into()));
    page.finish()
}

fn limit(run: &Run) -> (String, f64) {
    (format!("P183 = {} us", run.p183_us), run.p183_us.into())
}

/// Shares, unlike counts, can be compared between runs of any length.
fn tail_chart(cases: &[Case]) -> Chart {
    let line = |case: &Case| Line::new(&case.name, tail(&case.period.figures.period_error));
    let mut x_limits: Vec<_> = cases.iter().map(|case| limit(case.run)).collect();
    x_limits.sort_by(|a, b| a.1.total_cmp(&b.1));
    x_limits.dedup();
    Chart {
        x_spacing: Spacing::Decades,
        y_spacing: Spacing::Decades,
        lines: cases.iter().map(line).collect(),
        x_limits,
        ..Chart::new(
            "Periods off by at least this much (further left is steadier)",
            ERROR_AXIS,
            "% of periods",
        )
    }
}

/// Ends at the worst period.
fn tail(errors: &Distribution) -> Vec<(f64, f64)> {
    let percent = |count: u64| 100.0 * count as f64 / errors.count as f64;
    let mut left = errors.count;
    let mut points = vec![(FLOOR_US, 100.0)];
    for bin in &errors.histogram {
        points.push((bin.from_us.max(FLOOR_US), percent(left)));
        left = left.saturating_sub(bin.count);
        let end = bin.to_us.min(errors.max_us).max(FLOOR_US);
        points.push((end, percent(left.max(1))));
    }
    points
}

fn charts(page: &mut Page, case: &Case) {
    let lines = |points: fn(&Figures) -> Vec<(f64, f64)>| {
        let plain = case.period.baseline.iter();
        std::iter::once(Line::new("syncaxis", points(&case.period.figures)))
            .chain(plain.map(|plain| Line::new("plain sleep", points(plain))))
            .collect()
    };
    page.chart(&Chart {
        x_spacing: Spacing::Decades,
        y_spacing: Spacing::Decades,
        marks: Marks::Bars,
        lines: lines(bars),
        x_limits: vec![limit(case.run)],
        ..Chart::new("Histogram", ERROR_AXIS, "periods")
    });
    page.chart(&Chart {
        y_spacing: Spacing::Decades,
        marks: Marks::Dots,
        lines: lines(timeline),
        y_limits: vec![limit(case.run)],
        ..Chart::new("Worst error over time", "time, s", ERROR_AXIS)
    });
}

/// The bars stand on a tenth, so that a bar of one period has a height.
fn bars(figures: &Figures) -> Vec<(f64, f64)> {
    const GROUND: f64 = 0.1;
    let mut points = Vec::new();
    for bin in &figures.period_error.histogram {
        let from = bin.from_us.max(bin.to_us / 2.0);
        let height = (bin.count as f64).max(GROUND);
        if points.last() == Some(&(from, GROUND)) {
            points.pop();
        } else {
            points.push((from, GROUND));
        }
        points.extend([(from, height), (bin.to_us, height), (bin.to_us, GROUND)]);
    }
    points
}

fn timeline(figures: &Figures) -> Vec<(f64, f64)> {
    let moments = figures.timeline.iter();
    moments
        .map(|moment| (moment.at_s, moment.error_us.max(FLOOR_US)))
        .collect()
}

fn error_table(page: &mut Page, cases: &[Case]) {
    let row = |name: &str, figures: &Figures| {
        let mut row = vec![name.to_owned(), figures.period_error.count.to_string()];
        row.extend(figures.period_error.columns().map(micros_text));
        row.push(figures.over_p183.to_string());
        row.push(figures.overruns.to_string());
        row
    };
    let mut rows = Vec::new();
    for Case { name, period, .. } in cases {
        rows.push(row(name, &period.figures));
        let plain = period.baseline.iter();
        rows.extend(plain.map(|plain| row(&format!("{name}, plain sleep"), plain)));
    }
    let header = [
        &["error in us, at", "periods"][..],
        &Distribution::COLUMNS,
        &["over P183", "overruns"],
    ];
    page.table(&header.concat(), &rows);
}

fn host_table(page: &mut Page, runs: &[(String, Run)]) {
    let facts: Vec<_> = runs.iter().map(|(_, run)| run.facts()).collect();
    let row = |index: usize| {
        let values = facts.iter().map(|facts| facts[index].1.clone());
        let name = facts.iter().take(1).map(|facts| facts[index].0.to_owned());
        name.chain(values).collect()
    };
    let rows: Vec<_> = (0..qualify::FACTS).map(row).collect();
    let names = runs.iter().map(|(name, _)| name.as_str());
    let header: Vec<_> = std::iter::once("").chain(names).collect();
    page.table(if runs.len() > 1 { &header } else { &[] }, &rows);
}

fn details(page: &mut Page, period: &PeriodResult) {
    let figures = &period.figures;
    page.paragraph(&period.summary());
    let rows = figures.distributions().map(|(name, distribution)| {
        let cells = distribution.columns().map(micros_text);
        std::iter::once(name.to_owned()).chain(cells).collect()
    });
    page.table(&[&["us"][..], &Distribution::COLUMNS].concat(), &rows);
    let worst: Vec<_> = figures.worst.iter().map(WorstCycle::cells).collect();
    page.table(&WorstCycle::COLUMNS, &worst);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_falls_from_all_periods_to_the_worst_one() {
        let errors = serde_json::json!({
            "count": 200, "max_us": 42.0,
            "p50_us": 0, "p90_us": 0, "p99_us": 0, "p99_9_us": 0, "p99_99_us": 0,
            "histogram": [
                {"from_us": 1.0, "to_us": 1.5, "count": 198},
                {"from_us": 30.0, "to_us": 50.0, "count": 2},
            ],
        });
        let points = tail(&serde_json::from_value(errors).unwrap());
        let expected = [(1.0, 100.0), (1.5, 1.0), (30.0, 1.0), (42.0, 0.5)];
        assert_eq!(points[1..], expected);
    }
}

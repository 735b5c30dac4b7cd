//! The page of one jitter run, or of several side by side.

use super::{Chart, Line, Page};
use crate::qualify::{self, Distribution, Figures, PeriodResult, Run, micros_text};

/// Smaller errors are drawn here, since a logarithmic axis has no zero.
const FLOOR_US: f64 = 0.01;

/// One curve: a period of a run, with the product's loop or with plain sleep.
struct Trace<'a> {
    name: String,
    figures: &'a Figures,
}

/// `runs` pairs each run with the name it goes by.
pub fn jitter_page(runs: &[(String, Run)]) -> String {
    let mut page = Page::new(&match runs {
        [(name, _)] => format!("SYNC timing of {name}"),
        _ => format!("SYNC timing of {} runs", runs.len()),
    });
    let mut traces = Vec::new();
    for (name, run) in runs {
        let lead = if runs.len() > 1 {
            format!("{name}: ")
        } else {
            String::new()
        };
        for period in &run.periods {
            page.verdict(period.ok, &format!("{lead}{}", run.verdict(period)));
            traces.extend(traces_of(&lead, period));
        }
    }
    if let [(_, run)] = runs {
        run.caveats().iter().for_each(|text| page.paragraph(text));
    }

    page.heading("Period error");
    period_table(&mut page, &traces);
    let mut limits: Vec<_> = runs.iter().map(|(_, run)| run.p183_us).collect();
    limits.sort_unstable();
    limits.dedup();
    let limits: Vec<_> = limits
        .into_iter()
        .map(|limit| (format!("P183 = {limit} us"), f64::from(limit)))
        .collect();
    page.chart(&Chart {
        log_x: true,
        log_y: true,
        lines: lines(&traces, |figures| steps(&figures.period_error)),
        x_limits: limits.clone(),
        ..Chart::new("Histogram", "period error, us", "periods")
    });
    page.chart(&Chart {
        log_y: true,
        dots: true,
        lines: lines(&traces, timeline),
        y_limits: limits,
        ..Chart::new("Worst error over time", "time, s", "period error, us")
    });

    page.heading(if runs.len() > 1 { "The PCs" } else { "The PC" });
    host_table(&mut page, runs);
    for (name, run) in runs {
        for period in &run.periods {
            page.heading(&format!("{name} at {} us", period.period_us));
            details(&mut page, &period.figures);
        }
        if runs.len() > 1 {
            run.caveats().iter().for_each(|text| page.paragraph(text));
        }
    }
    page.finish()
}

fn traces_of<'a>(lead: &str, period: &'a PeriodResult) -> impl Iterator<Item = Trace<'a>> {
    let name = format!("{lead}{} us", period.period_us);
    let plain = period.baseline.as_ref().map(|figures| Trace {
        name: format!("{name}, plain sleep"),
        figures,
    });
    let figures = &period.figures;
    std::iter::once(Trace { name, figures }).chain(plain)
}

fn lines(traces: &[Trace], points: impl Fn(&Figures) -> Vec<(f64, f64)>) -> Vec<Line> {
    let line = |trace: &Trace| Line::new(&trace.name, points(trace.figures));
    traces.iter().map(line).collect()
}

/// The outline of the bars. They stand on a half, so that a bar of one period has a height.
fn steps(distribution: &Distribution) -> Vec<(f64, f64)> {
    const GROUND: f64 = 0.5;
    let mut points = Vec::new();
    for bin in &distribution.histogram {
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

fn period_table(page: &mut Page, traces: &[Trace]) {
    let row = |trace: &Trace| {
        let figures = trace.figures;
        let mut row = vec![trace.name.clone(), figures.period_error.count.to_string()];
        row.extend(figures.period_error.columns().map(micros_text));
        row.push(figures.over_p183.to_string());
        row.push(figures.overruns.to_string());
        row.push(format!("{:.1}", figures.spin_cpu_percent));
        row
    };
    let header = [
        &["us", "periods"][..],
        &Distribution::COLUMNS,
        &["over P183", "overruns", "spin, % CPU"],
    ];
    page.table(
        &header.concat(),
        &traces.iter().map(row).collect::<Vec<_>>(),
    );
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

fn details(page: &mut Page, figures: &Figures) {
    let rows = figures.distributions().map(|(name, distribution)| {
        let cells = distribution.columns().map(micros_text);
        std::iter::once(name.to_owned()).chain(cells).collect()
    });
    page.table(&[&["us"][..], &Distribution::COLUMNS].concat(), &rows);
    page.paragraph(&figures.summary());
    let worst = figures.worst.iter().map(|cycle| {
        vec![
            format!("{:.3}", cycle.at_s),
            micros_text(cycle.error_us),
            micros_text(cycle.wake_up_us),
            micros_text(cycle.lock_us),
            micros_text(cycle.late_us),
            micros_text(cycle.hand_over_us),
        ]
    });
    page.table(
        &[
            "worst cycles: at, s",
            "period error, us",
            "wake-up, us",
            "lock, us",
            "late, us",
            "hand-over, us",
        ],
        &worst.collect::<Vec<_>>(),
    );
}

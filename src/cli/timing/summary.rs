//! A jitter run as text for the terminal.

use crate::qualify::{Distribution, Figures, PeriodResult, Run, WorstCycle, micros_text};

const BAR_COLUMNS: f64 = 24.0;
const WORST_SHOWN: usize = 5;

pub fn summary(run: &Run) -> String {
    let facts = run
        .facts()
        .map(|(name, value)| format!("{name:<14}{value}"));
    let mut lines = facts.to_vec();
    for period in &run.periods {
        lines.push(String::new());
        lines.extend(period_lines(period));
    }
    lines.push(String::new());
    lines.extend(run.periods.iter().map(|period| run.verdict(period)));
    lines.extend(run.caveats());
    lines.join("\n")
}

fn period_lines(period: &PeriodResult) -> Vec<String> {
    let figures = &period.figures;
    let row = |name: &str, cells: [String; 6]| {
        format!(
            "  {name:<20}{}",
            cells.map(|cell| format!(" {cell:>8}")).concat()
        )
    };
    let of = |name, distribution: &Distribution| row(name, distribution.columns().map(micros_text));
    let mut lines = vec![
        format!("Period {} us: {}", period.period_us, period.summary()),
        String::new(),
        row("us", Distribution::COLUMNS.map(String::from)),
    ];
    lines.extend(
        figures
            .distributions()
            .map(|(name, values)| of(name, values)),
    );
    if let Some(plain) = &period.baseline {
        lines.push(of("plain sleep's error", &plain.period_error));
    }
    lines.push(String::new());
    lines.extend(histogram(figures, period.baseline.as_ref()));
    lines.push(String::new());
    if let Some(plain) = &period.baseline {
        let share = |figures: &Figures| {
            let (over, all) = (figures.over_p183, figures.period_error.count);
            format!("{over} of {all} ({:.2}%)", 100.0 * over as f64 / all as f64)
        };
        lines.push(format!(
            "  over P183: {}; plain sleep {}\n",
            share(figures),
            share(plain)
        ));
    }
    let worst_row = |cells: &[String]| {
        let spans = cells[1..].iter().map(|cell| format!(" {cell:>10}"));
        format!("  {:>18}{}", cells[0], spans.collect::<String>())
    };
    lines.push(worst_row(&WorstCycle::COLUMNS.map(String::from)));
    let worst = figures.worst.iter().take(WORST_SHOWN);
    lines.extend(worst.map(|cycle| worst_row(&cycle.cells())));
    lines
}

/// Bars on a logarithmic scale, so that a single bad period shows beside a million good ones.
fn histogram(product: &Figures, plain: Option<&Figures>) -> Vec<String> {
    let columns = || {
        std::iter::once(product)
            .chain(plain)
            .map(|figures| &figures.period_error)
    };
    let length = |count: u64| (1.0 + count as f64).ln();
    let scale = BAR_COLUMNS / length(columns().map(|errors| errors.count).max().unwrap_or(1));
    let worst = columns().map(|errors| errors.max_us).fold(0.0, f64::max);
    let mut lines = vec![format!(
        "  {:<16}{:>8}{:25}{}",
        "period error",
        "periods",
        "",
        plain.map_or("", |_| "plain sleep")
    )];
    let edges = (0..10).flat_map(|decade| [1.0, 2.0, 5.0].map(|edge| edge * 10f64.powi(decade)));
    let mut from = -1.0;
    for to in edges {
        let bar = |errors: &Distribution| {
            let bins = errors.histogram.iter();
            let within = bins.filter(|bin| from < bin.to_us && bin.to_us <= to);
            let count = within.map(|bin| bin.count).sum();
            let bar = "#".repeat((length(count) * scale).ceil() as usize);
            format!("{count:>11} {bar:<24}")
        };
        lines.push(format!(
            "  <= {to:>7} us{}",
            columns().map(bar).collect::<String>()
        ));
        if to >= worst {
            break;
        }
        from = to;
    }
    lines
        .iter()
        .map(|line| line.trim_end().to_owned())
        .collect()
}

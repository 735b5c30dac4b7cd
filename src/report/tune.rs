//! The page of one tuning.

use super::chart::{Chart, Line};
use super::page::{Page, Verdict};
use crate::base::Error;
use crate::tune::{Figures, MAX_GAIN, Trial, Tuning};

const GAIN_AXIS: &str = "P38, 1/s";
const TIME_AXIS: &str = "time, s";
const ERROR_AXIS: &str = "following error, counts";

pub fn tune_page(tuning: &Tuning) -> String {
    let subject = &tuning.subject;
    let simulated = if subject.is_simulated {
        " (simulated)"
    } else {
        ""
    };
    let mut page = Page::new(&format!("Tuning of axis {}{simulated}", subject.axis.name));
    page.verdict(
        Verdict::Pass,
        &format!("For the machine file: {}", tuning.file_lines().join(", ")),
    );
    for warning in tuning.warnings() {
        page.verdict(Verdict::Fail, &format!("Warning: {warning}."));
    }
    page.table(&["", "before", "after"], &comparison(tuning));
    tuning
        .findings()
        .iter()
        .for_each(|finding| page.paragraph(finding));
    page.paragraph(tuning.fate());

    page.heading("Error against gain");
    page.paragraph(&format!(
        "The same slow move at each gain, at {}. Errors are in counts: 1000 counts are {}.",
        subject.speed(tuning.course.gentle_speed),
        subject.length(1000.0)
    ));
    page.chart(&error_chart(tuning));
    decay_chart(tuning)
        .iter()
        .for_each(|chart| page.chart(chart));
    let rows: Vec<_> = tuning.steps.iter().map(Figures::cells).collect();
    page.table(&Figures::COLUMNS, &rows);
    page.paragraph("An empty cell: the axis did not settle within a second, or did not ring.");

    page.heading("Before and after");
    let line = |name: &str, trial: &Trial| {
        Line::new(
            &format!("{name}: P38 = {}", trial.gain),
            trial.curve().collect(),
        )
    };
    page.chart(&Chart {
        lines: vec![
            line(before_name(tuning), &tuning.before),
            line("after", &tuning.after),
        ],
        ..Chart::new(
            "The slow move: start, constant speed, stop (above zero the shaft is behind)",
            TIME_AXIS,
            ERROR_AXIS,
        )
    });

    page.heading("Verification");
    verification(&mut page, tuning);
    page.finish()
}

/// So that the page of an earlier tuning does not pass for this one's.
pub fn failed_tune_page(axis: &str, error: &Error) -> String {
    let mut page = Page::new(&format!("Tuning of axis {axis}"));
    page.verdict(Verdict::Fail, &format!("No recommendation: {error}"));
    page.finish()
}

/// The drive's own gain is run only where the search has shown it to be safe.
fn ran_as_found(tuning: &Tuning) -> bool {
    tuning.original_gain == Some(tuning.before.gain)
}

fn before_name(tuning: &Tuning) -> &'static str {
    match ran_as_found(tuning) {
        true => "before",
        false => "the first step",
    }
}

fn comparison(tuning: &Tuning) -> Vec<Vec<String>> {
    let length = |counts| tuning.subject.counts_and_length(counts);
    let ran = ran_as_found(tuning).then(|| tuning.before.peak());
    let row = |name: &str, before: Option<String>, after| {
        vec![
            name.to_owned(),
            before.unwrap_or("not measured".into()),
            after,
        ]
    };
    vec![
        row(
            "position gain, P38",
            tuning.original_gain.map(|gain| gain.to_string()),
            tuning.choice.gain.to_string(),
        ),
        row(
            "following-error limit",
            tuning.original_limit.map(length),
            length(tuning.limit.counts.0 as f64),
        ),
        row(
            "peak error of the slow move",
            ran.map(length),
            length(tuning.after.peak()),
        ),
    ]
}

fn recommended(tuning: &Tuning) -> Vec<(String, f64)> {
    vec![(
        format!("recommended: {}", tuning.choice.gain),
        tuning.choice.gain,
    )]
}

fn error_chart(tuning: &Tuning) -> Chart {
    let line = |name, figure: fn(&Figures) -> f64| {
        Line::new(
            name,
            tuning
                .steps
                .iter()
                .map(|step| (step.gain, figure(step)))
                .collect(),
        )
    };
    Chart {
        lines: vec![
            line("peak", |step| step.peak),
            line("RMS", |step| step.rms),
            line("overshoot", |step| step.overshoot),
        ],
        x_limits: recommended(tuning),
        ..Chart::new("Error at each gain", GAIN_AXIS, ERROR_AXIS)
    }
}

fn decay_chart(tuning: &Tuning) -> Option<Chart> {
    let decays = tuning
        .steps
        .iter()
        .filter_map(|step| Some((step.gain, step.ringing?.decay)));
    let decays: Vec<_> = decays.collect();
    let edge = tuning
        .choice
        .unstable_at
        .filter(|&edge| edge < 4.0 * MAX_GAIN)?;
    let onward = vec![*decays.last()?, (edge, 0.0)];
    Some(Chart {
        lines: vec![
            Line::new("measured", decays),
            Line::new("extrapolated, never run", onward),
        ],
        x_limits: recommended(tuning),
        ..Chart::new(
            "How fast the ringing dies away (at zero the axis is unstable)",
            GAIN_AXIS,
            "decay, 1/s",
        )
    })
}

fn verification(page: &mut Page, tuning: &Tuning) {
    let (axis, trial) = (&tuning.subject.axis, &tuning.verification);
    let limit = tuning.limit.counts.0 as f64;
    let sizes = trial.curve().map(|(time, error)| (time, error.abs()));
    page.chart(&Chart {
        lines: vec![Line::new("error, without its sign", sizes.collect())],
        y_limits: vec![(format!("the new limit: {limit}"), limit)],
        ..Chart::new(
            "The hardest moves, with the new values",
            TIME_AXIS,
            ERROR_AXIS,
        )
    });
    let speeds = trial
        .speeds()
        .map(|(time, turns)| (time, axis.scale.units_of_turns(turns)));
    page.chart(&Chart {
        lines: vec![Line::new("reference", speeds.collect())],
        ..Chart::new(
            "Those moves",
            TIME_AXIS,
            &format!("velocity, {}/s", axis.unit),
        )
    });
}

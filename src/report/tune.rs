//! The page of one tuning.

use super::bode;
use super::chart::{Chart, Line};
use super::page::{Page, Verdict};
use crate::base::Error;
use crate::tune::{Figures, MAX_GAIN, Method, Trial, Tuning};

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

    if let Some(response) = &tuning.response {
        bode::draw(&mut page, tuning, response);
    }
    if let Some(choice) = tuning.choice {
        gains(&mut page, tuning, choice.gain);
    }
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

fn gains(page: &mut Page, tuning: &Tuning, gain: f64) {
    let subject = &tuning.subject;
    page.heading("Error against gain");
    page.paragraph(&format!(
        "The same slow move at each gain, at {}. Errors are in counts: 1000 counts are {}.",
        subject.speed(tuning.course.gentle_speed),
        subject.length(1000.0)
    ));
    if tuning.method == Method::Steps {
        page.chart(&error_chart(tuning, gain));
        decay_chart(tuning, gain)
            .iter()
            .for_each(|chart| page.chart(chart));
    }
    let rows: Vec<_> = tuning.steps.iter().map(Figures::cells).collect();
    page.table(&Figures::COLUMNS, &rows);
    page.paragraph("An empty cell: the axis did not settle within a second, or did not ring.");
    let line = |name: &str, trial: &Trial| {
        Line::new(
            &format!("{name}: P38 = {}", trial.gain),
            trial.curve().collect(),
        )
    };
    let before = if tuning.ran_as_found() {
        "before"
    } else {
        "the first step"
    };
    page.chart(&Chart {
        lines: vec![line(before, &tuning.before), line("after", &tuning.after)],
        ..Chart::new(
            "The slow move: reversal, constant speed, stop (above zero the shaft is behind)",
            TIME_AXIS,
            ERROR_AXIS,
        )
    });
}

fn comparison(tuning: &Tuning) -> Vec<Vec<String>> {
    let length = |counts| tuning.subject.counts_and_length(counts);
    let row = |name: &str, before: Option<String>, after| {
        vec![
            name.to_owned(),
            before.unwrap_or("not measured".into()),
            after,
        ]
    };
    let limit = row(
        "following-error limit",
        tuning.original_limit.map(length),
        length(tuning.limit.counts.0 as f64),
    );
    let Some(choice) = tuning.choice else {
        return vec![limit];
    };
    let before = tuning.ran_as_found().then_some(&tuning.before);
    let of_slow_move = |name, figure: fn(&Trial) -> f64| {
        row(
            name,
            before.map(figure).map(length),
            length(figure(&tuning.after)),
        )
    };
    vec![
        row(
            "position gain, P38",
            tuning.original_gain.map(|gain| gain.to_string()),
            choice.gain.to_string(),
        ),
        limit,
        of_slow_move("peak error of the slow move", Trial::peak),
        of_slow_move("RMS error of the slow move", Trial::rms),
    ]
}

fn recommended(gain: f64) -> Vec<(String, f64)> {
    vec![(format!("recommended: {gain}"), gain)]
}

fn error_chart(tuning: &Tuning, gain: f64) -> Chart {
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
        x_limits: recommended(gain),
        ..Chart::new("Error at each gain", GAIN_AXIS, ERROR_AXIS)
    }
}

fn decay_chart(tuning: &Tuning, gain: f64) -> Option<Chart> {
    let decays = tuning
        .steps
        .iter()
        .filter_map(|step| Some((step.gain, step.ringing?.decay)));
    let decays: Vec<_> = decays.collect();
    let edge = tuning
        .choice?
        .unstable_at
        .filter(|&edge| edge < 4.0 * MAX_GAIN)?;
    let onward = vec![*decays.last()?, (edge, 0.0)];
    Some(Chart {
        lines: vec![
            Line::new("measured", decays),
            Line::new("extrapolated, never run", onward),
        ],
        x_limits: recommended(gain),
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

//! The frequency response of a tuning, as Bode plots.

use num_complex::Complex64 as Complex;

use super::chart::{Chart, Line, Shape};
use super::gap::{Gap, Side};
use super::page::Page;
use super::scale::Spacing;
use crate::tune::{Feature, Point, Response, Tuning, decibels};

const FREQUENCY_AXIS: &str = "frequency, Hz";

pub(super) fn draw(page: &mut Page, tuning: &Tuning, response: &Response) {
    page.heading("Frequency response");
    if response.sure_points().next().is_none() {
        return page.paragraph("The sweep was too poor to draw.");
    }
    page.figures(&figures(tuning, response));
    page.paragraph(
        "The axis was wobbled a little, from slow to fast. Each chart has that frequency from left to right. \
         0 dB is \"as large\", -6 dB half as large. A curve breaks off where noise hid the answer.",
    );
    if let Some(gain) = tuning.gain() {
        open_loop(page, tuning, response, gain);
    }
    closed_loop(page, response, tuning.gain().unwrap_or(0.0));
}

fn figures(tuning: &Tuning, response: &Response) -> Vec<(String, String)> {
    let gain = tuning.gain().unwrap_or(0.0);
    let mut figures = Vec::new();
    if let Some(margins) = tuning.margins() {
        let least = format!("over {:.0} dB", margins.least_gain.floor());
        figures.push((
            "gain margin",
            margins
                .gain
                .map_or(least, |margin| format!("{:.1} dB", margin.value)),
        ));
        figures.extend(
            margins
                .phase
                .map(|margin| ("phase margin", format!("{:.0}°", margin.value))),
        );
    }
    let resonance = response
        .resonance()
        .map(|dip| format!("{:.1} Hz", dip.hertz));
    figures.push((
        "resonance of the load",
        resonance.unwrap_or("none seen".into()),
    ));
    figures.extend(
        response
            .bandwidth(gain)
            .map(|hertz| ("follows up to", format!("{hertz:.1} Hz"))),
    );
    figures
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

/// The size in dB and the phase in degrees, with the pen lifted where a point is not sure.
fn curves(response: &Response, value: impl Fn(&Point) -> Complex) -> [Vec<(f64, f64)>; 2] {
    let (mut sizes, mut phases, mut phase) = (Vec::new(), Vec::new(), -90.0_f64);
    for point in &response.points {
        let hertz = if point.is_sure() {
            point.hertz
        } else {
            f64::NAN
        };
        if point.is_sure() {
            let wrapped = value(point).arg().to_degrees();
            phase = wrapped + 360.0 * ((phase - wrapped) / 360.0).round();
        }
        let size = if point.is_sure() {
            decibels(value(point).norm())
        } else {
            f64::NAN
        };
        sizes.push((hertz, size));
        phases.push((hertz, phase));
    }
    [sizes, phases]
}

fn chart(title: &str, y_label: &str, line: Line) -> Chart {
    Chart {
        x_spacing: Spacing::OneTwoFive,
        lines: vec![line],
        ..Chart::new(title, FREQUENCY_AXIS, y_label)
    }
}

fn gap(name: String, side: Side, feature: Feature, ends: [f64; 2]) -> Gap {
    Gap {
        name,
        side,
        x: feature.hertz,
        ends,
    }
}

fn open_loop(page: &mut Page, tuning: &Tuning, response: &Response, gain: f64) {
    page.paragraph(
        "An error makes the drive move the shaft, which changes the error: that is the loop. If at some frequency \
         an error came back as large as it was (0 dB) and half a swing late (-180°), the axis would oscillate by \
         itself. The green bars show how far it is from that.",
    );
    let [sizes, phases] = curves(response, |point| point.open_loop(gain));
    let name = match tuning.choice {
        Some(_) => format!("P38 = {gain}"),
        None => format!("position gain {gain}"),
    };
    let margins = tuning.margins();
    let gain_margin = margins.and_then(|margins| margins.gain).map(|margin| {
        gap(
            format!("gain margin {:.1} dB", margin.value),
            Side::Right,
            margin,
            [0.0, -margin.value],
        )
    });
    let phase_margin = margins.and_then(|margins| margins.phase).map(|margin| {
        let is_late = phases
            .iter()
            .find(|point| point.0 >= margin.hertz)
            .is_some_and(|point| point.1 < -180.0);
        let reach = if is_late { -margin.value } else { margin.value };
        gap(
            format!("phase margin {:.0}°", margin.value),
            Side::Left,
            margin,
            [-180.0, reach - 180.0],
        )
    });
    page.chart(&Chart {
        y_limits: vec![("0 dB".into(), 0.0)],
        gaps: Vec::from_iter(gain_margin),
        ..chart(
            "Round the loop: how large an error comes back",
            "size, dB",
            Line::new(&name, sizes),
        )
    });
    page.chart(&Chart {
        y_spacing: Spacing::Degrees,
        y_limits: vec![("-180°".into(), -180.0)],
        gaps: Vec::from_iter(phase_margin),
        ..chart(
            "Round the loop: how late it comes back",
            "phase, degrees",
            Line::new(&name, phases),
        )
    });
}

fn closed_loop(page: &mut Page, response: &Response, gain: f64) {
    page.paragraph(
        "From the reference to the shaft, a perfect axis stays at 0 dB and 0°. At a peak it overshoots and rings. \
         At a sharp dip the load swings on its belt or coupling, and holds the motor still.",
    );
    let [sizes, phases] = curves(response, |point| response.closed_loop(point, gain));
    let size_at = |hertz: f64| {
        sizes
            .iter()
            .find(|point| point.0 >= hertz)
            .map_or(0.0, |point| point.1)
    };
    let peak = response.peak(gain).map(|peak| {
        gap(
            format!("peak {:.1} dB", peak.value),
            Side::Above,
            peak,
            [0.0, peak.value],
        )
    });
    let dip = response.resonance().map(|dip| {
        let floor = size_at(dip.hertz);
        gap(
            format!("resonance {:.1} Hz", dip.hertz),
            Side::Above,
            dip,
            [floor, floor - dip.value],
        )
    });
    page.chart(&Chart {
        y_limits: vec![("0 dB".into(), 0.0)],
        gaps: peak.into_iter().chain(dip).collect(),
        ..chart(
            "Reference to shaft: how far the shaft moves",
            "size, dB",
            Line::new("shaft", sizes),
        )
    });
    page.chart(&Chart {
        y_spacing: Spacing::Degrees,
        shape: Shape::Strip,
        ..chart(
            "Reference to shaft: how late it moves",
            "phase, degrees",
            Line::new("shaft", phases),
        )
    });
}

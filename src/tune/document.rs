//! What a tuning found, as JSON. The keys are part of the command's output.

use serde_json::{Value, json};

use super::margins::{Feature, decibels};
use super::operator::Keep;
use super::outcome::Tuning;
use super::response::{Point, Response};
use super::search::Reason;
use super::subject::rounded;
use super::trial::Figures;

fn step(step: &Figures) -> Value {
    json!({
        "p38": step.gain,
        "peak_counts": step.peak,
        "rms_counts": step.rms,
        "overshoot_counts": step.overshoot,
        "settling_s": step.settling,
        "ringing_hz": step.ringing.map(|ringing| ringing.hertz()),
        "decay_per_s": step.ringing.map(|ringing| ringing.decay),
    })
}

fn stopped_by(reason: Reason) -> &'static str {
    match reason {
        Reason::Maximum => "maximum",
        Reason::GrowingError | Reason::Worse => "growing_error",
        Reason::Ringing
        | Reason::GainMargin
        | Reason::PhaseMargin
        | Reason::Doubt
        | Reason::Hidden
        | Reason::Unchanged => "ringing",
    }
}

fn points(response: &Response, gain: Option<f64>) -> Value {
    let point = |point: &Point| {
        let closed = response.closed_loop(point, gain.unwrap_or(0.0));
        let open = gain.map(|gain| point.open_loop(gain));
        json!({
            "hz": rounded(point.hertz, 4),
            "closed_db": rounded(decibels(closed.norm()), 4),
            "closed_deg": rounded(closed.arg().to_degrees(), 4),
            "open_db": open.map(|open| rounded(decibels(open.norm()), 4)),
            "open_deg": open.map(|open| rounded(open.arg().to_degrees(), 4)),
        })
    };
    response.sure_points().map(point).collect()
}

impl Tuning {
    pub fn to_json(&self) -> Value {
        let (margins, response) = (self.margins(), self.response.as_ref());
        let gain = self.gain().unwrap_or(0.0);
        let mut document = Value::from(
            self.limit
                .document(&self.subject, self.choice.map(|choice| choice.gain)),
        );
        document["p184"] = json!(self.start_up_time.map(|time| time as u32));
        document["delay_cycles"] = json!(self.delay.map(|_| self.delay_cycles));
        document["settle_time"] = json!(self.settle_time);
        document["method"] = json!(self.method);
        document["stopped_by"] = json!(self.choice.map(|choice| stopped_by(choice.reason)));
        document["least_gain_margin_db"] = json!(margins.map(|margins| margins.least_gain));
        let features: [(&str, &str, Option<Feature>); 4] = [
            (
                "gain_margin",
                "db",
                margins.and_then(|margins| margins.gain),
            ),
            (
                "phase_margin",
                "deg",
                margins.and_then(|margins| margins.phase),
            ),
            ("resonance", "db", response.and_then(Response::resonance)),
            (
                "amplification",
                "db",
                response.and_then(|response| response.peak(gain)),
            ),
        ];
        for (name, unit, feature) in features {
            document[format!("{name}_{unit}")] = json!(feature.map(|feature| feature.value));
            document[format!("{name}_hz")] = json!(feature.map(|feature| feature.hertz));
        }
        document["bandwidth_hz"] = json!(response.and_then(|response| response.bandwidth(gain)));
        document["steps"] = self.steps.iter().map(step).collect();
        document["applied"] = json!(self.keep != Keep::Nothing);
        document["stored"] = json!(self.keep == Keep::Stored);
        document["machine_file_lines"] = json!(self.file_lines());
        document["warnings"] = json!(self.warnings());
        document["response"] = json!(response.map(|response| points(response, self.gain())));
        document
    }
}

//! The answer to a line of a program, for a person to read.

use serde_json::{Map, Value};

/// A line of text for each field of the answer, and for each axis of `status`.
pub fn in_words(json: &str) -> String {
    let answer: Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
    let number = answer.get("line").unwrap_or(&Value::Null);
    let mut lines = Vec::new();
    // After `line` and `ok`.
    for (key, value) in answer.iter().skip(2) {
        match (key.as_str(), value) {
            ("axes", Value::Object(axes)) => lines.extend(axes.iter().map(axis)),
            ("inputs" | "outputs", Value::Object(values)) => {
                let values = values.iter().map(|(name, it)| format!(" {name}={it}"));
                lines.push(format!("{key}:{}", values.collect::<String>()));
            }
            _ => lines.push(format!("{key} {value}")),
        }
    }
    let lines = lines.iter().map(|it| format!("line {number}: {it}"));
    lines.collect::<Vec<_>>().join("\n")
}

fn axis((name, status): (&String, &Value)) -> String {
    let parts = status.as_object().into_iter().flatten();
    let parts = parts.filter_map(|(key, value)| {
        let key = key.replace('_', " ");
        Some(match value {
            Value::String(state) => state.clone(),
            Value::Bool(true) => key,
            Value::Bool(false) => format!("not {key}"),
            _ => format!("{key} {:.4}", value.as_f64()?),
        })
    });
    format!("axis {name}: {}", parts.collect::<Vec<_>>().join(", "))
}

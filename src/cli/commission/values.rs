//! Values of the dictionary as output.

use crate::canopen::eds::{DataType, Entry, Value};
use serde_json::{Number, json};

/// A number where the type is numeric, else a string; bytes in hex.
pub fn to_json(value: Option<&Value>) -> serde_json::Value {
    match value {
        None => json!(null),
        Some(Value::Integer(integer)) => json!(Number::from_i128(*integer)),
        Some(Value::Real(real)) => json!(real),
        Some(Value::Text(text)) => json!(text),
        Some(bytes @ Value::Bytes(_)) => json!(bytes.to_string()),
    }
}

/// Unsigned numbers come in hex too, since many are bit fields.
pub fn to_text(value: &Value, data_type: DataType) -> String {
    match (value, data_type) {
        (Value::Integer(number @ 10..), DataType::Unsigned(bytes)) => {
            let digits = 2 * usize::from(bytes);
            format!("{number} (0x{number:0digits$X})")
        }
        _ => value.to_string(),
    }
}

/// `[0..100]`, with an open end left blank.
pub fn limits(entry: &Entry) -> String {
    let end = |limit: &Option<Value>| limit.as_ref().map(Value::to_string).unwrap_or_default();
    format!("[{}..{}]", end(&entry.low_limit), end(&entry.high_limit))
}

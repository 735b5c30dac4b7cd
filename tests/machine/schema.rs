//! Holds the JSON Schema to the reader of machine files, by asking the reader what it takes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::{Value, json};
use syncaxis::internal::machine::Description;

const SCHEMA: &str = include_str!("../../schema/machine.schema.json");

/// Has each table in each of its forms.
const SAMPLE: &str = r#"
period_us = 8000
realtime = {}
bus = [{}]
device = [{ name = "io", node = 10, sdo = [{ index = 0x2000, value = 1, type = "u8" }] }]
output = [{ name = "valve", index = 0x6200, sub = 1, bit = 0 }]
input = [
  { name = "follower", index = 0x6000, sub = 1, bit = 0, sim = { follows = "valve" } },
  { name = "switch", index = 0x6000, sub = 1, bit = 1, sim = { axis = "x", from = 1, to = 2 } },
  { name = "level", index = 0x6401, sub = 1, sim = { value = 1 } },
]
gcode = { g54 = {} }

[[axis]]
name = "x"
node = 1
max_velocity = 20
max_acceleration = 200
max_jerk = 4000
homing = { method = 8 }
parameters = { p = 0x200D, c = 0x200E, d = 0x200F, p38_scale = 10 }
sim = { drive = {}, opendrive = {} }

[[axis]]
name = "y"
node = 2
max_velocity = 20
max_acceleration = 200
max_jerk = 4000
homing = { method = "latch" }

[[axis]]
name = "x2"
node = 3
max_velocity = 20
max_acceleration = 200
max_jerk = 4000
homing = { input = "switch" }
gantry = { with = "x", max_skew = 0.5 }

[[axis]]
name = "z"
drive = "cia402"
eds = "cia402.eds"
node = 4
max_velocity = 20
max_acceleration = 200
max_jerk = 4000
homing = { method = 8 }

[[axis]]
name = "belt"
drive = "cia406"
node = 5
counts_per_turn = 8192
sim = {}

[[axis]]
name = "guide"
drive = "ministep"
port = "sim"
max_velocity = 4000
max_acceleration = 20000
homing = { method = 21 }
"#;

fn read(machine: &Value) -> Result<Description, String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/sample.toml");
    Description::parse(&path, &toml::to_string(machine).unwrap()).map_err(|it| it.to_string())
}

/// One table of the sample.
struct Table {
    /// Its JSON pointer.
    place: String,
    /// Where its schema is, which tables of one kind have in common.
    kind: String,
    schema: Value,
    /// What the reader takes there, by its own word.
    keys: Vec<String>,
    /// The sample with only what this table needs, which is quicker to read.
    machine: Value,
}

impl Table {
    fn with(&self, key: &str, value: Option<Value>) -> Result<Description, String> {
        let mut machine = self.machine.clone();
        let table = machine.pointer_mut(&self.place).unwrap();
        let table = table.as_object_mut().unwrap();
        table.remove(key);
        table.extend(value.map(|value| (key.to_owned(), value)));
        read(&machine)
    }

    fn rules(&self) -> impl Iterator<Item = (&str, &Value)> {
        (self.keys.iter()).map(|key| (key.as_str(), &self.schema["properties"][key]))
    }
}

fn tables() -> Vec<Table> {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    let sample: Value = toml::from_str(SAMPLE).unwrap();
    read(&sample).unwrap();
    let (mut tables, mut pending) = (Vec::new(), vec![(String::new(), String::new())]);
    while let Some((place, mut kind)) = pending.pop() {
        let Some(rule) = schema.pointer(&kind) else {
            panic!("the schema lacks {kind}");
        };
        if let Some(target) = rule["$ref"].as_str() {
            kind = target[1..].to_owned();
        }
        match sample.pointer(&place).unwrap() {
            Value::Array(items) => pending.extend(
                (0..items.len()).map(|at| (format!("{place}/{at}"), format!("{kind}/items"))),
            ),
            Value::Object(table) => {
                let within = |key| (format!("{place}/{key}"), format!("{kind}/properties/{key}"));
                pending.extend(table.keys().map(within));
                let mut machine = sample.clone();
                let last_axis = place.strip_prefix("/axis/").map(|it| &it[..1]);
                let last_axis = last_axis.map_or(0, |it| it.parse().unwrap());
                (machine["axis"].as_array_mut().unwrap()).truncate(last_axis + 1);
                let mut table = Table {
                    schema: schema.pointer(&kind).unwrap().clone(),
                    keys: Vec::new(),
                    place,
                    kind,
                    machine,
                };
                let refusal = table.with("qqqqqqqq", Some(json!(1))).unwrap_err();
                let (_, keys) = refusal.split_once("the keys here are ").expect(&refusal);
                table.keys = keys.split(", ").map(String::from).collect();
                tables.push(table);
            }
            _ => {}
        }
    }
    tables.sort_by(|one, other| one.place.cmp(&other.place));
    tables
}

#[test]
fn it_has_the_readers_keys_and_no_others() {
    let mut kinds: BTreeMap<String, (Value, BTreeSet<String>)> = BTreeMap::new();
    for table in tables() {
        let kind = kinds.entry(table.kind);
        let (_, keys) = kind.or_insert((table.schema, BTreeSet::new()));
        keys.extend(table.keys);
    }
    let in_the_schema = SCHEMA.matches("\"properties\"").count();
    assert_eq!(kinds.len(), in_the_schema, "the sample lacks a table");
    for (kind, (schema, known)) in kinds {
        let listed = schema["properties"].as_object().unwrap().keys();
        let listed: BTreeSet<String> = listed.cloned().collect();
        let odd: Vec<_> = listed.symmetric_difference(&known).collect();
        assert!(odd.is_empty(), "only one of the two has {odd:?}, at {kind}");
    }
}

/// Values that break a rule of the schema.
fn forbidden(rule: &Value) -> Vec<Value> {
    let types = [
        ("string", json!("qqqqqqqq")),
        ("boolean", json!(true)),
        ("number", json!(1.5)),
        ("array", json!([1, 2])),
    ];
    let allowed = rule["type"].to_string();
    let wrong = types.into_iter();
    let wrong = wrong.filter(|(name, _)| rule["type"] != Value::Null && !allowed.contains(name));
    let beyond = [("minimum", -1), ("maximum", 1), ("exclusiveMinimum", 0)];
    let beyond = beyond.into_iter().filter_map(|(bound, way)| {
        Some(match rule["type"] == "integer" {
            true => json!(rule[bound].as_i64()? + way),
            false => json!(rule[bound].as_f64()? + 1e-5 * way as f64),
        })
    });
    wrong.map(|(_, value)| value).chain(beyond).collect()
}

#[test]
fn what_it_forbids_the_reader_refuses() {
    for table in tables() {
        let place = &table.place;
        for (key, rule) in table.rules() {
            for value in forbidden(rule) {
                let words = format!("the reader takes {key} = {value}, at {place}");
                assert!(table.with(key, Some(value)).is_err(), "{words}");
            }
        }
        for key in table.schema["required"].as_array().into_iter().flatten() {
            let without = table.with(key.as_str().unwrap(), None);
            assert!(without.is_err(), "{place} does without {key}");
        }
    }
}

#[test]
fn its_choices_and_defaults_are_the_readers() {
    let mut tried = BTreeSet::new();
    for table in tables() {
        for (key, rule) in table.rules() {
            if !tried.insert((table.kind.clone(), key.to_owned())) {
                continue;
            }
            let choices = (rule["enum"].as_array()).or(rule["anyOf"][0]["enum"].as_array());
            if let Some(choices) = choices {
                let odd = match choices[0].is_string() {
                    true => json!("qqqqqqqq"),
                    false => json!(1),
                };
                let refusal = table.with(key, Some(odd)).unwrap_err();
                let list = (refusal.split_once("one of ")).or(refusal.split_once("expected "));
                let list = list.expect(&refusal).1.replace(" or ", ", ");
                let bare = |word: &str| word.trim_matches(['"', '`', '[', ']']).to_owned();
                let known: BTreeSet<_> = list.split(", ").map(bare).collect();
                let listed = choices.iter().map(|it| bare(&it.to_string())).collect();
                assert_eq!(known, listed, "{key}");
                if let Some(word) = choices[0].as_str() {
                    let [lower, upper] = [word.to_owned(), word.to_uppercase()]
                        .map(|word| format!("{:?}", table.with(key, Some(word.into()))));
                    assert!(lower == upper, "{key} is not read in any letter case");
                }
            }
            if let Some(default) = rule.get("default") {
                let [given, left_out] = [Some(default.clone()), None].map(|value| {
                    let machine = table.with(key, value).unwrap();
                    format!("{machine:?}")
                });
                assert!(given == left_out, "{key} is not {default} by default");
            }
        }
    }
}

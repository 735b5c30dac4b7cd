//! Holds the imports in `src/` to the layers of docs/architecture.md.

use std::path::{Path, PathBuf};

/// Each folder, and all that it may import besides `base` and `text`.
const LAYERS: &[(&str, &[&str])] = &[
    ("base", &[]),
    ("text", &[]),
    ("can", &[]),
    ("motion", &[]),
    ("canopen", &["can"]),
    ("ds402", &[]),
    ("drive", &["can", "motion", "canopen", "ds402"]),
    ("stepper", &["motion", "ds402"]),
    ("master", &["can", "motion", "canopen", "ds402", "drive"]),
    ("rt", &["can"]),
    // The simulators share no codec with the master, or a mistake on both sides would cancel out.
    (
        "sim",
        &[
            "can",
            "canopen::eds",
            "stepper::Address",
            "stepper::Config",
            "stepper::Kind",
        ],
    ),
    (
        "config",
        &[
            "can", "motion", "canopen", "drive", "stepper", "master", "rt", "sim",
        ],
    ),
    (
        "runtime",
        &["can", "motion", "canopen", "master", "rt", "sim", "config"],
    ),
    (
        "api",
        &[
            "can", "motion", "canopen", "drive", "stepper", "master", "rt", "sim", "config",
            "runtime",
        ],
    ),
    ("program", &["motion", "stepper", "config", "api"]),
    (
        "tune",
        &[
            "motion", "ds402", "drive", "master", "config", "runtime", "api",
        ],
    ),
    (
        "qualify",
        &["can", "motion", "master", "rt", "sim", "config"],
    ),
    (
        "commission",
        &["can", "canopen", "ds402", "drive", "master", "rt", "sim"],
    ),
    (
        "report",
        &[
            "can", "motion", "drive", "master", "rt", "config", "runtime", "api", "tune", "qualify",
        ],
    ),
];
/// The master is pure: these would give it a clock, a socket or a wait.
const IMPURE: [&str; 6] = [
    "Instant",
    "SystemTime",
    "std::thread",
    "std::fs",
    "std::sync",
    "SocketBus",
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| {
        if path.is_dir() {
            sources(&path)
        } else {
            vec![path]
        }
    });
    files
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .collect()
}

/// The paths that follow `crate::`, with their braces multiplied out.
fn imports(source: &str) -> Vec<String> {
    let code: Vec<&str> = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect();
    let mut found = Vec::new();
    for rest in code.join("\n").split("crate::").skip(1) {
        let (mut prefixes, mut path) = (Vec::new(), String::new());
        for letter in rest.chars() {
            match letter {
                _ if letter.is_alphanumeric() || "_:*".contains(letter) => path.push(letter),
                '{' if path.is_empty() || path.ends_with(':') => prefixes.push(path.clone()),
                ' ' | '\n' if !prefixes.is_empty() => {}
                _ => {
                    found
                        .extend(Some(path).filter(|path| !path.is_empty() && !path.ends_with(':')));
                    if letter == '}' {
                        prefixes.pop();
                    }
                    let Some(prefix) = prefixes.last() else { break };
                    path = prefix.clone();
                }
            }
        }
    }
    found
}

#[test]
fn imports_are_read_in_every_form() {
    let source = "use crate::a::{b, c::{D, E}};\n// crate::no\nuse crate::{\n  f,\n  g,\n};\nlet x = crate::h::i(1);";
    assert_eq!(
        imports(source),
        ["a::b", "a::c::D", "a::c::E", "f", "g", "h::i"]
    );
}

#[test]
fn each_folder_imports_only_from_the_layers_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut breaches = Vec::new();
    for file in sources(&root) {
        let place = file.strip_prefix(&root).unwrap();
        let folder = place.iter().next().unwrap().to_str().unwrap();
        if matches!(folder, "cli" | "lib.rs" | "main.rs") {
            continue;
        }
        let (_, allowed) = LAYERS
            .iter()
            .find(|(name, _)| *name == folder)
            .unwrap_or_else(|| panic!("{folder} has no layer"));
        let source = std::fs::read_to_string(&file).unwrap();
        let within = |path: &str, layer: &str| {
            path.strip_prefix(layer)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
        };
        for path in imports(&source) {
            if !allowed
                .iter()
                .chain(&[folder, "base", "text"])
                .any(|layer| within(&path, layer))
            {
                breaches.push(format!("{} imports {path}", place.display()));
            }
        }
        let impure = IMPURE
            .iter()
            .filter(|word| folder == "master" && source.contains(**word));
        breaches.extend(impure.map(|word| format!("{} uses {word}", place.display())));
    }
    assert!(breaches.is_empty(), "{breaches:#?}");
}

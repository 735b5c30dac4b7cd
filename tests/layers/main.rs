//! Holds the imports in `src/` to the layers of docs/contributing/architecture.md.

mod circles;
mod file;
mod imports;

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
            "gcode", "can", "motion", "canopen", "ds402", "drive", "stepper", "master", "rt",
            "sim", "config", "runtime",
        ],
    ),
    ("gcode", &["motion", "config"]),
    (
        "program",
        &[
            "canopen",
            "motion",
            "stepper",
            "master::MoveKind",
            "config",
            "api",
            "gcode",
        ],
    ),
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
        "confirm",
        &[
            "can",
            "motion",
            "canopen",
            "ds402",
            "drive",
            "master",
            "sim",
            "config",
            "runtime",
            "api",
            "commission",
        ],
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

fn product() -> imports::Crate {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |file: PathBuf| {
        let place = file.strip_prefix(&root).unwrap().display().to_string();
        (place, std::fs::read_to_string(file).unwrap())
    };
    let files: Vec<_> = sources(&root).into_iter().map(read).collect();
    imports::Crate::of(files.iter().map(|(place, text)| (&**place, &**text)))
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
        let paths = file::File::read(&source).mentioned;
        let paths = paths.iter().map(|path| path.join("::"));
        for path in paths.filter_map(|path| Some(path.strip_prefix("crate::")?.to_owned())) {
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

//! The data sheets of the standard drives, as files.

#[allow(dead_code)]
#[path = "../../cia402/sheet.rs"]
mod sheet;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use sheet::Sheet;

pub const COUNTS_PER_TURN: f64 = 10_000.0;

/// With heartbeats, with guarding, and with the control word and the reference in PDOs apart.
pub static FILES: LazyLock<[PathBuf; 3]> = LazyLock::new(|| {
    let apart = Sheet::new()
        .with_fixed_pdo(0x1400, 0x200, &[0x6040_0010])
        .with_fixed_pdo(0x1401, 0x300, &[0x607A_0020]);
    let guarded = Sheet::new().without("1016").without("1017").with_guarding();
    [
        ("heartbeat", Sheet::new()),
        ("guarded", guarded),
        ("apart", apart),
    ]
    .map(|(name, sheet)| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let (draft, file) = (
            tempfile::NamedTempFile::new_in(folder).unwrap(),
            folder.join(format!("{name}.eds")),
        );
        // Another campaign may be reading it.
        std::fs::write(&draft, sheet.to_string()).unwrap();
        draft.persist(&file).unwrap();
        file
    })
});
pub const APART: usize = 2;

//! No circle of imports among the files and subfolders of any folder.

use std::collections::{BTreeMap, BTreeSet};

use crate::imports::Crate;

/// The imports that lie on a circle, as `folder: file -> file (names)`.
fn circles(tree: &Crate) -> Vec<String> {
    let mut folders = BTreeMap::<String, BTreeMap<(String, String), BTreeSet<String>>>::new();
    for (from, to, name) in tree.imports() {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let member = |module: &[String]| module.get(shared).cloned().unwrap_or("mod".to_owned());
        let edges = folders.entry(from[..shared].join("/")).or_default();
        let names = edges.entry((member(&from), member(&to))).or_default();
        names.insert(name);
    }
    let mut found = Vec::new();
    for (folder, edges) in &folders {
        for ((from, to), names) in edges {
            let (mut reached, mut open) = (BTreeSet::new(), vec![to]);
            while let Some(member) = open.pop() {
                let next = edges.keys().filter(|(from, _)| from == member);
                open.extend(next.map(|(_, to)| to).filter(|to| reached.insert(*to)));
            }
            if reached.contains(from) {
                let names = Vec::from_iter(names.iter().map(String::as_str)).join(" ");
                found.push(format!("{folder}: {from} -> {to} ({names})"));
            }
        }
    }
    found
}

#[test]
fn no_folder_has_a_circle_of_imports() {
    let found = circles(&crate::product());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_circle_is_noticed_in_every_form() {
    let with_b = |b: &str| {
        circles(&Crate::of([
            ("lib.rs", "mod f; pub use f::A as Public;"),
            ("f/mod.rs", "mod a; mod b; mod c; pub use a::A; use c::*;"),
            ("f/a.rs", "use super::b::B; pub struct A;"),
            ("f/b/mod.rs", "mod deep; pub use deep::B;"),
            ("f/b/deep.rs", b),
            ("f/c.rs", "pub struct Leaf;"),
        ]))
    };
    for back in [
        "use super::super::a::A;",
        "use super::super::{Leaf, A};",
        "use crate::Public;",
        "use crate::f::{self as folder}; fn g(_: folder::A) {}",
        "fn g() { println!(\"{}\", crate::f::A); }",
        "mod inner { use super::super::super::A; }",
    ] {
        assert_eq!(with_b(back), ["f: a -> b (B)", "f: b -> a (A)"], "{back}");
    }
    for harmless in [
        "use crate::f::Leaf;",
        "pub(in crate::f) struct B; // crate::f::A",
        "mod tests { use crate::f::A; }",
    ] {
        assert_eq!(with_b(harmless), [""; 0], "{harmless}");
    }
}

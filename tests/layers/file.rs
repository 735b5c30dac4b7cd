//! The paths that one source file mentions, and the names that it defines.

use std::collections::{BTreeMap, BTreeSet};

/// The names that lead to a module or an item.
pub type Names = Vec<String>;

const DEFINING: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

/// Its inline modules count as part of it, but for `tests`.
#[derive(Default)]
pub struct File {
    /// The names that `use` brings in, each with its path.
    pub aliases: BTreeMap<String, Names>,
    pub defined: BTreeSet<String>,
    /// With their braces multiplied out. A glob ends in `*`.
    pub mentioned: Vec<Names>,
}

impl File {
    pub fn read(source: &str) -> Self {
        let (mut file, tokens) = (Self::default(), tokens(source));
        let mut rest = &tokens[..];
        // For each open brace, the inline module that it begins.
        let mut open: Vec<Option<&str>> = Vec::new();
        while !rest.is_empty() {
            let (mut found, is_use) = (Vec::new(), rest[0] == "use");
            match rest {
                ["use", ..] => rest = tree(&rest[1..], Vec::new(), &mut found),
                [_, "::", ..] => rest = tree(rest, Vec::new(), &mut found),
                ["mod", name, "{", ..] => {
                    open.push(Some(name));
                    rest = &rest[3..];
                }
                _ => {
                    match rest {
                        ["{", ..] => open.push(None),
                        ["}", ..] => _ = open.pop(),
                        [kind, name, ..] if open.is_empty() && DEFINING.contains(kind) => {
                            file.defined.insert(name.to_string());
                        }
                        _ => {}
                    }
                    rest = &rest[1..];
                }
            }
            for (mut path, name) in found.into_iter().filter(|_| !open.contains(&Some("tests"))) {
                let ups = path.iter().take_while(|name| *name == "super").count();
                path.drain(..ups.min(open.iter().flatten().count()));
                if is_use && !path.is_empty() && name.starts_with(char::is_alphabetic) {
                    file.aliases.insert(name, path.clone());
                }
                file.mentioned.push(path);
            }
        }
        file
    }
}

/// Reads a path such as `a::{b, c as d}` into its leaves and their names. Returns what follows it.
fn tree<'a>(
    mut rest: &'a [&'a str],
    mut path: Names,
    leaves: &mut Vec<(Names, String)>,
) -> &'a [&'a str] {
    if rest[0] == "{" {
        while rest[0] != "}" && rest[1] != "}" {
            rest = tree(&rest[1..], path.clone(), leaves);
        }
        return &rest[if rest[0] == "}" { 1 } else { 2 }..];
    }
    if rest[0] != "self" || path.is_empty() {
        path.push(rest[0].to_owned());
    }
    let (name, rest) = match rest {
        [_, "::", ..] => return tree(&rest[2..], path, leaves),
        [_, "as", name, ..] => (name.to_string(), &rest[3..]),
        _ => (path[path.len() - 1].clone(), &rest[1..]),
    };
    leaves.push((path, name));
    rest
}

/// Words, `::` and single signs, without comments, strings and characters.
fn tokens(mut source: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    while let Some(first) = source.chars().next() {
        let past = |skip: usize, end: &str| skip + source[skip..].find(end).unwrap() + end.len();
        let (length, is_code) = match source.as_bytes() {
            [b'/', b'/', ..] => (source.find('\n').unwrap_or(source.len()), false),
            [b'r', b'#', b'"', ..] => (past(3, "\"#"), false),
            [b'r', b'"', ..] => (past(2, "\""), false),
            [b'\'', b'\\', ..] => (past(3, "'"), false),
            [b'\'', _, b'\'', ..] => (3, false),
            [b'"', text @ ..] => {
                let mut end = 0;
                while text[end] != b'"' {
                    end += if text[end] == b'\\' { 2 } else { 1 };
                }
                (end + 2, false)
            }
            [b':', b':', ..] => (2, true),
            _ if is_word(first) => (source.find(|c| !is_word(c)).unwrap_or(source.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_code.then_some(&source[..length]));
        source = &source[length..];
    }
    tokens
}

#[test]
fn imports_are_read_in_every_form() {
    let source = r#"use crate::a::{b, c::{D, E}}; // crate::no
        use crate::{
            f,
            g::{self, *},
        };
        let x = crate::h::i('"', "\" crate::no");"#;
    let paths = File::read(source).mentioned;
    assert_eq!(
        Vec::from_iter(paths.iter().map(|path| path[1..].join("::"))),
        ["a::b", "a::c::D", "a::c::E", "f", "g", "g::*", "h::i"]
    );
}

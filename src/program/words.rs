//! Cuts a line into words, however it is spaced.

use std::path::{Path, PathBuf};

use crate::base::{Error, Result};
use crate::text::{excerpt, number};

/// The line less its comment. A `#` between quotes is part of a file's name.
pub(super) fn code(line: &str) -> &str {
    let mut quoted = false;
    let comment = line.find(|c| {
        quoted ^= c == '"';
        c == '#' && !quoted
    });
    line[..comment.unwrap_or(line.len())].trim()
}

/// Refuses a line whose words would take far more memory than its text.
pub(super) fn check_count(text: &str) -> Result<()> {
    const MOST_WORDS: usize = 10_000;
    let words = text.split(|c: char| c.is_whitespace() || c == ',' || c == '=');
    match words.filter(|word| !word.is_empty()).nth(MOST_WORDS) {
        Some(_) => Err(Error::input(format_args!(
            "the line has more than {MOST_WORDS} words"
        ))),
        None => Ok(()),
    }
}

/// The first word, and what follows it.
pub(super) fn first(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// Words between spaces or commas.
pub(super) fn names(text: &str) -> Vec<&str> {
    text.split(|c: char| c.is_whitespace() || c == ',')
        .filter(|name| !name.is_empty())
        .collect()
}

pub(super) fn value(word: &str) -> Result<f64> {
    number(word).map_err(Error::input)
}

/// `x=1 y = 2`. `example` shows a right line.
pub(super) fn assignments<'a>(mut text: &'a str, example: &str) -> Result<Vec<(&'a str, f64)>> {
    let mut pairs = Vec::new();
    while !text.is_empty() || pairs.is_empty() {
        let parts = text
            .split_once('=')
            .map(|(name, rest)| (name.trim_end(), rest.trim_start()));
        let Some((name, rest)) =
            parts.filter(|(name, _)| !name.is_empty() && !name.contains(char::is_whitespace))
        else {
            let found = if text.is_empty() {
                "nothing".to_owned()
            } else {
                format!("`{}`", excerpt(text))
            };
            return Err(Error::input(format_args!(
                "expected NAME=NUMBER, found {found}; write, for example: {example}"
            )));
        };
        let (word, rest) = first(rest);
        // A comma before the next name only parts the two.
        let word = word
            .strip_suffix(',')
            .filter(|_| !rest.is_empty())
            .unwrap_or(word);
        pairs.push((
            name,
            value(word).map_err(|error| error.within(excerpt(name)))?,
        ));
        text = rest;
    }
    Ok(pairs)
}

/// Takes `keyword NUMBER` off the end of a line. With an `=` the word would be an axis.
pub(super) fn option<'a>(text: &'a str, keyword: &str) -> Result<(&'a str, Option<f64>)> {
    let last = |text: &'a str| {
        let (rest, word) = text.rsplit_once(char::is_whitespace).unwrap_or(("", text));
        (rest.trim_end(), word)
    };
    let (before, number) = last(text);
    let (rest, word) = last(before);
    if !word.eq_ignore_ascii_case(keyword) || number.starts_with('=') {
        return Ok((text, None));
    }
    let value = value(number).map_err(|error| error.within(keyword))?;
    Ok((rest.trim_end_matches(','), Some(value)))
}

/// The text before `keyword`, and that after it. Before an `=` the word would be a name.
pub(super) fn split_at<'a>(text: &'a str, keyword: &str) -> (&'a str, Option<&'a str>) {
    let mut rest = text;
    while !rest.is_empty() {
        let (word, after) = first(rest);
        if word.eq_ignore_ascii_case(keyword) && !after.starts_with(['=', '<', '>']) {
            let before = text[..text.len() - rest.len()].trim_end();
            return (before.trim_end_matches(','), Some(after));
        }
        rest = after;
    }
    (text, None)
}

/// The rest of a line as a file's name, with or without quotes.
pub(super) fn path(text: &str, example: &str) -> Result<PathBuf> {
    let name = text
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(text);
    match name {
        "" => Err(Error::input(format_args!(
            "the name is missing; write, for example: {example}"
        ))),
        _ => Ok(name.into()),
    }
}

/// A file beside the program or, failing that, in the working folder.
pub(super) fn locate(folder: &Path, name: &Path) -> PathBuf {
    let beside = folder.join(name);
    if beside.exists() || !name.exists() {
        beside
    } else {
        name.to_owned()
    }
}

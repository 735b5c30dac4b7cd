//! One table of a machine file, read key by key with errors that name the line.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::{Error, Result};
use crate::text::{excerpt, nearest};

/// The keys whose choices [`Section::decode`] reads, which knows them in lower case only.
const DECODED_CHOICES: &[&str] = &["parity", "protocol", "rts", "reference_acts", "homing_end"];

#[derive(Clone, Copy)]
struct Source<'a> {
    path: &'a Path,
    text: &'a str,
}

impl Source<'_> {
    fn line_of(self, span: &Range<usize>) -> usize {
        let before = &self.text.as_bytes()[..span.start.min(self.text.len())];
        1 + before.iter().filter(|&&byte| byte == b'\n').count()
    }

    fn error(self, span: &Range<usize>, message: impl Display) -> Error {
        Error::at(self.path, self.line_of(span), message)
    }

    fn syntax_error(self, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or_default();
        let line = self.text.lines().nth(self.line_of(&span) - 1).unwrap_or("");
        let code = line.split('#').next().unwrap_or("");
        let comma = |bytes: &[u8]| {
            bytes[0].is_ascii_digit() && bytes[1] == b',' && bytes[2].is_ascii_digit()
        };
        let mend = if code.contains(['“', '”', '„', '‘', '’']) {
            "; use straight quotes (\")"
        } else if code.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
            "; it has a no-break space or the like, so type its spaces again"
        } else if code.as_bytes().windows(3).any(comma) {
            "; write numbers with a decimal point and no thousands separator"
        } else {
            ""
        };
        let (cause, line) = (error.message(), excerpt(line.trim()));
        self.error(
            &span,
            format_args!("`{line}` is not valid TOML: {cause}{mend}"),
        )
    }

    /// Makes `Max-Velocity` the same key as `max_velocity`, at every depth.
    fn normalise(self, value: &mut DeValue<'_>) -> Result<()> {
        match value {
            DeValue::Array(items) => items
                .iter_mut()
                .try_for_each(|item| self.normalise(item.get_mut())),
            DeValue::Table(table) => {
                for (key, mut value) in std::mem::take(table) {
                    self.normalise(value.get_mut())?;
                    let name = key.get_ref().trim().to_lowercase().replace(['-', ' '], "_");
                    if let Some((known, earlier)) = table.get_key_value(name.as_str()) {
                        let value_span = earlier.span();
                        let same_list = earlier.get_ref().is_array() && value.get_ref().is_array();
                        let cause = if same_list {
                            "spelt in two ways"
                        } else {
                            "given twice"
                        };
                        let later = [known.span(), key.span(), value_span]
                            .into_iter()
                            .max_by_key(|s| s.start);
                        return Err(self.error(
                            &later.unwrap_or_default(),
                            format_args!("`{name}` is {cause}"),
                        ));
                    }
                    if let DeValue::String(word) = value.get_mut()
                        && DECODED_CHOICES.contains(&name.as_str())
                    {
                        *word = as_choice(word).into();
                    }
                    table.insert(Spanned::new(key.span(), name.into()), value);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

#[derive(Clone)]
pub(super) struct Section<'a> {
    source: Source<'a>,
    span: Range<usize>,
    table: DeTable<'a>,
}

impl<'a> Section<'a> {
    pub fn root(path: &'a Path, text: &'a str) -> Result<Self> {
        let source = Source { path, text };
        let table = DeTable::parse(text).map_err(|error| source.syntax_error(&error))?;
        let mut root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        source.normalise(root.get_mut())?;
        Self::of(source, "the file", &root)
    }

    fn of(source: Source<'a>, key: &str, value: &Spanned<DeValue<'a>>) -> Result<Self> {
        let span = value.span();
        match value.get_ref() {
            DeValue::Table(table) => Ok(Self {
                source,
                span,
                table: table.clone(),
            }),
            _ => Err(source.error(
                &span,
                format_args!("{key} must be a table, such as {key} = {{ key = value }}"),
            )),
        }
    }

    /// An error on the line of `key`, or of the table if it lacks the key.
    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        let span = self.table.get_key_value(key).map(|(key, _)| key.span());
        self.source.error(
            span.as_ref().unwrap_or(&self.span),
            format_args!("{key}: {cause}"),
        )
    }

    pub fn missing(&self, key: &str, example: &str) -> Error {
        self.error(
            key,
            format_args!("this table needs the key; add a line such as {key} = {example}"),
        )
    }

    /// Refuses any key that is in none of the lists.
    pub fn allow(&self, lists: &[&[&str]]) -> Result<()> {
        let known = lists.concat();
        let unknown = self
            .table
            .keys()
            .filter(|key| !known.contains(&key.get_ref().as_ref()));
        match unknown.min_by_key(|key| key.span().start) {
            Some(key) => Err(self
                .source
                .error(&key.span(), unknown_key(key.get_ref(), &known))),
            None => Ok(()),
        }
    }

    pub fn without(&self, key: &str) -> Self {
        let mut rest = self.clone();
        rest.table.remove(key);
        rest
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// `kind` says in words what a `T` is.
    pub fn get<T: DeserializeOwned>(&self, key: &str, kind: &str) -> Result<Option<T>> {
        let Some(value) = self.table.get(key) else {
            return Ok(None);
        };
        T::deserialize(value.clone().into_deserializer())
            .map(Some)
            .map_err(|_| {
                let given = self.source.text.get(value.span()).unwrap_or("");
                self.error(key, format_args!("{} is not {kind}", excerpt(given)))
            })
    }

    pub fn text(&self, key: &str) -> Result<Option<String>> {
        let text: Option<String> = self.get(key, "text in quotes")?;
        Ok(text.map(|text| text.trim().to_owned()))
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.get(key, "true or false")?.unwrap_or(false))
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        match self.get(key, "a number")? {
            Some(value) if !range.contains(&value) => {
                let (low, high) = range.into_inner();
                Err(self.error(
                    key,
                    format_args!("{value} is out of range; give {low} to {high}"),
                ))
            }
            value => Ok(value),
        }
    }

    pub fn whole(&self, key: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        match self.number(key, f64::from(*range.start())..=f64::from(*range.end()))? {
            Some(value) if value.fract() != 0.0 => {
                Err(self.error(key, format_args!("{value} is not a whole number")))
            }
            value => Ok(value.map(|value| value as u32)),
        }
    }

    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(given) = self.text(key)? else {
            return Ok(None);
        };
        let word = as_choice(&given);
        let chosen = choices.iter().find(|(name, _)| *name == word);
        chosen.map(|&(_, value)| Some(value)).ok_or_else(|| {
            let names: Vec<String> = choices
                .iter()
                .map(|(name, _)| format!("\"{name}\""))
                .collect();
            self.error(
                key,
                format_args!(
                    "\"{}\" is unknown; give one of {}",
                    excerpt(&given),
                    names.join(", ")
                ),
            )
        })
    }

    pub fn table(&self, key: &str) -> Result<Option<Self>> {
        self.table
            .get(key)
            .map(|value| Self::of(self.source, key, value))
            .transpose()
    }

    /// The `[[key]]` tables; there may be `most` of them.
    pub fn tables(&self, key: &str, most: usize) -> Result<Vec<Self>> {
        match self.table.get(key).map(Spanned::get_ref) {
            None => Ok(Vec::new()),
            Some(DeValue::Array(items)) if items.len() > most => Err(self.source.error(
                &items[most].span(),
                format_args!("there can be at most {most} [[{key}]] tables"),
            )),
            Some(DeValue::Array(items)) => items
                .iter()
                .map(|item| Self::of(self.source, key, item))
                .collect(),
            Some(_) => Err(self.error(
                key,
                format_args!("write each of them as [[{key}]], in double brackets"),
            )),
        }
    }

    /// The table less the keys in `except`, as a type that knows its own keys.
    pub fn decode<T: DeserializeOwned>(&self, except: &[&str]) -> Result<T> {
        let mut table = self.table.clone();
        except.iter().for_each(|&key| drop(table.remove(key)));
        let value = Spanned::new(self.span.clone(), DeValue::Table(table));
        T::deserialize(value.into_deserializer()).map_err(|error| {
            let span = error.span().unwrap_or(self.span.clone());
            // serde quotes the unknown field, then all that it knows.
            let quoted: Vec<&str> = error.message().split('`').skip(1).step_by(2).collect();
            match quoted.split_first() {
                Some((key, known)) if error.message().starts_with("unknown field") => {
                    self.source.error(&span, unknown_key(key, known))
                }
                _ => self.source.error(&span, error.message()),
            }
        })
    }
}

fn as_choice(word: &str) -> String {
    word.trim().to_lowercase().replace('_', "-")
}

fn unknown_key(key: &str, known: &[&str]) -> String {
    let mend = match nearest(key, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the keys here are {}", known.join(", ")),
    };
    format!("unknown key `{}`; {mend}", excerpt(key))
}

//! Sections and keys. Names are compared without case; of two with one name, the later wins.

use std::collections::BTreeMap;

use super::literal;
use super::warning::Warnings;
use crate::canopen::Address;
use crate::text::excerpt;

/// The longest name that is kept; CiA 306 allows 241 characters.
const NAME_CHARS: usize = 255;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Title {
    Object(u16),
    Sub(Address),
    /// `[1600Name]`: the names in a compact array.
    Names(u16),
    /// `[1600Value]`: the values in a compact array.
    Values(u16),
    /// In lower case.
    Other(String),
}

impl Title {
    fn parse(title: &str) -> Self {
        let title = title.replace(' ', "").to_ascii_lowercase();
        Self::of_object(&title).unwrap_or(Self::Other(title))
    }

    fn of_object(title: &str) -> Option<Self> {
        let (index, rest) = title.trim_start_matches("0x").split_at_checked(4)?;
        let index = u16::from_str_radix(index, 16).ok()?;
        Some(match rest {
            "" => Self::Object(index),
            "name" => Self::Names(index),
            "value" => Self::Values(index),
            _ => {
                let sub = rest.strip_prefix("sub")?.trim_start_matches("0x");
                Self::Sub(Address::new(index, u8::from_str_radix(sub, 16).ok()?))
            }
        })
    }
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub line: usize,
    pub key: &'a str,
    pub text: &'a str,
}

impl Field<'_> {
    /// The text less any comment. In names and strings, `#` and `;` are ordinary characters.
    pub fn word(&self) -> &str {
        let mut parts = self.text.split([';', '#']);
        unquoted(parts.next().unwrap_or_default().trim_end())
    }

    pub fn string(&self) -> &str {
        unquoted(self.text)
    }

    /// The text, fit to print.
    pub fn name(&self) -> String {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        self.string()
            .chars()
            .take(NAME_CHARS)
            .map(printable)
            .collect()
    }

    pub fn warn(&self, warnings: &mut Warnings, complaint: impl std::fmt::Display) {
        let (key, text) = (excerpt(self.key), excerpt(self.text));
        warnings.add(self.line, format_args!("{key} `{text}` {complaint}"));
    }

    /// The number if it is written in octal, which is so rarely meant that it earns a warning.
    pub fn octal(&self, warnings: &mut Warnings) -> Option<i128> {
        let number = literal::octal(self.word())?;
        self.warn(
            warnings,
            format_args!("starts with 0, so it is octal for {number}"),
        );
        Some(number)
    }

    pub fn number<T: TryFrom<i128>>(&self, warnings: &mut Warnings) -> Option<T> {
        let number = self.octal(warnings).or(literal::integer(self.word()));
        let number = number.and_then(|number| T::try_from(number).ok());
        if number.is_none() {
            self.warn(warnings, "is not a number that fits here; ignored");
        }
        number
    }
}

/// Some writers of INI files put each value in quotes.
fn unquoted(text: &str) -> &str {
    let inside = text.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    inside.unwrap_or(text)
}

#[derive(Default)]
pub struct Section<'a> {
    pub line: usize,
    fields: BTreeMap<String, Field<'a>>,
}

impl<'a> Section<'a> {
    /// `key` is in lower case. An empty value counts as none.
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.fields.get(key).copied().filter(|f| !f.text.is_empty())
    }

    pub fn number<T: TryFrom<i128>>(&self, key: &str, warnings: &mut Warnings) -> Option<T> {
        let field = self.get(key).filter(|field| !field.word().is_empty());
        field?.number(warnings)
    }

    /// The fields whose keys are numbers, as in lists and compact arrays.
    pub fn numbered(&self) -> impl Iterator<Item = (i128, Field<'a>)> {
        let filled = self.fields.values().filter(|field| !field.text.is_empty());
        filled.filter_map(|field| Some((literal::integer(field.key)?, *field)))
    }
}

pub struct Ini<'a>(pub BTreeMap<Title, Section<'a>>);

impl<'a> Ini<'a> {
    pub fn parse(text: &'a str, warnings: &mut Warnings) -> Self {
        let mut sections = BTreeMap::<_, Section>::new();
        let mut current = None;
        for (line, text) in (1..).zip(text.lines().map(str::trim)) {
            if text.is_empty() || text.starts_with([';', '#']) || text.starts_with("//") {
                continue;
            }
            if let Some(header) = text.strip_prefix('[') {
                let section = sections.entry(title(header, line, warnings)).or_default();
                match section.line {
                    0 => section.line = line,
                    first => warnings.add(
                        line,
                        format_args!("this section repeats line {first}; its keys win"),
                    ),
                }
                current = Some((section, line));
            } else if let (Some((section, start)), Some((key, text))) =
                (&mut current, text.split_once('='))
            {
                let (key, text) = (key.trim_end(), text.trim_start());
                let field = Field { line, key, text };
                let earlier = section.fields.insert(key.to_ascii_lowercase(), field);
                if let Some(earlier) = earlier.filter(|earlier| earlier.line > *start) {
                    field.warn(warnings, format_args!("replaces line {}", earlier.line));
                }
            } else {
                let text = excerpt(text);
                warnings.add(
                    line,
                    format_args!("`{text}` is no key of a section; ignored"),
                );
            }
        }
        Self(sections)
    }

    /// `name` is in lower case.
    pub fn named(&self, name: &str) -> Option<&Section<'a>> {
        self.0.get(&Title::parse(name))
    }

    pub fn subs_of(&self, index: u16) -> impl Iterator<Item = (Address, &Section<'a>)> {
        let sub = |sub| Title::Sub(Address::new(index, sub));
        let sections = self.0.range(sub(0)..=sub(u8::MAX));
        sections.filter_map(|(title, section)| match title {
            Title::Sub(address) => Some((*address, section)),
            _ => None,
        })
    }
}

fn title(header: &str, line: usize, warnings: &mut Warnings) -> Title {
    let name = header.split_once(']').map_or(header, |(name, _)| name);
    if name.len() == header.len() {
        warnings.add(line, "the section's name lacks its `]`");
    }
    let title = Title::parse(name);
    if let Title::Other(other) = &title
        && other.get(4..7) == Some("sub")
    {
        let name = excerpt(name);
        warnings.add(line, format_args!("[{name}] has no valid address; ignored"));
    }
    title
}

//! Variations on `examples/cia402.eds`, whose drive counts 10,000 to a turn.

use std::collections::BTreeMap;
use std::fmt;

pub const I8: u8 = 2;
pub const I16: u8 = 3;
pub const I32: u8 = 4;
pub const U8: u8 = 5;
pub const U16: u8 = 6;
pub const U32: u8 = 7;
pub const TEXT: u8 = 9;

/// Sections by their titles, such as `6040` and `1600sub1`.
#[derive(Clone)]
pub struct Sheet(BTreeMap<String, BTreeMap<String, String>>);

impl Sheet {
    pub fn new() -> Self {
        let sections = include_str!("../../examples/cia402.eds")
            .split("\n[")
            .skip(1);
        let section = |text: &str| {
            let (title, body) = text.split_once(']').unwrap();
            let keys = body.lines().filter_map(|line| line.split_once('='));
            (
                title.to_owned(),
                keys.map(|(key, value)| (key.to_owned(), value.to_owned()))
                    .collect(),
            )
        };
        Self(sections.map(section).collect())
    }

    pub fn set(mut self, title: &str, key: &str, value: impl ToString) -> Self {
        self.0
            .entry(title.to_owned())
            .or_default()
            .insert(key.to_owned(), value.to_string());
        self
    }

    /// Less every section whose title begins so.
    pub fn without(mut self, start: &str) -> Self {
        self.0.retain(|title, _| !title.starts_with(start));
        self
    }

    pub fn with(self, title: &str, data_type: u8, access: &str, default: impl ToString) -> Self {
        let sheet = match title.split_once("sub") {
            Some((index, _)) => self.set(index, "ObjectType", 9),
            None => self,
        };
        let sheet = sheet
            .set(title, "ParameterName", title)
            .set(title, "DataType", data_type);
        sheet
            .set(title, "AccessType", access)
            .set(title, "DefaultValue", default)
    }

    pub fn with_mappable(self, title: &str, data_type: u8) -> Self {
        self.with(title, data_type, "rw", 0)
            .set(title, "PDOMapping", 1)
    }

    pub fn with_guarding(self) -> Self {
        self.with("100C", U16, "rw", 0).with("100D", U8, "rw", 0)
    }

    pub fn without_pdos(self) -> Self {
        self.without("14").without("16").without("18").without("1A")
    }

    /// A PDO whose COB-ID and mapping are read-only. `id` is the COB-ID less the node id.
    pub fn with_fixed_pdo(self, index: u16, id: u32, mapping: &[u32]) -> Self {
        let (own, map) = (format!("{index:X}"), format!("{:X}", index + 0x200));
        let sheet = self
            .without(&own)
            .without(&map)
            .with(&format!("{own}sub0"), U8, "ro", 2);
        let sheet = sheet.with(&format!("{own}sub1"), U32, "ro", format!("$NODEID+{id}"));
        let sheet = sheet.with(&format!("{own}sub2"), U8, "rw", 255);
        let sheet = sheet.with(&format!("{map}sub0"), U8, "ro", mapping.len());
        (1..).zip(mapping).fold(sheet, |sheet, (sub, word)| {
            sheet.with(&format!("{map}sub{sub}"), U32, "ro", word)
        })
    }

    /// Copies each object of the first axis to 800h above.
    pub fn with_second_axis(mut self) -> Self {
        for (title, keys) in self
            .0
            .clone()
            .into_iter()
            .filter(|(title, _)| title.starts_with('6'))
        {
            let index = u16::from_str_radix(&title[..4], 16).unwrap() + 0x800;
            self.0.insert(format!("{index:X}{}", &title[4..]), keys);
        }
        self
    }
}

impl fmt::Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (title, keys) in &self.0 {
            writeln!(f, "[{title}]")?;
            keys.iter()
                .try_for_each(|(key, value)| writeln!(f, "{key}={value}"))?;
        }
        Ok(())
    }
}

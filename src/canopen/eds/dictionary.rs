//! A whole file: reading it, and finding entries in it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::data_type::{DataType, Value};
use super::entry::Access;
use super::ini::{Ini, Section, Title};
use super::objects::ObjectReader;
use super::warning::Warnings;
use super::{DeviceInfo, Entry, Warning};
use crate::base::{Error, Result};
use crate::canopen::{Address, NodeId};
use crate::text;

pub const MAX_FILE_BYTES: u64 = 16 << 20;
pub const MAX_ENTRIES: usize = 200_000;

/// The object dictionary of an EDS or a DCF, for one node id.
#[derive(Clone, Debug)]
pub struct Eds {
    pub device: DeviceInfo,
    /// The id that was asked for, else the one in a DCF. With neither, values that depend on it
    /// are absent.
    pub node: Option<NodeId>,
    /// The id that a DCF was made for.
    pub commissioned_node: Option<NodeId>,
    pub warnings: Vec<Warning>,
    described_objects: usize,
    object_names: BTreeMap<u16, String>,
    entries: BTreeMap<Address, Entry>,
}

impl Eds {
    pub fn read(path: &Path, node: Option<NodeId>) -> Result<Self> {
        Self::parse(path, &text::read(path, MAX_FILE_BYTES)?, node)
    }

    /// `file` is for errors.
    pub fn parse(file: &Path, text: &str, node: Option<NodeId>) -> Result<Self> {
        let mut warnings = Warnings::default();
        let ini = Ini::parse(text, &mut warnings);
        let indices = described_indices(&ini);
        if indices.is_empty() {
            return Err(Error::in_file(file, why_unusable(text)));
        }
        let commissioned_node = commissioned_node(&ini, &mut warnings);
        let mut eds = Self {
            device: DeviceInfo::read(&ini, &mut warnings),
            node: node.or(commissioned_node),
            commissioned_node,
            warnings: Vec::new(),
            described_objects: indices.len(),
            object_names: BTreeMap::new(),
            entries: BTreeMap::new(),
        };
        let mut reader = ObjectReader {
            ini: &ini,
            node: eds.node,
            warnings: &mut warnings,
            needs_node: None,
        };
        for &index in &indices {
            let section = ini.0.get(&Title::Object(index));
            let name = section.and_then(|section| section.get("parametername"));
            let name = name.map(|field| field.name()).unwrap_or_default();
            eds.add_object(index, name, reader.entries(index));
            if eds.entries.len() > MAX_ENTRIES {
                let message = format!("the file has more than the limit of {MAX_ENTRIES} entries");
                return Err(Error::in_file(file, message));
            }
        }
        if let Some(line) = reader.needs_node {
            let message = "no node id is given, so values with $NODEID are left out";
            warnings.add(line, message);
        }
        if let Some(section) = ini.named("deviceinfo")
            && let Some(mask @ 1..) = section.number("compactpdo", &mut warnings)
        {
            eds.add_compact_pdos(mask, section.line);
        }
        eds.check_object_lists(&ini, &mut warnings);
        eds.warnings = warnings.in_line_order();
        Ok(eds)
    }

    /// Adds an object, unless there is one at `index` already.
    pub(super) fn add_object(&mut self, index: u16, name: String, entries: Vec<Entry>) {
        if !self.has_object(index) {
            self.object_names.insert(index, name);
            let by_address = entries.into_iter().map(|entry| (entry.address, entry));
            self.entries.extend(by_address);
        }
    }

    /// Takes what the device itself holds as the default. An entry that is new is writable.
    pub fn set_found(&mut self, address: Address, data_type: DataType, value: Value) {
        self.object_names.entry(address.index).or_default();
        let entry = self.entries.entry(address).or_insert_with(|| Entry {
            access: Access::ReadWrite,
            ..Entry::new(address, String::new(), data_type, 0)
        });
        (entry.data_type, entry.default) = (data_type, Some(value));
        if !entry.access.is_writable() {
            entry.configured = None;
        }
    }

    /// For an entry that the device turns out to lack. One that a DCF gives a value stays.
    pub fn remove(&mut self, address: Address) {
        let is_written = |entry: &Entry| entry.configured.is_some() && entry.access.is_writable();
        if !self.entry(address).is_some_and(is_written) {
            self.entries.remove(&address);
        }
    }

    fn check_object_lists(&self, ini: &Ini, warnings: &mut Warnings) {
        let lists = ["mandatoryobjects", "optionalobjects", "manufacturerobjects"];
        let lists = lists.into_iter().filter_map(|name| ini.named(name));
        for (_, field) in lists.flat_map(Section::numbered) {
            if let Some(index) = field.number(warnings).filter(|i| !self.has_object(*i)) {
                let message = format_args!("{index:04X}h is listed, but has no section");
                warnings.add(field.line, message);
            }
        }
    }

    /// The number of distinct indices that have a section.
    pub fn object_count(&self) -> usize {
        self.described_objects
    }

    pub fn has_object(&self, index: u16) -> bool {
        self.object_names.contains_key(&index)
    }

    pub fn entry(&self, address: Address) -> Option<&Entry> {
        self.entries.get(&address)
    }

    /// All entries, in the order of their addresses.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn entries_of(&self, index: u16) -> impl Iterator<Item = &Entry> {
        let subs = Address::new(index, 0)..=Address::new(index, u8::MAX);
        self.entries.range(subs).map(|(_, entry)| entry)
    }

    /// The configured or default value of an entry, if that is a whole number.
    pub fn integer(&self, address: Address) -> Option<i128> {
        self.entry(address)?.value()?.integer()
    }

    /// `Identity.Vendor-ID` for a part of an array or a record, else the entry's own name.
    pub fn full_name(&self, entry: &Entry) -> String {
        match self.object_names.get(&entry.address.index) {
            Some(object) if !object.is_empty() && *object != entry.name => {
                format!("{object}.{}", entry.name)
            }
            _ => entry.name.clone(),
        }
    }

    /// The entries that have `words` in their address or full name. Like [`Self::find`], it goes
    /// by letters and digits alone, in any case.
    pub fn search(&self, words: &str) -> impl Iterator<Item = &Entry> {
        let words: Vec<_> = words.split_whitespace().map(plain_name).collect();
        self.entries().filter(move |entry| {
            let (address, name) = (entry.address, plain_name(&self.full_name(entry)));
            let text = format!("0x{} {name}", plain_name(&address.to_string()));
            words.iter().all(|word| text.contains(word))
        })
    }

    /// The one entry with this full name, or else with this name of its own.
    pub fn find(&self, name: &str) -> Result<&Entry> {
        let wanted = plain_name(name);
        let is = |name: &str| !wanted.is_empty() && plain_name(name) == wanted;
        let mut found: Vec<_> = self.entries().filter(|e| is(&self.full_name(e))).collect();
        if found.is_empty() {
            found = self.entries().filter(|entry| is(&entry.name)).collect();
        }
        let name = text::excerpt(name);
        let label = |entry: &&Entry| format!("{} {}", entry.address, self.full_name(entry));
        Err(Error::input(match found[..] {
            [entry] => return Ok(entry),
            [] => match text::nearest(&name, self.entries().map(|entry| &*entry.name)) {
                Some(near) => format!("no entry is named `{name}`; did you mean `{near}`?"),
                None => format!("no entry is named `{name}`; `syncaxis eds` lists the names"),
            },
            _ => {
                let first: Vec<_> = found.iter().take(4).map(label).collect();
                let (count, first) = (found.len(), first.join(", "));
                format!("{count} entries are named `{name}`, among them {first}; give the address")
            }
        }))
    }
}

/// A name reduced to what counts in comparing it: letters, in lower case, and digits.
pub fn plain_name(name: &str) -> String {
    let kept = name.chars().filter(|c| c.is_alphanumeric());
    kept.flat_map(char::to_lowercase).collect()
}

fn described_indices(ini: &Ini) -> BTreeSet<u16> {
    let index = |title: &Title| match *title {
        Title::Object(index) | Title::Sub(Address { index, .. }) => Some(index),
        _ => None,
    };
    ini.0.keys().filter_map(index).collect()
}

fn why_unusable(text: &str) -> &'static str {
    if text.trim_start().starts_with('<') {
        "this is XML or HTML, not an EDS; get the device's .eds file from its vendor"
    } else {
        "there is no object section such as [1000], so this is not an EDS or a DCF"
    }
}

fn commissioned_node(ini: &Ini, warnings: &mut Warnings) -> Option<NodeId> {
    // The standard itself spells it with one m.
    let names = ["devicecomissioning", "devicecommissioning"];
    let section = names.into_iter().find_map(|name| ini.named(name))?;
    NodeId::new(section.number("nodeid", warnings)?)
}

//! From the sections of one object to its entries.

use super::ini::{Field, Ini, Section, Title};
use super::warning::Warnings;
use super::{Access, DataType, Entry, Value, literal};
use crate::canopen::{Address, NodeId};

/// The longest default that a compact array copies to each of its entries.
const COMPACT_DEFAULT_BYTES: usize = 255;

pub struct ObjectReader<'a> {
    pub ini: &'a Ini<'a>,
    pub node: Option<NodeId>,
    pub warnings: &'a mut Warnings,
    /// The first line whose value needs the node id, while that is not known.
    pub needs_node: Option<usize>,
}

impl ObjectReader<'_> {
    /// The entries at `index`. Its sections decide what they are: `ObjectType` and `SubNumber`
    /// are too often wrong.
    pub fn entries(&mut self, index: u16) -> Vec<Entry> {
        let ini = self.ini;
        let subs = ini.subs_of(index);
        let mut entries: Vec<_> = subs.map(|(at, section)| self.entry(at, section)).collect();
        let Some(section) = ini.0.get(&Title::Object(index)) else {
            let line = entries.first().map_or(1, |entry| entry.line);
            let message = format_args!("{index:04X}h has sub-indices but no section of its own");
            self.warnings.add(line, message);
            return entries;
        };
        let compact = section.number("compactsubobj", self.warnings);
        if let Some(count @ 1..) = compact {
            // Of two entries at one address the later stays, which is the one spelled out.
            entries.splice(..0, self.compact_array(index, count, section));
        } else if !entries.is_empty() {
            let (declared, found) = (section.number("subnumber", self.warnings), entries.len());
            if let Some(declared) = declared.filter(|declared: &usize| *declared != found) {
                let message = format_args!("SubNumber is {declared}, but {index:04X}h has {found}");
                self.warnings.add(section.line, message);
            }
        } else if is_compound(section) {
            let message = format_args!("the array or record {index:04X}h has no sub-indices");
            self.warnings.add(section.line, message);
        } else {
            entries.push(self.entry(Address::new(index, 0), section));
        }
        entries
    }

    fn compact_array(&mut self, index: u16, count: u8, section: &Section) -> Vec<Entry> {
        let mut model = self.entry(Address::new(index, 0), section);
        for (key, value) in [
            ("defaultvalue", &mut model.default),
            ("parametervalue", &mut model.configured),
        ] {
            if let Some(field) = section.get(key)
                && field.text.len() > COMPACT_DEFAULT_BYTES
            {
                field.warn(self.warnings, "is too long for a compact array; ignored");
                *value = None;
            }
        }
        let mut first = Entry::count(index, count, section.line);
        // The length of a PDO mapping is set by writing to it.
        if matches!(index, 0x1600..=0x17FF | 0x1A00..=0x1BFF) {
            first.access = model.access;
        }
        let mut entries = vec![first];
        entries.extend((1..=count).map(|sub| Entry {
            address: Address::new(index, sub),
            name: format!("{}{sub}", model.name),
            ..model.clone()
        }));
        for (sub, field) in self.listed(Title::Names(index), count) {
            entries[sub].name = field.name();
        }
        for (sub, field) in self.listed(Title::Values(index), count) {
            entries[sub].configured = self.value(field, model.data_type);
        }
        entries
    }

    fn entry(&mut self, address: Address, section: &Section) -> Entry {
        let name = self.required(section, "ParameterName", "it has no name");
        let name = name.map(|field| field.name()).unwrap_or_default();
        let data_type = self.data_type(section).unwrap_or(DataType::Domain);
        let access = self.access(section).unwrap_or(Access::ReadOnly);
        let mappable = section.number("pdomapping", self.warnings);
        let mut value = |key| self.value(section.get(key)?, data_type);
        let mut limit = |key| data_type.size().and_then(|_| value(key));
        let mut entry = Entry {
            access,
            pdo_mappable: mappable.is_some_and(|flag: u8| flag != 0),
            low_limit: limit("lowlimit"),
            high_limit: limit("highlimit"),
            default: value("defaultvalue"),
            configured: value("parametervalue"),
            ..Entry::new(address, name, data_type, section.line)
        };
        if entry.high_limit.is_some() && entry.low_limit > entry.high_limit {
            let message = format_args!("the limits of {address} are in the wrong order; ignored");
            self.warnings.add(section.line, message);
            (entry.low_limit, entry.high_limit) = (None, None);
        }
        if let Some(value) = entry.value().filter(|value| !entry.within_limits(value)) {
            let message = format_args!("the value {value} of {address} is outside its limits");
            self.warnings.add(section.line, message);
        }
        entry
    }

    fn required<'s>(&mut self, section: &Section<'s>, key: &str, so: &str) -> Option<Field<'s>> {
        let field = section.get(&key.to_ascii_lowercase());
        if field.is_none() {
            let message = format_args!("the section lacks {key}, so {so}");
            self.warnings.add(section.line, message);
        }
        field
    }

    fn data_type(&mut self, section: &Section) -> Option<DataType> {
        let field = self.required(section, "DataType", "it is taken as DOMAIN")?;
        let code = |field: Field| u16::try_from(literal::integer(field.word())?).ok();
        // CanFestival gives a type with limits a code of its own, and names the real type there.
        let derived = || {
            let own = code(field)?;
            let short = self.ini.named(&format!("{own:x}sub1"));
            let base = short.or_else(|| self.ini.named(&format!("{own:04x}sub1")))?;
            DataType::from_code(code(base.get("defaultvalue")?)?).filter(|_| own >= 0xA0)
        };
        let known = code(field).and_then(DataType::from_code);
        let known = known.or(DataType::from_name(field.word())).or_else(derived);
        if known.is_none() {
            field.warn(self.warnings, "is not a basic type; taken as DOMAIN");
        }
        known
    }

    fn access(&mut self, section: &Section) -> Option<Access> {
        let field = self.required(section, "AccessType", "it is taken as read-only")?;
        let access = Access::from_name(field.word());
        if access.is_none() {
            field.warn(self.warnings, "is not known; taken as read-only");
        }
        access
    }

    fn value(&mut self, field: Field, data_type: DataType) -> Option<Value> {
        if matches!(data_type, DataType::VisibleString | DataType::UnicodeString) {
            return Some(Value::Text(field.string().to_owned()));
        }
        let word = Some(field.word()).filter(|word| !word.is_empty())?;
        let whole = data_type.range().is_some();
        let value = if whole && let Some(offset) = literal::node_offset(word) {
            if !word.to_ascii_uppercase().contains("$NODEID") {
                field.warn(self.warnings, "is read as if it said $NODEID");
            }
            if self.node.is_none() {
                self.needs_node.get_or_insert(field.line);
            }
            Ok(Value::Integer(offset + i128::from(self.node?.get())))
        } else if whole && let Some(number) = field.octal(self.warnings) {
            Ok(Value::Integer(number))
        } else {
            data_type.parse(word)
        };
        match value.as_ref().map(|value| data_type.encode(value)) {
            Ok(Ok(_)) => {}
            Ok(Err(misfit)) => field.warn(self.warnings, misfit),
            Err(unreadable) => field.warn(self.warnings, format_args!("{unreadable}; ignored")),
        }
        value.ok()
    }
}

impl<'a> ObjectReader<'a> {
    /// The fields of a compact array's list, each with its sub-index.
    fn listed(&mut self, title: Title, count: u8) -> Vec<(usize, Field<'a>)> {
        let mut listed = Vec::new();
        for (sub, field) in self
            .ini
            .0
            .get(&title)
            .into_iter()
            .flat_map(Section::numbered)
        {
            if (0..=count.into()).contains(&sub) {
                listed.push((sub as usize, field));
            } else {
                field.warn(self.warnings, "is past the end of the array; ignored");
            }
        }
        listed
    }
}

fn is_compound(section: &Section) -> bool {
    section.get("objecttype").is_some_and(|field| {
        let name = field.word().to_ascii_uppercase();
        matches!(literal::integer(&name), Some(6 | 8 | 9))
            || matches!(&*name, "DEFSTRUCT" | "ARRAY" | "RECORD")
    })
}

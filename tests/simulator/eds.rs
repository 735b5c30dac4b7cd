//! `eds/opendrive.eds` describes the simulated drive.

use std::collections::BTreeMap;

use syncaxis::internal::sim::{Access, Address, Keypad, Node, OpenDrive, Plant};

use crate::rig::Rig;

type Keys = BTreeMap<&'static str, &'static str>;

/// The sections that describe a value.
fn variables() -> BTreeMap<Address, Keys> {
    let sections = include_str!("../../eds/opendrive.eds").split("\n[").skip(1);
    let variable = |section: &'static str| {
        let (name, body) = section.split_once(']')?;
        let (index, sub) = name.split_once("sub").unwrap_or((name, "0"));
        let address = (
            u16::from_str_radix(index, 16).ok()?,
            u8::from_str_radix(sub, 16).ok()?,
        );
        let keys: Keys = body
            .lines()
            .filter_map(|line| line.split_once('='))
            .collect();
        keys.contains_key("DataType").then_some((address, keys))
    };
    sections.filter_map(variable).collect()
}

/// For node 1.
fn number(text: &str) -> u32 {
    let term = |term: &str| match term.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16).unwrap(),
        None if term == "$NODEID" => 1,
        None => term.parse().unwrap(),
    };
    text.split('+').map(term).sum()
}

#[test]
fn the_eds_and_the_dictionary_agree() {
    let drive = OpenDrive::new(1, Keypad::default(), &Plant::default(), false);
    let mut entries = drive.slave().dictionary().entries().to_vec();
    // These addresses are the simulator's own, and must not be offered for a real drive.
    entries.retain(|entry| !(0x200D..=0x200F).contains(&entry.address.0));
    let variables = variables();
    assert!(
        variables
            .keys()
            .eq(entries.iter().map(|entry| &entry.address))
    );

    let mut rig = Rig::with(drive);
    for (entry, keys) in entries.iter().zip(variables.values()) {
        let (index, sub) = entry.address;
        let size = [0, 0, 1, 2, 4, 1, 2, 4, 0, 0][number(keys["DataType"]) as usize];
        let is_writable = keys["AccessType"].starts_with("rw");
        assert_eq!(
            (size, is_writable, keys["PDOMapping"] == "1"),
            (
                entry.size,
                entry.access == Access::ReadWrite,
                entry.mappable
            ),
            "{index:X}:{sub}"
        );
        if let Some(default) = keys.get("DefaultValue").filter(|_| size > 0) {
            assert_eq!(rig.read(index, sub), Ok(number(default)), "{index:X}:{sub}");
        }
    }
}

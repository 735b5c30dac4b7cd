use super::ini::{Ini, Section};
use super::warning::Warnings;
use crate::can::Bitrate;

/// The `[DeviceInfo]` and `[DummyUsage]` sections.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DeviceInfo {
    pub vendor_name: Option<String>,
    pub vendor_id: Option<u32>,
    pub product_name: Option<String>,
    pub product_code: Option<u32>,
    pub revision: Option<u32>,
    pub bitrates: Vec<Bitrate>,
    /// The smallest mappable size in bits. Zero means that the PDO mappings are fixed.
    pub granularity: Option<u8>,
    pub rpdos: Option<u16>,
    pub tpdos: Option<u16>,
    pub lss: bool,
    /// The type indices, such as 5 for UNSIGNED8, that may fill a gap in an RPDO.
    pub dummies: Vec<u16>,
}

impl DeviceInfo {
    pub(super) fn read(ini: &Ini, warnings: &mut Warnings) -> Self {
        let empty = Section::default();
        let section = ini.named("deviceinfo").unwrap_or_else(|| {
            warnings.add(1, "the file has no [DeviceInfo] section");
            &empty
        });
        let dummy_usage = ini.named("dummyusage").unwrap_or(&empty);
        let mut is_set = |section: &Section, key: &str| {
            section.number(key, warnings).is_some_and(|n: u8| n != 0)
        };
        Self {
            bitrates: Bitrate::STANDARD
                .into_iter()
                .filter(|rate| is_set(section, &format!("baudrate_{}", rate / 1000)))
                .filter_map(Bitrate::new)
                .collect(),
            dummies: (0x01..=0x1B)
                .filter(|index| is_set(dummy_usage, &format!("dummy{index:04x}")))
                .collect(),
            lss: is_set(section, "lss_supported"),
            vendor_name: section.get("vendorname").map(|field| field.name()),
            vendor_id: section.number("vendornumber", warnings),
            product_name: section.get("productname").map(|field| field.name()),
            product_code: section.number("productnumber", warnings),
            revision: section.number("revisionnumber", warnings),
            granularity: section.number("granularity", warnings),
            rpdos: section.number("nrofrxpdo", warnings),
            tpdos: section.number("nroftxpdo", warnings),
        }
    }
}

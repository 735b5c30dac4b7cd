//! Names and types of entries: from a device's EDS if there is one, else from the standards.

use super::standard;
use crate::base::{Error, Result};
use crate::canopen::Address;
use crate::canopen::eds::{DataType, Eds, parse_address, plain_name};
use crate::text;

#[derive(Clone, Debug, Default)]
pub struct Catalog {
    pub eds: Option<Eds>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Known {
    pub name: String,
    pub data_type: DataType,
}

impl Catalog {
    pub fn describe(&self, address: Address) -> Option<Known> {
        let from_file = |eds: &Eds| {
            let entry = eds.entry(address)?;
            Some((eds.full_name(entry), entry.data_type))
        };
        let found = self.eds.as_ref().and_then(from_file);
        let (name, data_type) = found.or_else(|| standard::describe(address))?;
        Some(Known { name, data_type })
    }

    /// The entry that a person means by an address or a name.
    pub fn resolve(&self, word: &str) -> Result<Address> {
        let standard = standard::OBJECTS
            .iter()
            .find(|row| plain_name(row.2) == plain_name(word));
        let standard = standard.map(|row| Address::new(row.0, row.1));
        match (parse_address(word), &self.eds) {
            (Some(address), _) => Ok(address),
            (None, Some(eds)) => match eds.find(word) {
                Ok(entry) => Ok(entry.address),
                Err(error) => standard.filter(|at| eds.entry(*at).is_some()).ok_or(error),
            },
            (None, None) => standard.ok_or_else(|| {
                let near = text::nearest(word, standard::OBJECTS.iter().map(|row| row.2));
                let hint = near.map(|near| format!(" (did you mean `{near}`?)"));
                Error::input(format_args!(
                    "`{}` is neither an address such as 6041 or 1018:1 nor a standard name{}; \
                     --eds gives the device's own names",
                    text::excerpt(word),
                    hint.unwrap_or_default()
                ))
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_and_standard_names_need_no_file() {
        let resolve = |word| {
            Catalog::default()
                .resolve(word)
                .ok()
                .map(|at| at.to_string())
        };
        for word in [
            "1A00:16",
            "0x1a00:0x10",
            "1A00h:10h",
            "1A00sub10",
            "1A00.16",
        ] {
            assert_eq!(resolve(word).as_deref(), Some("1A00h:16"), "{word}");
        }
        assert_eq!(resolve("Statusword").as_deref(), Some("6041h:0"));
        for word in ["24641", "604", "6041:256", "6041:", "status"] {
            assert_eq!(resolve(word), None, "{word}");
        }
    }
}

//! What a CAN adapter can do and what its echoes prove, known by its driver.

use std::path::Path;

/// When a bus hands a frame back to its sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Echo {
    /// Once it has been on the wire, and acknowledged.
    #[default]
    Acknowledged,
    /// As soon as the adapter has it, which proves neither a listener nor a time.
    Early,
}

/// It stands for every adapter on a serial line, whose interface can have any name.
const SERIAL: &str = "slcan";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Adapter {
    /// The kernel's driver. Empty where it is not known.
    pub driver: String,
    /// Whether `ip link set .. type can` reaches it: slcan before Linux 6.0 is set by `slcand`.
    pub takes_settings: bool,
}

impl Adapter {
    /// Of an interface that is not virtual. `folder` is its own in `/sys/class/net`, and `kind`
    /// what netlink calls it.
    pub fn behind(folder: &Path, kind: &str) -> Self {
        let device = folder.join("device");
        let driver = match device.join("driver").read_link() {
            Ok(link) => link.file_name().unwrap_or_default().display().to_string(),
            // A line discipline has no device of its own.
            Err(_) if folder.exists() && !device.exists() => SERIAL.to_owned(),
            Err(_) => String::new(),
        };
        Self {
            driver,
            takes_settings: kind == "can",
        }
    }

    pub fn is_serial(&self) -> bool {
        self.driver == SERIAL
    }

    pub fn echo(&self) -> Echo {
        match self.driver.as_str() {
            SERIAL | "peak_usb" | "gs_usb" => Echo::Early,
            _ => Echo::Acknowledged,
        }
    }

    /// Whether the kernel can restart it after bus-off. The others refuse `restart-ms`.
    pub fn restarts(&self) -> bool {
        self.takes_settings && !matches!(self.driver.as_str(), SERIAL | "gs_usb")
    }
}

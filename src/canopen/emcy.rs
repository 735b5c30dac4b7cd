//! Emergency messages (CiA 301, 7.2.7), with the error codes of CiA 301 and CiA 402.

use std::fmt;

use crate::can::Frame;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Emergency {
    pub code: u16,
    /// Object 1001h.
    pub register: u8,
    pub vendor: [u8; 5],
}

impl Emergency {
    /// The message in a frame of 081h to 0FFh. Some devices leave off the last bytes, which then
    /// read as zero: a fault must not go unseen for that.
    pub fn parse(frame: &Frame) -> Option<Self> {
        let data = frame.data();
        if !(0x081..=0x0FF).contains(&frame.id()) || data.len() < 2 {
            return None;
        }
        let mut bytes = [0; 8];
        bytes[..data.len()].copy_from_slice(data);
        let [low, high, register, vendor @ ..] = bytes;
        Some(Self {
            code: u16::from_le_bytes([low, high]),
            register,
            vendor,
        })
    }

    /// Whether this says that an error has gone. The register shows any that remain.
    pub fn is_reset(&self) -> bool {
        self.code == 0
    }

    /// The code in words; failing that, the narrowest class that it belongs to.
    pub fn meaning(&self) -> &'static str {
        let named = |code| CODES.iter().find(|(known, _)| *known == code);
        [0xFFFF, 0xFFF0, 0xFF00, 0xF000]
            .into_iter()
            .map(|class| self.code & class)
            .filter(|class| *class != 0 || self.is_reset())
            .find_map(named)
            .map_or("not a standard code", |(_, words)| words)
    }
}

impl fmt::Display for Emergency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EMCY {:04X}h ({})", self.code, self.meaning())?;
        if self.register != 0 {
            write!(f, ", register {:02X}h", self.register)?;
            let mut separator = " (";
            for (bit, words) in REGISTER_BITS.iter().enumerate() {
                if self.register >> bit & 1 == 1 {
                    write!(f, "{separator}{words}")?;
                    separator = ", ";
                }
            }
            f.write_str(")")?;
        }
        if self.vendor != [0; 5] {
            f.write_str(", vendor bytes")?;
            self.vendor.iter().try_for_each(|b| write!(f, " {b:02X}"))?;
        }
        Ok(())
    }
}

const REGISTER_BITS: [&str; 8] = [
    "generic",
    "current",
    "voltage",
    "temperature",
    "communication",
    "device profile",
    "reserved bit",
    "vendor-specific",
];

const CODES: &[(u16, &str)] = &[
    (0x0000, "error reset"),
    (0x1000, "generic error"),
    (0x2000, "current"),
    (0x2100, "current on the input side"),
    (0x2110, "short circuit or earth leakage on the input side"),
    (0x2120, "earth leakage on the input side"),
    (0x2130, "short circuit on the input side"),
    (0x2200, "current inside the device"),
    (0x2220, "continuous overcurrent inside the device"),
    (0x2230, "short circuit or earth leakage inside the device"),
    (0x2240, "earth leakage inside the device"),
    (0x2250, "short circuit inside the device"),
    (0x2300, "current on the output side"),
    (0x2310, "continuous overcurrent"),
    (0x2320, "short circuit or earth leakage on the motor side"),
    (0x2330, "earth leakage on the motor side"),
    (0x2340, "short circuit on the motor side"),
    (0x2350, "overload, I2t"),
    (0x3000, "voltage"),
    (0x3100, "mains voltage"),
    (0x3110, "mains overvoltage"),
    (0x3120, "mains undervoltage"),
    (0x3130, "mains phase failure"),
    (0x3140, "mains frequency"),
    (0x3200, "voltage inside the device"),
    (0x3210, "DC link overvoltage"),
    (0x3220, "DC link undervoltage"),
    (0x3230, "DC link charging error"),
    (0x3300, "output voltage"),
    (0x3310, "output overvoltage"),
    (0x3320, "armature circuit"),
    (0x3330, "field circuit"),
    (0x4000, "temperature"),
    (0x4100, "ambient temperature"),
    (0x4110, "ambient temperature too high"),
    (0x4120, "ambient temperature too low"),
    (0x4200, "device temperature"),
    (0x4210, "device too hot"),
    (0x4220, "device too cold"),
    (0x4300, "drive temperature"),
    (0x4310, "drive too hot"),
    (0x4320, "drive too cold"),
    (0x4400, "supply temperature"),
    (0x4410, "supply too hot"),
    (0x4420, "supply too cold"),
    (0x5000, "device hardware"),
    (0x5100, "internal supply"),
    (0x5110, "internal supply voltage low"),
    (0x5200, "control hardware"),
    (0x5210, "measuring circuit"),
    (0x5220, "computing circuit"),
    (0x5300, "operating unit"),
    (0x5400, "power section"),
    (0x5410, "output stage"),
    (0x5420, "chopper"),
    (0x5430, "input stage"),
    (0x5440, "contactor"),
    (0x5450, "fuse"),
    (0x5500, "data storage"),
    (0x5510, "RAM"),
    (0x5520, "ROM"),
    (0x5530, "EEPROM"),
    (0x6000, "device software"),
    (0x6010, "reset by the watchdog"),
    (0x6100, "internal software"),
    (0x6200, "user software"),
    (0x6300, "data set"),
    (0x6310, "parameters lost"),
    (0x6320, "parameter error"),
    (0x7000, "additional module"),
    (0x7100, "power module"),
    (0x7110, "brake chopper"),
    (0x7120, "motor"),
    (0x7121, "motor blocked"),
    (0x7122, "motor or commutation error"),
    (0x7123, "motor stalled"),
    (0x7200, "measuring circuit"),
    (0x7300, "sensor"),
    (0x7301, "tachometer fault"),
    (0x7303, "resolver 1 fault"),
    (0x7304, "resolver 2 fault"),
    (0x7305, "incremental encoder 1 fault"),
    (0x7306, "incremental encoder 2 fault"),
    (0x7307, "incremental encoder 3 fault"),
    (0x7310, "speed sensor"),
    (0x7320, "position sensor"),
    (0x7400, "computing circuit"),
    (0x7500, "communication module"),
    (0x7600, "external data storage"),
    (0x8000, "monitoring"),
    (0x8100, "communication"),
    (0x8110, "CAN overrun, frames lost"),
    (0x8120, "CAN error passive"),
    (0x8130, "life guarding or heartbeat lost"),
    (0x8140, "recovered from bus-off"),
    (0x8150, "CAN identifier collision"),
    (0x8200, "protocol error"),
    (0x8210, "PDO too short, not processed"),
    (0x8220, "PDO too long"),
    (0x8230, "MPDO target object missing"),
    (0x8240, "unexpected SYNC length"),
    (0x8250, "RPDO timed out"),
    (0x8300, "torque control"),
    (0x8311, "torque too high"),
    (0x8312, "difficult start"),
    (0x8313, "standstill torque"),
    (0x8321, "torque too low"),
    (0x8331, "torque fault"),
    (0x8400, "velocity control"),
    (0x8500, "position control"),
    (0x8600, "positioning"),
    (0x8611, "following error"),
    (0x8612, "reference limit"),
    (0x8613, "homing error"),
    (0x8700, "synchronisation"),
    (0x8800, "winding control"),
    (0x9000, "external error"),
    (0xF000, "additional function"),
    (0xFF00, "vendor-specific"),
];

#[cfg(test)]
mod tests {
    use super::*;

    fn words(bytes: &[u8]) -> String {
        let emergency = Emergency::parse(&Frame::new(0x085, bytes));
        emergency.unwrap().to_string()
    }

    #[test]
    fn code_register_and_vendor_bytes_are_spelled_out() {
        assert_eq!(
            words(&[0x11, 0x86, 0x21, 0, 0x10, 0x11, 0, 0]),
            "EMCY 8611h (following error), register 21h (generic, device profile), \
             vendor bytes 00 10 11 00 00"
        );
        assert_eq!(words(&[0; 8]), "EMCY 0000h (error reset)");
    }

    #[test]
    fn an_unknown_code_falls_back_on_its_class_but_never_on_reset() {
        assert_eq!(words(&[0x12, 0x32]), "EMCY 3212h (DC link overvoltage)");
        assert_eq!(words(&[0x42, 0xFF]), "EMCY FF42h (vendor-specific)");
        assert_eq!(words(&[0x42, 0x01]), "EMCY 0142h (not a standard code)");
    }

    #[test]
    fn other_frames_are_no_emergencies() {
        for frame in [
            Frame::new(0x080, &[0; 8]),
            Frame::new(0x185, &[0; 8]),
            Frame::new(0x085, &[1]),
            Frame::remote(0x085, 8),
        ] {
            assert_eq!(Emergency::parse(&frame), None);
        }
    }
}

use std::fmt;

/// A classic CAN frame with an 11-bit identifier, the only kind that CANopen drives use.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Frame {
    id: u16,
    len: u8,
    remote: bool,
    data: [u8; 8],
}

impl Frame {
    /// A data frame. Bits of `id` past the 11th and bytes past the 8th are dropped.
    pub fn new(id: u16, bytes: &[u8]) -> Self {
        let len = bytes.len().min(8);
        let mut data = [0; 8];
        data[..len].copy_from_slice(&bytes[..len]);
        Self {
            id: id & 0x7FF,
            len: len as u8,
            remote: false,
            data,
        }
    }

    /// A data frame of the low `len` bytes of `value`, least significant first, as in a PDO.
    pub fn from_value(id: u16, value: u64, len: usize) -> Self {
        let len = len.min(8) as u8;
        let kept = u64::MAX.unbounded_shr(64 - 8 * u32::from(len));
        Self {
            id: id & 0x7FF,
            len,
            remote: false,
            data: (value & kept).to_le_bytes(),
        }
    }

    /// A remote request (RTR) for `dlc` bytes.
    pub fn remote(id: u16, dlc: u8) -> Self {
        Self {
            len: dlc.min(8),
            remote: true,
            ..Self::new(id, &[])
        }
    }

    /// The same frame with other data, which has to fit its length.
    pub fn with_value(self, value: u64) -> Self {
        let data = value.to_le_bytes();
        Self { data, ..self }
    }

    pub fn id(&self) -> u16 {
        self.id
    }

    pub fn is_remote(&self) -> bool {
        self.remote
    }

    /// The length field, which a remote request has too.
    pub fn dlc(&self) -> u8 {
        self.len
    }

    /// The bytes on the wire as one number, the first being the least significant.
    pub fn value(&self) -> u64 {
        u64::from_le_bytes(self.data)
    }

    /// The bytes on the wire: none for a remote request.
    pub fn data(&self) -> &[u8] {
        let len = if self.remote { 0 } else { self.len };
        &self.data[..usize::from(len)]
    }
}

/// The notation of `candump -L` and `cansend`: `601#4000100000000000`, `701#R1`.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:03X}#", self.id)?;
        match (self.remote, self.len) {
            (true, 0) => f.write_str("R"),
            (true, dlc) => write!(f, "R{dlc}"),
            (false, _) => self.data().iter().try_for_each(|b| write!(f, "{b:02X}")),
        }
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_its_bytes_in_little_endian_order() {
        for len in 0..=8 {
            let frame = Frame::from_value(0x201, 0x0807_0605_0403_0201, len);
            assert_eq!(frame, Frame::new(0x201, &[1, 2, 3, 4, 5, 6, 7, 8][..len]));
        }
        assert_eq!(Frame::new(0x181, &[0x34, 0x12]).value(), 0x1234);
    }
}

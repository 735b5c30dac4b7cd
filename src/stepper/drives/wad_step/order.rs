//! The four orders in which a WAD-STEP-BUS can send a 32-bit value.

/// Which byte of a 32-bit value goes in each place on the wire. Byte 3 is the highest.
#[derive(Clone, Copy)]
pub struct ByteOrder([usize; 4]);

/// In the order of their codes in the options.
pub const ORDERS: [ByteOrder; 4] = [
    ByteOrder([3, 2, 1, 0]),
    ByteOrder([0, 1, 2, 3]),
    ByteOrder([1, 0, 3, 2]),
    ByteOrder([2, 3, 0, 1]),
];

impl ByteOrder {
    pub fn encode(self, value: u32) -> [u16; 2] {
        let [a, b, c, d] = self.0.map(|byte| value.to_le_bytes()[byte]);
        [u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])]
    }

    pub fn decode(self, words: [u16; 2]) -> u32 {
        let wire = words.into_iter().flat_map(u16::to_be_bytes);
        wire.zip(self.0)
            .map(|(value, byte)| u32::from(value) << (8 * byte))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::ORDERS;

    #[test]
    fn the_four_byte_orders_are_as_their_names_say() {
        let wire = [
            [0x3322, 0x1100],
            [0x0011, 0x2233],
            [0x1100, 0x3322],
            [0x2233, 0x0011],
        ];
        for (order, words) in ORDERS.into_iter().zip(wire) {
            assert_eq!(order.encode(0x3322_1100), words);
            assert_eq!(order.decode(words), 0x3322_1100);
        }
    }
}

//! Touch probe 1 on the rising edge: 60B8h, 60B9h and 60BAh.

const ENABLED: u16 = 1 << 0;
const CONTINUOUS: u16 = 1 << 1;
const ON_RISING_EDGE: u16 = 1 << 4;
const STORED: u16 = 1 << 1;

#[derive(Default)]
pub(super) struct TouchProbe {
    pub position: i32,
    stored: bool,
}

fn samples(function: u16) -> bool {
    function & ENABLED != 0 && function & ON_RISING_EDGE != 0
}

impl TouchProbe {
    pub fn configure(&mut self, function: u16) {
        self.stored &= samples(function);
    }

    pub fn status(&self, function: u16) -> u16 {
        function & ENABLED | (u16::from(self.stored) * STORED)
    }

    pub fn pulse(&mut self, function: u16, position: i32) {
        if samples(function) && (!self.stored || function & CONTINUOUS != 0) {
            (self.position, self.stored) = (position, true);
        }
    }
}

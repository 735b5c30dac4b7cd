//! The coils and registers, under the manual's names.

pub const RUNPLUS: u16 = 0;
pub const RUNMINUS: u16 = 1;
pub const STOP: u16 = 2;
pub const GOHOME: u16 = 3;
pub const GOSTEPDIR: u16 = 4;
pub const GOSWITCH: u16 = 5;
pub const RELSWITCH: u16 = 6;
pub const HIZ: u16 = 7;
pub const SWRMINUS: u16 = 9;
pub const SWRZERO: u16 = 11;
pub const SAVE: u16 = 162;

pub const YWORD: u16 = 0;
pub const XCOUNT: u16 = 11;
pub const XLATUP: u16 = 19;
pub const XLATDN: u16 = 35;
pub const RELPLUS: u16 = 81;
pub const RELMINUS: u16 = 82;
pub const POSMARK: u16 = 87;
pub const POSMOT: u16 = 89;
pub const POSPRESET: u16 = 91;
pub const MAXSPEED: u16 = 93;
pub const MINSPEED: u16 = 94;
pub const ACC: u16 = 95;
pub const DEC: u16 = 96;
pub const ENCODER: u16 = 105;
pub const LONGS: [u16; 4] = [POSMARK, POSMOT, POSPRESET, ENCODER];

/// In tenths of a volt.
pub const SUPPLY: u16 = 241;

#[rustfmt::skip]
pub const FACTORY: [(u16, u16); 19] = [
    (11, 0), (12, 0), (13, 0), (19, 3), (20, 3), (21, 3), (35, 3), (36, 3), (37, 3),
    (MAXSPEED, 800), (MINSPEED, 0), (ACC, 1600), (DEC, 1600),
    (97, 300), (98, 1000), (99, 1000), (100, 1000), (101, 1000), (104, 0x2082),
];

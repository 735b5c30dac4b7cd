//! The table of appendix 1. A 32-bit value goes by the lower of its two addresses.

use std::collections::BTreeMap;

pub const CONTROL_WORD: u16 = 1040;
pub const MODE: u16 = 1041;
pub const TARGET_POSITION: u16 = 1042;
pub const PROFILE_VELOCITY: u16 = 1044;
pub const ACCELERATION: u16 = 1046;
pub const TARGET_VELOCITY: u16 = 1048;
pub const HOMING_METHOD: u16 = 1050;
pub const SWITCH_SPEED: u16 = 1052;
pub const ZERO_SPEED: u16 = 1054;
pub const HOMING_ACCELERATION: u16 = 1056;
pub const HOME_OFFSET: u16 = 1058;
pub const VELOCITY_WINDOW: u16 = 1062;
pub const VELOCITY_THRESHOLD: u16 = 1064;
pub const PROBE_FUNCTION: u16 = 1066;
pub const DECELERATION: u16 = 1072;
pub const ERROR_REACTION: u16 = 1085;
pub const ERROR_RESET: u16 = 1086;
pub const SET_OUTPUT: u16 = 1087;
pub const INPUT_CONFIG: u16 = 1088;
pub const OUTPUT_CONFIG: u16 = 1089;
pub const WATCHDOG: u16 = 1097;
pub const COUNTS_PER_TURN: u16 = 1121;
pub const LITTLE_ENDIAN: u16 = 1162;
pub const RESET_LOG: u16 = 1240;
pub const SAVE: u16 = 1260;
pub const RESTORE: u16 = 1261;

pub const WITHOUT_ENCODER: i64 = 17;

#[rustfmt::skip]
pub const LONGS: [u16; 26] = [
    1004, 1008, 1010, 1014, 1016, 1020, 1042, 1044, 1046, 1048, 1052, 1054, 1056, 1058, 1068, 1070,
    1072, 1074, 1090, 1110, 1152, 1154, 1156, 1158, 1262, 1268,
];
pub const LOW: i64 = i32::MIN as i64;
pub const HIGH: i64 = i32::MAX as i64;

/// What can be written: the address, the default, the least and the most.
#[rustfmt::skip]
pub const SETTINGS: &[(u16, i64, i64, i64)] = &[
    (CONTROL_WORD, 0, 0, 0xFFFF), (MODE, 0, 0, 6), (TARGET_POSITION, 0, LOW, HIGH),
    (PROFILE_VELOCITY, 24_000, 0, 800_000), (ACCELERATION, 640_000, 2000, 10_000_000),
    (TARGET_VELOCITY, 0, -800_000, 800_000), (HOMING_METHOD, 0, 0, 37),
    (SWITCH_SPEED, 16_001, 16_001, 400_000), (ZERO_SPEED, 0, 0, 16_000),
    (HOMING_ACCELERATION, 2000, 2000, 10_000_000), (HOME_OFFSET, 0, LOW, HIGH),
    (VELOCITY_WINDOW, 21_300, 0, 65_535), (1063, 50, 0, 65_535),
    (VELOCITY_THRESHOLD, 21_300, 0, 65_535), (1065, 50, 0, 65_535),
    (PROBE_FUNCTION, 0, 0, 37), (1067, 0, 0, 0xFFFF), (1068, 0, LOW, HIGH), (1070, 0, LOW, HIGH),
    (DECELERATION, 640_000, 2000, 10_000_000), (1080, 70, 0, 120), (1081, 12_800, 12_800, 12_800),
    (1082, 0, 0, 1), (1083, 1, 0, 1), (1084, 3, 0, 5), (ERROR_REACTION, 0, 0, 17), (ERROR_RESET, 0, 0, 2),
    (SET_OUTPUT, 0, 0, 15), (INPUT_CONFIG, 15, 0, 0x8F), (OUTPUT_CONFIG, 1, 0, 39),
    (1090, 286_151, 0, 999_999), (1092, 0, 0, 1), (1093, 100, 0, 1000), (1094, 100, 0, 1000),
    (1095, 0, 0, 1000), (1096, 230, 0, 1000), (WATCHDOG, 0, 0, 32_000), (1104, 80, 10, 1000),
    (1106, 0, 0, 1), (1107, 0, 0, 1), (1108, 0, 0, 3), (1109, 100, 0, 300), (1110, 32_000, 1, 64_000),
    (1112, 50, 0, 100), (1113, 100, 1, 200), (1114, 0, 0, 1), (1115, 64, 0, 255), (1116, 0, 0, 32_000),
    (COUNTS_PER_TURN, 400, 400, 4000), (1122, 0, 0, 65_535),
    (1130, 192, 0, 255), (1131, 168, 0, 255), (1132, 1, 0, 255), (1133, 10, 0, 255),
    (1134, 255, 0, 255), (1135, 255, 0, 255), (1136, 0, 0, 255), (1137, 0, 0, 255),
    (1138, 192, 0, 255), (1139, 168, 0, 255), (1140, 1, 0, 255), (1141, 1, 0, 255),
    (LITTLE_ENDIAN, 1, 0, 1), (RESET_LOG, 0, 0, 1), (SAVE, 0, 0x1111, 0x6173), (RESTORE, 0, 0x6F6C, 0x6F6C),
];

pub fn factory_values() -> BTreeMap<u16, i64> {
    SETTINGS
        .iter()
        .map(|&(address, default, ..)| (address, default))
        .collect()
}

pub fn is_storable(address: u16) -> bool {
    matches!(address, 1080..=1085 | 1088..=1097)
}

pub fn long_at(address: u16) -> Option<u16> {
    LONGS
        .into_iter()
        .find(|first| (*first..first + 2).contains(&address))
}

//! Devices in machine files: what is refused, and devices with a file of their own.

use syncaxis::internal::master::{Budget, BusIndex};
use syncaxis::internal::sim::IoModule;

use crate::io::machine;
use crate::rig::*;

#[test]
fn a_mistake_is_refused_with_its_line_and_cause() {
    const OUT: &str = "[[output]]\nname = \"o\"\n";
    const BIT: &str = "[[input]]\nname = \"i\"\nindex = 0x6000\nsub = 2\nbit = 0\n";
    // Each is wrong on its last line.
    for (head, lines, words) in [
        (
            OUT,
            "index = 0x6200\nsub = 1\nbit = 3",
            "output valve drives 6200h:1 bit 3 already",
        ),
        (OUT, "sub = 1\nindex = 0x6200", "output valve drives"),
        (
            OUT,
            "index = 0x6411\nsub = 2\nbit = 0",
            "output level drives 6411h:2",
        ),
        (OUT, "sub = 1\nindex = 0x6000", "read-only"),
        (OUT, "sub = 1\nindex = 6200", "write a hex index with 0x"),
        (OUT, "index = 0x6200\nsub = 0", "they begin at 1"),
        (OUT, "index = 0x6200\nsub = 2\nbit = 8", "give 0 to 7"),
        (
            OUT,
            "index = 0x6200\nsub = 2\nbit = 1\nsafe = 2",
            "is 0 or 1",
        ),
        (OUT, "index = 0x6200\nsub = 2\nsafe = 256", "from 0 to 255"),
        (OUT, "index = 0x6411\nsub = 1\nscale = 0", "not 0"),
        (OUT, "device = \"oi\"", "no device `oi`"),
        (BIT, "scale = 2", "`invert`"),
        (BIT, "sim = { follows = \"valv\" }", "did you mean `valve`"),
        (
            BIT,
            "sim = { follows = \"valve\", delay = -1 }",
            "out of range",
        ),
        (BIT, "role = \"probe\"\naxis = \"q\"", "no axis `q`"),
        ("[[input]]\n", "name = \"Valve\"", "another input or output"),
        (
            "[[device]]\nname = \"d\"\n",
            "node = 10",
            "device io is node 10",
        ),
        ("[[device]]\nname = \"d\"\n", "node = 127", "master_node"),
        ("[gcode]\n", "spindle = \"motor\"", "no output `motor`"),
        ("[gcode]\n", "flood = \"level\"", "give it a `bit`"),
        (
            "[gcode]\n",
            "spindle = \"valve\"\nflood = \"Valve\"",
            "driven by `spindle` already",
        ),
    ] {
        let base = match head.contains("[[device]]") {
            true => one("") + crate::io::DEVICE,
            false => machine(""),
        };
        let text = format!("{base}{head}{lines}");
        let error = describe(&text).expect_err(lines).to_string();
        let line = text.lines().count().to_string();
        assert!(
            error.contains("m.toml") && error.contains(&line) && error.contains(words),
            "{line}: {error}"
        );
    }
    let shared = machine("").replace("node = 10", "node = 1");
    assert_fails(describe(&shared), &["axis x is node 1 already"]);
}

#[test]
fn a_device_counts_in_the_budget() {
    let budget = |text: &str| Budget::of(&describe(text).unwrap().plan, BusIndex(0));
    let (without, with) = (budget(&one("")), budget(&machine("")));
    // A frame of 3 bytes each way: 55 bits and 10 for each byte, when stuffed at its worst.
    assert_eq!((with.rpdos - without.rpdos).as_micros(), 85);
    assert_eq!((with.tpdos - without.tpdos).as_micros(), 85);
}

#[test]
fn any_node_works_from_its_file_and_what_cannot_be_made_safe_is_known() {
    let object = |index: u16, kind: u8, access: &str| {
        format!(
            "[{index:X}]\nParameterName=P\nDataType={kind}\nAccessType={access}\nPDOMapping=1\n"
        )
    };
    let eds = [
        "[DeviceInfo]\nCompactPDO=3\nNrOfRXPDO=1\nNrOfTXPDO=1\n".to_owned(),
        object(0x100C, 6, "rw"),
        object(0x100D, 5, "rw"),
        object(0x2000, 8, "rww"),
        object(0x2001, 4, "ro"),
        object(0x2002, 6, "rw"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pump.eds");
    std::fs::write(&file, eds.concat()).unwrap();
    let text = format!(
        "{}[[device]]\nname = \"pump\"\nnode = 10\neds = {file:?}\nsdo = [{{ index = 0x2002, value = 77 }}]\n\
         [[output]]\nname = \"flow\"\nindex = 0x2000\n\
         [[input]]\nname = \"rate\"\nindex = 0x2001\nscale = 0.25\nsim = {{ follows = \"flow\" }}\n",
        one("")
    );
    let mut rig = Rig::up(&text);
    rig.set_outputs(&[("flow", -1.75)]).unwrap();
    assert_eq!(rig.input("rate").unwrap(), -1.75);
    let words =
        |it: &mut IoModule| [0x2000, 0x2001, 0x2002].map(|index| it.word((index, 0)).unwrap());
    assert_eq!(
        rig.module(words),
        [(-1.75_f32).to_bits(), (-7_i32).cast_unsigned(), 77]
    );
    assert_eq!(rig.description().io.devices[0].unprotected[0].index, 0x2000);
    assert!(
        describe(&machine("")).unwrap().io.devices[0]
            .unprotected
            .is_empty()
    );
}

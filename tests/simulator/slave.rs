use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Bitrate, Frame};
use syncaxis::internal::sim::{
    Abort, Access, Address, Application, Dictionary, Entry, Node, NodeStatus, OpenDrive, Plant,
    Quirks, ShortValues, SimBus, Slave, SlaveEvent,
};

use crate::rig::{Rig, frame, keypad};

fn quirky(quirks: Quirks) -> Rig {
    let mut rig = Rig::new();
    rig.drive().set_quirks(quirks);
    rig
}

#[test]
fn nmt_states_show_in_guarding_answers() {
    let mut rig = Rig::new();
    rig.expect("701#R1", "701#7F");
    rig.exchange("000#0102");
    rig.expect("701#R1", "701#FF");
    rig.exchange("000#0200");
    rig.expect("701#R1", "701#04");
    assert_eq!(rig.exchange("601#4000100000000000"), []);
    rig.exchange("000#0101");
    rig.expect("701#R1", "701#85");
}

#[test]
fn each_reset_forgets_its_own_part() {
    let mut rig = Rig::with(OpenDrive::new(
        1,
        keypad(),
        &Plant {
            start: 3.5,
            ..Plant::default()
        },
        false,
    ));
    rig.write32(0x1006, 0, 2000).unwrap();
    rig.write(0x200D, 38, &[200, 0]).unwrap();
    rig.exchange("000#8201");
    rig.wait(5000);
    assert_eq!(rig.heard(), [frame("701#00")]);
    assert_eq!(
        (rig.read(0x1006, 0), rig.read(0x200D, 38)),
        (Ok(0), Ok(200))
    );
    assert_eq!(rig.read(0x2027, 0), Ok(0x0003_8000));

    rig.exchange("000#8101");
    rig.wait(1_100_000);
    assert_eq!(rig.heard(), [frame("701#00")]);
    assert_eq!(rig.read(0x6041, 0), Ok(0x0000));
    rig.wait(1_000_000);
    assert_eq!(
        (rig.read(0x6041, 0), rig.read(0x200D, 38)),
        (Ok(0x0021), Ok(300))
    );
    assert_eq!(
        (rig.read(0x2027, 0), rig.drive().shaft_position()),
        (Ok(0x8000), 3.5)
    );
}

#[test]
fn stored_parameters_outlast_a_reboot() {
    let mut rig = Rig::new();
    rig.drive().set_reboot_time(Duration::from_millis(10));
    assert_eq!(
        rig.write(0x200D, 38, &501u16.to_le_bytes()),
        Err(0x0609_0031)
    );
    assert_eq!(rig.write(0x200D, 182, &[0, 0]), Err(0x0609_0032));
    rig.write(0x200D, 38, &[125, 0]).unwrap();
    rig.write(0x200E, 63, &[1, 0]).unwrap();
    rig.write32(0x1006, 0, 4000).unwrap();
    assert_eq!(rig.write(0x1010, 2, b"evas"), Err(0x0800_0020));
    rig.write(0x1010, 2, b"save").unwrap();
    rig.write(0x200D, 38, &[10, 0]).unwrap();
    rig.bus.reboot(1);
    rig.wait(20_000);
    assert_eq!(
        (rig.drive().keypad().p38, rig.read(0x1006, 0)),
        (12.5, Ok(4000))
    );
}

#[test]
fn sdo_answers_and_aborts() {
    let mut rig = Rig::new();
    for (request, answer) in [
        ("601#4041600000000000", "581#4B41600021000000"),
        ("601#2B1E20083412FFFF", "581#601E200800000000"),
        ("601#22061000D0070000", "581#6006100000000000"),
        ("601#4006100000000000", "581#43061000D0070000"),
        ("601#4000300000000000", "581#8000300000000206"),
        ("601#401E200A00000000", "581#801E200A11000906"),
        ("601#2B41600000000000", "581#8041600002000106"),
        ("601#2340600000000000", "581#8040600012000706"),
        ("601#2F40600000000000", "581#8040600013000706"),
        ("601#A400100000000000", "581#8000100001000405"),
        // "OPEN DRIVE (simulated)", then a wrong toggle.
        ("601#4008100000000000", "581#4108100016000000"),
        ("601#6000000000000000", "581#004F50454E204452"),
        ("601#7000000000000000", "581#1049564520287369"),
        ("601#6000000000000000", "581#006D756C61746564"),
        ("601#7000000000000000", "581#1D29000000000000"),
        ("601#4008100000000000", "581#4108100016000000"),
        ("601#7000000000000000", "581#8008100000000305"),
        // A number by segmented download.
        ("601#217C600004000000", "581#607C600000000000"),
        ("601#0778563412000000", "581#2000000000000000"),
        ("601#407C600000000000", "581#437C600078563412"),
    ] {
        rig.expect(request, answer);
    }
    assert_eq!(rig.exchange("601#40416000"), []);
}

#[test]
fn pdos_are_remapped_by_the_standard_procedure_only() {
    let mut rig = Rig::new();
    assert_eq!(rig.write(0x1A00, 0, &[0]), Err(0x0601_0000));
    assert_eq!(rig.write32(0x1800, 1, 0x191), Err(0x0609_0030));
    rig.write32(0x1800, 1, 0x8000_0181).unwrap();
    assert_eq!(rig.write32(0x1A00, 1, 0x2027_0020), Err(0x0601_0000));
    rig.write(0x1A00, 0, &[0]).unwrap();
    assert_eq!(rig.write32(0x1A00, 1, 0x1006_0020), Err(0x0604_0041));
    assert_eq!(rig.write32(0x1A00, 1, 0x201E_0220), Err(0x0604_0041));
    for (sub, entry) in [(1, 0x6041_0010), (2, 0x2027_0020), (3, 0x2028_0020)] {
        rig.write32(0x1A00, sub, entry).unwrap();
    }
    assert_eq!(rig.write(0x1A00, 0, &[3]), Err(0x0604_0042));
    rig.write(0x1A00, 0, &[2]).unwrap();
    assert_eq!(rig.write(0x1800, 2, &[245]), Err(0x0609_0030));
    rig.write(0x1800, 2, &[3]).unwrap();
    assert_eq!(rig.write32(0x1800, 1, 0x601), Err(0x0609_0030));
    rig.write32(0x1800, 1, 0x191).unwrap();

    rig.drive().turn_by_hand(-0.5);
    assert_eq!(rig.exchange("080#"), []);
    rig.start();
    rig.hold(0.0, 7);
    assert_eq!(rig.heard_from(0x191), [frame("191#21000080FFFF"); 2]);
}

#[test]
fn a_synchronous_rpdo_acts_at_the_next_sync_unless_it_is_short() {
    let mut rig = Rig::operational(keypad(), &Plant::default());
    rig.exchange("301#0080010000000000");
    assert_eq!(rig.drive().target(), 0);
    rig.exchange("080#");
    assert_eq!(rig.drive().target(), 0x0001_8000);
    rig.exchange("301#00000500000000");
    rig.exchange("080#");
    assert_eq!(rig.drive().target(), 0x0001_8000);
}

#[test]
fn an_event_tpdo_keeps_its_inhibit_time_and_event_timer() {
    let mut rig = Rig::new();
    rig.write32(0x1800, 1, 0x8000_0181).unwrap();
    rig.write(0x1800, 3, &[100, 0]).unwrap();
    rig.write(0x1800, 5, &[50, 0]).unwrap();
    rig.write32(0x1800, 1, 0x181).unwrap();
    rig.expect("000#0101", "181#2100");
    rig.send(frame("201#0700"));
    rig.wait(8000);
    assert_eq!(rig.heard(), []);
    rig.wait(3000);
    assert_eq!(rig.heard(), [frame("181#3300")]);
    rig.wait(110_000);
    assert_eq!(rig.heard().len(), 2);
}

#[test]
fn quirks_of_pdo_configuration() {
    let mut rig = quirky(Quirks {
        needs_bit_30: true,
        ..Quirks::default()
    });
    assert_eq!(rig.read(0x1800, 1), Ok(0x4000_0181));
    assert_eq!(rig.write32(0x1800, 1, 0x8000_0181), Err(0x0609_0030));
    assert_eq!(rig.write32(0x1800, 1, 0xC000_0181), Ok(()));

    let mut rig = quirky(Quirks {
        read_only_mapping: true,
        ..Quirks::default()
    });
    assert_eq!(rig.write(0x1602, 0, &[0]), Err(0x0601_0002));

    let mut rig = quirky(Quirks {
        maps_in_pairs: Some(0x201E),
        ..Quirks::default()
    });
    assert_eq!(rig.write32(0x1602, 1, 0x201E_0010), Err(0x0604_0041));
    rig.write32(0x1602, 1, 0x201E_0020).unwrap();
    rig.write(0x1602, 0, &[1]).unwrap();
    rig.write32(0x1402, 1, 0x401).unwrap();
    rig.start();
    rig.exchange("401#78563412");
    assert_eq!(
        (rig.read(0x201E, 0), rig.read(0x201E, 1)),
        (Ok(0x5678), Ok(0x1234))
    );
}

#[test]
fn quirks_of_answers() {
    let mut rig = quirky(Quirks {
        aborts_write: Some(((0x1006, 0), Abort(0x0800_0022))),
        aborts_read: Some(((0x1000, 0), Abort(0x0800_0000))),
        forgets_write: Some((0x100C, 0)),
        never_answers: Some((0x100D, 0)),
        repeats_toggle: true,
        ..Quirks::default()
    });
    assert_eq!(rig.write32(0x1006, 0, 1), Err(0x0800_0022));
    assert_eq!(rig.read(0x1000, 0), Err(0x0800_0000));
    assert_eq!(
        (rig.write(0x100C, 0, &[9, 0]), rig.read(0x100C, 0)),
        (Ok(()), Ok(0))
    );
    assert_eq!(rig.exchange("601#400D100000000000"), []);
    rig.expect("701#R1", "701#7F");
    rig.expect("701#R1", "701#7F");
    for (short_values, answer) in [
        (ShortValues::AsFourBytes, "581#434160002100A5A5"),
        (ShortValues::WithoutSize, "581#424160002100A5A5"),
    ] {
        quirky(Quirks {
            short_values,
            ..Quirks::default()
        })
        .expect("601#4041600000000000", answer);
    }
}

#[test]
fn quirks_of_enabling() {
    let mut rig = quirky(Quirks {
        steady_syncs_to_enable: 20,
        ..Quirks::default()
    });
    rig.start();
    rig.control(0x0F);
    rig.hold(0.0, 20);
    assert!(!rig.drive().has_power());
    rig.hold(0.0, 1);
    assert!(rig.drive().has_power());

    let mut rig = quirky(Quirks {
        mode_to_enable: Some(7),
        ..Quirks::default()
    });
    rig.write(0x6040, 0, &[0x0F, 0]).unwrap();
    assert!(!rig.drive().has_power());
    rig.write(0x6060, 0, &[7]).unwrap();
    assert!(rig.drive().has_power());
}

/// A node of nothing but the slave, to reach the services that OPEN DRIVE lacks.
struct Bare(Slave, Listener);

struct Listener(Time, Option<Time>);

impl Application for Listener {
    fn read(&self, _: Address) -> Option<u32> {
        None
    }
    fn write(&mut self, _: Address, _: u32) -> Result<(), Abort> {
        Ok(())
    }
    fn sync(&mut self, _: Time, _: Duration) {}
    fn notice(&mut self, event: SlaveEvent, at: Time) {
        if event == SlaveEvent::MasterLost {
            self.1 = Some(at);
        }
    }
}

impl Node for Bare {
    fn slave(&self) -> &Slave {
        &self.0
    }
    fn slave_mut(&mut self) -> &mut Slave {
        &mut self.0
    }
    fn skip_to(&mut self, now: Time) {
        self.1.0 = now;
    }
    fn advance(&mut self, now: Time) {
        while self.1.0 < now {
            self.1.0 = now.min(self.1.0 + Duration::from_micros(100));
            self.0.poll(self.1.0, &mut self.1);
        }
    }
    fn receive(&mut self, frame: &Frame, at: Time) {
        self.advance(at);
        self.0.receive(frame, at, &mut self.1);
    }
    fn set_supply(&mut self, on: bool) {
        self.0.set_supply(on, self.1.0, &mut self.1);
    }
    fn status(&self) -> NodeStatus {
        NodeStatus {
            node: 1,
            nmt: self.0.state(),
            drive: "none",
            alarm: None,
            fault: None,
        }
    }
}

#[test]
fn heartbeats_and_strings_follow_from_the_dictionary() {
    let dictionary = Dictionary::new(vec![
        Entry::number((0x1017, 0), 2, Access::ReadWrite, 0),
        Entry::number((0x1016, 1), 4, Access::ReadWrite, 0x007F_0014),
        Entry::bytes((0x2000, 0), Access::ReadWrite, b""),
    ]);
    let node = Bare(Slave::new(1, dictionary), Listener(Time::ZERO, None));
    let mut rig = Rig::on(SimBus::new(Bitrate::MEGABIT, vec![Box::new(node)]));
    for (request, answer) in [
        ("601#2100200008000000", "581#6000200000000000"),
        ("601#0031323334353637", "581#2000000000000000"),
        ("601#1D38000000000000", "581#3000000000000000"),
        ("601#4000200000000000", "581#4100200008000000"),
        ("601#6000000000000000", "581#0031323334353637"),
    ] {
        rig.expect(request, answer);
    }
    rig.write(0x1017, 0, &[10, 0]).unwrap();
    rig.wait(100_000);
    assert_eq!(rig.heard(), [frame("701#7F"); 10]);

    let beat = rig.now;
    rig.exchange("77F#05");
    rig.wait(100_000);
    let lost = rig.bus.node::<Bare>(1).unwrap().1.1.unwrap();
    assert_eq!(lost.since(beat).as_millis(), 20);
}

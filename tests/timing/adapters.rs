//! Adapters and boot loaders that are not at hand, played by the files that the kernel shows of them.

use std::os::unix::fs::symlink;
use std::process::Command;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Adapter, Echo, Interface, WallClock};
use syncaxis::internal::qualify::Run;
use syncaxis::internal::rt::{Finding, Host, audit_adapter};
use tempfile::TempDir;

const PCI: &str = "sys/devices/pci0000:00/0000:00:1c.0";
const USB: &str = "sys/devices/pci0000:00/0000:00:14.0/usb1/1-2/1-2:1.0";
const SPI: &str = "sys/devices/platform/soc/fe204000.spi/spi_master/spi0/spi0.0";

struct Pc(TempDir);

impl Pc {
    fn with(files: &[(&str, &str)]) -> Self {
        let pc = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(path, text)| pc.write(path, text));
        pc
    }

    fn write(&self, path: &str, text: &str) {
        let path = self.0.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    fn run_thread(&self, pid: u32, name: &str, priority: u8) {
        let stat = format!("{pid} ({name}) S{} {priority} 1 0", " 0".repeat(36));
        self.write(&format!("proc/{pid}/stat"), &stat);
    }

    /// The interface `axes`. An adapter on a serial line has no device.
    fn plug(&self, device: Option<(&str, &str)>, kind: &str) -> Interface {
        let (root, folder) = (self.0.path(), self.0.path().join("sys/class/net/axes"));
        self.write("sys/class/net/axes/type", "280");
        if let Some((device, driver)) = device {
            self.write(&format!("{device}/uevent"), "");
            symlink(root.join(device), folder.join("device")).unwrap();
            symlink(format!("../drivers/{driver}"), folder.join("device/driver")).unwrap();
        }
        Interface {
            name: "axes".to_owned(),
            up: true,
            restart_ms: Some(0),
            adapter: Adapter::behind(&folder, kind),
            ..Interface::default()
        }
    }

    fn host(&self) -> Host {
        Host::below(self.0.path())
    }

    fn advice(&self, interface: &Interface) -> String {
        let findings = audit_adapter(&self.host(), interface, 3, true);
        let mends = findings.into_iter().filter_map(|Finding { mend, .. }| mend);
        mends.collect::<Vec<_>>().join("\n")
    }
}

#[test]
fn an_adapter_is_known_by_its_driver_and_told_only_what_it_takes() {
    for (device, kind, echo, restarts) in [
        (Some((PCI, "kvaser_pci")), "can", Echo::Acknowledged, true),
        (Some((USB, "kvaser_usb")), "can", Echo::Acknowledged, true),
        (Some((USB, "peak_usb")), "can", Echo::Early, true),
        (Some((USB, "gs_usb")), "can", Echo::Early, false),
        (None, "can", Echo::Early, false),
        (None, "", Echo::Early, false),
    ] {
        let pc = Pc::with(&[]);
        let mut interface = pc.plug(device, kind);
        assert_eq!(interface.adapter.echo(), echo, "{device:?}");
        for (up, bus_off) in [(true, false), (true, true), (false, false)] {
            (interface.up, interface.bus_off) = (up, bus_off);
            let advice = pc.advice(&interface);
            assert_eq!(advice.contains("restart-ms"), restarts && up, "{advice}");
            assert_eq!(advice.contains("type can"), kind == "can", "{advice}");
            assert_eq!(advice.contains("-s8"), kind != "can", "{advice}");
            assert!(echo == Echo::Acknowledged || !advice.contains("syncaxis jitter"));
        }
    }
}

#[test]
fn every_thread_between_an_spi_or_usb_adapter_and_the_loop_is_checked() {
    let table = " 37: 0 9 GICv2 150 Level fe204000.spi\n 58: 0 9 pinctrl 25 Level spi0.0\n 60: 1 1 GICv2 9 Level mmc0";
    let pc = Pc::with(&[("proc/interrupts", table)]);
    let interface = pc.plug(Some((SPI, "mcp251x")), "can");
    pc.run_thread(101, "irq/58-spi0.0", 85);
    pc.run_thread(102, "irq/37-fe204000", 50);
    pc.run_thread(103, "spi0", 0);
    pc.run_thread(104, "irq/60-mmc0", 50);
    let advice = pc.advice(&interface);
    assert!(
        advice.contains("\nsudo chrt -f -p 85 102 && sudo chrt -f -p 85 103  #"),
        "{advice}"
    );

    let pc = Pc::with(&[("sys/devices/pci0000:00/0000:00:14.0/msi_irqs/124", "msi")]);
    let interface = pc.plug(Some((USB, "gs_usb")), "can");
    pc.run_thread(105, "irq/124-xhci_hcd", 50);
    assert!(pc.advice(&interface).contains("chrt -f -p 85 105"));
}

#[test]
fn the_command_for_each_boot_loader_adds_the_arguments() {
    for (file, before, reader, after) in [
        (
            "boot/firmware/cmdline.txt",
            "rootwait\n",
            "cat",
            "rootwait isolcpus=3\n",
        ),
        ("boot/cmdline.txt", "rootwait", "cat", "rootwait isolcpus=3"),
        (
            "etc/default/grub",
            "GRUB_CMDLINE_LINUX='quiet'\n",
            "grub",
            "quiet isolcpus=3\n",
        ),
        (
            "etc/default/grub",
            "GRUB_TIMEOUT=5\n",
            "grub",
            " isolcpus=3\n",
        ),
    ] {
        let pc = Pc::with(&[(file, before), ("usr/sbin/update-grub", "")]);
        let command = pc.host().kernel_arguments_command("isolcpus=3");
        let command = command
            .replace("sudo ", "")
            .replace(&format!("/{file}"), file);
        let script = format!(
            "grub() {{ . ./$1; echo \"$GRUB_CMDLINE_LINUX\"; }}; update-grub() {{ :; }}\n\
             {{ {command}\n}} > /dev/null && {reader} {file}"
        );
        let mut shell = Command::new("bash");
        let output = shell
            .args(["-c", &script])
            .current_dir(pc.0.path())
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), after, "{script}");
    }
    let unknown = Pc::with(&[]).host().kernel_arguments_command("isolcpus=3");
    assert!(unknown.starts_with("cat /proc/cmdline") && unknown.contains("isolcpus=3"));
}

#[test]
fn a_verdict_through_an_early_echo_says_where_it_ends() {
    let saved = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/commands/saved/1/jitter.json"
    );
    let mut run = Run::read(saved.as_ref()).unwrap();
    (run.interface, run.virtual_interface) = (Some("axes".to_owned()), false);
    run.early_echo = Some("gs_usb".to_owned());
    assert!(
        run.verdict(&run.periods[0])
            .contains("up to the adapter only")
    );
    assert!(
        run.caveats()
            .concat()
            .contains("do not show that any node heard it")
    );
}

#[test]
fn a_stamp_keeps_its_time_on_either_side_of_a_step_of_the_wall_clock() {
    const OFFSET: i64 = 1_700_000_000_000_000_000;
    const MS: i64 = 1_000_000;
    for step in [-3_600_000 * MS, -5 * MS, 0, 5 * MS, 3_600_000 * MS] {
        let mut clock = WallClock::default();
        // The second reading is interrupted.
        for (at, until) in [(6 * MS, 6 * MS), (8 * MS, 9 * MS), (10 * MS, 10 * MS)] {
            clock.narrow(at, at + OFFSET, until);
            clock.emptied();
        }
        clock.narrow(12 * MS, 12 * MS + OFFSET + step, 12 * MS);
        for offset in [OFFSET, OFFSET + step] {
            assert_eq!(
                clock.to_monotonic(11 * MS + offset),
                Time::from_nanos(11 * MS),
                "{step}"
            );
        }
    }
}

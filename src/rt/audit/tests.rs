use tempfile::TempDir;

use super::*;
use crate::can::Adapter;

const CPU: &str = "sys/devices/system/cpu";
const CLOCK: &str = "sys/devices/system/clocksource/clocksource0";

/// A PC whose can0 sits at `device`, made of `path=text` lines.
fn pc(device: &str, files: &str) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (path, text) in files.lines().filter_map(|line| line.trim().split_once('=')) {
        let path = root.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let (device, link) = (
        root.path().join(device),
        root.path().join("sys/class/net/can0"),
    );
    std::fs::create_dir_all(&device).unwrap();
    std::fs::create_dir_all(&link).unwrap();
    std::os::unix::fs::symlink(device, link.join("device")).unwrap();
    root
}

fn interrupt_thread(priority: u8) -> String {
    format!(
        "proc/412/stat=412 (irq/17-can0) S{} {priority} 1 0",
        " 0".repeat(36)
    )
}

fn can0() -> Interface {
    Interface {
        name: "can0".to_owned(),
        up: true,
        bitrate: Some(1_000_000),
        queue_length: Some(128),
        queue_discipline: "pfifo_fast".to_owned(),
        restart_ms: Some(100),
        adapter: Adapter {
            driver: "kvaser_pci".to_owned(),
            takes_settings: true,
        },
        ..Interface::default()
    }
}

fn rights(privileged: bool) -> Rights {
    Rights {
        cpu: 3,
        priority: 80,
        has_priority: privileged,
        lockable_bytes: (!privileged).then_some(8 << 20),
        controls_idle_states: privileged,
    }
}

fn findings(pc: &TempDir, rights: &Rights, interface: &Interface) -> Vec<Finding> {
    let host = Host::below(pc.path());
    let mut findings = system::audit(&host, rights);
    findings.extend(adapter::audit(&host, interface, rights.cpu, true));
    findings
}

#[test]
fn a_tuned_pc_has_no_finding_to_mend() {
    let files = format!(
        "sys/kernel/realtime=1
         proc/sys/kernel/sched_rt_runtime_us=950000
         proc/sys/kernel/sched_rt_period_us=1000000
         {CPU}/online=0-3
         {CPU}/isolated=2-3
         {CPU}/cpu3/cpufreq/scaling_governor=performance
         {CPU}/cpu3/cpuidle/state2/latency=133
         {CLOCK}/current_clocksource=tsc
         proc/interrupts= 17:  0  9  IO-APIC  17-fasteoi  can0, can1
         proc/irq/17/smp_affinity_list=3
         {}",
        interrupt_thread(85)
    );
    let findings = findings(
        &pc("sys/devices/pci0000:00/0000:00:1c.0", &files),
        &rights(true),
        &can0(),
    );
    assert_eq!(findings.len(), 15);
    assert_eq!(
        findings.iter().find(|finding| finding.level != Level::Ok),
        None
    );
}

#[test]
fn each_fault_of_an_office_pc_comes_with_its_command() {
    let files = format!(
        "proc/sys/kernel/version=#1 SMP PREEMPT_DYNAMIC
         proc/sys/kernel/sched_rt_runtime_us=500000
         proc/sys/kernel/sched_rt_period_us=1000000
         proc/cpuinfo=flags : fpu hypervisor
         {CPU}/online=0-3
         {CPU}/cpu3/cpufreq/scaling_governor=powersave
         {CPU}/cpu3/cpuidle/state2/latency=133
         {CLOCK}/current_clocksource=hpet
         {CLOCK}/available_clocksource=tsc hpet
         sys/devices/pci/irq=17
         proc/irq/17/smp_affinity_list=0-3
         {}",
        interrupt_thread(50)
    );
    let interface = Interface {
        up: false,
        bitrate: Some(33_333),
        queue_length: Some(10),
        ..can0()
    };
    let findings = findings(&pc("sys/devices/pci", &files), &rights(false), &interface);
    for (check, level, command) in [
        ("kernel", Level::Warn, "linux-image-rt"),
        ("priority", Level::Fail, "rtprio 99"),
        ("locked-memory", Level::Fail, "memlock unlimited"),
        ("throttling", Level::Warn, "sched_rt_runtime_us=950000"),
        (
            "isolated-core",
            Level::Warn,
            "isolcpus=3 rcu_nocbs=3 irqaffinity=0-2",
        ),
        ("governor", Level::Warn, "cpu3/cpufreq/scaling_governor"),
        ("idle-states", Level::Warn, "/dev/cpu_dma_latency"),
        ("clock-source", Level::Warn, "echo tsc"),
        ("hypervisor", Level::Warn, "--keep-core-awake"),
        ("interface", Level::Fail, "ip link set can0 up"),
        ("bit-rate", Level::Fail, "bitrate 1000000"),
        ("queue", Level::Warn, "txqueuelen 128"),
        (
            "interrupt-affinity",
            Level::Warn,
            "echo 3 | sudo tee /proc/irq/17/",
        ),
        ("interrupt-priority", Level::Warn, "chrt -f -p 85 412"),
        ("interrupt-priority", Level::Warn, "irq_priority = 85"),
    ] {
        let finding = findings.iter().find(|found| found.check == check).unwrap();
        assert_eq!(finding.level, level, "{finding:?}");
        assert!(
            finding.mend.as_ref().unwrap().contains(command),
            "{finding:?}"
        );
    }
}

#[test]
fn a_usb_adapter_and_a_fair_queue_are_warned_of() {
    let interface = Interface {
        queue_discipline: "fq_codel".to_owned(),
        ..can0()
    };
    let pc = pc("sys/devices/pci0000:00/0000:00:14.0/usb1/1-2/1-2:1.0", "");
    let findings = adapter::audit(&Host::below(pc.path()), &interface, 3, true);
    let warned = findings.iter().filter(|found| found.level == Level::Warn);
    assert_eq!(
        warned.map(|found| found.check).collect::<Vec<_>>(),
        ["queue", "adapter"]
    );
}

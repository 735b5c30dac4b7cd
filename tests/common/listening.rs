//! Starts a process in the guest, and knows when it is on the bus.

use std::time::Duration;

fn can_receivers() -> u32 {
    let statistics = std::fs::read_to_string("/proc/net/can/stats").unwrap();
    let line = statistics
        .lines()
        .find(|line| line.contains("(CRCV)"))
        .unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// Returns once what `start` starts has bound a CAN socket. A fixed wait would not do: the guest's
/// clock leaps while a process waits for a file of the host.
pub fn listening<T>(start: impl FnOnce() -> T) -> T {
    let before = can_receivers();
    let started = start();
    for _ in 0..100_000 {
        if can_receivers() > before {
            return started;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    panic!("the process never opened a CAN socket");
}

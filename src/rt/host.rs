//! What `/proc` and `/sys` say of this PC.

use std::path::{Path, PathBuf};

/// The kernel's files, below a root that tests can replace.
pub struct Host {
    root: PathBuf,
}

impl Host {
    pub fn this() -> Self {
        Self::below("/")
    }

    pub fn below(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    /// The trimmed text of a file, named without the leading slash.
    pub fn read(&self, path: impl AsRef<Path>) -> Option<String> {
        let text = std::fs::read_to_string(self.root.join(path)).ok()?;
        Some(text.trim().to_owned())
    }

    pub fn has(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    /// The value of the first `key: value` line of a file.
    pub fn field(&self, path: &str, key: &str) -> Option<String> {
        self.read(path)?.lines().find_map(|line| {
            let (name, value) = line.split_once(':')?;
            (name.trim() == key).then(|| value.trim().to_owned())
        })
    }

    /// The names in a folder, sorted; none if it is not there.
    pub fn entries(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.root.join(folder))
            .into_iter()
            .flatten()
            .flatten();
        let mut names: Vec<_> = entries
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        names.sort_unstable();
        names
    }

    /// The parts of the path that a link leads to; none if it is not there.
    pub fn resolve(&self, link: &str) -> Vec<String> {
        let target = self.root.join(link).canonicalize().unwrap_or_default();
        target
            .iter()
            .map(|part| part.to_string_lossy().into_owned())
            .collect()
    }

    pub fn clock_source(&self) -> Option<String> {
        self.read("sys/devices/system/clocksource/clocksource0/current_clocksource")
    }

    pub fn governor(&self, cpu: usize) -> Option<String> {
        self.read(format!(
            "sys/devices/system/cpu/cpu{cpu}/cpufreq/scaling_governor"
        ))
    }

    pub fn is_preempt_rt(&self) -> bool {
        self.read("sys/kernel/realtime").as_deref() == Some("1")
            || self
                .read("proc/sys/kernel/version")
                .is_some_and(|version| version.contains("PREEMPT_RT"))
    }

    pub fn isolated_cpus(&self) -> Vec<usize> {
        let list = self.read("sys/devices/system/cpu/isolated");
        cpu_list(&list.unwrap_or_default())
    }

    /// Whether this process has the capability of this number in `linux/capability.h`.
    pub fn has_capability(&self, number: u32) -> bool {
        self.field("proc/self/status", "CapEff")
            .and_then(|mask| u64::from_str_radix(&mask, 16).ok())
            .is_some_and(|mask| mask >> number & 1 == 1)
    }
}

/// Expands the kernel's notation, `0,2-3`.
pub fn cpu_list(list: &str) -> Vec<usize> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.parse().ok()?..=last.parse().ok()?)
    };
    list.split(',').filter_map(range).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cpu_lists_expand() {
        assert_eq!(cpu_list("0,2-4"), [0, 2, 3, 4]);
        assert!(cpu_list("").is_empty());
    }
}

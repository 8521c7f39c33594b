//! How much memory there is, and how much was used.

use std::fmt;
use std::fs;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// The bytes that this process can still take, within the limits of any container or batch job
/// that it runs in. `None` where the system does not say.
pub fn available_memory() -> Option<u64> {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    // On macOS sysinfo leaves out the memory that is in use as a cache, and takes off the compressed.
    let unused = system.total_memory().saturating_sub(system.used_memory());
    let available = if cfg!(target_os = "macos") { unused } else { system.available_memory() };
    let machine = Some(available).filter(|&bytes| bytes > 0);
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    [machine, room_in_control_groups(Path::new("/sys/fs/cgroup"), &membership), address_space()]
        .into_iter()
        .flatten()
        .min()
}

/// The bytes that can still be mapped under `ulimit -v` and `ulimit -d`, if either is set.
pub(crate) fn address_space() -> Option<u64> {
    let limits = fs::read_to_string("/proc/self/limits").ok()?;
    let room = |limit: &str, used: &str| {
        Some(number_after(&limits, limit)?.saturating_sub(status(used).unwrap_or(0)))
    };
    room("Max address space", "VmSize:").into_iter().chain(room("Max data size", "VmData:")).min()
}

/// A control group's files, and the entries of its `memory.stat` that cannot be reclaimed.
struct Names {
    limits: &'static [&'static str],
    usage: &'static str,
    held: [&'static str; 2],
}

const VERSION_1: Names = Names {
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    held: ["total_rss ", "total_shmem "],
};

/// Above `memory.high` a job is throttled almost to a halt.
const VERSION_2: Names = Names {
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    held: ["anon ", "shmem "],
};

/// The least room under any limit from this process's control group up to the root. sysinfo reads
/// only the root, where a batch job's limit is not, and counts cached files as used.
fn room_in_control_groups(root: &Path, membership: &str) -> Option<u64> {
    let room = |folder: &Path, names: &Names| {
        let read = |name: &str| fs::read_to_string(folder.join(name)).ok();
        let limit = names.limits.iter().filter_map(|name| number_after(&read(name)?, "")).min()?;
        let held = read("memory.stat").and_then(|stat| {
            let [anonymous, shared] = names.held.map(|label| number_after(&stat, label));
            Some(anonymous? + shared.unwrap_or(0))
        });
        let used = held.or_else(|| number_after(&read(names.usage)?, ""));
        Some(limit.saturating_sub(used.unwrap_or(0)))
    };
    let rooms = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, names) = match controllers {
            "" => (root.to_owned(), &VERSION_2),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &VERSION_1)
            }
            _ => return None,
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(|group| room(&mount.join(group), names))
            .min()
    });
    rooms.min()
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn status(label: &str) -> Option<u64> {
    number_after(&fs::read_to_string("/proc/self/status").ok()?, label)
        .map(|kilobytes| kilobytes << 10)
}

/// Runs `work`, and returns by how many bytes the resident set rose at its peak, where Linux says.
pub(crate) fn with_peak<T>(work: impl FnOnce() -> T) -> (T, Option<u64>) {
    // Writing 5 resets the high-water mark.
    let before = fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| status("VmRSS:"));
    let result = work();
    (result, before.and_then(|before| Some(status("VmHWM:")?.saturating_sub(before))))
}

/// Prints as the command line takes it, rounded up.
pub(crate) struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 >= 1 << 30 {
            write!(f, "{:.1}GiB", (self.0 as f64 / f64::from(1 << 30) * 10.0).ceil() / 10.0)
        } else if self.0 < 1 << 20 {
            write!(f, "{}KiB", self.0.div_ceil(1 << 10))
        } else {
            write!(f, "{}MiB", self.0.div_ceil(1 << 20))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_control_group_counts_and_cached_files_do_not() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("job/memory.max", "5000\n"),
            ("job/memory.current", "4900\n"),
            ("job/memory.stat", "anon 1000\nfile 3900\nshmem 300\n"),
            ("job/slow/memory.high", "2000\n"),
            ("job/slow/memory.max", "max\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "900\n"),
            ("memory/memory.usage_in_bytes", "200\n"),
        ];
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(room_in_control_groups(root.path(), "0::/job/step\n"), Some(3700));
        assert_eq!(room_in_control_groups(root.path(), "0::/job/slow\n"), Some(2000));
        assert_eq!(
            room_in_control_groups(root.path(), "3:cpu:/\n4:memory:/container\n"),
            Some(700)
        );
        assert_eq!(room_in_control_groups(root.path(), "0::/\n"), None);
    }
}

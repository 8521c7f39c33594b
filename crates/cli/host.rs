//! What the process itself must do to be a good guest: signals, and limits on its address space.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tectomo_job::output::abandon_all;

/// As a shell reports a process that SIGINT has ended.
const INTERRUPTED: i32 = 130;

static IS_LIMITED: AtomicBool = AtomicBool::new(false);

pub fn handle_signals() {
    let ignored = system::ignored_signals();
    // Without the handler a temporary file is left behind, and no more.
    let _ = ctrlc::set_handler(|| abandon_all(exit_interrupted));
    // The handler has taken those too, though nohup meant them to pass.
    ignored.into_iter().for_each(system::ignore);
}

/// Call this before any thread is started.
pub fn heed_limits() {
    IS_LIMITED.store(system::save_address_space(), Relaxed);
}

fn exit_interrupted() {
    let _ = writeln!(
        std::io::stderr(),
        "\ninterrupted; `invert --resume` goes on from any epochs that were finished"
    );
    std::process::exit(INTERRUPTED);
}

/// The system's allocator. Under `ulimit`, what the plan did not foresee ends in an error, not an abort.
pub struct Allocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && IS_LIMITED.load(Relaxed) {
        let _ = std::io::stderr()
            .write_all(b"error: out of memory; raise the limit that ulimit has set\n");
        abandon_all(|| std::process::exit(1));
    }
    memory
}

#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
// SAFETY: each call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod system {
    pub fn ignored_signals() -> Vec<i32> {
        let is_ignored = |&signal: &i32| {
            // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                libc::sigaction(signal, std::ptr::null(), &raw mut action);
                action.sa_sigaction == libc::SIG_IGN
            }
        };
        [libc::SIGHUP, libc::SIGINT, libc::SIGTERM].into_iter().filter(is_ignored).collect()
    }

    pub fn ignore(signal: i32) {
        // SAFETY: no handler is involved.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }

    /// Returns whether there is a limit. glibc would reserve 64 MiB of it for each thread.
    pub fn save_address_space() -> bool {
        let is_limited = [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
            // SAFETY: the pointer is to a live `rlimit`.
            unsafe { libc::getrlimit(resource, &raw mut limit) };
            limit.rlim_cur != libc::RLIM_INFINITY
        });
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        if is_limited {
            // SAFETY: it takes plain numbers.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
        }
        is_limited
    }
}

#[cfg(not(unix))]
mod system {
    pub fn ignored_signals() -> Vec<i32> {
        Vec::new()
    }

    pub fn ignore(_: i32) {}

    pub fn save_address_space() -> bool {
        false
    }
}

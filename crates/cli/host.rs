//! What the process itself must do to be a good guest: signals, and limits on its address space.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tectomo_job::output::abandon_all;

static IS_LIMITED: AtomicBool = AtomicBool::new(false);

/// On Ctrl-C, SIGTERM or SIGHUP, deletes what is half written and then dies of that signal, by which
/// a shell's loop or a scheduler knows to stop.
pub fn handle_signals() {
    // Without the handler a temporary file is left behind, and no more.
    let _ = system::on_signal(|signal| {
        abandon_all(|| {
            let _ = writeln!(
                std::io::stderr(),
                "\ninterrupted; if this was a series of `invert`, --resume goes on from its finished epochs"
            );
            system::die_of(signal);
        });
    });
}

/// Call this before any thread is started.
pub fn heed_limits() {
    IS_LIMITED.store(system::save_address_space(), Relaxed);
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
    use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
    use signal_hook::iterator::Signals;

    /// A signal that is ignored, as under nohup, stays so.
    pub fn on_signal(handle: fn(i32)) -> std::io::Result<()> {
        let ending = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM];
        let mut signals = Signals::new(ending.into_iter().filter(|&signal| !is_ignored(signal)))?;
        std::thread::Builder::new().spawn(move || signals.forever().for_each(handle)).map(drop)
    }

    fn is_ignored(signal: i32) -> bool {
        // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action);
            action.sa_sigaction == libc::SIG_IGN
        }
    }

    pub fn die_of(signal: i32) {
        // SAFETY: both take plain numbers, and no handler is involved.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
        // The first process of a container outlives that. This is the status that a shell would give.
        std::process::exit(128 + signal);
    }

    /// Returns whether there is a limit. glibc would reserve 64 MiB of it for each thread.
    pub fn save_address_space() -> bool {
        let is_limited = [Resource::RLIMIT_AS, Resource::RLIMIT_DATA]
            .into_iter()
            .any(|resource| getrlimit(resource).is_ok_and(|(soft, _)| soft != RLIM_INFINITY));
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
    /// Windows's status for a process that Ctrl-C has ended.
    const CONTROL_C_EXIT: i32 = 0xC000_013A_u32.cast_signed();

    pub fn on_signal(handle: fn(i32)) -> Result<(), ctrlc::Error> {
        ctrlc::set_handler(move || handle(CONTROL_C_EXIT))
    }

    pub fn die_of(status: i32) {
        std::process::exit(status);
    }

    pub fn save_address_space() -> bool {
        false
    }
}

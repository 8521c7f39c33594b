//! What the threads of a job have in common.

/// The stack of a worker thread. The factorisation recurses down a tree, and a thread that waits
/// takes on more.
pub const STACK_BYTES: usize = 16 << 20;

/// What a thread returned. If it panicked, so does this one.
pub(crate) fn join<T>(thread: std::thread::ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

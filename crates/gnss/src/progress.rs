//! How far long work has come.

use std::sync::Mutex;

/// The work under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Recognising and checking the inputs, counted in files.
    Scanning,
    /// Reading tables, counted in files.
    Tables,
    /// Turning observations into arcs, counted in stations. It starts again for each day.
    Stations,
}

/// What a progress callback is told. Calls come from any thread, but one at a time and in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The work under way.
    pub stage: Stage,
    /// How much of it is done.
    pub done: u64,
    /// How much there is.
    pub total: u64,
}

pub(crate) type Callback<'a> = &'a (dyn Fn(Progress) + Sync);

/// Counts the items of one stage as threads finish them.
pub(crate) struct Meter<'a> {
    state: Mutex<Progress>,
    callback: Callback<'a>,
}

impl<'a> Meter<'a> {
    pub fn start(stage: Stage, total: usize, callback: Callback<'a>) -> Self {
        let state = Progress { stage, done: 0, total: total as u64 };
        callback(state);
        Self { state: Mutex::new(state), callback }
    }

    pub fn advance(&self) {
        if let Ok(mut state) = self.state.lock() {
            state.done += 1;
            (self.callback)(*state);
        }
    }
}

//! The dense triangles that are passed along the tree, and their reuse.
//!
//! Fresh pages from the system cost more than the arithmetic of a small front. The n-th strips of
//! all triangles are equally long, so one that is spare serves the next triangle exactly.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::dense::{Real, Strip};
use crate::buffer::Buffer;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Cuts strips from one stretch of memory, and takes them back for reuse.
pub(super) struct Pool<'a, R: Real>(Mutex<Stock<'a, R>>);

struct Stock<'a, R: Real> {
    untouched: &'a mut Strip<R>,
    /// By their place in a triangle.
    spare: Vec<Vec<Lent<'a, R>>>,
}

enum Lent<'a, R: Real> {
    Cut(&'a mut Strip<R>),
    /// Threads may have more subtrees under way than was foreseen.
    Extra(Buffer<R::Column>),
}

/// The lower half of a square matrix. It starts with stale values.
pub(super) struct Triangle<'a, 'b, R: Real> {
    pool: &'b Pool<'a, R>,
    strips: Vec<Lent<'a, R>>,
    size: usize,
}

impl<'a, R: Real> Pool<'a, R> {
    pub fn new(memory: &'a mut Strip<R>) -> Self {
        Self(Mutex::new(Stock { untouched: memory, spare: Vec::new() }))
    }

    pub fn triangle(&self, size: usize) -> Triangle<'a, '_, R> {
        let count = size.div_ceil(R::STRIP);
        let Stock { untouched, spare } = &mut *lock(&self.0);
        spare.resize_with(spare.len().max(count), Vec::new);
        let strip = |index: usize| {
            let length = (index + 1) * R::STRIP;
            (spare[index].pop())
                .or_else(|| untouched.split_off_mut(..length).map(Lent::Cut))
                .unwrap_or_else(|| Lent::Extra(Buffer::zeroed(length)))
        };
        Triangle { pool: self, strips: (0..count).map(strip).collect(), size }
    }
}

impl<R: Real> Triangle<'_, '_, R> {
    pub fn strip(&self, index: usize) -> &Strip<R> {
        &self.strips[index]
    }

    pub fn strips_mut(&mut self) -> Vec<&mut Strip<R>> {
        let strips = self.strips.iter_mut().zip(1..);
        strips.map(|(strip, tiles)| &mut strip[..self.size.min(tiles * R::STRIP)]).collect()
    }
}

impl<R: Real> Drop for Triangle<'_, '_, R> {
    fn drop(&mut self) {
        let spare = &mut lock(&self.pool.0).spare;
        spare.iter_mut().zip(self.strips.drain(..)).for_each(|(spare, strip)| spare.push(strip));
    }
}

impl<R: Real> Deref for Lent<'_, R> {
    type Target = Strip<R>;
    fn deref(&self) -> &Strip<R> {
        match self {
            Self::Cut(strip) => strip,
            Self::Extra(strip) => strip,
        }
    }
}

impl<R: Real> DerefMut for Lent<'_, R> {
    fn deref_mut(&mut self) -> &mut Strip<R> {
        match self {
            Self::Cut(strip) => strip,
            Self::Extra(strip) => strip,
        }
    }
}

/// Buffers of any length that are needed for a moment.
pub(super) struct Scratch<R: Real>(Mutex<Vec<Buffer<R::Column>>>);

impl<R: Real> Scratch<R> {
    pub fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Lends `work` so many columns of stale values.
    pub fn with<T>(&self, length: usize, work: impl FnOnce(&mut Strip<R>) -> T) -> T {
        let mut spares = lock(&self.0);
        // The shortest that will do. Failing that, the longest makes way for a new one.
        let place = spares.partition_point(|spare| spare.len() < length);
        let spare = if place < spares.len() { Some(spares.remove(place)) } else { spares.pop() };
        drop(spares);
        let spare = spare.filter(|spare| spare.len() >= length);
        let mut buffer = spare.unwrap_or_else(|| Buffer::zeroed(length));
        let result = work(&mut buffer[..length]);
        let mut spares = lock(&self.0);
        let place = spares.partition_point(|spare| spare.len() < buffer.len());
        spares.insert(place, buffer);
        result
    }
}

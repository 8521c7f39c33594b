//! Large zeroed arrays, on huge pages where the system has them.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed array. Faulting in small pages costs as much as several passes over the data.
pub(crate) enum Buffer<T> {
    Heap(Vec<T>),
    Mapped { pages: MmapMut, length: usize },
}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(length: usize) -> Self {
        Self::allocate(length, true)
    }

    /// On small pages, so that the parts which are never written take no memory.
    pub fn sparsely_used(length: usize) -> Self {
        Self::allocate(length, false)
    }

    fn allocate(length: usize, huge: bool) -> Self {
        let bytes = length * size_of::<T>();
        if bytes >= HUGE_PAGE
            && let Ok(pages) = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))
        {
            advise(&pages, huge);
            return Self::Mapped { pages, length };
        }
        Self::Heap(bytemuck::zeroed_vec(length))
    }
}

#[cfg(target_os = "linux")]
fn advise(pages: &MmapMut, huge: bool) {
    use memmap2::Advice;
    // Only speed depends on whether the kernel takes the advice.
    let _ = pages.advise(if huge { Advice::HugePage } else { Advice::NoHugePage });
}

#[cfg(not(target_os = "linux"))]
fn advise(_: &MmapMut, _: bool) {}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped { pages, length } => &bytemuck::cast_slice(pages)[..*length],
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped { pages, length } => &mut bytemuck::cast_slice_mut(pages)[..*length],
        }
    }
}

//! Large zeroed arrays, on huge pages where the system has them.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// A zeroed array. Faulting in small pages costs as much as several passes over the data.
pub(crate) enum Buffer<T> {
    /// `start` is the first byte that begins a cache line.
    Heap {
        words: Vec<u64>,
        start: usize,
        length: usize,
        values: PhantomData<T>,
    },
    Mapped {
        pages: MmapMut,
        length: usize,
    },
}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(length: usize) -> Self {
        let bytes = length * size_of::<T>();
        if bytes >= HUGE_PAGE
            && let Ok(pages) = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))
        {
            advise(&pages);
            return Self::Mapped { pages, length };
        }
        let words = vec![0_u64; (bytes + CACHE_LINE).div_ceil(8)];
        let start = words.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self::Heap { words, start, length, values: PhantomData }
    }
}

#[cfg(target_os = "linux")]
fn advise(pages: &MmapMut) {
    use memmap2::Advice;
    // Only speed depends on whether the kernel takes the advice.
    let _ = pages.advise(Advice::HugePage);
}

#[cfg(not(target_os = "linux"))]
fn advise(_: &MmapMut) {}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];
    #[inline]
    fn deref(&self) -> &[T] {
        let (bytes, length) = match self {
            Self::Heap { words, start, length, .. } => {
                (&bytemuck::cast_slice(words)[*start..], length)
            }
            Self::Mapped { pages, length } => (&pages[..], length),
        };
        bytemuck::cast_slice(&bytes[..length * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let (bytes, length) = match self {
            Self::Heap { words, start, length, .. } => {
                (&mut bytemuck::cast_slice_mut(words)[*start..], length)
            }
            Self::Mapped { pages, length } => (&mut pages[..], length),
        };
        bytemuck::cast_slice_mut(&mut bytes[..*length * size_of::<T>()])
    }
}

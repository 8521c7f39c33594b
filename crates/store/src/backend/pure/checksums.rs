//! Verifies the checksums of chunks, which `rust-hdf5` writes but strips unread.

use rust_hdf5::format::messages::filter::{FILTER_FLETCHER32, apply_filters};
use rust_hdf5::{Filter, FilterPipeline, H5Dataset, Hdf5Error};

use super::types::failure;
use crate::backend::contract::{Failure, Result, Slab};

const CHECKSUM_BYTES: usize = 4;

pub(super) fn fletcher32() -> Filter {
    Filter { id: FILTER_FLETCHER32, flags: 0, cd_values: Vec::new() }
}

/// Checks every chunk that a slab touches, if a checksum is the dataset's outermost filter.
pub(super) fn verify(dataset: &H5Dataset, slab: &Slab) -> Result<()> {
    let filters = dataset.filters().map_err(failure)?;
    let checked = filters.last().is_some_and(|filter| filter.id == FILTER_FLETCHER32);
    let Some(chunk) = dataset.chunk_dims().filter(|_| checked) else { return Ok(()) };
    if chunk.len() != slab.start.len() || chunk.contains(&0) {
        return Err(Failure::other("its chunks do not match its shape"));
    }
    let first: Vec<usize> = (0..chunk.len()).map(|i| slab.start[i] / chunk[i]).collect();
    let end = |axis: usize| (slab.start[axis] + slab.count[axis]).div_ceil(chunk[axis]);

    let mut position = first.clone();
    loop {
        verify_chunk(dataset, &position)?;
        let Some(axis) = (0..chunk.len()).rfind(|&axis| position[axis] + 1 < end(axis)) else {
            return Ok(());
        };
        position[axis] += 1;
        position[axis + 1..].copy_from_slice(&first[axis + 1..]);
    }
}

fn verify_chunk(dataset: &H5Dataset, position: &[usize]) -> Result<()> {
    let stored = match dataset.read_chunk_raw_at(position) {
        Ok((stored, 0)) => stored,
        // Some filters were skipped for this chunk, or it was never written.
        Ok(_) | Err(Hdf5Error::InvalidState(_)) => return Ok(()),
        Err(error) => return Err(failure(error)),
    };
    let data = &stored[..stored.len().saturating_sub(CHECKSUM_BYTES)];
    let expected = apply_filters(&FilterPipeline { filters: vec![fletcher32()] }, data);
    if !expected.map_err(Failure::other)?.ends_with(&stored[data.len()..]) {
        return Err(Failure::other(format!("chunk {position:?} fails its checksum")));
    }
    Ok(())
}

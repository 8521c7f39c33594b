//! Chooses how a variable is stored.

use crate::backend::contract::Layout;
use crate::backend::kind::Kind;
use crate::backend::values::Values;

/// The most axes that HDF5 allows.
const MAX_RANK: usize = 32;
/// Holds one epoch of the `japan` grid, and fits the default chunk cache of libhdf5.
const CHUNK_BYTES: usize = 1 << 20;
/// Small, because the last of several chunks takes its full size on disk however few rows it has.
const GROWING_CHUNK_BYTES: usize = 1 << 16;

/// The layout over dimensions of these lengths, where `None` is one that grows.
pub(super) fn layout(
    kind: Kind,
    lens: &[Option<usize>],
    fill: Option<Values<'static>>,
    compress: bool,
) -> Result<Layout, String> {
    if lens.iter().skip(1).any(Option::is_none) {
        return Err("only the first dimension may be a growing one".into());
    }
    if kind == Kind::Text && fill.is_some() {
        return Err("text cannot have a fill value".into());
    }
    let shape: Vec<usize> = lens.iter().map(|len| len.unwrap_or(0)).collect();
    let bytes = shape.iter().try_fold(kind.size(), |bytes, &len| bytes.checked_mul(len.max(1)));
    if shape.len() > MAX_RANK || bytes.is_none() {
        return Err(format!("the shape {shape:?} is too large"));
    }
    let fill = fill.map(|fill| fill.convert(kind)).transpose()?;
    Ok(Layout { kind, chunk: chunk_shape(&shape, kind.size()), shape, fill, compress })
}

/// A chunk that is contiguous in C order. An axis of length zero is one that may grow.
fn chunk_shape(shape: &[usize], value_size: usize) -> Vec<usize> {
    let mut chunk = vec![1; shape.len()];
    let mut bytes = value_size;
    for (extent, &len) in chunk.iter_mut().zip(shape).rev() {
        *extent = match len {
            0 => (GROWING_CHUNK_BYTES / bytes).max(1),
            // Equal parts leave the least padding in the last one.
            _ => len.div_ceil(len.div_ceil(CHUNK_BYTES / bytes)),
        };
        bytes *= *extent;
        if *extent < len {
            break;
        }
    }
    chunk
}

#[cfg(test)]
mod tests {
    use super::chunk_shape;

    #[test]
    fn chunks_follow_epochs_and_stay_small() {
        assert_eq!(chunk_shape(&[2880, 7, 140, 130], 8), [1, 7, 140, 130]);
        assert_eq!(chunk_shape(&[2880, 42, 560, 520], 8), [1, 1, 187, 520]);
        assert_eq!(chunk_shape(&[140, 2], 8), [140, 2]);
        assert_eq!(chunk_shape(&[0], 8), [8192]);
    }
}

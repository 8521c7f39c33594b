//! The version 1 B-tree by which a reader finds a dataset's chunks (HDF5 file format, section III.A.1).

use rust_hdf5::format::UNDEF_ADDR;

use super::dataset::Dataset;
use super::space::Space;
use crate::backend::contract::Result;

/// The children for which every node has room, where the superblock says nothing else.
const CHILDREN: usize = 64;

/// A chunk or a node, with the key of the first chunk in it.
struct Child {
    key: Vec<u8>,
    address: u64,
}

/// Appends the tree, from its leaves up, and returns the address of its root.
pub(super) fn write(dataset: &Dataset, space: &mut Space) -> Result<u64> {
    let Some(&last) = dataset.chunks.keys().next_back() else { return Ok(UNDEF_ADDR) };
    let mut beyond = position(dataset, last);
    let steps = dataset.layout.chunk.iter().copied().chain([dataset.layout.kind.size()]);
    beyond.iter_mut().zip(steps).for_each(|(offset, step)| *offset += step);
    let last_key = key(0, &beyond);

    let mut children: Vec<Child> = (dataset.chunks.iter())
        .map(|(&number, chunk)| Child {
            key: key(chunk.bytes, &position(dataset, number)),
            address: chunk.address,
        })
        .collect();
    for level in 0.. {
        children = write_level(level, &children, &last_key, space)?;
        if children.len() == 1 {
            break;
        }
    }
    Ok(children[0].address)
}

fn write_level(
    level: u8,
    children: &[Child],
    last_key: &[u8],
    space: &mut Space,
) -> Result<Vec<Child>> {
    let size = 24 + 8 * CHILDREN + (CHILDREN + 1) * last_key.len();
    let mut nodes = Vec::new();
    for (index, own) in children.chunks(CHILDREN).enumerate() {
        let next = children.get((index + 1) * CHILDREN);
        let left = if index > 0 { space.end() - size as u64 } else { UNDEF_ADDR };
        let right = if next.is_some() { space.end() + size as u64 } else { UNDEF_ADDR };
        let mut node = b"TREE\x01".to_vec();
        node.push(level);
        node.extend((own.len() as u16).to_le_bytes());
        node.extend(left.to_le_bytes());
        node.extend(right.to_le_bytes());
        for child in own {
            node.extend(&child.key);
            node.extend(child.address.to_le_bytes());
        }
        node.extend(next.map_or(last_key, |next| &next.key));
        node.resize(size, 0);
        nodes.push(Child { key: own[0].key.clone(), address: space.append(&node)? });
    }
    Ok(nodes)
}

/// A chunk's first index along each axis, and then within an element.
fn position(dataset: &Dataset, mut number: usize) -> Vec<usize> {
    let (shape, chunk) = (&dataset.layout.shape, &dataset.layout.chunk);
    let mut position = vec![0; shape.len() + 1];
    for axis in (1..shape.len()).rev() {
        let count = shape[axis].div_ceil(chunk[axis]);
        position[axis] = number % count * chunk[axis];
        number /= count;
    }
    position[0] = number * chunk[0];
    position
}

fn key(bytes: u32, position: &[usize]) -> Vec<u8> {
    let skipped_filters = 0_u32;
    let head = [bytes, skipped_filters].into_iter().flat_map(u32::to_le_bytes);
    head.chain(position.iter().flat_map(|&offset| (offset as u64).to_le_bytes())).collect()
}

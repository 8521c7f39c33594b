//! Opens a file from which libhdf5 has deleted or renamed an object.
//!
//! A large group keeps its links in a heap, and an index of names says which are in use. `rust-hdf5`
//! scans the heap instead, and so finds links that were freed. It takes only a path, so it is given
//! a temporary copy whose heaps hold just the links in use.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use rust_hdf5::format::checksum::checksum_metadata;
use rust_hdf5::format::chunk_index::btree_v2::{Bt2Header, collect_btree_v2_records};
use rust_hdf5::format::fractal_heap::{FractalHeapHeader, HeapId, collect_managed_blocks};
use rust_hdf5::format::messages::link::{LinkMessage, LinkTarget};
use rust_hdf5::format::messages::link_info::LinkInfoMessage;
use rust_hdf5::format::messages::{MSG_LINK, MSG_LINK_INFO, MSG_OBJ_HEADER_CONTINUATION};
use rust_hdf5::format::superblock::{SuperblockV0V1, SuperblockV2V3};
use rust_hdf5::format::{BlockReader, FormatError, FormatResult};
use tempfile::TempPath;

use super::types::CONTEXT;

/// Longer than a superblock, and than the header of an object, a heap or an index.
const HEADER_BYTES: usize = 512;
const SIGNATURE_BYTES: usize = 4;
const CHECKSUM_BYTES: usize = 4;
/// A record of the index is a name's hash, then the link's place in the heap.
const HASH_BYTES: usize = 4;

/// `None` if the file has no freed links, or is too damaged to tell, which the library then reports.
pub(super) fn copy_without_them(path: &Path) -> io::Result<Option<TempPath>> {
    let mut walk = Walk { file: File::open(path)?, heap_blocks: Vec::new(), mended: Vec::new() };
    if walk.all_groups().is_err() || walk.mended.is_empty() {
        return Ok(None);
    }
    let mut copy = || -> io::Result<TempPath> {
        let mut copy = tempfile::NamedTempFile::new()?;
        walk.file.rewind()?;
        io::copy(&mut walk.file, copy.as_file_mut())?;
        for (address, block) in &walk.mended {
            copy.seek(SeekFrom::Start(*address))?;
            copy.write_all(block)?;
        }
        Ok(copy.into_temp_path())
    };
    copy().map(Some).map_err(|cause| {
        let advice = "a variable was deleted or renamed in it, so it is read from a temporary copy, \
                      which could not be made; set TMPDIR, or save the file anew with `h5repack`";
        io::Error::new(ErrorKind::StorageFull, format!("{advice}: {cause}"))
    })
}

struct Walk {
    file: File,
    /// The addresses of the blocks of the heap that is being read.
    heap_blocks: Vec<u64>,
    /// The blocks to replace, by address.
    mended: Vec<(u64, Vec<u8>)>,
}

impl BlockReader for Walk {
    fn read_block(&mut self, address: u64, len: usize) -> FormatResult<Vec<u8>> {
        let mut bytes = Vec::new();
        (self.file.seek(SeekFrom::Start(address)))
            .and_then(|_| (&self.file).take(len as u64).read_to_end(&mut bytes))
            .map_err(|cause| FormatError::InvalidData(cause.to_string()))?;
        if bytes.starts_with(b"FHDB") {
            self.heap_blocks.push(address);
        }
        Ok(bytes)
    }
}

impl Walk {
    fn all_groups(&mut self) -> FormatResult<()> {
        let start = self.read_block(0, HEADER_BYTES)?;
        let root = match SuperblockV2V3::decode(&start) {
            Ok(superblock) => superblock.root_group_object_header_address,
            Err(_) => SuperblockV0V1::decode(&start)?.root_symbol_table_entry.obj_header_addr,
        };
        let (mut waiting, mut seen) = (vec![root], BTreeSet::from([root]));
        while let Some(object) = waiting.pop() {
            let mut links = Vec::new();
            for (kind, body) in self.messages(object)? {
                match kind {
                    MSG_LINK => links.push(body),
                    MSG_LINK_INFO => {
                        links.extend(self.heap(&LinkInfoMessage::decode(&body, &CONTEXT)?.0)?);
                    }
                    _ => {}
                }
            }
            for link in links {
                if let LinkTarget::Hard { address } = LinkMessage::decode(&link, &CONTEXT)?.0.target
                {
                    waiting.extend(seen.insert(address).then_some(address));
                }
            }
        }
        Ok(())
    }

    /// The type and body of each message of an object. One of the oldest format has no heap.
    fn messages(&mut self, object: u64) -> FormatResult<Vec<(u8, Vec<u8>)>> {
        let start = self.read_block(object, HEADER_BYTES)?;
        let [b'O', b'H', b'D', b'R', 2, flags, ..] = start[..] else { return Ok(Vec::new()) };
        let if_flag = |bit: u8, bytes: usize| if flags & (1 << bit) != 0 { bytes } else { 0 };
        let (times, limits, creation_order) = (if_flag(5, 16), if_flag(4, 4), if_flag(2, 2));
        let size = 6 + times + limits..6 + times + limits + (1 << (flags & 3));

        let mut chunks = vec![(object + size.end as u64, number(&start, size)? as usize)];
        let (mut messages, mut seen) = (Vec::new(), BTreeSet::new());
        while let Some((address, len)) = chunks.pop().filter(|chunk| seen.insert(chunk.0)) {
            let chunk = self.read_block(address, len)?;
            let mut rest = &chunk[..];
            while let Some((prefix, after)) = rest.split_at_checked(4 + creation_order)
                && let Some((body, after)) = after.split_at_checked(number(prefix, 1..3)? as usize)
            {
                if prefix[0] == MSG_OBJ_HEADER_CONTINUATION {
                    let (address, len) = (number(body, 0..8)?, number(body, 8..16)? as usize);
                    chunks.push((
                        address.saturating_add(SIGNATURE_BYTES as u64),
                        len.saturating_sub(SIGNATURE_BYTES + CHECKSUM_BYTES),
                    ));
                }
                messages.push((prefix[0], body.to_vec()));
                rest = after;
            }
        }
        Ok(messages)
    }

    /// The links in use in a group's heap. Each block that holds anything else is mended.
    fn heap(&mut self, group: &LinkInfoMessage) -> FormatResult<Vec<Vec<u8>>> {
        if !group.is_dense() {
            return Ok(Vec::new());
        }
        let heap = self.read_block(group.fractal_heap_address, HEADER_BYTES)?;
        let heap = FractalHeapHeader::decode(&heap, &CONTEXT)?;
        let index = self.read_block(group.name_btree_address, HEADER_BYTES)?;
        let index = Bt2Header::decode(&index, &CONTEXT)?;
        let records = collect_btree_v2_records(&index, &CONTEXT, self)?;
        let mut in_use = BTreeSet::new();
        for record in records.chunks_exact(usize::from(index.record_size).max(HASH_BYTES)) {
            if let HeapId::Managed { offset, length } =
                HeapId::parse(&record[HASH_BYTES..], &heap, &CONTEXT)?
            {
                in_use.insert((offset, length as usize));
            }
        }

        self.heap_blocks.clear();
        let blocks = collect_managed_blocks(&heap, &CONTEXT, self)?;
        let mut links = Vec::new();
        for (block, &address) in blocks.iter().zip(&self.heap_blocks) {
            let mut mended = block.image[..block.payload_start].to_vec();
            let within = in_use.iter().filter_map(|&(offset, length)| {
                block.image.get(offset.checked_sub(block.heap_offset)? as usize..)?.get(..length)
            });
            for link in within {
                mended.extend_from_slice(link);
                links.push(link.to_vec());
            }
            mended.resize(block.image.len(), 0);
            if mended == block.image {
                continue;
            }
            if heap.checksum_dblocks {
                let field = block.payload_start - CHECKSUM_BYTES..block.payload_start;
                mended[field.clone()].fill(0);
                let checksum = checksum_metadata(&mended);
                mended[field].copy_from_slice(&checksum.to_le_bytes());
            }
            self.mended.push((address, mended));
        }
        Ok(links)
    }
}

fn number(bytes: &[u8], at: std::ops::Range<usize>) -> FormatResult<u64> {
    let short = FormatError::BufferTooShort { needed: at.end, available: bytes.len() };
    Ok(bytes.get(at).ok_or(short)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
}

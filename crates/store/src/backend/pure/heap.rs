//! Looks up variable-length strings, which `rust-hdf5` can only read a whole dataset at a time.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use rust_hdf5::format::global_heap::{GlobalHeapCollection, decode_vlen_reference};

use super::types::CONTEXT;
use crate::backend::contract::{Failure, Result, decode_text};

const COLLECTION_HEADER_BYTES: usize = 16;

pub(super) struct Heap {
    file: File,
    /// The length of the user block, from whose end addresses count.
    base: u64,
    /// The address and objects of the last collection read, as neighbours tend to share one.
    recent: (u64, HashMap<u32, Vec<u8>>),
}

impl Heap {
    pub(super) fn new(file: File, base: u64) -> Self {
        Self { file, base, recent: (0, HashMap::new()) }
    }

    pub(super) fn text(&mut self, reference: &[u8]) -> Result<String> {
        let (len, address, index) =
            decode_vlen_reference(reference, &CONTEXT).map_err(Failure::other)?;
        if len == 0 {
            return Ok(String::new());
        }
        if self.recent.0 != address {
            self.recent = (address, self.collection(address)?);
        }
        match self.recent.1.get(&index) {
            Some(bytes) if bytes.len() == len as usize => Ok(decode_text(bytes)),
            _ => Err(Failure::other("a string is missing from the heap")),
        }
    }

    fn collection(&mut self, address: u64) -> Result<HashMap<u32, Vec<u8>>> {
        let header = self.bytes_at(address, COLLECTION_HEADER_BYTES)?;
        let size = GlobalHeapCollection::decode_size(&header, &CONTEXT).map_err(Failure::other)?;
        let (collection, _) =
            GlobalHeapCollection::decode(&self.bytes_at(address, size)?, &CONTEXT)
                .map_err(Failure::other)?;
        Ok(collection.objects.into_iter().map(|item| (item.index.into(), item.data)).collect())
    }

    fn bytes_at(&mut self, address: u64, len: usize) -> Result<Vec<u8>> {
        let start = self.base.saturating_add(address);
        if start.saturating_add(len as u64) > self.file.metadata()?.len() {
            return Err(Failure::other("the heap of strings runs past the end of the file"));
        }
        let mut bytes = vec![0; len];
        self.file.seek(SeekFrom::Start(start))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

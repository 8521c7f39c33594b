//! Reading with `rust-hdf5`.

use std::fs::File;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rust_hdf5::{DatatypeMessage, H5Attribute, H5Dataset, H5File, H5Group, Hdf5Error};

use super::heap::Heap;
use super::types::{self, HeapReference, failure};
use super::{checksums, freed_links};
use crate::backend::contract::{Failure, Members, Result, Slab, Source, decode_text, is_plausible};
use crate::backend::kind::{Kind, with_number};
use crate::backend::values::Values;

pub(crate) struct Input {
    file: H5File,
    len: u64,
    heap: Mutex<Heap>,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // The copy loses its name at the end of this call, and lasts while it is open.
        let copy = freed_links::copy_without_them(path)?;
        let options = H5File::options().best_effort_locking();
        let file = options.open(copy.as_deref().unwrap_or(path)).map_err(failure)?;
        let heap = Mutex::new(Heap::new(File::open(path)?, file.userblock_size()));
        Ok(Self { file, len: path.metadata()?.len(), heap })
    }

    fn dataset(&self, path: &str) -> Result<H5Dataset> {
        self.file.dataset(path.trim_start_matches('/')).map_err(failure)
    }

    /// Guards the library's allocations, as the older formats have no checksum on their shapes.
    fn check_size(&self, dataset: &H5Dataset, shape: &[usize]) -> Result<()> {
        if !is_plausible(&[shape, &[dataset.element_size()]].concat(), self.len) {
            return Err(Failure::other(format!("a block of {shape:?} is too large for the file")));
        }
        Ok(())
    }

    fn texts(&self, datatype: &DatatypeMessage, bytes: &[u8]) -> Result<Values<'static>> {
        let texts: Vec<String> = match *datatype {
            DatatypeMessage::FixedString { size, .. } => {
                bytes.chunks_exact(size as usize).map(decode_text).collect()
            }
            _ => {
                let mut heap = self.heap.lock().unwrap_or_else(PoisonError::into_inner);
                let references = bytes.chunks_exact(Kind::Text.size());
                references.map(|reference| heap.text(reference)).collect::<Result<_>>()?
            }
        };
        Ok(Values::Text(texts.into()))
    }

    fn attribute_values(&self, attribute: &H5Attribute) -> Result<Option<Values<'static>>> {
        let datatype = attribute.datatype().map_err(failure)?;
        let Some(kind) = types::kind(&datatype) else { return Ok(None) };
        Ok(Some(with_number!(kind,
            T => numbers(kind, &attribute.read_numeric_as::<T>().map_err(failure)?),
            text => self.texts(&datatype, &attribute.read_raw().map_err(failure)?)?)))
    }

    fn read_texts(&self, dataset: &H5Dataset, slab: &Slab) -> Result<Values<'static>> {
        let datatype = dataset.datatype().map_err(failure)?;
        if matches!(datatype, DatatypeMessage::VarLenString { .. }) && !slab.start.is_empty() {
            let references: Vec<HeapReference> =
                dataset.read_slice(&slab.start, &slab.count).map_err(failure)?;
            let bytes: Vec<u8> = references.iter().flat_map(|reference| reference.0).collect();
            return self.texts(&datatype, &bytes);
        }
        // The library has no partial read for a width known only at run time.
        self.check_size(dataset, &dataset.shape())?;
        let bytes = dataset.read_raw_bytes().map_err(failure)?;
        let (range, width) = (slab.flat_range(), datatype.element_size() as usize);
        self.texts(&datatype, bytes.get(range.start * width..range.end * width).unwrap_or(&[]))
    }
}

impl Source for Input {
    fn members(&self, path: &str) -> Result<Members> {
        let group = group(&self.file, path)?;
        let members = Members {
            groups: group.group_names().map_err(failure)?,
            datasets: group.dataset_names().map_err(failure)?,
        };
        // The library lists only what it could decode, which would hide damage.
        for name in group.link_names().map_err(failure)? {
            if let Some(reason) = group.unreadable_reason(&name).map_err(failure)? {
                return Err(Failure::other(format!("{name}: {reason}")));
            }
        }
        Ok(members)
    }

    fn describe(&self, path: &str) -> Result<(Option<Kind>, Vec<usize>)> {
        let dataset = self.dataset(path)?;
        let kind = types::kind(&dataset.datatype().map_err(failure)?);
        Ok((kind, if dataset.is_null() { vec![0] } else { dataset.shape() }))
    }

    fn attributes(&self, owner: &str) -> Result<Vec<(String, Values<'static>)>> {
        let attributes: Vec<_> = match self.dataset(owner) {
            Ok(dataset) => {
                dataset.attr_names().map_err(failure)?.iter().map(|n| dataset.attr(n)).collect()
            }
            Err(_) => {
                let group = group(&self.file, owner)?;
                group.attr_names().map_err(failure)?.iter().map(|n| group.attr(n)).collect()
            }
        };
        let mut readable = Vec::new();
        for attribute in attributes {
            let attribute = match attribute {
                // Among these are sound attributes without a value, which netCDF writes.
                Err(Hdf5Error::Unsupported(_)) => continue,
                other => other.map_err(failure)?,
            };
            if let Some(values) = self.attribute_values(&attribute)? {
                readable.push((attribute.name().to_owned(), values));
            }
        }
        Ok(readable)
    }

    fn read(&self, path: &str, slab: &Slab) -> Result<Values<'static>> {
        let dataset = self.dataset(path)?;
        let kind = types::kind(&dataset.datatype().map_err(failure)?)
            .ok_or_else(|| Failure::other("its type is not supported"))?;
        self.check_size(&dataset, &dataset.chunk_dims().unwrap_or_default())?;
        checksums::verify(&dataset, slab)?;
        with_number!(kind,
            T => match slab.start.is_empty() {
                true => dataset.read_numeric_as::<T>(),
                false => dataset.read_numeric_slice_as(&slab.start, &slab.count),
            }.map(|values| numbers(kind, &values)).map_err(failure),
            text => self.read_texts(&dataset, slab))
    }
}

fn numbers<T: bytemuck::Pod>(kind: Kind, values: &[T]) -> Values<'static> {
    Values::Numbers(kind, bytemuck::cast_slice(values).to_vec().into())
}

fn group(file: &H5File, path: &str) -> Result<H5Group> {
    let mut names = path.split('/').filter(|name| !name.is_empty());
    names.try_fold(file.root_group(), |group, name| group.group(name)).map_err(failure)
}

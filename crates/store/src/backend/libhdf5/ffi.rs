//! Moves values whose type is known only at run time, which `hdf5-metno` has no calls for.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_void};

use hdf5_metno::sync::sync;
use hdf5_metno::types::TypeDescriptor;
use hdf5_metno::{Attribute, Container, Dataset, Dataspace, Datatype, H5Type, h5check};
use hdf5_metno::{Hyperslab, SliceOrIndex};
use hdf5_metno_sys::h5::H5free_memory;
use hdf5_metno_sys::h5a::{H5Aread, H5Awrite};
use hdf5_metno_sys::h5d::{H5Dread, H5Dwrite};
use hdf5_metno_sys::h5p::H5P_DEFAULT;
use hdf5_metno_sys::h5t::{H5T_str_t, H5Tset_strpad};

use crate::backend::contract::{Failure, Result, Slab, decode_text};
use crate::backend::kind::{Kind, with_number};
use crate::backend::values::Values;

/// What is read or written: a whole attribute, or part of a dataset.
#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    Attribute(&'a Attribute),
    Rows(&'a Dataset, &'a Slab),
}

pub(super) fn descriptor(kind: Kind) -> TypeDescriptor {
    with_number!(kind, T => T::type_descriptor(), text => TypeDescriptor::VarLenUnicode)
}

pub(super) fn kind(stored: &Container) -> Result<Option<Kind>> {
    use TypeDescriptor::*;
    Ok(match stored.dtype()?.to_descriptor() {
        Ok(Integer(size)) => Kind::integer(size as usize, true),
        Ok(Unsigned(size)) => Kind::integer(size as usize, false),
        Ok(Float(size)) => Kind::float(size as usize),
        Ok(FixedAscii(1..) | FixedUnicode(1..) | VarLenAscii | VarLenUnicode) => Some(Kind::Text),
        _ => None,
    })
}

/// The only string type that the dimension-scale library accepts for `CLASS` and `NAME`.
pub(super) fn null_terminated(size: usize) -> Result<Datatype> {
    let datatype = Datatype::from_descriptor(&TypeDescriptor::FixedAscii(size))?;
    // SAFETY: the identifier is live, and the library's lock is held.
    sync(|| h5check(unsafe { H5Tset_strpad(datatype.id(), H5T_str_t::H5T_STR_NULLTERM) }))?;
    Ok(datatype)
}

impl Place<'_> {
    /// Reads numbers or text, and gives `None` for any other type.
    pub(super) fn read(self) -> Result<Option<Values<'static>>> {
        let Some(kind) = kind(self.container())? else { return Ok(None) };
        if kind != Kind::Text {
            let bytes = self.read_bytes(&Datatype::from_descriptor(&descriptor(kind))?)?;
            return Ok(Some(Values::Numbers(kind, bytes.into())));
        }
        let datatype = self.container().dtype()?;
        let texts = match datatype.to_descriptor()? {
            TypeDescriptor::FixedAscii(width) | TypeDescriptor::FixedUnicode(width) => {
                self.read_bytes(&datatype)?.chunks_exact(width).map(decode_text).collect()
            }
            // The stored type is used because libhdf5 cannot convert rust-hdf5's to its own.
            _ => self.read_pointed_texts(&datatype)?,
        };
        Ok(Some(Values::Text(texts.into())))
    }

    pub(super) fn write(self, values: &Values<'_>) -> Result<()> {
        let datatype = Datatype::from_descriptor(&descriptor(values.kind()))?;
        match values {
            Values::Numbers(_, bytes) => self.write_bytes(&datatype, bytes),
            Values::Text(texts) => {
                let texts = texts.iter().map(|text| CString::new(text.as_str()));
                let texts: Vec<CString> = texts.collect::<std::result::Result<_, _>>()?;
                let pointers: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
                assert_eq!(pointers.len(), self.len());
                // SAFETY: there is one pointer to a live C string for each value.
                unsafe { self.write_from(&datatype, pointers.as_ptr().cast()) }
            }
        }
    }

    /// Writes numbers or fixed-length text.
    pub(super) fn write_bytes(self, datatype: &Datatype, bytes: &[u8]) -> Result<()> {
        assert_eq!(bytes.len(), self.len() * datatype.size());
        // SAFETY: the length is checked above, and these types hold no pointers.
        unsafe { self.write_from(datatype, bytes.as_ptr().cast()) }
    }

    fn read_bytes(self, datatype: &Datatype) -> Result<Vec<u8>> {
        let mut bytes = filled(self.len().saturating_mul(datatype.size()), 0_u8)?;
        // SAFETY: the buffer has room for every value.
        unsafe { self.read_into(datatype, bytes.as_mut_ptr().cast()) }?;
        Ok(bytes)
    }

    fn read_pointed_texts(self, datatype: &Datatype) -> Result<Vec<String>> {
        if datatype.size() != size_of::<*mut c_char>() {
            return Err(Failure::other("its type of string is malformed"));
        }
        let mut pointers = filled(self.len(), std::ptr::null_mut::<c_char>())?;
        // SAFETY: a variable-length string is one pointer in memory, and there is room for each.
        unsafe { self.read_into(datatype, pointers.as_mut_ptr().cast()) }?;
        let take = |pointer: *mut c_char| {
            if pointer.is_null() {
                return String::new();
            }
            // SAFETY: the library allocated this C string for us, and it is freed only here.
            unsafe {
                let text = decode_text(CStr::from_ptr(pointer).to_bytes());
                H5free_memory(pointer.cast());
                text
            }
        };
        Ok(sync(|| pointers.into_iter().map(take).collect()))
    }

    /// # Safety
    /// `buffer` must have room for `self.len()` values of `datatype`.
    unsafe fn read_into(self, datatype: &Datatype, buffer: *mut c_void) -> Result<()> {
        let (id, datatype) = (self.container().id(), datatype.id());
        match self {
            _ if self.len() == 0 => return Ok(()),
            // SAFETY: the caller vouches for the buffer, and the library's lock is held.
            Self::Attribute(_) => sync(|| h5check(unsafe { H5Aread(id, datatype, buffer) })),
            Self::Rows(dataset, slab) => {
                let (memory, file) = spaces(dataset, slab)?;
                // SAFETY: as above, and the memory space has `self.len()` values.
                sync(|| unsafe {
                    h5check(H5Dread(id, datatype, memory.id(), file.id(), H5P_DEFAULT, buffer))
                })
            }
        }?;
        Ok(())
    }

    /// # Safety
    /// `buffer` must hold `self.len()` valid values of `datatype`.
    unsafe fn write_from(self, datatype: &Datatype, buffer: *const c_void) -> Result<()> {
        let (id, datatype) = (self.container().id(), datatype.id());
        match self {
            _ if self.len() == 0 => return Ok(()),
            // SAFETY: the caller vouches for the buffer, and the library's lock is held.
            Self::Attribute(_) => sync(|| h5check(unsafe { H5Awrite(id, datatype, buffer) })),
            Self::Rows(dataset, slab) => {
                let (memory, file) = spaces(dataset, slab)?;
                // SAFETY: as above, and the memory space has `self.len()` values.
                sync(|| unsafe {
                    h5check(H5Dwrite(id, datatype, memory.id(), file.id(), H5P_DEFAULT, buffer))
                })
            }
        }?;
        Ok(())
    }

    fn container(&self) -> &Container {
        match self {
            Self::Attribute(attribute) => attribute,
            Self::Rows(dataset, _) => dataset,
        }
    }

    fn len(self) -> usize {
        match self {
            Self::Attribute(attribute) => attribute.space().map_or(0, |space| space.size()),
            Self::Rows(_, slab) => slab.len(),
        }
    }
}

/// The dataspaces of a slab in memory and in its dataset.
fn spaces(dataset: &Dataset, slab: &Slab) -> Result<(Dataspace, Dataspace)> {
    let memory = Dataspace::try_new(&slab.count)?;
    if slab.start.is_empty() {
        return Ok((memory, dataset.space()?));
    }
    let ranges = slab.start.iter().zip(&slab.count).map(|(&start, &count)| start..start + count);
    let selection = Hyperslab::from(ranges.map(SliceOrIndex::from).collect::<Vec<_>>());
    Ok((memory, dataset.space()?.select(selection)?))
}

fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(Failure::other)?;
    values.resize(len, value);
    Ok(values)
}
